"""What every format is read into: valid two-dimensional shapes with properties."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from abm.errors import InputError, brief
from abm.maps.exported import Exported

LARGEST_COORDINATE = 1e12
MOST_NESTING = 32
FIRST_EDITION = "edition 1 reads it with the faults of the first release. Set edition=3 for a new run"

Shape = Any
Bounds = tuple[float, float, float, float]
"""Left, bottom, right and top, as shapely has them."""
Wanted = Mapping[str, Collection[str] | None]
"""Tags of which a feature must have one, with one of these values or with any. "@layer" and "@id" count as tags."""

_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_METRES = {"cm": 0.01, "mm": 0.001, "feet": 0.3048, "ft": 0.3048, "'": 0.3048, "in": 0.0254, '"': 0.0254}
_LENGTH = re.compile(rf"(\d{{1,5}}(?:\.\d+)?|\.\d+) *({'|'.join(_METRES)}|met(?:re|er)s?|m|)")
_ID_KEYS = {"@id": "", "osm_way_id": "way/", "osm_id": "", "full_id": "", "id": "", "fid": ""}


@dataclass(frozen=True)
class Feature:
    """One shape of a map or a drawing, with the properties that the file gives it."""

    geometry: Shape
    """Valid and not empty. A ring that encloses nothing has become a line."""
    properties: Mapping[str, Any]
    """With lower-case keys."""
    number: int
    """Its place in the file, from 1."""

    @property
    def name(self) -> str:
        return text_of(self.properties.get("name"))

    @property
    def layer(self) -> str:
        return text_of(self.properties.get("@layer"))

    @property
    def id(self) -> str:
        """As the file gives it, such as "way/123", or empty."""
        return next((kind + id for key, kind in _ID_KEYS.items() if (id := text_of(self.properties.get(key)))), "")

    @property
    def label(self) -> str:
        """How a message refers to it."""
        known = self.id if self.id.isascii() and self.id.isprintable() and "/" in self.id[:9] else ""
        return (known[:30] or f"feature {self.number}") + (f" ({brief(self.name)})" if self.name else "")

    def tag(self, key: str) -> str:
        """A property as lower-case text, or empty."""
        return text_of(self.properties.get(key)).lower()


@dataclass
class Map:
    """A file that is open. Large formats make only the features that are selected."""

    format: str
    features: list[Feature] = field(default_factory=list)
    crs: str | None = None
    """The declared coordinate system, as pyproj takes it. Coordinates are left as they are in the file."""
    unit: str | None = None
    """The declared unit of a drawing."""
    focus: Bounds | None = None
    """The area that an export was asked for."""
    text: str | None = None
    """The content of a text that is in no format of shapes."""
    exported: Exported | None = None
    """What a plan or a site that was exported from a run says of itself."""

    def select(self, wanted: Wanted | None = None, near: Bounds | None = None) -> list[Feature]:
        """Without either, all."""
        found = [feature for feature in self.features if wanted is None or has_any(feature.properties, wanted)]
        if near is None or not found:
            return found
        is_near = overlap(shapely.bounds([feature.geometry for feature in found]), near)
        return [feature for feature, kept in zip(found, is_near, strict=True) if kept]

    def layer_names(self) -> set[str]:
        return {feature.layer for feature in self.features} - {""}

    def count(self) -> int | None:
        """All its features, where that is known."""
        return len(self.features)


def has_any(properties: Mapping[str, Any], wanted: Wanted) -> bool:
    return any(
        key in properties and (values is None or plain_name(text_of(properties[key])) in values)
        for key, values in wanted.items()
    )


def overlap(boxes: Any, near: Bounds) -> Any:
    left, bottom, right, top = np.transpose(boxes)
    return (left <= near[2]) & (right >= near[0]) & (bottom <= near[3]) & (top >= near[1])


def with_packed_tags(properties: Mapping[str, Any]) -> dict[str, Any]:
    """GDAL packs the tags that have no column into one text, and leaves out `area` from the ways that are one."""
    packed = " ".join(text_of(properties.get(key)) for key in ("other_tags", "all_tags", "tags"))
    found = {key.lower(): re.sub(r"\\(.)", r"\1", value) for key, value in _PAIR.findall(packed)}
    if properties.get("osm_way_id"):
        found.setdefault("area", "yes")
    return found | {key: value for key, value in properties.items() if value != "" or key not in found}


def repaired(geometry: Shape) -> Shape:
    """The geometry in two dimensions, with self-crossing rings and overlapping parts made valid."""
    flat = shapely.force_2d(geometry)
    return flat if flat.is_valid else shapely.make_valid(flat, method="structure", keep_collapsed=True)


def require_finite(shapes: Shape | Sequence[Shape], what: str) -> None:
    if not (np.abs(shapely.get_coordinates(shapes)) <= LARGEST_COORDINATE).all():
        raise InputError(f"{what} must hold numbers within ±{LARGEST_COORDINATE:g}.")


def text_of(value: Any) -> str:
    """A plain value as text. JSON can spell half of a surrogate pair, which could not be printed or saved."""
    return (
        "" if value is None or isinstance(value, dict | list) else str(value).encode(errors="replace").decode().strip()
    )


def length_of(text: str) -> float | None:
    """A length as OpenStreetMap writes one: metres, or with a unit, or feet and inches as 4'6". None if it is not."""
    text = text.replace(",", ".").replace("’", "'").replace("′", "'").replace("″", '"').replace("''", '"')
    pieces = _LENGTH.findall(text) if len(text) < 40 and not _LENGTH.sub("", text).strip() else []
    if len(pieces) == 2 and pieces[0][1] in ("'", "ft") and pieces[1][1] in ('"', "in", ""):
        return float(pieces[0][0]) * _METRES["ft"] + float(pieces[1][0]) * _METRES["in"] or None
    return float(pieces[0][0]) * _METRES.get(pieces[0][1], 1) or None if len(pieces) == 1 else None


def plain_name(name: str) -> str:
    """A name without the differences that typing it again brings: case, spacing and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split())
