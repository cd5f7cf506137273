"""The storeys that the shapes of an indoor map are on. A plan has one."""

import re

from abm import Findings, InputError, brief
from abm.maps import Drawn, Feature

Level = float | str
_NUMBER = r"-?\d{1,3}(?:\.\d+)?"


def levels_of(feature: Feature) -> set[Level]:
    """From tags such as "0", "0;1", "-1-2" or "G". With none, it is on every level."""
    found = set[Level]()
    for part in filter(None, map(str.strip, re.split("[;,]", f"{feature.tag('level')};{feature.tag('repeat_on')}"))):
        if span := re.fullmatch(rf"({_NUMBER})(?: *- *({_NUMBER}))?", part):
            low, high = sorted([float(span[1]), float(span[2] or span[1])])
            found |= {low, high, *(float(level) for level in range(int(low), int(high) + 1) if low < level < high)}
        else:
            found.add(part)
    return found


def on_one_level(drawn: list[Drawn], levels: list[set[Level]], findings: Findings) -> list[Drawn]:
    """That level is the one which all floors and rooms share, as a staircase on "0;1" does with rooms on "0"."""
    deciding = ("floor", "room") if any(each.role in ("floor", "room") for each in drawn) else ("wall", "obstacle")
    tagged = [own for each, own in zip(drawn, levels, strict=True) if own and each.role in deciding]
    if not (tagged := tagged or [own for each, own in zip(drawn, levels, strict=True) if own and each.shape.area]):
        return drawn
    if not (shared := set.intersection(*tagged)):
        raise several_levels({_name(level) for own in tagged for level in own})
    level = max(sorted(shared, key=_name), key=lambda each: sum(each in own for own in levels))
    findings.facts["level"] = brief(_name(level))
    for each, own in zip(drawn, levels, strict=True):
        findings.note("ignored", "shapes on other levels", each.label, count=bool(own) and level not in own, doubt=True)
    return [each for each, own in zip(drawn, levels, strict=True) if not own or level in own]


def several_levels(names: set[str]) -> InputError:
    return InputError(f"has the levels {brief(', '.join(sorted(names)))}. Export one: there are no stairs.")


def _name(level: Level) -> str:
    return level if isinstance(level, str) else f"{level + 0:g}"
