"""The layers of GIS files, by GDAL through pyogrio. It is given only copies under our names, once we know them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.machine import require_memory
from abm.maps.features import (
    Bounds,
    Feature,
    Map,
    Wanted,
    has_any,
    plain_name,
    repaired,
    require_finite,
    with_packed_tags,
)
from abm.maps.projection import converter

UNLOCKED = {"NOLOCK": "YES"}  # The copy is ours alone, and a cluster's disk may have no locks.
_PACKED = ("other_tags", "all_tags", "tags", "fclass")
_IDS = ("@id", "osm_way_id", "osm_id", "full_id", "id", "fid")
# Geofabrik's files have one column, `fclass`, for the value of whichever tag a layer is about.
_BY_LAYER = {"roads": "highway", "railways": "railway", "waterways": "waterway", "buildings": "building"}
_BY_CLASS = {
    "leisure": ("park", "pitch", "playground", "swimming_pool", "nature_reserve"),
    "amenity": ("university", "college", "school", "hospital", "fountain"),
    "landuse": ("recreation_ground", "cemetery", "reservoir"),
    "natural": ("water", "wetland", "cliff"),
    "waterway": ("riverbank", "dock"),
}


class _Layer(NamedTuple):
    name: str
    source: str
    place: int
    crs: str | None
    columns: list[str]
    size: int


@dataclass
class _GisMap(Map):
    layers: list[_Layer] = field(default_factory=list)

    def select(self, wanted: Wanted | None = None, near: Bounds | None = None) -> list[Feature]:
        features, before = [], 0
        for layer in self.layers:
            with calling_gdal():
                features += [*self._read(layer, wanted, near, before)]
            before += layer.size
        return features

    def layer_names(self) -> set[str]:
        return {layer.name for layer in self.layers}

    def count(self) -> int:
        return sum(layer.size for layer in self.layers)

    def _read(self, layer: _Layer, wanted: Wanted | None, near: Bounds | None, before: int) -> Iterator[Feature]:
        is_foreign = layer.crs and self.crs and layer.crs != self.crs
        if near is not None and is_foreign:
            near = converter(self.crs, layer.crs)(
                shapely.segmentize(shapely.box(*near), (near[2] - near[0]) / 8)
            ).bounds
        keys = {*(wanted or ()), *_PACKED, *(_IDS if "@id" in (wanted or ()) else ())}
        columns = [name for name in layer.columns if name.lower() in keys] if wanted is not None else []
        rows = list(_rows(layer, columns=columns, read_geometry=False, bbox=near))
        ids = [
            id
            for id, _, found in rows
            if wanted is None or has_any(found | {"@id": Feature(None, found, 0).id}, wanted)
        ]
        require_memory(3000 * len(ids), f"reading {len(ids):,} features")
        convert = converter(layer.crs, self.crs) if is_foreign else lambda shape: shape
        for id, stored, properties in _rows(layer, fids=ids) if ids else ():
            if (shape := shapely.from_wkb(stored, on_invalid="fix")) is not None and not shape.is_empty:
                require_finite(shape := convert(shape), f"feature {id} of the layer {brief(layer.name)}")
                yield Feature(repaired(shape), properties, before + id + layer.source.endswith(".shp"))


def open_layers(format: str, sources: list[tuple[str, str, int]], findings: Findings) -> Map:
    layers = []
    for name, source, index in sources:
        with calling_gdal():
            info = pyogrio.read_info(source, layer=index, force_feature_count=True, **UNLOCKED)
        if info["geometry_type"] is None:
            findings.note("ignored", "tables without geometry", brief(name))
        elif info["features"]:
            crs = None if "Undefined" in (info["crs"] or "")[:40] else info["crs"]
            layers.append(_Layer(name, source, index, crs, list(info["fields"]), info["features"]))
    crs = next((layer.crs for layer in layers if layer.crs), None)
    for layer in layers if crs else ():
        if not layer.crs:
            findings.note("guessed", "layers with no coordinate system have the others'", brief(layer.name), doubt=True)
    findings.lists["Layers"] = [f"{brief(layer.name)}: {layer.size:,} features" for layer in layers]
    return _GisMap(format, crs=crs, layers=layers)


def _rows(layer: _Layer, **options: Any) -> Iterator[tuple[int, bytes | None, dict[str, Any]]]:
    options |= {"layer": layer.place, "force_2d": True, "return_fids": True, "datetime_as_string": True}
    if options.get("bbox") is not None:
        options["read_geometry"] = True
    meta, ids, shapes, columns = pyogrio.raw.read(layer.source, **options, **UNLOCKED)
    names, lists = [name.lower() for name in meta["fields"]], [np.asarray(column).tolist() for column in columns]
    for place, id in enumerate(ids.tolist()):
        values = {
            name: _plain(value)
            for name, column in zip(names, lists, strict=True)
            if (value := column[place]) is not None and value == value
        }
        yield id, None if shapes is None else shapes[place], _with_class(with_packed_tags(values), layer.name)


def _plain(value: Any) -> Any:
    """A column of whole numbers with gaps comes as floats."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _with_class(properties: dict[str, Any], layer: str) -> dict[str, Any]:
    if kind := plain_name(str(properties.get("fclass", ""))):
        keys = [key for word, key in _BY_LAYER.items() if word in layer.lower()]
        keys += [key for key, values in _BY_CLASS.items() if kind in values]
        properties |= {keys[0]: kind.partition("_grade")[0]} if keys else {}
        properties |= {
            key: "yes" if properties[key] == "T" else "no" for key in ("bridge", "tunnel") if key in properties
        }
    return properties | {"@layer": layer}


@contextmanager
def calling_gdal() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About versions and third dimensions.
            yield
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        cause = re.sub(r"(?:GPKG:)?\S*trailswarm-\S*", "it", str(error))[:200]
        raise InputError(f"is damaged or of an unusual kind: {cause}") from None
