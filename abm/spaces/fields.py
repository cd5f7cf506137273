"""Fields: property layers over continuous space. Each has square cells of its own size, from the lowest corner on."""

from typing import Any

from abm.arrays import Array
from abm.errors import SimulationError
from abm.jit.markers import in_rules
from abm.jit.unchecked import hot_kernel
from abm.spaces.bins import Point, inside
from abm.spaces.cells import LayerValues
from abm.spaces.layers import Layer
from abm.spaces.primitives import point_from, vector_from
from abm.storage.memory import Plane, Worker

Cells = tuple[float, int, int, int]
"""A field's cell size, and its number of cells along each of three axes."""


class Field(Layer):
    """A property layer of continuous space, on square cells. Its array `data` has x as its first axis."""

    _cells: Cells

    @property
    @in_rules
    def cell_size(self) -> float:
        return self._cells[0]

    @in_rules
    def gradient_at(self, position: Any) -> Any:
        """The slope between the cells on either side of the position's own, along each axis. It points uphill."""
        worker = self._worker
        point = on_field(worker.world.plane, point_from(worker, position))
        return vector_from(worker, _gradient(worker.world.plane, self.data, self._cells, point))


class FieldCell(LayerValues):
    """A point of continuous space. Each field is an attribute of it, with the value of the cell that holds it."""

    def __init__(self, worker: Worker, x: float, y: float, z: float) -> None:
        vars(self).update(_worker=worker, _point=(x, y, z))

    def _entry(self, name: str) -> tuple[Array, int]:
        space = self._worker.world.space
        field = self._layer_of(space, name)
        return field.data, index_in(space._memory, field._cells, self._point)


@hot_kernel
def on_field(plane: Plane, point: Point) -> Point:
    x, y, z = inside(plane, point)
    if plane.is_open and not (
        plane.left <= x <= plane.right and plane.bottom <= y <= plane.top and plane.front <= z <= plane.back
    ):
        raise SimulationError("the position lies beyond the space's edges, where there is no field.")
    return x, y, z


@hot_kernel
def _coordinates(plane: Plane, cells: Cells, point: Point) -> tuple[int, int, int]:
    i = min(int((point[0] - plane.left) / cells[0]), cells[1] - 1)
    j = min(int((point[1] - plane.bottom) / cells[0]), cells[2] - 1)
    return i, j, min(int((point[2] - plane.front) / cells[0]), cells[3] - 1) if cells[3] > 1 else 0


@hot_kernel
def index_in(plane: Plane, cells: Cells, point: Point) -> int:
    i, j, k = _coordinates(plane, cells, point)
    return (i * cells[2] + j) * cells[3] + k


@hot_kernel
def _slope(values: Any, here: int, stride: int, along: int, side: int, period: float) -> float:
    """For each cell. At a wall the cell itself stands in for the missing one."""
    if period < 1e300:
        before, after = (
            here + stride * (-1 if along else side - 1),
            here + stride * (1 if along + 1 < side else 1 - side),
        )
        return float(1.0 * values[after] - values[before]) / 2
    back, forth = min(along, 1), min(side - 1 - along, 1)
    return float(1.0 * values[here + forth * stride] - values[here - back * stride]) / max(back + forth, 1)


@hot_kernel
def _gradient(plane: Plane, data: Array, cells: Cells, point: Point) -> Point:
    (i, j, k), here, values = _coordinates(plane, cells, point), index_in(plane, cells, point), data.flat
    across = _slope(values, here, cells[2] * cells[3], i, cells[1], plane.period_x)
    up = _slope(values, here, cells[3], j, cells[2], plane.period_y)
    return across / cells[0], up / cells[0], _slope(values, here, 1, k, cells[3], plane.period_z) / cells[0]
