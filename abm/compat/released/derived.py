"""Property layers that release 0.2 worked out afresh for each tick, and that a model no longer keeps."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from abm.arrays import Array, read_only
from abm.compiler.dependencies import dependencies_of
from abm.mesa.spaces import LayerOver


class DerivedLayer(LayerOver):
    """It is worked out whenever it is read, so a model that never reads it pays nothing. It cannot be written."""

    def __init__(self, name: str, layout: Any) -> None:
        self.name, self.dimensions, self._layout = name, layout.model.grid.dimensions, layout
        self._held: Array | None = None

    @property
    def values(self) -> Array:
        return read_only(self._layout.derived_layer(self.name)) if self._held is None else self._held

    def is_read_by_rules(self) -> bool:
        model = self._layout.model
        own, world = model._released_class, model._world
        classes = {owner for kind in (type(model), *world.kinds) for owner in kind.__mro__}
        added = classes.difference(own.__mro__, own.agent_class.__mro__)
        methods = frozenset(name for owner in added for name in vars(owner) if not name.startswith("__"))
        return bool(methods) and self.name in dependencies_of(world, methods, list(world.kinds.values())).names

    @contextmanager
    def held(self) -> Iterator[None]:
        """Rules see it as it was when they began."""
        before, self._held = self._held, self.values
        try:
            yield
        finally:
            self._held = before
