"""A kernel's working copy of columns, which may be re-sorted while every agent keeps its id."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from abm.arrays import Array


class SortableColumns(Mapping[str, Array]):
    """Equally long columns by name. The column `id` numbers the agents from 0 and moves with them.

    A sort puts new arrays in place of the columns, so look a column up again each tick.
    """

    def __init__(self, **columns: ArrayLike) -> None:
        arrays = {name: np.asarray(values) for name, values in columns.items()}
        shapes = {array.shape for array in arrays.values()}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
            raise ValueError("a population needs one-dimensional columns of one length")
        if "id" in arrays or any(array.dtype.kind not in "biuf" or array.itemsize > 8 for array in arrays.values()):
            raise ValueError("columns must hold numbers or booleans, and the name 'id' is taken")
        self.count: int = shape[0]
        arrays["id"] = np.arange(self.count, dtype=np.uint32)
        self._allocated = 0
        self._columns = {name: self._copy(array) for name, array in arrays.items()}
        self._spares: dict[str, Array] = {}
        self._places: Array | None = None
        self.layout = object()
        """A new one whenever an array or the order may have changed."""

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        """The number of columns, as for any mapping. `count` is the number of agents."""
        return len(self._columns)

    def spare(self, name: str) -> Array:
        """A second array like a column, for writing new values while other agents still read the old ones."""
        if name not in self._spares:
            self._spares[name] = self._copy(self._columns[name])
        return self._spares[name]

    def swap(self, *names: str) -> None:
        """Make the spare arrays the columns."""
        for name in names:
            self._spares[name], self._columns[name] = self._columns[name], self.spare(name)
        if "id" in names:
            self._places = None
        self.layout = object()

    def put(self, columns: Mapping[str, Array]) -> None:
        """Add columns, or replace them. The arrays are not copied."""
        self._columns |= columns
        self._spares, self._places, self.layout = {}, None, object()

    def fill(self, columns: Mapping[str, Array]) -> None:
        """Overwrite the named columns in place."""
        for name, values in columns.items():
            self._columns[name][:] = values
        self._places, self.layout = None, object()

    def places(self) -> Array:
        """Each agent's present index in the columns, by id."""
        if self._places is None:
            self._places = np.empty(self.count, np.uint32)
            self._places[self._columns["id"]] = np.arange(self.count, dtype=np.uint32)
        return self._places

    def in_id_order(self) -> dict[str, Array]:
        """Copies of the columns, with agent k at index k."""
        return {name: column[self.places()] for name, column in self._columns.items() if name != "id"}

    def _copy(self, array: Array) -> Array:
        # Large arrays all start at the same offset in a memory page, where they would evict each other from the cache.
        self._allocated += 1
        lead = self._allocated % 21 * 192 // array.itemsize
        copy = np.empty(lead + self.count, array.dtype)[lead:]
        copy[:] = array
        return copy
