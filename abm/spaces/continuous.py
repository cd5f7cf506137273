"""A rectangle in which agents have any position."""

import math
from typing import Any

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace as MesaContinuousSpace

from abm.agents.columns import read_only
from abm.agents.primitives import in_rules, positions_of
from abm.arrays import Array
from abm.compiled.unchecked import lean_kernel
from abm.compiled.vector import Vector
from abm.errors import InputError, brief
from abm.spaces.bins import LEVELS, inside, shortest
from abm.spaces.space import Space
from abm.storage.memory import Plane

_LARGEST = 1e150  # Its square is finite.


class ContinuousSpace(Space, MesaContinuousSpace):  # type: ignore[misc]
    """`dimensions` is [[left, right], [bottom, top]]. `torus` is one truth value, or one for each axis.

    Without `walls`, agents may go past the edges that do not wrap, and those only frame the picture.
    """

    _role = "space"

    def __init__(self, dimensions: Any, torus: Any = False, *, walls: bool = True, random: Any = None) -> None:
        self._no_generator(random)
        try:
            (left, right), (bottom, top) = ((float(low), float(high)) for low, high in dimensions)
        except (TypeError, ValueError):
            left = right = bottom = top = math.nan
        if not (-_LARGEST < left < right < _LARGEST and -_LARGEST < bottom < top < _LARGEST):
            raise InputError(
                f"a space needs [[left, right], [bottom, top]], finite and rising, not {brief(dimensions)}."
            )
        wraps = tuple(torus) if np.iterable(torus) else (torus, torus)
        if len(wraps) != 2 or not all(isinstance(wrap, bool | np.bool_) for wrap in wraps):
            raise InputError(f"torus is True, False or a pair of them, not {brief(torus)}.")
        plane = Plane()
        plane.left, plane.right, plane.bottom, plane.top = left, right, bottom, top
        plane.period_x, plane.period_y = right - left if wraps[0] else math.inf, top - bottom if wraps[1] else math.inf
        plane.is_open = not walls
        plane.longest = max(right - left, top - bottom)
        plane.slack = 1e-14 * max(-left, right, -bottom, top)
        plane.deepest = max(0, min(LEVELS - 1, int(math.log2(plane.longest / plane.slack)) - 8))
        bounds = read_only(np.array([[left, right], [bottom, top]]))
        torus = bool(wraps[0]) if wraps[0] == wraps[1] else wraps
        self.__dict__.update(dimensions=bounds, ndims=2, torus=torus, _memory=plane)
        self.__dict__.update(size=Vector(right - left, top - bottom), center=Vector(left + right, bottom + top) / 2)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("dimensions", "torus", "size", "center"):
            raise AttributeError(f"a space's {name} is fixed when it is made.")
        super().__setattr__(name, value)

    # Mesa's searches from a point, for Python. They look at every agent.

    @property
    def active_agents(self) -> list[Any]:
        return list(self.agents)

    @property
    def agent_positions(self) -> Array:
        return self.agents.column("position").reshape(-1, 2)

    @in_rules
    def calculate_difference_vector(self, point: Any, agents: Any = None) -> Array:
        """A row for each agent, which leads from the point to it by the short way. A rule must name the agents."""
        x, y = point
        offsets = positions_of(self, agents)
        _to_offsets(self._worker.world.plane, offsets, float(x), float(y))
        return offsets

    def calculate_distances(self, point: Any, agents: Any = None) -> tuple[Array, list[Any]]:
        agents = None if agents is None else list(agents)
        distances = np.hypot(*self.calculate_difference_vector(point, agents).T)
        return distances, self.active_agents if agents is None else agents

    def torus_correct(self, point: Any) -> Vector:
        return Vector(*inside(self._memory, *Vector(*point)))


@lean_kernel
def _to_offsets(plane: Plane, positions: Array, x: float, y: float) -> None:
    for row in range(len(positions)):
        positions[row, 0] = shortest(positions[row, 0] - x, plane.period_x)
        positions[row, 1] = shortest(positions[row, 1] - y, plane.period_y)
