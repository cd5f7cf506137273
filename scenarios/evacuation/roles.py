"""What a shape is to a crowd, from its `role`, its tags or its layer's name."""

import re
from typing import Any, get_args

from abm import Findings, InputError, brief, match_name
from abm.geometry import parts
from abm.maps import (
    NO_LAYER,
    Drawn,
    Feature,
    Habits,
    LayerRoles,
    LayerTally,
    Map,
    PlanRole,
    Shape,
    enclosed,
    length_of,
    since,
    solid,
    with_areas,
)
from scenarios.evacuation.habits import habits_of
from scenarios.evacuation.levels import Level, levels_of, on_one_level, several_levels

ROLES = (*get_args(PlanRole), "ignore")
_JUPEDSIM = {"walkablearea": "floor", "obstacles": "obstacle", "exits": "exit", "distributions": "start"}
_ROUTES = ("waypoints", "journeys")
_WALL_WORDS = re.compile(r"\b(walls?|wand|w[äa]e?nde|murs?|muros?|glaz|windows?|cols|columns?|pillars?)\b")
_OFF_THE_STOREY = re.compile(r"\b(stem|fndn|fnd|foundations?|footings?|ftg|fundament|ovhd|overhead)\b")
_INDOOR = {"room": "room", "corridor": "floor", "area": "floor", "wall": "obstacle", "column": "obstacle"}
_COUNTS = ("count", "people", "number", "occupants")
_HABITS = ("speed", "speed_spread", "delay", "exit")
_NUMBER = re.compile(rf"\b(?:{'|'.join(_COUNTS)})\s*[=:]\s*([^\s;]+)", re.IGNORECASE)


def drawn_in(file: Map, given: LayerRoles, findings: Findings, tally: LayerTally | None = None) -> list[Drawn]:
    features, drawn, is_cad = file.select(), [], file.format == "DXF"
    tally = tally or LayerTally(ROLES, findings)
    given.require_in(
        name for each in features for name in (each.layer or NO_LAYER, each.tag("@inserted"), each.tag("@hidden_by"))
    )
    levels: list[set[Level]] = []
    for feature in features:
        try:
            role = _shown_role(feature, file, given, findings)
            is_text = is_cad and bool(feature.tag("text"))
            if role is None and not feature.layer and (role := given[NO_LAYER]):
                tally.add(NO_LAYER, role)
            else:
                tally.add(feature.layer, role, None if is_text else feature.geometry)
            if role in ROLES[:-1] and _is_usable(feature, role, file, findings):
                width = feature.properties.get("@thick") if role in ("wall", "obstacle") else _width(feature, role)
                people = next(
                    (_people(text) for key in _COUNTS if role == "start" and (text := feature.tag(key))), None
                )
                habits = habits_of(feature) if role == "start" else Habits()
                shape = _shape(feature, role, file)
                levels.append(levels_of(feature))
                drawn.append(
                    Drawn(role, shape, feature.name, feature.label, width or None, people, habits, feature.layer)
                )
            elif not role and not is_text:
                what = "shapes on layers with no role. Set layers" if feature.layer else "shapes with no role"
                is_doubt = not feature.properties.get("@hidden") and not feature.geometry.is_empty
                findings.note("ignored", what, brief(feature.layer) if feature.layer else feature.label, doubt=is_doubt)
        except InputError as error:
            raise InputError(f"{feature.label}: {error}") from None
    findings.lists["Layers"] = [
        f"{brief(name)}: {count:,} as {role or 'no role'}"
        for name, roles in tally.counts.items()
        for role, count in roles.items()
    ]
    if since(3):
        drawn = on_one_level(drawn, levels, findings)
    elif len(names := {feature.tag("level") for feature in features if feature.geometry.area} - {""}) > 1:
        raise several_levels(names)
    return _with_counts(with_areas(drawn, findings), features, findings) if is_cad else drawn


def _shape(feature: Feature, role: str, file: Map) -> Shape:
    """A closed line that a block clips stands for its inside, and so does a closed way of OpenStreetMap."""
    if role in ("wall", "door") or feature.tag("indoor") == "wall":
        return feature.geometry
    if file.format == "DXF":
        return feature.properties.get("@area", feature.geometry)
    if since(3) and feature.tag("indoor") in _INDOOR and not feature.geometry.area:
        return solid(enclosed(feature.geometry)) or feature.geometry
    return feature.geometry


def _shown_role(feature: Feature, file: Map, given: LayerRoles, findings: Findings) -> Any:
    """What a CAD program hides has no role, unless `layers` names the layer that hides it."""
    role = _role(feature, file, given, findings)
    if role in (None, "ignore") or not since(3) or file.format != "DXF":
        return role
    if feature.properties.get("@masked") and not feature.tag("text"):
        findings.note(
            "guessed", "shapes that are partly under a wipeout are read whole", brief(feature.layer), doubt=True
        )
    if not (hiding := feature.properties.get("@hidden_by")):
        return role
    if given[hiding] in (None, "ignore"):
        what = "shapes that a frozen or switched-off layer hides. To use them, name it in layers"
        findings.note("ignored", what, f"{role} on {brief(hiding)}", doubt=given[hiding] is None)
        return "ignore"
    findings.note("guessed", "hidden layers are used, since layers names them", brief(hiding), doubt=True)
    return role


