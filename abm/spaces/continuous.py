"""A rectangle or a box in which agents have any position."""

import math
from numbers import Real
from typing import Any

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace as MesaContinuousSpace

from abm.arrays import Array, read_only
from abm.errors import InputError, brief
from abm.jit.markers import in_rules
from abm.jit.unchecked import lean_kernel
from abm.jit.vector import VECTOR_CLASSES
from abm.spaces.bins import LEVELS, Point, inside, shortest
from abm.spaces.fields import Field, FieldCell, on_field
from abm.spaces.layers import LayeredSpace, diffuse_in_box
from abm.spaces.primitives import point_from, positions_of, vector_from
from abm.storage.memory import Plane

_LARGEST = 1e150  # Its square is finite.


class ContinuousSpace(LayeredSpace, MesaContinuousSpace):  # type: ignore[misc]
    """`dimensions` is [[left, right], [bottom, top]], with a third pair for three dimensions.

    `torus` is one truth value, or one for each axis. Without `walls`, agents may go past the edges that do not wrap,
    and those only frame the picture.
    """

    _role, _cell_class = "space", FieldCell

    def __init__(self, dimensions: Any, torus: Any = False, *, walls: bool = True, random: Any = None) -> None:
        self._no_generator(random)
        try:
            bounds = [(float(low), float(high)) for low, high in dimensions]
        except (TypeError, ValueError):
            bounds = []
        if (count := len(bounds)) not in (2, 3) or not all(-_LARGEST < low < high < _LARGEST for low, high in bounds):
            raise InputError(
                "a space needs [[left, right], [bottom, top]], finite and rising, with a third pair for three "
                f"dimensions, not {brief(dimensions)}."
            )
        wraps = tuple(torus) if np.iterable(torus) else (torus,) * count
        if len(wraps) != count or not all(isinstance(wrap, bool | np.bool_) for wrap in wraps):
            raise InputError(
                f"torus is True, False or a {'pair' if count == 2 else 'triple'} of them, not {brief(torus)}."
            )
        plane, sides, vector = Plane(), [high - low for low, high in bounds], VECTOR_CLASSES[count]
        (plane.left, plane.right), (plane.bottom, plane.top), (plane.front, plane.back) = [*bounds, (0, 1)][:3]
        periods = [side if wrap else math.inf for side, wrap in zip(sides, wraps, strict=True)]
        plane.period_x, plane.period_y, plane.period_z = [*periods, math.inf][:3]
        plane.axes, plane.is_open, plane.longest = count, not walls, max(sides)
        plane.slack = 1e-14 * max(max(-low, high) for low, high in bounds)
        plane.deepest = max(0, min(LEVELS - 1, int(math.log2(plane.longest / plane.slack)) - 8))
        torus = bool(wraps[0]) if len(set(wraps)) == 1 else wraps
        self.__dict__.update(dimensions=read_only(np.array(bounds)), ndims=count, torus=torus, _memory=plane)
        self.__dict__.update(size=vector(*sides), center=vector(*map(sum, bounds)) / 2, _wraps=tuple(map(bool, wraps)))
        self._begin_layers()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("dimensions", "torus", "size", "center"):
            raise AttributeError(f"a space's {name} is fixed when it is made.")
        super().__setattr__(name, value)

    def create_property_layer(
        self, name: str, default_value: Any = 0.0, dtype: Any = float, *, cell_size: float = 1.0
    ) -> Field:
        """A field: `space.cell_at(position).name` in a rule, and the array `space.name.data`, with x first."""
        if not isinstance(cell_size, Real) or not max(self.size) / 2**31 < cell_size < math.inf:
            raise InputError(f"cell_size must be a length above zero that suits the space, not {brief(cell_size)}.")
        counts = [side / cell_size for side in self.size]
        shape = tuple(max(1, math.ceil(count - 1e-9)) for count in counts)
        for side, count, whole, wraps in zip(self.size, counts, shape, self._wraps, strict=True):
            if wraps and not math.isclose(count, whole):
                raise InputError(
                    f"cells of {cell_size:g} do not fit evenly round a torus of {side:g}. "
                    f"Try cell_size={side / whole:.12g}."
                )
        field: Field = self._new_layer(Field, name, shape, default_value, dtype)
        field._cells = (float(cell_size), shape[0], shape[1], math.prod(shape[2:]))
        self._add_layer(field)
        return field

    @in_rules
    def cell_at(self, position: Any) -> Any:
        """Each field is an attribute of the result. A position wraps round a torus. Outside walls it is an error."""
        x, y, z = on_field(self._worker.world.plane, point_from(self._worker, position))
        return FieldCell(self._worker, x, y, z)

    def _diffuse(self, data: Array, share: float) -> None:
        diffuse_in_box(data, share, "moore", self._wraps)

    # Mesa's searches from a point, for Python. They look at every agent.

    @property
    def active_agents(self) -> list[Any]:
        return list(self.agents)

    @property
    def agent_positions(self) -> Array:
        return np.reshape(self.agents.column("position"), (-1, self.ndims))

    @in_rules
    def calculate_difference_vector(self, point: Any, agents: Any = None) -> Array:
        """A row for each agent, which leads from the point to it by the short way. A rule must name the agents."""
        offsets = positions_of(self, agents)
        _to_offsets(self._worker.world.plane, offsets, point_from(self._worker, point))
        return offsets

    def calculate_distances(self, point: Any, agents: Any = None, **kwargs: Any) -> tuple[Array, list[Any]]:
        """The keywords, such as `metric`, are those of SciPy's `cdist`."""
        agents = None if agents is None else list(agents)
        if kwargs and any(self._wraps):
            raise InputError("on a torus distances are Euclidean. Measure the rows of `calculate_difference_vector`.")
        if kwargs:
            from scipy.spatial.distance import cdist

            distances = cdist([point], positions_of(self, agents), **kwargs)[0]
        else:
            distances = np.hypot.reduce(self.calculate_difference_vector(point, agents), axis=1)
        return distances, self.active_agents if agents is None else agents

    @in_rules
    def torus_correct(self, point: Any) -> Any:
        return vector_from(self._worker, inside(self._worker.world.plane, point_from(self._worker, point)))


@lean_kernel
def _to_offsets(plane: Plane, positions: Array, origin: Point) -> None:
    periods = plane.period_x, plane.period_y, plane.period_z
    for row in range(len(positions)):
        for axis in range(plane.axes):
            positions[row, axis] = shortest(positions[row, axis] - origin[axis], periods[axis])
