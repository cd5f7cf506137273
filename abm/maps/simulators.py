"""The scenarios of other crowd simulators: the zip of JuPedSim's web app, and Vadere's file."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.maps.features import Feature, Map, Shape, require_finite
from abm.maps.geojson import geometry_of, json_documents
from abm.maps.habits import Delay, Habits
from abm.maps.wkt import parse_wkt

_JUPEDSIM_PARTS = {"checkpoints": "checkpoints, as everyone takes the shortest way to an exit", "zones": "speed zones"}
_USUAL_DELAYS = {
    "gamma": (1.291, 103.901),
    "lognormal": (4.586, 0.967),
    "weibull": (139.285, 1.195),
    "uniform": (0, 60),
}
_JUPEDSIM_SETTINGS = {
    "use_flow_spawning": "people who come in over time. All start at once",
    "enable_throughput_throttling": "limits on the flow of an exit",
}
_VADERE_PARTS = ("stairs", "targetChangers", "absorbingAreas", "teleporter", "measurementAreas", "aerosolClouds")


def read_jupedsim(geometry: str, config: str, findings: Findings) -> Map:
    features = parse_wkt(geometry).features
    with _expecting("config.json", "JuPedSim's web app"):
        settings = json_documents(config)[0]
        for part, role in (("exits", "exit"), ("distributions", "start"), ("obstacles", "obstacle")):
            entries = settings.get(part) or {}
            if entries and role != "obstacle":  # They replace those of a geometry in five parts.
                features = [feature for feature in features if feature.layer != f"jps-{part}"]
            for name, entry in entries.items() if isinstance(entries, dict) else enumerate(entries, start=1):
                if role == "obstacle" and not entry.get("coordinates"):  # It is a hole in the geometry.
                    continue
                shape = geometry_of({"type": "Polygon", "coordinates": [entry["coordinates"]]})
                values = entry | _table(entry.get("parameters"))
                properties = {"role": role, "name": str(name), "count": _head_count(values, shape, findings)}
                properties |= {"@habits": _habits(str(name), values, settings)} if role == "start" else {}
                features.append(Feature(shape, properties, len(features) + 1))
                for key, what in _JUPEDSIM_SETTINGS.items():
                    findings.note("ignored", what, brief(name), count=bool(values.get(key)), doubt=True)
        for part, what in _JUPEDSIM_PARTS.items():
            findings.note("ignored", what, count=len(settings.get(part) or ()), doubt=True)
        findings.note("ignored", "the settings of JuPedSim's own model", count=bool(settings.get("config")))
    return Map("JuPedSim scenario", features, unit="m")


def _habits(name: str, values: Mapping[str, Any], settings: Mapping[str, Any]) -> Habits:
    """A journey counts by the exit at its end."""

    def of_speed(suffix: str) -> Any:
        return values.get(f"desired_speed{suffix}", values.get(f"v0{suffix}"))

    speed, spread = of_speed(""), of_speed("_distribution") == "gaussian" and of_speed("_std")
    delay = None
    if values.get("use_premovement"):
        kind: Any = values.get("premovement_distribution") or "gamma"
        given = [values.get(f"premovement_param_{letter}") for letter in "ab"]
        delay = Delay(
            kind, *(float(usual if own is None else own) for own, usual in zip(given, _USUAL_DELAYS[kind], strict=True))
        )
        if not (np.isfinite(times := delay.at(np.array([0.001, 0.999]))).all() and 0 <= times[0] <= times[1]):
            raise InputError(f"the delays of {brief(name)} are no distribution: {brief(given)}.")
    if speed is not None and not (0.1 <= float(speed) <= 10 and 0 <= float(spread or 0) <= 10):
        raise InputError(f"the speed of {brief(name)} must be from 0.1 to 10 m/s, not {brief(speed)}.")
    ways = {each["id"]: each.get("sequence") or () for each in settings.get("journeys_v2") or ()}
    weighted = [
        (ways.get(each["journey_id"], ()), float(each["weight"])) for each in values.get("journey_weights") or ()
    ]
    older = [(stages, 1.0) for each in settings.get("journeys") or () if name in (stages := each.get("stages") or ())]
    exits = Counter[str]()
    for stages, weight in weighted or older:
        ends = [stage for stage in stages if stage in settings["exits"] and weight > 0]
        exits.update(dict.fromkeys(ends, weight))
    return Habits(speed and float(speed), None if speed is None else float(spread or 0), delay, tuple(exits.items()))


def _head_count(values: Mapping[str, Any], shape: Shape, findings: Findings) -> Any:
    if values.get("distribution_mode") not in ("by_percentage", "fill_area", "until_full"):
        return values.get("number")
    findings.note(
        "guessed", "counts from the share of an area that is filled, as half of its room for discs", doubt=True
    )
    discs = shape.area / (math.pi * float(values.get("radius") or 0.2) ** 2)
    return max(1, int(discs / 2 * float(values.get("percentage") or 100) / 100))


def read_vadere(document: Mapping[str, Any], findings: Findings) -> Map:
    found: list[tuple[Shape, dict[str, Any]]] = []
    with _expecting("its topography", "Vadere"):
        world = document.get("scenario", document)["topography"]
        floor, attributes = _vadere_shape(world["attributes"]["bounds"]), world["attributes"]
        rim = float(attributes.get("boundingBoxWidth", 0)) * bool(attributes.get("bounded"))
        found.append((floor.buffer(-rim, join_style="mitre"), {"role": "floor"}))
        found += [(_vadere_shape(each["shape"]), {"role": "obstacle"}) for each in world.get("obstacles") or ()]
        for target in world.get("targets") or ():
            if target.get("absorbing", _table(target.get("absorber")).get("enabled", True)):
                name = f"target {target['id']}" if "id" in target else ""
                found.append((_vadere_shape(target["shape"]), {"role": "exit", "name": name}))
            else:
                findings.note("ignored", "targets that people only pass", doubt=True)
        for source in world.get("sources") or ():
            spawner, name = source | _table(source.get("spawner")), f"source {source['id']}" if "id" in source else ""
            limit = spawner.get("constraintsElementsMax", spawner.get("maxSpawnNumberTotal", -1))
            each = spawner.get("eventElementCount", spawner.get("spawnNumber"))
            times = {
                spawner.get(f"constraintsTime{end}", spawner.get(f"{end.lower()}Time", 0)) for end in ("Start", "End")
            }
            if len(times) > 1:
                findings.note("ignored", _JUPEDSIM_SETTINGS["use_flow_spawning"], name, doubt=True)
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


def _table(value: Any) -> dict[str, Any]:
    value = json_documents(value)[0] if isinstance(value, str) and value.strip() else value
    return dict(value or {})


@contextmanager
def _expecting(part: str, program: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{part}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError, shapely.errors.ShapelyError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value is of the wrong kind"
        raise InputError(f"{part} is not as {program} writes it: {cause}.") from None
