"""A model's agents as a watcher sees them: where each is in the scene, what it holds, and who is near it."""

from contextlib import suppress
from enum import Enum
from itertools import islice
from typing import Any

import numpy as np

from abm.agents.agent import Agent
from abm.agents.sets import AgentSet
from abm.arrays import Array
from abm.compat.tuned.model import TunedModel
from abm.drawing.default_scene import positions_of
from abm.drawing.projection import USUAL, Camera
from abm.drawing.scene import Scene
from abm.errors import InputError
from abm.model import Model
from abm.storage.column_types import NumberType
from abm.viewer import neighborhoods
from abm.viewer.colouring import Group

_NEAREST = 4
_TRUTHS = {0: "false", 1: "true"}
_MOST_MARKED, _MOST_LISTED = 600, 8


def column_names(model: Model[Any]) -> list[str]:
    """A column that several classes have is offered for all of them, and as `Class.column` for each alone."""
    if "_world" not in vars(model):
        return [name for name in model.population if name != "id" and model.population.count]
    owners: dict[str, list[str]] = {}
    for kind in model._world.kinds:
        for name in kind._columns:
            if _is_colourful(kind, name):
                owners.setdefault(name, []).append(f"{kind.__name__}.{name}")
    return [choice for name, each in owners.items() for choice in [name, *each * (len(each) > 1)]]


def _is_colourful(kind: Any, name: str) -> bool:
    is_number = name in kind._columns and isinstance(kind._columns[name].column_type, NumberType)
    return is_number and name not in ("unique_id", kind._place)


class AgentInspector:
    """It holds for one moment. `ids` are Mesa's, and `x` and `y` are NaN for an agent that is not in the picture."""

    def __init__(self, model: Model[Any], scene: Scene, camera: Camera = USUAL) -> None:
        self._model, self._is_true_to_scale = model, scene.places is None or scene.depth is not None
        self._tables = list(model._world.kinds.values()) if "_world" in vars(model) else []
        if self._tables:
            self.ids = np.concatenate([table.living_values("unique_id") for table in self._tables])
            positions = np.concatenate([positions_of(model._world, table) for table in self._tables])
        else:
            self.ids = model.population["id"] + 1
            positions = np.column_stack([model.population.get(name, np.zeros(len(self.ids))) for name in "xy"])
        self._positions = positions = np.column_stack(scene.places) if scene.places else positions
        self.x, self.y = (camera.seen(scene, positions) if scene.depth and positions.shape[1] == 3 else positions).T[:2]

    def nearest(self, x: float, y: float, reach_x: float, reach_y: float) -> int | None:
        away = np.nan_to_num(np.hypot((self.x - x) / reach_x, (self.y - y) / reach_y), nan=np.inf)
        return int(self.ids[away.argmin()]) if len(away) and away.min() <= 1 else None

    def next_to(self, id: int, step: int) -> int | None:
        """The one after or before it by id, among those in the picture. After the last comes the first."""
        ids = np.sort(self.ids[np.isfinite(self.x + self.y)])
        place = np.searchsorted(ids, id, "right") if step > 0 else np.searchsorted(ids, id) - 1
        return int(ids[place % len(ids)]) if len(ids) else None

    def groups(self, choice: str) -> list[Group]:
        """Each class in the picture, with its values of one of the `column_names`."""
        if not self._tables:
            values = self._model.population[choice]
            return [Group("", self.x, self.y, values, _TRUTHS if values.dtype == bool else {})]
        (only, _, name), groups, first = choice.rpartition("."), [], 0
        for table in self._tables:
            rows, title = slice(first, first := first + table.living), table.kind.__name__
            group = Group(title, self.x[rows], self.y[rows], None, {})
            if only in ("", title) and _is_colourful(table.kind, name):
                group = _with_values(group, table.living_values(name), table.kind._columns[name].column_type)
            if table.kind._place or np.isfinite(group.x).any():
                groups.append(group)
        return groups

    def describe(self, id: int) -> dict[str, Any] | None:
        """A living agent's title, values, position, neighbours' positions, and the circles within which it looks."""
        if not len(rows := np.flatnonzero(self.ids == id)):
            return None
        row, model = int(rows[0]), self._model
        agent: Any
        if self._tables:
            agent = next(table.view(int(slot)) for table in self._tables if (slot := table.slots_of(np.array([id]))[0]))
            kind, values = type(agent), _values_of(agent)
        else:
            kind, values = model.agent_class, {name: column[row].item() for name, column in model.population.items()}
            agent = (
                model._world.mirror.table.view(id)
                if isinstance(model, TunedModel) and neighborhoods.has_searches(kind)
                else None
            )
        shown = [[name, _text(value)] for name, value in values.items() if name not in ("id", "unique_id")]
        known = {name: _agents_in(value) for name, value in values.items()}
        links = {
            name: [[_text(one), one.unique_id] for one in some[:_MOST_LISTED]] for name, some in known.items() if some
        }
        found = {"title": f"{kind.__name__} {id}", "values": shown, "links": links, "near": [], "radii": []}
        found["more"] = {name: len(values[name]) for name, some in known.items() if len(some) > _MOST_LISTED}
        if not np.isfinite(position := [float(self.x[row]), float(self.y[row])]).all():
            return found | {"note": "It is not in the picture."}
        near, radii, note = self._neighbours(agent, row)
        near = near[np.isfinite(self.x[near] + self.y[near])][:_MOST_MARKED]
        return found | {
            "position": position,
            "near": np.column_stack([self.x[near], self.y[near]]).tolist(),
            "radii": radii,
            "linked": self._positions_of([one.unique_id for some in known.values() for one in some]),
            "note": note,
        }

    def _positions_of(self, ids: list[int]) -> list[list[float]]:
        rows = np.isin(self.ids, ids) & np.isfinite(self.x + self.y)
        return np.column_stack([self.x[rows], self.y[rows]]).tolist()  # type: ignore[no-any-return]

    def _neighbours(self, agent: Any, row: int) -> tuple[Array, list[float], str]:
        if agent and not agent._place:
            return np.empty(0, int), [], ""
        if not (radii := neighborhoods.search_radii(agent) if agent else []):
            away = np.linalg.norm(self._positions - self._positions[row], axis=1)
            away[row] = np.nan
            near = np.argsort(away)[: min(_NEAREST, len(away) - 1)]
            return near, [], f"Its rules search no fixed neighbourhood. The nearest {len(near)} are marked."
        if on_grid := agent._table.on_grid:
            groups = [list(agent.cell.get_neighborhood(int(radius)).agents) for radius in radii]
        else:
            groups = [agent.neighbors(radius) for radius in radii]
        counts = (
            f"{len(group):,} within {radius:.3g}" + f" cell{'s' * (radius > 1)}" * on_grid
            for group, radius in zip(groups, radii, strict=True)
        )
        near = np.flatnonzero(np.isin(self.ids, [other.unique_id for other in groups[-1]]))
        return near, radii if self._is_true_to_scale and not on_grid else [], f"Neighbours: {', '.join(counts)}."


