"""All that a visitor has chosen, from which a run can be made again.

The upload, the strokes and the settings are separate things, so a change to one leaves the others as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from abm.errors import InputError, match_name
from abm.model import Model
from abm.parameters.declarations import Declaration

LAYOUT, STROKES, LAYERS, CHANGES = "layout", "strokes", "layers", "changes"
"""The parameters that the viewer knows by name."""


@dataclass(frozen=True)
class Plan:
    """What a model runs on: an upload or a built-in plan, with the strokes and the values that belong to it."""

    file: Path | None = None
    strokes: tuple[str, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    redrawn: tuple[Mapping[str, Any], ...] = ()
    """For a model that takes no `strokes`: the file and the values that its sketch gave after each stroke."""

    @property
    def stroke_count(self) -> int:
        return len(self.strokes) + len(self.redrawn)

    @property
    def is_own(self) -> bool:
        """Whether it holds a visitor's work."""
        return bool(self.files() or self.stroke_count)

    @property
    def identity(self) -> object:
        return self.file or self.values.get(LAYOUT)

    @property
    def title(self) -> str:
        name = self.file.name if self.file else str(self.identity or "the built-in plan")
        return name + f", with {self.stroke_count} stroke{'s' * (self.stroke_count > 1)}" * bool(self.stroke_count)

    def files(self) -> set[Path]:
        values = [self.file, *(value for group in (self.values, *self.redrawn) for value in group.values())]
        return {value for value in values if isinstance(value, Path)}


@dataclass(frozen=True)
class Choices:
    scenario: str
    model_class: type[Model[Any]]
    preset: str | None = None
    seed: int = 1
    settings: Mapping[str, Any] = field(default_factory=dict)
    plan: Plan = field(default_factory=Plan)

    @property
    def declarations(self) -> Mapping[str, Declaration]:
        return self.model_class.parameter_class.declarations()

    @property
    def file_parameter(self) -> str | None:
        """The one that takes the plan's file."""
        return next((name for name, item in self.declarations.items() if item.kind is Path), None)

    @property
    def plan_file(self) -> dict[str, Path]:
        return {self.file_parameter: self.plan.file} if self.file_parameter and self.plan.file else {}

    @property
    def values(self) -> dict[str, Any]:
        """All that the visitor has given, by parameter."""
        strokes = {STROKES: self.plan.strokes} if self.plan.strokes else {}
        return {**self.settings, **self.plan.values, **self.plan_file, **strokes}

    @property
    def has_upload(self) -> bool:
        return any(isinstance(value, Path) for value in self.values.values())

    def files(self) -> set[Path]:
        return self.plan.files() | {value for value in self.settings.values() if isinstance(value, Path)}

    def belongs_to_plan(self, name: str) -> bool:
        of_plan = getattr(self.model_class.parameter_class, "of_plan", ())
        return name in of_plan or (name in (LAYOUT, STROKES) and bool(self.model_class.sketch_tools))

    def read(self, name: object, value: object) -> tuple[str, Any]:
        """A parameter's name and a visitor's value, checked on its own. It can name no file."""
        item = self.declarations[match_name("parameter", name, self.declarations)]
        if item.kind is Path and value not in (None, "none"):
            raise InputError(f"{item.name} must be uploaded.")
        value = next((option for option in item.options if str(option) == value), value)  # It may be a number.
        return item.name, item.read([] if value == "" and isinstance(item.default, tuple) else value)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Each goes to the plan or to the settings."""
        settings, plan = dict(self.settings), self.plan
        for name, value in values.items():
            if name == STROKES and self.belongs_to_plan(name):
                plan = replace(plan, strokes=tuple(value))
            elif self.belongs_to_plan(name):
                plan = replace(plan, values={**plan.values, name: value})
            else:
                settings[name] = value
        return replace(self, settings=settings, plan=plan)

    def without(self, name: str) -> Self:
        plan = replace(self.plan, values=_without(self.plan.values, name))
        return replace(self, settings=_without(self.settings, name), plan=plan)

    def on(self, plan: Plan) -> Self:
        """With another plan. Changes that were scheduled for the one before stay behind with it."""
        kept = [
            {name: value for name, value in change.items() if not self.belongs_to_plan(name)}
            for change in self.settings.get(CHANGES, ())
        ]
        changes = [change for change in kept if len(change) > 1]
        settings = _without(self.settings, CHANGES) | ({CHANGES: changes} if changes else {})
        return replace(self, settings=settings, plan=plan)

    def pinned(self) -> Self:
        """With a built-in plan's values spelt out, so that no other preset moves it from under its strokes."""
        if self.plan.is_own:
            return self
        layout = {LAYOUT: self.declarations[LAYOUT].default} if LAYOUT in self.declarations else {}
        return self.with_values(layout | self.preset_plan() | dict(self.plan.values))

    def preset_plan(self) -> dict[str, Any]:
        """The preset's values that describe a plan. They do not apply to a visitor's own."""
        return {name: value for name, value in self._preset_values().items() if self.belongs_to_plan(name)}

    def arguments(self) -> tuple[str | None, dict[str, Any]]:
        """The preset and the values that the model is made with."""
        preset, given = self.preset, self.values | dict(self.plan.redrawn[-1] if self.plan.redrawn else {})
        # A visitor's own file is run for its result, so the values that only make a good show do not apply to it.
        show = {} if self.has_upload else dict(self.model_class.viewing_values(preset))
        if self.plan.is_own and self.preset_plan():
            preset, given = None, _without(self._preset_values(), *self.preset_plan(), *show) | given
        if "sample_every" in show and "sample_every" not in given:  # It may have to wait for a longer tick.
            tick = self.model_class.resolve(preset, _without(show, "sample_every") | given).tick_length
            show["sample_every"] = max(show["sample_every"], tick)
        return preset, show | given

    def _preset_values(self) -> Mapping[str, Any]:
        return self.model_class.presets[self.preset] if self.preset else {}


def _without(values: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}
