"""Modules that have moved. Their former paths still import, and give the very same modules."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NOW_IN_JIT = "cache decorators elementary floats lanes pieces random structs threads unchecked vector"
_NOW_IN_MAPS = {
    "formats": "dxf geojson kml osm pbf refusals wkt xml",
    "plans": "doors drawings exits plan rooms text_plan",
    "sites": "barriers entrances grounds site",
}
MOVED = {
    "abm.agents.compiler": "abm.compat.compiler",
    "abm.compiled": "abm.compat.compiled",
    **{f"abm.compiled.{name}": f"abm.jit.{name}" for name in _NOW_IN_JIT.split()},
    "abm.compiled.neighbours": "abm.geometry.neighbours",
    "abm.findings": "abm.drawing.findings",
    **{f"abm.maps.{name}": f"abm.maps.{part}.{name}" for part in _NOW_IN_MAPS for name in _NOW_IN_MAPS[part].split()},
    "abm.population": "abm.compat.population",
    "abm.scene": "abm.drawing.scene",
    "abm.tuned": "abm.compat.tuned",
    "abm.tuned.agent": "abm.compat.tuned.agent",
    "abm.tuned.model": "abm.compat.tuned.model",
}


class _FormerPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    sys.meta_path.insert(0, _FormerPaths())