def _with_values(group: Group, values: Array, column_type: NumberType) -> Group:
    if values.ndim > 1:
        return group._replace(values=np.degrees(np.arctan2(values[:, 1], values[:, 0])), is_angle=True)
    if column_type.is_enum:
        return group._replace(values=values, names={int(each): each.name.lower() for each in column_type.declared})
    return group._replace(values=values, names=_TRUTHS if values.dtype == bool else {})


def _values_of(agent: Any) -> dict[str, Any]:
    """Its columns and groups."""
    values = {}
    for name in [*agent._columns, *(group.name for group in agent._groups())]:
        with suppress(InputError):  # An array that has no values yet.
            values[name] = getattr(agent, name)
    return values


def _agents_in(value: Any) -> list[Agent]:
    """Those that a reference, a list or a group holds, as far as they can be marked."""
    items = islice(value, _MOST_MARKED) if isinstance(value, list | AgentSet) else [value]
    return [item for item in items if isinstance(item, Agent)]


def _text(value: Any) -> str:
    if isinstance(value, Agent):
        return f"{type(value).__name__} {value.unique_id}"
    if isinstance(value, list | np.ndarray | AgentSet):
        shown = [_text(value[index]) for index in range(min(len(value), _MOST_LISTED))]
        return f"[{', '.join(shown + [f'… {len(value):,} in all'] * (len(value) > _MOST_LISTED))}]"
    if value is None:
        return "none"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value := getattr(value, "coordinate", value), tuple):
        return f"({', '.join(map(_text, value))})"
    return str(value).lower() if isinstance(value, bool) else str(value)
