"""The private attributes through which Mesa's methods and its drawing reach a space's cells and property layers."""

from typing import Any

from abm.arrays import Array
from abm.mesa.versions import HAS_LAYER_CLASS

if HAS_LAYER_CLASS:
    from mesa.discrete_space.property_layer import HasPropertyLayers, PropertyLayer
else:
    from abm.mesa.dropped_layers import HasPropertyLayers, PropertyLayer

__all__ = ["LayerOver", "PropertyLayer", "ShowsCells", "ShowsLayers"]


class ShowsLayers:
    """For a space that keeps its property layers in `_layers`."""

    _layers: dict[str, Any]

    @property
    def _mesa_property_layers(self) -> dict[str, Any]:
        return self._layers

    if not HAS_LAYER_CLASS:

        @property
        def property_layers(self) -> dict[str, Array]:
            """The layers as Mesa 4 has them, which is as bare arrays."""
            return {name: layer.data for name, layer in self._layers.items()}


class ShowsCells(ShowsLayers, HasPropertyLayers):  # type: ignore[misc]
    """For a grid or a network that writes `__getitem__` and `_empty_mask`."""

    def _empty_mask(self) -> Array:
        raise NotImplementedError

    def select_cells(self, *arguments: Any, **keywords: Any) -> Any:
        """Mesa reads a layer "empty" for this: 3.3 as an array, and 3.5 by its `data`, which an array has too."""
        own = self._layers.get("empty")
        self._layers["empty"] = self._empty_mask()
        try:
            return super().select_cells(*arguments, **keywords)
        finally:
            if own is None:
                del self._layers["empty"]
            else:
                self._layers["empty"] = own

    @property
    def _cells(self) -> Any:
        return self

    @property
    def _ndims(self) -> int:
        return len(self.dimensions)


class LayerOver(PropertyLayer):  # type: ignore[misc]
    """A property layer whose values are a view of another array. Mesa's ways of replacing them write into that."""

    def __init__(self, name: str, values: Any) -> None:
        self.name, self.dimensions, self.values = name, values.shape, values

    def _overwrite(self, values: Any) -> None:
        self.values[...] = values

    _mesa_data = _data = property(lambda self: self.values, _overwrite)
