"""OpenStreetMap's PBF, by pyosmium. Each selection reads the file anew and keeps only what it asks for."""

import itertools
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.machine import require_memory
from abm.maps.features import Bounds, Feature, Map, Wanted, has_any, overlap
from abm.maps.formats.osm import AREAS, CRS, Element, features_of

_BATCH = 20_000  # Ways whose places are tested at once.


@dataclass
class _PbfMap(Map):
    path: Path = Path()
    findings: Findings = field(default_factory=lambda: Findings(""))

    def select(self, wanted: Wanted | None = None, near: Bounds | None = None) -> list[Feature]:
        try:
            elements = list(self._elements(wanted, near))
        except (RuntimeError, UnicodeError) as error:
            raise InputError(f"is a damaged PBF file: {error}.") from None
        return features_of(elements, near, self.findings if wanted is None else Findings(""))

    def count(self) -> None:
        return None

    def _elements(self, wanted: Wanted | None, near: Bounds | None) -> Iterator[Element]:
        def tagged() -> Any:
            keys = [key for key in wanted or () if not key.startswith("@")]
            return (
                osmium.filter.KeyFilter(*keys)
                if keys and "@id" not in (wanted or ())
                else osmium.filter.EmptyTagFilter()
            )

        def is_wanted(kind: str, thing: Any) -> bool:
            if wanted is None:
                return True
            found = {key: f"{kind}/{thing.id}" if key == "@id" else thing.tags.get(key) for key in wanted}
            return has_any({key: value for key, value in found.items() if value}, wanted)

        relations = [
            (f"relation/{relation.id}", dict(relation.tags), [way.ref for way in relation.members if way.type == "w"])
            for relation in self._reader(osmium.osm.RELATION).with_filter(tagged())
            if relation.tags.get("type") in AREAS and is_wanted("relation", relation)
        ]
        for node in self._reader(osmium.osm.NODE).with_filter(tagged()):
            x, y = node.location.lon_without_check(), node.location.lat_without_check()
            if (near is None or (near[0] <= x <= near[2] and near[1] <= y <= near[3])) and is_wanted("node", node):
                yield Element(f"node/{node.id}", dict(node.tags), [np.array([[x, y]])])

        # Tags are slow to fetch, so the ways are placed first, and those that are near are read again.
        chosen = _lines(((way for way in self._ways(tagged()) if is_wanted("way", way))), near)
        members = {id for _, _, ids in relations for id in ids}
        if chosen or members:
            ids = chosen.keys() | members
            tags, lines = {}, {}
            for way in self._ways(*[osmium.filter.IdFilter(ids)] if min(ids) >= 0 else []):
                if way.id in chosen:
                    tags[way.id] = dict(way.tags)
                if way.id in members:
                    lines[way.id] = _wkb(way)
            yield from (Element(f"way/{id}", tags[id], [line]) for id, line in chosen.items())
            for name, own, ways in relations:
                if ways:
                    yield Element(name, own, [_points(lines.get(id)) for id in ways])

    def _reader(self, kinds: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(self.path), "pbf"), kinds)

    def _ways(self, *filters: Any) -> Any:
        reader = self._reader(osmium.osm.NODE | osmium.osm.WAY).with_locations()
        for each in (osmium.filter.EntityFilter(osmium.osm.WAY), *filters):
            reader.with_filter(each)
        return reader


def open_pbf(path: Path, most_bytes: int, findings: Findings) -> Map:
    size = _unpacked_size(path)
    if size > most_bytes:
        raise InputError(
            f"is larger than the limit of {most_bytes / 1e6:,g} MB when unpacked. Cut it with osmium extract."
        )
    require_memory(2 * size, "reading it")
    return _PbfMap("OpenStreetMap PBF", crs=CRS, path=path, findings=findings)


_factory = osmium.geom.WKBFactory()


def _wkb(way: Any) -> str | Array:
    try:
        return str(_factory.create_linestring(way))
    except (osmium.InvalidLocationError, RuntimeError):
        places = [(node.lon, node.lat) if node.location.valid() else (np.nan, np.nan) for node in way.nodes]
        return np.array(places or [(np.nan, np.nan)])


def _points(line: str | Array | None) -> Array:
    if isinstance(line, str):
        return np.frombuffer(bytes.fromhex(line), "<f8", offset=9).reshape(-1, 2)
    return np.full((1, 2), np.nan) if line is None else line


def _lines(ways: Iterator[Any], near: Bounds | None) -> dict[int, Array]:
    found: dict[int, Array] = {}
    while batch := [(way.id, _wkb(way)) for way in itertools.islice(ways, _BATCH)]:
        boxes = shapely.bounds(shapely.from_wkb([line if isinstance(line, str) else None for _, line in batch]))
        kept = np.isnan(boxes[:, 0]) | (True if near is None else overlap(boxes, near))
        found |= {id: _points(line) for id, line in itertools.compress(batch, kept)}
    return found


def _unpacked_size(path: Path) -> int:
    """The sum of what its blocks declare. Libosmium unpacks no block beyond that."""
    total, size = 0, path.stat().st_size
    with path.open("rb") as file:
        try:
            while length := file.read(4):
                stored = _numbers(file.read(min(struct.unpack(">I", length)[0], 2**16)))[3]
                if file.tell() + stored > size:
                    raise IndexError
                total += max(stored, _numbers(file.read(stored)).get(2, 0))
        except (struct.error, KeyError, IndexError, OverflowError, OSError, ValueError):
            raise InputError("is a PBF file that is cut short or damaged. Fetch it again.") from None
    return total


def _numbers(message: bytes) -> dict[int, int]:
    """The whole numbers of a protocol buffer by field, as far as it goes."""
    found, place = {}, 0

    def number() -> int:
        nonlocal place
        value = shift = 0
        while True:
            value, shift, place = value | (message[place] & 127) << shift, shift + 7, place + 1
            if message[place - 1] < 128:
                return value

    while place < len(message) - 1:
        key, value = number(), number()
        if key & 7:
            place += value
        else:
            found[key >> 3] = value
    return found
