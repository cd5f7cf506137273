"""The scenario file of the crowd simulator Vadere."""

from collections.abc import Mapping
from typing import Any

import shapely

from abm.drawing.findings import Findings
from abm.maps.features import Feature, Map, Shape, require_finite
from abm.maps.formats.geojson import geometry_of
from abm.maps.formats.simulators import GRADUAL_ARRIVALS, expecting, table_of
from abm.maps.habits import Habits

_VADERE_PARTS = ("stairs", "targetChangers", "absorbingAreas", "teleporter", "measurementAreas", "aerosolClouds")


def read_vadere(document: Mapping[str, Any], findings: Findings) -> Map:
    found: list[tuple[Shape, dict[str, Any]]] = []
    with expecting("its topography", "Vadere"):
        world = document.get("scenario", document)["topography"]
        floor, attributes = _vadere_shape(world["attributes"]["bounds"]), world["attributes"]
        rim = float(attributes.get("boundingBoxWidth", 0)) * bool(attributes.get("bounded"))
        found.append((floor.buffer(-rim, join_style="mitre"), {"role": "floor"}))
        found += [(_vadere_shape(each["shape"]), {"role": "obstacle"}) for each in world.get("obstacles") or ()]
        for target in world.get("targets") or ():
            if target.get("absorbing", table_of(target.get("absorber")).get("enabled", True)):
                name = f"target {target['id']}" if "id" in target else ""
                found.append((_vadere_shape(target["shape"]), {"role": "exit", "name": name}))
            else:
                findings.note("ignored", "targets that people only pass", doubt=True)
        for source in world.get("sources") or ():
            spawner, name = source | table_of(source.get("spawner")), f"source {source['id']}" if "id" in source else ""
            limit = spawner.get("constraintsElementsMax", spawner.get("maxSpawnNumberTotal", -1))
            each = spawner.get("eventElementCount", spawner.get("spawnNumber"))
            times = {
                spawner.get(f"constraintsTime{end}", spawner.get(f"{end.lower()}Time", 0)) for end in ("Start", "End")
            }
            if len(times) > 1:
                findings.note("ignored", GRADUAL_ARRIVALS, name, doubt=True)
            count = each if limit < 0 else limit if len(times) > 1 or each is None else min(each, limit)
            goals = [f"target {id}" for id in source.get("targetIds") or ()][-1:]
            habits = Habits(
                exits=tuple((goal, 1.0) for goal in goals if any(own.get("name") == goal for _, own in found))
            )
            found.append(
                (_vadere_shape(source["shape"]), {"role": "start", "name": name, "count": count, "@habits": habits})
            )
        for person in world.get("dynamicElements") or ():
            place = shapely.Point(person["position"]["x"], person["position"]["y"])
            found.append((place.buffer(0.3, cap_style="square"), {"role": "start", "count": 1}))
        for part in _VADERE_PARTS:
            count = len(world[part]) if isinstance(world.get(part), list) else bool(world.get(part))
            findings.note("ignored", f"Vadere's {part}", count=count, doubt=part != "measurementAreas")
        findings.note("ignored", "the settings of Vadere's own model, such as speeds")
    require_finite([shape for shape, _ in found], "its topography")
    features = [Feature(shape, properties, number) for number, (shape, properties) in enumerate(found, start=1)]
    return Map("Vadere scenario", features, unit="m")


def _vadere_shape(shape: Mapping[str, Any]) -> Shape:
    if "points" in shape:
        corners = [[point["x"], point["y"]] for point in shape["points"]]
    elif "radius" in shape:
        centre = shape.get("center", shape)
        return geometry_of({"type": "Point", "coordinates": [centre["x"], centre["y"]]}).buffer(shape["radius"], 8)
    else:
        x, y, right, top = shape["x"], shape["y"], shape["x"] + shape["width"], shape["y"] + shape["height"]
        corners = [[x, y], [right, y], [right, top], [x, top]]
    return geometry_of({"type": "Polygon", "coordinates": [corners]})
