"""A plan or a site as features that can be drawn on, and written as GeoJSON."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import shapely

from abm.maps.exported import KEY, head_of
from abm.maps.features import Shape
from abm.maps.projection import Projection
from abm.maps.strokes import Stroke, unused_name

Marks = list[tuple[Shape, dict[str, Any]]]
"""Shapes in metres, each with its properties."""


def with_named(marks: Marks, shape: Shape, role: str) -> Marks:
    """With one more mark, under a name that no other has."""
    names = {str(properties.get("name")) for _, properties in marks}
    return [*marks, (shape, {"role": role, "name": unused_name(names)})]


@dataclass(frozen=True)
class Sketch:
    """A model's plan or site in the form in which the viewer can draw on it and save it."""

    marks: Marks
    edit: Callable[[Marks, str, Shape, float], Marks]
    """From the marks, a tool, its line or point, and the metres by which a hand may miss, to the marks after it."""
    parameter: str
    """The one that takes the file."""
    values: Mapping[str, Any]
    """What other parameters must be for that file."""
    projection: Projection = field(default_factory=Projection)
    credit: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Values of parameters that belong to the plan. The file carries them, as the defaults of a run on it."""

    def with_stroke(self, tool: str, ends: object, reach: object) -> str:
        """The GeoJSON after a stroke from (x, y) to (x, y)."""
        stroke = Stroke.by_hand(tool, ends, reach)
        return replace(self, marks=self.edit(self.marks, tool, stroke.shape, stroke.reach)).geojson()

    def geojson(self) -> str:
        """In the map's own coordinates, with all their digits."""
        projection = self.projection
        head: dict[str, Any] = {"type": "FeatureCollection"} | ({"attribution": self.credit} if self.credit else {})
        head |= {"crs": {"type": "name", "properties": {"name": projection.crs}}} if projection.crs else {}
        features = [
            {
                "type": "Feature",
                "properties": properties,
                "geometry": shapely.transform(shape, projection.to_map_exactly).__geo_interface__,
            }
            for shape, properties in self.marks
            if not shape.is_empty
        ]
        return json.dumps(head | {KEY: head_of(features, self.settings, projection.frame), "features": features})