def _role(feature: Feature, file: Map, given: LayerRoles, findings: Findings) -> Any:
    layers = [name for name in (feature.layer, feature.tag("@inserted")) if name]
    if role := given[feature.layer]:
        return role
    if role := feature.tag("role"):
        return match_name("role", role, ROLES)
    if feature.tag("door") not in ("", "no") or feature.tag("indoor") in _INDOOR:
        return _INDOOR.get(feature.tag("indoor"), "door")
    if feature.tag("entrance") not in ("", "no") and since(3):
        return "door"
    for layer in layers:
        words = re.sub(r"[\W_\d]+", " ", layer.lower().rpartition("|")[2]).strip()
        name = words.removeprefix("jps").replace(" ", "")
        if role := given[layer] or _JUPEDSIM.get(name):
            return role
        if name in _ROUTES:
            findings.note(
                "ignored",
                f"{name}, as everyone takes the shortest way out. To give a start area an exit, set assigned",
                doubt=True,
            )
        if name in (*_ROUTES, "parameters", "defpoints"):
            return "ignore"
        if (feature.properties.get("@hidden") and not since(3)) or ("door" in words and file.format == "DXF"):
            return None  # A door's leaf and swing stand beside a gap in the wall.
        if (single := name.removesuffix("s").removesuffix("area")) in ROLES:
            return single
        if _WALL_WORDS.search(words) and _OFF_THE_STOREY.search(words) and since(3):
            findings.note("guessed", "foundations and walls overhead do not block", brief(layer), doubt=True)
            return "ignore"
        if _WALL_WORDS.search(words) and not re.search(r"\b(anno|dims?|text|iden|demo)\b", words):
            findings.note("guessed", "layers whose names speak of walls are walls", brief(layer))
            return "wall"
    return "floor" if file.format == "WKT" or (file.format == "JuPedSim scenario" and not layers) else None


def _is_usable(feature: Feature, role: str, file: Map, findings: Findings) -> bool:
    shape, where = feature.geometry, brief(feature.layer) if feature.layer else feature.label
    if kind := feature.tag("@unread"):
        what = "entities of a kind that is not read. Explode them into lines"
        is_note = re.search("dimension|leader|image|attdef|wipeout", kind)
        findings.note(
            "ignored", "dimensions and the like" if is_note else what, f"{kind.upper()} on {where}", doubt=not is_note
        )
    elif feature.tag("text"):
        return False
    elif parts(shape, 2) or role == "door" or (parts(shape, 1) and (role != "start" or file.format == "DXF")):
        return True
    elif file.format == "GeoJSON" and role == "start" and not shape.length:
        if any(feature.properties.get(key) not in (None, "", 1) for key in (*_COUNTS, *_HABITS)):
            raise InputError("a start that is a point is one person. For a count or habits, it must be a polygon.")
        return True
    elif file.format == "GeoJSON":
        raise InputError(f"the {role} must be a polygon or a {'point' if role == 'start' else 'line'}.")
    else:
        findings.note("ignored", "shapes with no extent", f"{role} on {where}", doubt=role == "exit")
    return False


def _width(feature: Feature, role: str) -> float | None:
    if role not in ("door", "exit") or not (text := feature.tag("width")):
        return None
    if type(number := feature.properties["width"]) is float and 0 < number < 1e5:
        return number
    if (width := length_of(text)) is None:
        raise InputError(f"its width must be a length above 0, not {brief(text)}.")
    return width


def _people(text: str) -> int:
    if not re.fullmatch(r"\d{1,8}([.,]0{1,2})?", text):
        raise InputError(f"a count of people must be a whole number from 0, not {brief(text)}.")
    return int(re.split("[.,]", text)[0])


def _with_counts(drawn: list[Drawn], features: list[Feature], findings: Findings) -> list[Drawn]:
    """A text such as number=20 gives the count of the smallest start area that it stands in."""
    starts = [place for place, each in enumerate(drawn) if each.role == "start"]
    for feature in (feature for feature in features if feature.tag("text")):
        if not (found := _NUMBER.search(feature.tag("text"))):
            findings.note("ignored", "texts")
        elif around := [place for place in starts if drawn[place].shape.intersects(feature.geometry)]:
            place = min(around, key=lambda place: drawn[place].shape.area)
            drawn[place] = drawn[place]._replace(people=(drawn[place].people or 0) + _people(found[1]))
            findings.note("ignored", "settings beside a count", count=feature.tag("text").count("=") > 1)
        else:
            findings.note("ignored", "counts that stand in no start area", brief(found[0]), doubt=True)
    open_lines = sum(not drawn[place].shape.area for place in starts)
    findings.note("ignored", "lines of start areas that enclose nothing", count=open_lines, doubt=True)
    return [each for each in drawn if each.role != "start" or each.shape.area]
