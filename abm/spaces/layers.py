"""Property layers, which grids, networks and continuous space all have."""

import math
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, SimulationError, brief
from abm.jit.markers import python
from abm.machine import require_memory
from abm.mesa.spaces import PropertyLayer, ShowsLayers
from abm.spaces.cells import SHARED_LAYER, no_layer
from abm.spaces.diffusion import diffuse_all_round, diffuse_by_steps, steps_of
from abm.spaces.space import Space
from abm.storage.column_types import NumberType
from abm.storage.memory import Worker


class Layer(PropertyLayer):  # type: ignore[misc]
    """A property layer: one value for each cell, in the array `data`."""

    _space: Any

    @property
    def _worker(self) -> Worker:
        return self._space._worker  # type: ignore[no-any-return]

    @python
    def diffuse(self, share: float) -> None:
        """Each cell gives this share of its value equally to its neighbours, and keeps what has nowhere to go."""
        if not isinstance(share, Real) or not 0 <= share <= 1:
            raise ValueError(f"the share that diffuses must lie between 0 and 1, and is {brief(share)}.")
        if self.data.dtype.kind != "f":
            raise TypeError(f"{self.name} holds {self.data.dtype}, and only floats diffuse. Make it with dtype=float.")
        if self._worker.world.simultaneous:
            raise SimulationError(SHARED_LAYER)
        self._space._diffuse(self.data, float(share))


class LayeredSpace(Space, ShowsLayers):
    _cell_class: Any  # Its attributes cannot be the names of layers.

    def remove_property_layer(self, property_name: str) -> None:
        if self._layers.pop(property_name) is vars(self).get(property_name):
            del vars(self)[property_name]
        self._layers_changed()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise AttributeError(no_layer(name, list(self._layers), self._role).replace("a cell", f"the {self._role}"))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._layers:
            raise AttributeError(f"{name} is a property layer. Set its values: `{self._role}.{name}.data = ...`.")
        object.__setattr__(self, name, value)

    def _begin_layers(self) -> None:
        vars(self).update(
            _layers={}, _named=SimpleNamespace()
        )  # The second is for the paths by which rules reach them.

    def _new_layer(self, kind: type[Layer], name: str, shape: tuple[int, ...], default: Any, dtype: Any) -> Any:
        if (column_type := NumberType.of(np.dtype(dtype).type)) is None:
            raise InputError(f"the property layer {name!r} must hold numbers or booleans, not {brief(dtype)}.")
        require_memory(column_type.dtype.itemsize * math.prod(shape), f"the property layer {name!r}")
        layer = kind(name, shape, column_type.dtype.type(0), column_type.dtype.type)
        if np.ndim(default) and np.shape(default) != shape:
            raise InputError(f"{name} needs one value or the shape {shape}, not {np.shape(default)}.")
        values = np.ravel(default) if np.ndim(default) else default
        layer.data.reshape(-1)[:] = column_type.checked_array(name, values, math.prod(shape))
        return layer

    def _add_layer(self, layer: Any) -> None:
        name = layer.name
        if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
            raise InputError(f"a property layer needs a name that can follow `cell.`, not {brief(name)}.")
        if name in self._layers or hasattr(self._cell_class, name):
            raise InputError(f"the name {name!r} is taken on the {self._role}'s cells. Choose another for the layer.")
        if type(layer) is PropertyLayer:
            layer.__class__ = Layer
        self._layers[name] = vars(self._named)[name] = layer
        layer._space = self
        if not hasattr(type(self), name):  # `grid.height` stays the grid's, beside a `cell.height`.
            vars(self).setdefault(name, layer)
        self._layers_changed()

    def _layers_changed(self) -> None:
        if "_world" in vars(self):
            self._world.compiled_passes.clear()


def diffuse_in_box(data: Array, share: float, neighborhood: str, wraps: tuple[bool, ...]) -> None:
    box, padded = data[(None,) * (3 - data.ndim)], (False, False, *wraps)[-3:]
    new = np.ascontiguousarray(box)
    if neighborhood == "moore":
        diffuse_all_round(new.copy(), new, data.ndim, padded, share / (3**data.ndim - 1))
    else:
        count = 6 if neighborhood == "hex" else 2 * data.ndim
        diffuse_by_steps(new.copy(), new, steps_of(neighborhood, data.ndim), padded, share / count)
    if not box.flags.c_contiguous:
        box[...] = new
