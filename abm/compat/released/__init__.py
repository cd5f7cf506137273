"""The papers' eight models as release 0.2 showed them, which was as `TunedModel`s.

A scenario's `released.py` describes that in a `Layout`, and calls `keep_released`. The model and its agent then gain
the members that they had, and open the checkpoints that they wrote.
"""

from typing import Any

from abm.compat.released.agent import ReleasedAgent
from abm.compat.released.layout import Layout
from abm.compat.released.model import ReleasedModel
from abm.compat.tuned.agent import add_parts
from abm.compat.tuned.grid import AgentsOnGrid, NumberedCell

__all__ = ["AgentsOnGrid", "Layout", "NumberedCell", "ReleasedAgent", "ReleasedModel", "keep_released"]


def keep_released(model_class: Any, layout: type[Layout], base: type[ReleasedModel] = ReleasedModel) -> None:
    """A `base` of the scenario's own has the model's former members where they differ from the usual ones."""
    kind = model_class.agent_class
    kind.__bases__ = (ReleasedAgent, *kind.__bases__)
    for name in ("parts", "cell_column", "fixed"):
        setattr(kind, name, getattr(layout, name))
    for name, member in layout.agent_members.items():
        setattr(kind, name, member)
    add_parts(kind)
    model_class.__bases__ = (base, *model_class.__bases__)
    model_class._layout_class, model_class._released_class = layout, model_class
    if model_class._originals:
        model_class._originals = type(model_class._originals)(model_class)
