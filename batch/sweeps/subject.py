"""The model that a sweep runs: one of ours, with declared parameters, or any other Mesa model."""

import copy
import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import mesa
import numpy as np

from abm.errors import InputError, brief, match_name
from abm.inputs.companions import companions, digest_of_file
from abm.mesa.plain_models import constructor_defaults, takes_any_keyword
from abm.model import Model
from abm.registry import find_class, name_of

_SEED_NAMES = ("rng", "seed")


class Subject:
    def __init__(self, scenario: str | type) -> None:
        self.model_class = find_class(scenario) if isinstance(scenario, str) else scenario
        if not isinstance(self.model_class, type) or not issubclass(self.model_class, mesa.Model):
            raise InputError(f"{brief(scenario)} is not a Mesa model class.")
        self.former: dict[str, Any] = {}
        self.former_presets: dict[str, Mapping[str, Any]] = {}
        self.name = name_of(self.model_class)
        self.ours: type[Model[Any]] | None = self.model_class if issubclass(self.model_class, Model) else None
        if self.ours:
            self.defaults = self.ours.parameter_class().as_json()
        else:
            self._accepted = constructor_defaults(self.model_class)
            self.defaults = {name: value for name, value in self._accepted.items() if _is_json(value)}

    def as_stored(self, values: Mapping[str, Any]) -> "Subject":
        """With the defaults that a sweep had when it began."""
        subject = copy.copy(self)
        subject.defaults, subject.former = self.defaults | dict(values), dict(values)
        return subject

    def as_in_release_0_2(self) -> "Subject":
        """With the defaults and presets that the project's models had then."""
        assert self.ours
        subject = self.as_stored({**self.ours.parameter_class._defaults_up_to_0_2, **self.former})
        listed = self.ours.former_presets.items()
        subject.former_presets = {name: each[-1] for name, each in listed if not isinstance(each, Mapping)}
        return subject

    @property
    def source(self) -> Path | None:
        """The user's own file that the model was loaded from."""
        file = self.name.rpartition(":")[0]
        return Path(file) if file.endswith(".py") and self.model_class.__module__ != "__main__" else None

    @property
    def handle(self) -> str | type:
        """What a worker is sent: the name, or the class itself where no import would find it."""
        module = sys.modules.get(self.model_class.__module__)
        named = getattr(module, self.model_class.__name__, None) is self.model_class
        return self.name if named and self.model_class.__module__ != "__main__" else self.model_class

    def read(self, values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
        """Values checked one by one, under their declared names."""
        if self.ours:
            return self.ours.parameter_class.read(values, folder)
        takes_any = takes_any_keyword(self.model_class)
        result = {}
        for given, value in values.items():
            if given in _SEED_NAMES:
                raise InputError(f"{given} is set by the sweep. Give the sweep's own seed at the top.")
            name = given if takes_any else match_name("parameter", given, self._accepted)
            result[name] = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
            if not _is_json(result[name]):
                raise InputError(f"{name} must be a finite number, text or a list of them, not {brief(value)}.")
        return result

    def resolve(self, preset: str | None, values: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter of one run, as JSON values, checked together."""
        if self.ours:
            own = self.ours.presets[match_name("preset", preset, self.ours.presets)] if preset and self.former else {}
            today = self.ours.parameter_class.declarations()
            former = {name: v for name, v in self.former.items() if name not in own or own[name] == today[name].default}
            if preset and self.former_presets:
                former |= self.former_presets.get(match_name("preset", preset, self.ours.presets), {})
            resolved: dict[str, Any] = self.ours.resolve(preset, former, values).as_json()
            return resolved
        if preset is not None:
            raise InputError(f"{self.name} has no presets.")
        for name, default in self._accepted.items():
            if default is inspect.Parameter.empty and name not in values:
                raise InputError(f"{self.name} needs a value for {name}.")
        return self.defaults | dict(values)

    def given(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The values that differ from the defaults. They name a run, even after a release adds a parameter."""
        return {name: v for name, v in parameters.items() if name not in self.defaults or v != self.defaults[name]}

    def files(self, parameters: Mapping[str, Any]) -> dict[str, Path]:
        declared = self.ours.parameter_class.declarations() if self.ours else {}
        return {
            name: Path(v) for name, v in parameters.items() if v and name in declared and declared[name].kind is Path
        }

    def by_content(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Parameters with each input file named by its content, so that editing it matters and moving it does not."""
        return dict(parameters) | {name: content_of(path) for name, path in self.files(parameters).items()}

    def is_whole(self, name: str) -> bool:
        if self.ours:
            declared = self.ours.parameter_class.declarations()
            return declared[match_name("parameter", name, declared)].kind is int
        return False

    def unit(self, name: str) -> str:
        declared = self.ours.parameter_class.declarations() if self.ours else {}
        return declared[name].unit if name in declared else ""


def content_of(path: Path) -> str:
    return _content_of(
        path, *((found.st_mtime_ns, found.st_size) for found in map(Path.stat, (path, *companions(path))))
    )


@cache
def _content_of(path: Path, *states: tuple[int, int]) -> str:
    return f"a file with the hash {digest_of_file(path)[:16]}"


def digest(*parts: object) -> str:
    """A hash of JSON values that is the same on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _is_json(value: object) -> bool:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True
