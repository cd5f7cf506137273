"""Print the interface of the importable TrailSwarm as JSON, one entry a line.

To record a release, run this in its tree with the folder there first on the path. Never make a record again.
"""

import argparse
import importlib
import inspect
import json
import re
import sys
from pathlib import Path
from unittest import mock

PACKAGES = ("abm", "batch", "scenarios")


def signature(thing):
    thing = getattr(thing, "py_func", thing)
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else re.sub(" at 0x.*", "", repr(p.default))]
        for p in parameters
    ]


def members(kind):
    owners = [owner for owner in kind.__mro__ if owner.__module__.partition(".")[0] in PACKAGES]
    names = {name for owner in owners for name in (*vars(owner), *inspect.get_annotations(owner))}
    return sorted(name for name in names if not name.startswith("_"))


def named(root):
    """Every `__all__`, and whatever the docs, examples and notebooks import."""
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        if "__all__" in path.read_text(encoding="utf-8"):
            module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            yield from ((module, name) for name in getattr(importlib.import_module(module), "__all__", ()))
    for path in sorted([*root.glob("docs/**/*.md"), *root.glob("examples/*.py"), *root.glob("notebooks/*.ipynb")]):
        text = path.read_text(encoding="utf-8")
        for module, names in re.findall(rf"from ((?:{'|'.join(PACKAGES)})[\w.]*) import ([\w, ]+)", text):
            for name in (name.split()[0] for name in names.split(",")):
                if not inspect.ismodule(find(module, name)):
                    yield module, name
                else:
                    yield from ((f"{module}.{name}", used) for used in re.findall(rf"\b{name}\.(?!py\b)(\w+)", text))


def find(module, name):
    return getattr(__import__(module, fromlist=[name]), name)


def flags():
    """For each command, its flags and positional arguments."""
    from abm.cli import main

    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        main([])
    top = parse.call_args.args[0]
    parsers = {"": top} | next(action.choices for action in top._actions if isinstance(action.choices, dict))
    return {
        command: {
            name: [action.nargs, action.required, sorted(action.choices or []), str(action.default)]
            for action in parser._actions
            for name in action.option_strings or [action.dest]
        }
        for command, parser in parsers.items()
    }


def scenario(model):
    defaults, declared = model.parameter_class().as_json(), model.parameter_class.declarations()
    return {
        "parameters": {
            name: [defaults[name], each.unit, each.low, each.above, each.high, each.options, each.live]
            for name, each in declared.items()
        },
        "presets": {name: model.resolve(name).as_json() for name in model.presets},
    }


def interface(root):
    from importlib.metadata import EntryPoint
    from tomllib import loads

    for module, name in dict.fromkeys(named(root)):
        thing = find(module, name)
        is_model = inspect.isclass(thing) and hasattr(thing, "model_fields")  # Its fields are the parameters.
        yield f"name {module}:{name}", None if is_model else signature(thing)
        for member in members(thing) if inspect.isclass(thing) else ():
            yield f"name {module}:{name}.{member}", signature(getattr(thing, member, None))
    yield from ((f"command {name}", each) for name, each in flags().items())
    project = loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for name, target in project["entry-points"]["trailswarm.scenarios"].items():
        model = EntryPoint(name, target, "").load()
        run = model(rng=1, duration=0)
        results = {"series": sorted(run.series[0]), "summary": sorted(run.summary()), "state": sorted(run.state())}
        yield f"scenario {name}", scenario(model) | results
    yield "extras", sorted(project["optional-dependencies"])


if __name__ == "__main__":
    sys.path.insert(0, "")
    print("{", ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in interface(Path())), "}", sep="\n")
