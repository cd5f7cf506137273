"""The base of a model's parameters, and the three ways to declare one."""

from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from abm.errors import InputError, brief, match_name, suggestion
from abm.parameters.declarations import Declaration

MOST_SAMPLES = 1_000_000
MOST_TICKS = 10**15
TICKLESS: Mapping[str, Any] = {}
"""A layer for `Parameters.of` that sets nothing, and says that the model has no `tick`."""
_INSTANT = 1e-6  # What a model with no `tick` counts its time in, if it needs more than whole units.


def quantity(
    default: Any,
    unit: str = "",
    *,
    doc: str,
    symbol: str = "",
    low: float | None = None,
    above: float | None = None,
    high: float | None = None,
    live: bool = False,
    main: bool = False,
) -> Any:
    """Declare a number, or a tuple of numbers.

    `low` and `high` are allowed values and `above` is not. A `live` parameter may change during a run. The few `main`
    ones are shown first.
    """
    facts: dict[str, Any] = {"unit": unit, "symbol": symbol, "low": low, "above": above, "high": high}
    return Field(default, description=doc, json_schema_extra=facts | {"live": live, "main": main})


def choice(default: Any, *, doc: str, live: bool = False, main: bool = False) -> Any:
    """Declare a `Literal`, a `bool` or text."""
    return quantity(default, doc=doc, live=live, main=main)


def input_file(*, doc: str, main: bool = False) -> Any:
    """Declare a `Path | None`. A run folder keeps a copy of the file."""
    return quantity(None, doc=doc, main=main)


class Parameters(BaseModel):
    """The base of a model's parameters. Declare `duration` and `sample_every` again to give them a default and unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    stored_without: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """For a parameter that a release added: the values that a run or sweep stored without it goes on under."""
    _defaults_up_to_0_2: ClassVar[Mapping[str, Any]] = {}  # Of the project's own models, for what was stored then.

    _has_fine_clock: bool = False

    duration: float = quantity(100.0, low=0, doc="Model time at which the run ends.")
    sample_every: float = quantity(1.0, above=0, doc="Model time between samples. It never changes the outcome.")
    changes: tuple[dict[str, Any], ...] = quantity(
        (), doc="New values for live parameters at set times, as [{time = 60, name = value}, ...]."
    )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(type(self), name):  # Pydantic's own, or a property that has failed.
                return super().__getattr__(name)
            advice = suggestion(name, type(self).model_fields)
            if type(self) is Parameters:
                advice += " Name the class that declares it in the model: `parameter_class = Settings`."
            raise AttributeError(f"there is no parameter {name!r}. {advice.strip()}".strip())

    @property
    def tick_length(self) -> float:
        """The model time that one tick takes."""
        return _INSTANT if self.__pydantic_private__["_has_fine_clock"] else 1.0  # type: ignore[index]

    @property
    def total_ticks(self) -> int:
        return self.ticks_in(self.duration)

    def ticks_in(self, time: float) -> int:
        """The nearest whole number of ticks."""
        return round(min(time / self.tick_length, 2.0 * MOST_TICKS))

    def check(self) -> None:
        """Raise `InputError` if values that are each in range do not fit together."""

    def memory_needed(self) -> float:
        """About how many bytes a run takes at its peak. A run that would not fit is refused before it starts."""
        return 0

    @classmethod
    def declarations(cls) -> Mapping[str, Declaration]:
        """The parameters by name, the main ones first."""
        return _declarations(cls)

    @classmethod
    def read(cls, values: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
        """Check each of `values` on its own, and return them typed and under their declared names."""
        declared, result = cls.declarations(), {}
        for given, value in values.items():
            name = match_name("parameter", given, declared)
            if name in result:
                raise InputError(f"{name} is given twice.")
            result[name] = declared[name].read(value, folder)
        return result

    @classmethod
    def of(cls, *layers: Mapping[str, Any]) -> Self:
        """Checked parameters from the defaults and `layers`, of which later ones win."""
        values = {name: value for layer in layers for name, value in cls.read(layer).items()}
        changes = values.get("changes", cls.declarations()["changes"].default)
        if not isinstance(changes, list | tuple):
            raise InputError(f"changes must be a list of tables, not {brief(changes)}.")
        values["changes"] = sorted(map(cls._read_change, changes), key=lambda change: change["time"])
        try:
            parameters = cls(**values)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}: {brief(first['input'])}.") from None
        times = [parameters.duration, parameters.sample_every, *(change["time"] for change in parameters.changes)]
        if any(layer is TICKLESS for layer in layers):
            parameters._refine_clock(times)
        parameters.check()
        parameters._check_schedule()
        return parameters

    @classmethod
    def values_before(cls, stored: Collection[str]) -> dict[str, Any]:
        """What `stored_without` says of one that was stored with these parameters."""
        return {
            key: v for name, values in cls.stored_without.items() if name not in stored for key, v in values.items()
        }

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with new values for live parameters."""
        parameters = self.model_copy(update=self._read_live(values))
        parameters.check()
        return parameters

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def files(self) -> dict[str, Path]:
        """The input files by parameter name."""
        return {name: value for name, value in self if isinstance(value, Path)}

    @classmethod
    def _read_live(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        result = cls.read(values)
        live = [name for name, declaration in cls.declarations().items() if declaration.live]
        for name, value in result.items():
            if name not in live:
                raise InputError(f"{name} cannot change during a run. These can: {', '.join(live) or 'none'}.")
            result[name] = tuple(value) if isinstance(value, list) else value
        return result

    @classmethod
    def _read_change(cls, change: object) -> dict[str, Any]:
        values = {str(name).lower(): value for name, value in change.items()} if isinstance(change, Mapping) else {}
        if "time" not in values or len(values) < 2:
            raise InputError(f"each of changes needs a time and a new value, which {brief(change)} lacks.")
        try:
            return {"time": _CHANGE_TIME.read(values.pop("time")), **cls._read_live(values)}
        except InputError as error:
            raise InputError(f"changes: {error}") from None

    def _refine_clock(self, times: Collection[float]) -> None:
        """For a model with no `tick`, which must be able to stop at these times."""
        if any(time % 1 for time in times):
            self._has_fine_clock = True

    def _check_schedule(self) -> None:
        if self.sample_every < self.tick_length * (1 - 1e-9):
            raise InputError(
                f"sample_every must be at least one tick ({self.tick_length:g}), not {self.sample_every:g}."
            )
        if self.total_ticks > MOST_TICKS:
            raise InputError(f"duration = {self.duration:g} is more than {MOST_TICKS:.0e} ticks. Shorten it.")
        if self.total_ticks > MOST_SAMPLES * self.ticks_in(self.sample_every):
            raise InputError(f"the run would take more than {MOST_SAMPLES:,} samples. Raise sample_every.")
        parameters = self
        for change in self.changes:
            try:
                parameters = parameters.changed({name: value for name, value in change.items() if name != "time"})
            except InputError as error:
                raise InputError(f"changes at time {change['time']:g}: {error}") from None


_CHANGE_TIME = Declaration("time", float, optional=False, default=0.0, doc="", low=0)


@cache
def _declarations(cls: type[Parameters]) -> dict[str, Declaration]:
    found = [Declaration.of(name, field) for name, field in cls.model_fields.items()]
    found.sort(key=lambda declaration: (not declaration.main, declaration.name in Parameters.model_fields))
    return {declaration.name: declaration for declaration in found}
