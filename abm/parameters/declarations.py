"""One parameter's declaration, and the check of a value against it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic.fields import FieldInfo

from abm.errors import InputError, brief, match_name
from abm.inputs.values import parse_number, parse_structure

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_LARGEST = 1e300


@dataclass(frozen=True)
class Declaration:
    """Everything known about a parameter. Validation, `abm describe` and the doc tables derive from it."""

    name: str
    kind: Any  # The annotated type without `| None`.
    optional: bool
    default: Any
    doc: str
    unit: str = ""
    symbol: str = ""
    low: float | None = None
    above: float | None = None
    high: float | None = None
    live: bool = False
    main: bool = False

    @classmethod
    def of(cls, name: str, field: FieldInfo) -> "Declaration":
        kind: Any = field.annotation
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
        kinds = [member for member in members if member is not NoneType]
        facts: Any = field.json_schema_extra or {}
        kind = kinds[0] if len(kinds) == 1 else kind
        return cls(name, kind, NoneType in members, field.default, field.description or "", **facts)

    @property
    def options(self) -> tuple[str, ...]:
        return get_args(self.kind) if get_origin(self.kind) is Literal else ()

    @property
    def allowed(self) -> str:
        """The range in a few words."""
        if self.options:
            return ", ".join(map(str, self.options))
        if self.kind in (bool, Path, str):
            return {bool: "true, false", Path: "a file", str: "text"}[self.kind]
        if self.low is not None and self.high is not None:
            return f"{_number(self.low)} to {_number(self.high)}"
        limits = {"at least": self.low, "above": self.above, "up to": self.high}
        words = ", ".join(f"{word} {_number(limit)}" for word, limit in limits.items() if limit is not None)
        return words or ("any finite number" if self.kind in (int, float) else "a list")

    def read(self, value: Any, folder: Path | None = None) -> Any:
        """`value`, which may be typed text, as this parameter's type. A relative file name starts from `folder`."""
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        if self.optional and (value is None or (isinstance(value, str) and value.strip().lower() in ("none", ""))):
            return None
        if self.options:
            return match_name(self.name, value, self.options) if isinstance(self.options[0], str) else value
        if self.kind is bool:
            return self._truth(value)
        if self.kind is Path:
            return self._file(value, folder or Path())
        if self.kind is str and type(value) is int:  # An id.
            return str(value)
        if self.kind in (int, float):
            return self._number(value, whole=self.kind is int)
        return self._list(value) if get_origin(self.kind) in (tuple, list) else value

    def _truth(self, value: object) -> bool:
        if (word := str(value).strip().lower()) not in _TRUTHS:
            raise InputError(f"{self.name} must be true or false, not {brief(value)}.")
        return _TRUTHS[word]

    def _file(self, value: object, folder: Path) -> Path:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{self.name} must be the name of a file, not {brief(value)}.")
        path = folder / os.path.expanduser(value)  # noqa: PTH111 (the method raises for an unknown user)
        if not os.path.isfile(path):  # noqa: PTH113 (the method raises for an overlong name)
            raise InputError(f"{self.name}: there is no file {brief(str(path))}.")
        return path.absolute()

    def _list(self, value: Any) -> Any:
        inner = get_args(self.kind)[0]
        if isinstance(value, str) and (inner is not str or value.lstrip().startswith("[")):
            try:
                value = parse_structure(value)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
        if inner is str and isinstance(value, Mapping):
            return [f"{name}: {item}" for name, item in value.items()]
        if isinstance(value, Mapping | str | int | float):
            value = [value]
        if inner in (int, float) and isinstance(value, list | tuple):
            return [self._number(item, whole=inner is int) for item in value]
        return value

    def _number(self, given: object, *, whole: bool) -> int | float:
        def wanted() -> str:
            return f"{self.name} must be a {'whole ' * whole}number ({self.allowed})"

        try:
            value = parse_number(given, whole=whole) if isinstance(given, str) else given
        except InputError as error:
            raise InputError(f"{wanted()}, and {error}") from None
        if isinstance(value, np.generic):
            value = value.item()
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not abs(value) < _LARGEST
            or (whole and value != int(value))
            or (self.low is not None and value < self.low)
            or (self.above is not None and value <= self.above)
            or (self.high is not None and value > self.high)
        ):
            raise InputError(f"{wanted()}, not {brief(value)}.")
        return int(value) if whole else float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


def _number(limit: float) -> str:
    return f"{limit:,.0f}" if limit == int(limit) and abs(limit) < 1e10 else f"{limit:g}"
