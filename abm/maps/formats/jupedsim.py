"""The zip of JuPedSim's web app: a geometry in WKT, and its `config.json`."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.maps.features import Feature, Map, Shape
from abm.maps.formats.geojson import geometry_of, json_documents
from abm.maps.formats.simulators import GRADUAL_ARRIVALS, expecting, table_of
from abm.maps.formats.wkt import parse_wkt
from abm.maps.habits import Delay, Habits

_JUPEDSIM_PARTS = {"checkpoints": "checkpoints, as everyone takes the shortest way to an exit", "zones": "speed zones"}
_USUAL_DELAYS = {
    "gamma": (1.291, 103.901),
    "lognormal": (4.586, 0.967),
    "weibull": (139.285, 1.195),
    "uniform": (0, 60),
}
_JUPEDSIM_SETTINGS = {
    "use_flow_spawning": GRADUAL_ARRIVALS,
    "enable_throughput_throttling": "limits on the flow of an exit",
}


def read_jupedsim(geometry: str, config: str, findings: Findings) -> Map:
    features = parse_wkt(geometry).features
    with expecting("config.json", "JuPedSim's web app"):
        settings = json_documents(config)[0]
        for part, role in (("exits", "exit"), ("distributions", "start"), ("obstacles", "obstacle")):
            entries = settings.get(part) or {}
            if entries and role != "obstacle":  # They replace those of a geometry in five parts.
                features = [feature for feature in features if feature.layer != f"jps-{part}"]
            for name, entry in entries.items() if isinstance(entries, dict) else enumerate(entries, start=1):
                if role == "obstacle" and not entry.get("coordinates"):  # It is a hole in the geometry.
                    continue
                shape = geometry_of({"type": "Polygon", "coordinates": [entry["coordinates"]]})
                values = entry | table_of(entry.get("parameters"))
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
        if not delay.is_sound:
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
