"""Stand-ins for the two classes of property layers that Mesa 4 has dropped, so that a model reads the same there."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from abm.arrays import Array

Condition = Callable[[Any], Any]
_EXTREMES: dict[str, Callable[[Array], Any]] = {"highest": np.max, "lowest": np.min}


class PropertyLayer:
    """A named array with a value for each cell. Setting `data` writes into that array."""

    def __init__(self, name: str, dimensions: tuple[int, ...], default_value: Any = 0.0, dtype: Any = float) -> None:
        self.name, self.dimensions = name, dimensions
        self._data = np.full(dimensions, default_value, dtype)

    @classmethod
    def from_data(cls, name: str, data: Array) -> Self:
        return cls(name, data.shape, data, data.dtype)

    @property
    def data(self) -> Array:
        return self._data

    @data.setter
    def data(self, values: Any) -> None:
        self._data[...] = values

    def set_cells(self, value: Any, condition: Condition | None = None) -> None:
        """The condition is asked about each value on its own."""
        chosen = ... if condition is None else np.vectorize(condition)(self.data)
        self.data[chosen] = value

    def modify_cells(self, operation: Any, value: Any = None, condition: Condition | None = None) -> None:
        """The operation is a function of one value, or one of NumPy's, whose second argument is then `value`."""
        chosen = ... if condition is None else condition(self.data)
        if not isinstance(operation, np.ufunc):
            self.data[chosen] = np.vectorize(operation)(self.data[chosen])
        elif operation.nin == 1:
            self.data[chosen] = operation(self.data[chosen])
        elif value is None:
            raise ValueError(f"np.{operation.__name__} takes two arguments. Give the second as `value`.")
        else:
            self.data[chosen] = operation(self.data[chosen], value)

    def select_cells(self, condition: Condition, return_list: bool = True) -> Any:
        return _selection(condition(self.data), return_list)

    def aggregate(self, operation: Callable[[Array], Any]) -> Any:
        return operation(self.data)


class HasPropertyLayers:
    """A grid's methods on its layers. The grid has a layer "empty" while it selects cells."""

    dimensions: tuple[int, ...]
    _mesa_property_layers: dict[str, Any]
    _cells: Any

    def set_property(self, property_name: str, value: Any, condition: Condition | None = None) -> None:
        self._mesa_property_layers[property_name].set_cells(value, condition)

    def modify_properties(
        self, property_name: str, operation: Any, value: Any = None, condition: Condition | None = None
    ) -> None:
        self._mesa_property_layers[property_name].modify_cells(operation, value, condition)

    def get_neighborhood_mask(self, coordinate: Any, include_center: bool = True, radius: int = 1) -> Array:
        mask = np.zeros(self.dimensions, bool)
        for cell in self._cells[coordinate].get_neighborhood(radius, include_center):
            mask[cell.coordinate] = True
        return mask

    def select_cells(
        self,
        conditions: Mapping[str, Condition] | None = None,
        extreme_values: Mapping[str, str] | None = None,
        masks: Array | list[Array] | None = None,
        only_empty: bool = False,
        return_list: bool = True,
    ) -> Any:
        """The cells that pass every mask and condition, and among those the "highest" or "lowest" of some layers."""
        layers = self._mesa_property_layers
        filters = [] if masks is None else [*masks] if isinstance(masks, list) else [masks]
        filters += [condition(layers[name].data) for name, condition in (conditions or {}).items()]
        if only_empty:
            filters.append(layers["empty"])
        chosen = np.ones(self.dimensions, bool)
        for passes in filters:
            chosen &= np.asarray(passes, bool)
        for name, extreme in (extreme_values or {}).items():
            if extreme not in _EXTREMES:
                raise ValueError(f'the extreme value of {name} is "highest" or "lowest", not {extreme!r}.')
            if chosen.any():
                chosen &= layers[name].data == _EXTREMES[extreme](layers[name].data[chosen])
        return _selection(chosen, return_list)


def _selection(chosen: Array, as_coordinates: bool) -> Any:
    return [tuple(coordinate) for coordinate in np.argwhere(chosen)] if as_coordinates else chosen
