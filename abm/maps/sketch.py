"""A plan or a site as features that can be drawn on, and written as GeoJSON."""

import itertools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import shapely

from abm.errors import InputError
from abm.maps.features import LARGEST_COORDINATE, Shape
from abm.maps.projection import Projection

Marks = list[tuple[Shape, dict[str, Any]]]
"""Shapes in metres, each with its properties."""


def with_named(marks: Marks, shape: Shape, role: str) -> Marks:
    """With one more mark, under a name that no other has."""
    names = {properties.get("name") for _, properties in marks}
    name = next(name for number in itertools.count(1) if (name := f"drawn {number}") not in names)
    return [*marks, (shape, {"role": role, "name": name})]


@dataclass(frozen=True)
class Sketch:
    marks: Marks
    edit: Callable[[Marks, str, Shape, float], Marks]
    """From the marks, a tool, its line or point, and the metres by which a hand may miss, to the marks after it."""
    parameter: str
    """The one that takes the file."""
    values: Mapping[str, Any]
    """What other parameters must be for that file."""
    projection: Projection = field(default_factory=Projection)
    credit: str = ""

    def with_stroke(self, tool: str, ends: object, reach: object) -> str:
        """The GeoJSON after a stroke from (x, y) to (x, y)."""
        numbers: Sequence[Any] = [*ends, reach] if isinstance(ends, list | tuple) else ()
        if len(numbers) != 5 or not all(isinstance(v, int | float) and abs(v) < LARGEST_COORDINATE for v in numbers):
            raise InputError("the stroke cannot be read.")
        start, end, near = numbers[:2], numbers[2:4], abs(numbers[4])
        stroke = shapely.LineString([start, end]) if math.dist(start, end) > near / 2 else shapely.Point(start)
        return replace(self, marks=self.edit(self.marks, tool, stroke, near)).geojson()

    def geojson(self) -> str:
        """In the map's own coordinates, or in metres where GeoJSON cannot declare those."""
        projection = self.projection if self.projection.transformer or self.projection.crs else Projection(decimals=6)
        head: dict[str, Any] = {"type": "FeatureCollection"} | ({"attribution": self.credit} if self.credit else {})
        head |= {"crs": {"type": "name", "properties": {"name": projection.crs}}} if projection.crs else {}
        features = [
            {
                "type": "Feature",
                "properties": properties,
                "geometry": shapely.transform(shape, projection.to_map).__geo_interface__,
            }
            for shape, properties in self.marks
            if not shape.is_empty
        ]
        return json.dumps(head | {"features": features})
