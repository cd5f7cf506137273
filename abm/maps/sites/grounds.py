"""Which of a map's parks and campuses is the site."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import shapely

from abm.drawing.findings import Findings, Lack
from abm.errors import InputError, brief, suggestion
from abm.maps.features import Feature, Map, Shape, Wanted, plain_name
from abm.maps.sites.site import Meaning, SiteRole, enclosed

_MOST_UNASKED = 10  # With more grounds, none is taken without being named.
_MOST_LISTED = 30


class Ground(NamedTuple):
    features: list[Feature]
    area: Shape
    """In the file's coordinates."""
    meaning: Meaning

    @property
    def title(self) -> str:
        first = self.features[0]
        return f"{brief(first.name)} ({_key(first)})" if first.name else _key(first)


def choose_ground(
    file: Map, likely: Wanted, meaning_of: Callable[[Feature], Meaning], wish: str | None, findings: Findings
) -> list[Ground]:
    """`likely` selects the features that may be a ground or a marked entrance. `wish` names some, or is "all"."""
    pairs = [(feature, meaning_of(feature)) for feature in file.select(likely)]
    grounds = _grouped([pair for pair in pairs if pair[1].role in (SiteRole.GROUND, SiteRole.LAWN)])
    grounds.sort(key=lambda ground: (ground.meaning.role is SiteRole.LAWN, -_size(ground.area, file)))
    whole = [ground for ground in grounds if not ground.area.is_empty]
    findings.lists["Grounds in the map"] = [ground.title for ground in whole[: 20 * _MOST_LISTED]]
    if wish is not None and (plain_name(wish) != "all" or any(_is_named(each, "all") for each, _ in pairs)):
        return _named(file, grounds, meaning_of, wish)
    marked = [ground for ground in grounds if ground.meaning.is_marked]
    if all(ground.area.is_empty for ground in marked or grounds):
        if not grounds:
            findings.lack = Lack("ground", "has no ground.")
        raise _no_ground(marked or grounds, file)
    best = [ground for ground in whole if ground.meaning.role is whole[0].meaning.role]
    if marked or wish is not None:
        return [ground for ground in marked if not ground.area.is_empty] or best
    doors = shapely.GeometryCollection([each.geometry for each, meaning in pairs if meaning.role is SiteRole.ENTRANCE])
    entered = [ground for ground in best if ground.area.dwithin(doors, ground.area.area**0.5 / 20)]
    tree = shapely.STRtree([ground.area for ground in best])
    outermost = [one for one in best if not any(_holds(best[other], one) for other in tree.query(one.area))]
    if not entered and len(outermost) > _MOST_UNASKED:
        raise InputError(f"has {len(outermost):,} grounds. Choose one by name or id with ground: {_listed(outermost)}.")
    chosen = entered or outermost[:1]
    if others := [ground for ground in best if ground not in chosen]:
        why = "holds the entrances" if entered else "is the largest"
        what = f"the ground is {_listed(chosen)}, which {why}. To choose another, set ground to one of"
        findings.note("guessed", what, _listed(others), doubt=True)
    for ground in (ground for ground in grounds if ground.area.is_empty):
        findings.note("ignored", "grounds that enclose no area", ground.title, doubt=True)
    return chosen


def _grouped(pairs: Sequence[tuple[Feature, Meaning]]) -> list[Ground]:
    """Pieces of one name that lie together are one ground."""
    grounds: dict[str, list[Ground]] = {}
    for feature, meaning in pairs:
        area = shapely.union_all([shapely.Polygon(), *enclosed(feature.geometry)])
        namesakes = grounds.setdefault(plain_name(feature.name), [])
        for place, other in enumerate(namesakes if feature.name else ()):
            if other.meaning.role is meaning.role and other.area.dwithin(area, max(other.area.area, area.area) ** 0.5):
                namesakes[place] = Ground([*other.features, feature], other.area | area, other.meaning)
                break
        else:
            namesakes.append(Ground([feature], area, meaning))
    return [ground for namesakes in grounds.values() for ground in namesakes]


