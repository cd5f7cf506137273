"""How people differ: their speed, their delay before they start, and the exit that they head for."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from abm import Findings, InputError, brief, stream, unknown
from abm.arrays import Array
from abm.jit import uniforms
from abm.maps import Delay, Feature, Habits, Plan, plain_name
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.parameters import SPREADS, EvacuationParameters, Purpose

_SLOWEST = 0.1  # m/s.


class Traits(NamedTuple):
    """The columns of `Person` with these names."""

    slowness: Array
    start_delay: Array
    static_field: Array


def habits_of(feature: Feature) -> Habits:
    """Those that a start area has as properties, or from a simulator's scenario."""

    def number(key: str) -> float | None:
        return EvacuationParameters.read({key: feature.tag(key)})[key] if feature.tag(key) else None

    delay, exit = number("delay"), feature.tag("exit")
    own = Habits(number("speed"), number("speed_spread"), None, ((exit, 1.0),) if exit else ())
    own = own if delay is None else own._replace(delay=Delay.about(delay, number("delay_spread") or 0))
    if isinstance(table := feature.properties.get("delay"), dict):
        own = own._replace(delay=_distribution(table))
    if isinstance(pairs := feature.properties.get("exit"), dict | list):
        own = own._replace(exits=_weighted_exits(pairs))
    return found if isinstance(found := feature.properties.get("@habits"), Habits) else own


def _distribution(table: dict[str, Any]) -> Delay:
    with suppress(TypeError, ValueError, ArithmeticError):
        ((kind, (a, b)),) = table.items()
        delay = Delay(kind, float(a), float(b))  # type: ignore[arg-type]
        if kind in ("gamma", "lognormal", "weibull", "uniform") and delay.is_sound:
            return delay
    raise InputError(
        f'its delay must be seconds, or a distribution such as {{"uniform": [0, 60]}}, not {brief(table)}.'
    )


def _weighted_exits(given: dict[str, Any] | list[Any]) -> tuple[tuple[str, float], ...]:
    with suppress(TypeError, ValueError, ArithmeticError):
        pairs = (
            given.items() if isinstance(given, dict) else [(each, 1) if type(each) is str else each for each in given]
        )
        exits = tuple((str(name), float(weight)) for name, weight in pairs)
        if all(0 < weight < math.inf for _, weight in exits):
            return exits
    raise InputError(f'its exit must be a name, or names with weights as in {{"a": 3, "b": 1}}, not {brief(given)}.')


def top_speed_of(plan: Plan) -> float:
    own = [start.habits for start in plan.start_areas]
    return max((each.speed + SPREADS * (each.speed_spread or 0) for each in own if each.speed), default=0.0)


def draw_traits(
    floor: Floor, areas: Array, cells: Array, p: EvacuationParameters, seed: int, findings: Findings
) -> tuple[Traits, list[str]]:
    """`areas` has each person's start area, or -1. The second result names the exit of each field from 1."""
    count, goals, assigned = len(areas), list[str](), _assigned(floor, p)
    traits = Traits(np.ones(count), np.zeros(count), np.zeros(count, int))
    for area in np.unique(areas).tolist():
        people, name = np.flatnonzero(areas == area), floor.plan.start_names[area] if area >= 0 else "everyone"
        own = floor.plan.start_areas[area].habits if area >= 0 and p.plan_habits else Habits()

        def luck(purpose: Purpose, people: Array = people) -> Array:
            return np.asarray(uniforms(stream(seed, 0, int(purpose)), count)[people])

        speed, spread = own.speed or p.speed, p.speed_spread if own.speed_spread is None else own.speed_spread
        delay, exits = own.delay or Delay.about(p.delay, p.delay_spread), assigned.get(area, own.exits)
        tail = special.ndtr(-SPREADS)
        speeds = (
            speed + spread * special.ndtri(tail + (1 - 2 * tail) * luck(Purpose.SPEED)) if spread else np.array(speed)
        )
        findings.note(
            "ignored", "speeds above top_speed", brief(name), count=int((speeds > p.fastest * 1.001).sum()), doubt=True
        )
        traits.slowness[people] = p.fastest / np.clip(speeds, _SLOWEST, p.fastest)
        traits.start_delay[people] = delay.at(luck(Purpose.DELAY)) if delay.a or delay.b else 0
        if (own.speed and p.speed not in (own.speed, type(p).declarations()["speed"].default)) or (
            own.delay and p.delay
        ):
            findings.note(
                "ignored",
                "speed or delay, where a start area has its own. Set plan_habits=false",
                brief(name),
                doubt=True,
            )
        shares = {
            goal: share
            for given, share in exits
            for goal in sorted(floor.plan.named([given], f"the exit of {brief(name)}"))
        }
        for goal in floor.closed & shares.keys():
            findings.note("ignored", "assigned exits that are closed", brief(goal), doubt=True)
            del shares[goal]
        if shares:
            goals += [goal for goal in shares if goal not in goals]
            chosen = np.searchsorted(np.cumsum(list(shares.values())), luck(Purpose.GOAL) * sum(shares.values()))
            traits.static_field[people] = np.array([1 + goals.index(goal) for goal in shares])[chosen]
            for goal in shares:
                if np.isinf(floor.way_to(goal)[0].flat[cells[people]]).any():
                    raise InputError(f"people of {brief(name)} cannot reach their exit {brief(goal)}.")
        if own != Habits() or shares or spread or traits.start_delay[people].any():
            told = f"{speed:.3g} ± {spread:.2g} m/s, after {traits.start_delay[people].mean():.3g} s on average"
            line = f"{brief(name)}: {told}, to {' or '.join(map(brief, shares)) or 'the nearest exit'}"
            findings.lists.setdefault("Speeds, delays and exits", []).append(line)
    return traits, goals


def gains_towards(floor: Floor, goals: list[str]) -> Array:
    """By field, row, column and way. The first field leads to the nearest exit, as does that of a closed one."""
    nearest = floor.lattice.gain
    gains = np.stack([nearest, *(nearest if goal in floor.closed else floor.way_to(goal)[1] for goal in goals)])
    return gains.reshape(-1, *floor.grid.shape, 4)


def _assigned(floor: Floor, p: EvacuationParameters) -> dict[int, tuple[tuple[str, float], ...]]:
    names = [plain_name(name) for name in floor.plan.start_names]
    found: dict[int, tuple[tuple[str, float], ...]] = {}
    for entry in p.assigned:
        start, colon, exit = entry.replace("=", ":").rpartition(":")
        if not colon:
            raise InputError(f'assigned: {brief(entry)} names no exit. Write it as in "hall: north".')
        if plain_name(start) not in names:
            raise InputError(f"assigned: {unknown('start area', start.strip(), floor.plan.start_names)}")
        found |= {place: ((exit.strip(), 1.0),) for place, name in enumerate(names) if name == plain_name(start)}
    return found
