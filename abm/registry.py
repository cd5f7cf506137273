"""From a name to a model class: an installed scenario, `file.py:Class` or `package.module:Class`."""

import importlib
import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from abm import files, name_clashes
from abm.errors import InputError, match_name, unknown
from abm.jit.collector import collector_paused

if TYPE_CHECKING:
    from abm.model import Model

SCENARIO_GROUP = "trailswarm.scenarios"


@cache
def scenarios() -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=SCENARIO_GROUP), key=lambda point: point.name)}


def create(name: str, **keywords: Any) -> "Model[Any]":
    """Make a model by name. The keywords are `preset`, `rng`, `threads`, `engine`, reporters and its parameters."""
    return find_model(name)(**keywords)


def find_model(name: str) -> "type[Model[Any]]":
    found = find_class(name)
    from abm.model import Model

    if not issubclass(found, Model):
        raise InputError(f"{name} is not a subclass of abm.Model.")
    return found


def find_class(name: str) -> type:
    source, colon, wanted = name.rpartition(":")
    if name.endswith(".py"):
        choices = " or ".join(f"{name}:{model}" for model in _models_in(Path(name)) or ["MyModel"])
        raise InputError(f"name the class too, as in {choices}.")
    if not colon:
        point = scenarios()[match_name("scenario", name, scenarios())]
        if point.module not in sys.modules and (hidden := name_clashes.warning(point.module.partition(".")[0])):
            raise InputError(hidden)
        with collector_paused():
            found: type = point.load()
        return found
    module = _import_file(Path(source)) if source.endswith(".py") else _import_module(source)
    classes = _classes_in(module)
    if wanted not in classes:
        raise InputError(f"{source}: {unknown('class', wanted, classes)}")
    return classes[wanted]


def name_of(model_class: type) -> str:
    """A name by which `find_class` finds the class again, from any working folder."""
    for name, point in scenarios().items():
        if getattr(sys.modules.get(point.module), point.attr, None) is model_class:
            return name
    file = getattr(sys.modules.get(model_class.__module__), "__file__", None)
    is_dotted = "." in model_class.__module__ and not model_class.__module__.startswith(files.PREFIX)
    in_package = is_dotted or Path(file or "").name == "__init__.py"
    return f"{model_class.__module__ if in_package or not file else Path(file).resolve()}:{model_class.__name__}"


def _classes_in(module: ModuleType) -> dict[str, type]:
    return {name: value for name, value in vars(module).items() if isinstance(value, type)}


def _models_in(path: Path) -> list[str]:
    """The names of the model classes that a file defines."""
    from mesa import Model

    module = _import_file(path)
    classes = _classes_in(module)
    return [name for name, value in classes.items() if issubclass(value, Model) and value.__module__ == module.__name__]


def _import_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except (ImportError, ValueError, TypeError) as error:
        advice = name_clashes.warning(name.partition(".")[0]) or "A file's name must end in .py."
        raise InputError(f"cannot import {name!r}: {error}. {advice}") from None


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    try:
        return importlib.import_module(files.module_name(path))
    except Exception as error:
        missed = (
            error.name if isinstance(error, ImportError) else getattr(getattr(error, "obj", None), "__name__", None)
        )
        advice = name_clashes.hidden_by_ours(missed, str(path.resolve().parent))
        raise InputError(f"{path} cannot be loaded: {type(error).__name__}: {error}{advice}") from error
