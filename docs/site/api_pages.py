"""A MkDocs hook that adds the API reference: a page for each module with an `__all__`, made of the docstrings.

It reads the source and imports none of it, so building the site compiles nothing.
"""

import ast
from functools import cache
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("abm", "batch", "scenarios")
_LEFT_OUT = ("abm.compat", "abm.mesa", "batch.sweeps.process")
"""The first serves programs of earlier releases, and the others wrap Mesa and loky for the project's own use."""
_RETURNED = {
    "AgentSet": "abm.agents.sets",
    "Neighbourhood": "abm.spaces.cells",
    "Layer": "abm.spaces.layers",
    "Field": "abm.spaces.fields",
}
"""Classes that users get from a model, and never import."""


def on_config(config: MkDocsConfig) -> None:
    (section,) = (entry["API"] for entry in config.nav or () if "API" in entry)
    section += [{title: _address_of(title)} for title in _pages()]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for title, text in _pages().items():
        files.append(File.generated(config, _address_of(title), content=f"# {title}\n\n{text}"))


def _address_of(title: str) -> str:
    return f"api/{title.lower().replace(' ', '-')}.md"


@cache
def _pages() -> dict[str, str]:
    """A name that several modules export is described once, under the outermost, and the others link to it."""
    pages: dict[str, str] = {}
    described: dict[str, str] = {}
    for module, path in _modules().items():
        names = _public_names(module, path)
        if all(name.isupper() for name in names):
            continue
        parts = [ast.get_docstring(_parsed(path)) or ""] if module not in _PACKAGES else []
        repeated = [f"[`{name}`][{described[origin]}]" for name, origin in names.items() if origin in described]
        if repeated:
            parts.append(f"It also exports {', '.join(repeated)}.")
        if constants := [f"`{name}`" for name in names if name.isupper()]:
            parts.append(f"Constants: {', '.join(constants)}.")
        for name, origin in names.items():
            if origin not in described and origin not in _modules() and not name.isupper():
                described[origin] = f"{module}.{name}"
                parts.append(_entry(f"{module}.{name}", with_inherited=not module.startswith("scenarios")))
        pages[module] = "\n\n".join(parts)
    returned = "\n\n".join(_entry(f"{module}.{name}", with_inherited=True) for name, module in _RETURNED.items())
    return {"abm": pages.pop("abm"), "Agent sets and layers": returned} | dict(sorted(pages.items()))


def _entry(name: str, with_inherited: bool) -> str:
    return f"::: {name}\n    options:\n      inherited_members: {with_inherited}"


@cache
def _modules() -> dict[str, Path]:
    """The outermost come first."""
    paths = [path for package in _PACKAGES for path in (ROOT / package).rglob("*.py")]
    named = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    order = sorted(named, key=lambda module: (module.count("."), module))
    return {module: named[module] for module in order if not module.startswith(_LEFT_OUT)}


def _public_names(module: str, path: Path) -> dict[str, str]:
    """Each name of the module's `__all__`, with the full name under which the module imports or defines it."""
    stub = path.with_suffix(".pyi")
    if not stub.exists() and "__all__" not in path.read_text(encoding="utf-8"):
        return {}
    imported: dict[str, str] = {}
    listed = []
    for node in _parsed(stub if stub.exists() else path).body:
        if isinstance(node, ast.ImportFrom):
            source = ".".join(filter(None, [module if node.level else "", node.module]))
            imported |= {alias.asname or alias.name: f"{source}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            listed = ast.literal_eval(node.value)
    return {name: imported.get(name, f"{module}.{name}") for name in sorted(imported if stub.exists() else listed)}


def _parsed(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))
