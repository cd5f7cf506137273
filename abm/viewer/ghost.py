"""The run before, whose curves stay in the chart."""

from pathlib import Path
from typing import Any

from abm.inputs.values import shown
from abm.viewer import curves
from abm.viewer.choices import CHANGES, STROKES
from abm.viewer.run import Run

_MOST_NAMED = 4


class Ghost:
    """It keeps no model."""

    def __init__(self, run: Run) -> None:
        self.points = curves.points_of(run.model, curves.names_of(run.model))
        self._choices, self._values = run.choices, _values_of(run)

    def label(self, now: Run) -> str:
        """What it had that this run has not."""
        then, choices, values = self._choices, now.choices, _values_of(now)
        parts = ["earlier code"] * (then.model_class is not choices.model_class)
        parts += [f"preset {then.preset}" if then.preset else "no preset"] * (then.preset != choices.preset)
        is_other_plan = then.plan.is_own or choices.plan.is_own
        if is_other_plan and (then.plan.file, then.plan.strokes) != (choices.plan.file, choices.plan.strokes):
            parts.append(then.plan.title + ", with no strokes" * (not then.plan.strokes and bool(choices.plan.strokes)))
        parts += [f"seed {then.seed}"] * (then.seed != choices.seed)
        others = self._values.keys() - {CHANGES, STROKES, then.file_parameter}
        parts += [
            f"{name} = {_short(value)}"
            for name, value in self._values.items()
            if name in others and values.get(name, value) != value
        ]
        if self._values[CHANGES] != values[CHANGES]:
            parts += [change_text(change) for change in self._values[CHANGES]] or ["no change as it played"]
        more = [f"and {len(parts) - _MOST_NAMED} more"] * (len(parts) > _MOST_NAMED)
        return "; ".join(parts[:_MOST_NAMED] + more) or "the same settings"


def change_text(change: dict[str, Any]) -> str:
    values = ", ".join(f"{name} = {_short(value)}" for name, value in change.items() if name != "time")
    return f"{values} from time {shown(change['time'], 4)}"


def _values_of(run: Run) -> dict[str, Any]:
    """The main ones first."""
    return {name: getattr(run.model.initial_parameters, name) for name in run.choices.declarations}


def _short(value: Any) -> str:
    text = value.name if isinstance(value, Path) else shown(value, 6)
    return text if len(text) <= 40 else f"{text[:39]}…"