def _named(file: Map, grounds: list[Ground], meaning_of: Callable[[Feature], Meaning], wish: str) -> list[Ground]:
    """Any area of the map can be named, whatever its tags."""
    is_one = any(_is_named(feature, wish) for ground in grounds for feature in ground.features)
    chosen = []
    for name in [wish] if is_one else list(filter(str.strip, re.split("[,;]", wish))) or [wish]:
        found = [ground for ground in grounds if any(_is_named(feature, name) for feature in ground.features)]
        if not found:
            digits = re.fullmatch(r"(?:[a-z]+[ /]?)?(-?\d+)", plain_name(name))
            ids = {"@id": [f"{kind}{digits[1]}" for kind in ("", "way/", "relation/")]} if digits else {}
            others = file.select(None if file.features else {"name": [plain_name(name)], **ids})
            found = _grouped([(each, meaning_of(each)) for each in others if _is_named(each, name)])
        if not found:
            names = {plain_name(ground.features[0].name): ground.title for ground in grounds}
            offer = suggestion(plain_name(name), names) or f"It has: {_listed(grounds) or 'none by their tags'}."
            raise InputError(f"has no ground {brief(name.strip())}. {offer}")
        if not (whole := [ground for ground in found if not ground.area.is_empty]):
            raise _no_ground(found, file)
        if len(whole := [one for one in whole if not any(_holds(other, one) for other in whole)]) > 1:
            raise InputError(f"has several grounds {brief(name.strip())}. Choose one by its id: {_listed(whole)}.")
        chosen += whole
    return chosen


def _is_named(feature: Feature, wish: str) -> bool:
    id, wish = feature.id.lower(), plain_name(wish)
    kind, _, number = id.rpartition("/")
    spellings = (plain_name(feature.name), id, number, f"{kind[:1]}{number}", f"{kind} {number}", _key(feature).lower())
    return wish in spellings or (not kind and bool(id) and wish in (f"way/{id}", f"relation/{id}"))


def _key(feature: Feature) -> str:
    return feature.id[:40] if feature.id and feature.id.isprintable() else f"feature {feature.number}"


def _size(area: Shape, file: Map) -> float:
    """An export holds whole what it only touches, so the part that it was asked for counts."""
    return float((area & shapely.box(*file.focus)).area + area.area / 1e6 if file.focus else area.area)


def _holds(outer: Ground, inner: Ground) -> bool:
    return bool(outer.area.area > inner.area.area and (outer.area & inner.area).area > 0.9 * inner.area.area)


def _listed(grounds: Sequence[Ground]) -> str:
    shown = sorted(grounds, key=lambda ground: not ground.features[0].name)[:_MOST_LISTED]
    return ", ".join(ground.title for ground in shown) + ", …" * (len(grounds) > _MOST_LISTED)


def _no_ground(broken: list[Ground], file: Map) -> InputError:
    if broken:
        first = broken[0].features[0]
        advice = "The export has cut it off. Export a larger area" if first.tag("@cut") else "Draw it as a polygon"
        return InputError(f"{first.label} is the ground, but it encloses no area. {advice}.")
    areas = [_key(each) if not each.name else brief(each.name) for each in file.features[:1000] if each.geometry.area]
    offer = f" Or set ground to one of: {', '.join(areas[:_MOST_LISTED])}." if areas else ""
    return InputError(f'has no ground. Give a polygon the tag leisure = "park" or the property role = "ground".{offer}')


def first_ground(file: Map, meaning_of: Callable[[Feature], Meaning]) -> list[Ground]:
    """In edition 1: all that is marked as ground, or else all parks, or else all gardens and greens."""
    found = [Ground([each], shapely.union_all(enclosed(each.geometry)), meaning) for each in file.select()
             if (meaning := meaning_of(each)).role in (SiteRole.GROUND, SiteRole.LAWN)]  # fmt: skip
    if not (whole := [ground for ground in found if not ground.area.is_empty]):
        raise _no_ground(found, file)
    rank = [(ground.meaning.is_marked, ground.meaning.role is SiteRole.GROUND) for ground in whole]
    return [ground for ground, own in zip(whole, rank, strict=True) if own == max(rank)]
