"""What the paper measures: angular momentum about the light, and how far the swarm agrees on its sign."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln

from abm.arrays import Array
from abm.model import Measures
from scenarios.daphnia.parameters import DaphniaParameters


def about_lights(swarm: Mapping[str, Array], lights: Array) -> tuple[Array, Array, Array]:
    """For each animal: its nearest light, its distance from it, and its angular momentum about it."""
    places = swarm["x"] + 1j * swarm["y"]
    nearest, arms = np.zeros(len(places), np.intp), places - lights[0]
    for number, light in enumerate(lights[1:], start=1):
        nearer = np.abs(places - light) < np.abs(arms)
        nearest[nearer], arms[nearer] = number, places[nearer] - light
    return nearest, np.abs(arms), arms.real * swarm["vy"] - arms.imag * swarm["vx"]


def now(swarm: Mapping[str, Array], lights: Array) -> Measures:
    nearest, distance, momentum = about_lights(swarm, lights)
    turning = np.column_stack([np.bincount(nearest, weights, len(lights)) for weights in (None, np.sign(momentum))])
    return averages(turning, np.array([np.hypot(swarm["vx"], swarm["vy"]).sum(), distance.sum()]))


def averages(turning: Array, totals: Array) -> Measures:
    """From the sums in `watch.Notes`. Rotation is 2x − 1 in eq. 20, and order is its size at each light."""
    seen, lead = turning.T
    sightings = seen.sum() or math.nan
    speed, radius = totals / sightings
    found = {
        "order": np.abs(lead).sum() / sightings,
        "rotation": lead.sum() / sightings,
        "speed": speed,
        "radius": radius,
    }
    each = {
        f"rotation_{light + 1}": lead[light] / seen[light] if seen[light] else math.nan for light in range(len(seen))
    }
    return found | each if len(seen) > 1 else found


def chance_order(count: Array) -> Array:
    """The mean order of so many animals that each toss a coin for their direction and keep it."""
    half = np.asarray(count) // 2
    return np.asarray(np.exp(gammaln(2 * half + 1) - 2 * gammaln(half + 1) - half * math.log(4)))


def widest_momentum(p: DaphniaParameters) -> float:
    """An angular momentum that few animals exceed, from an orbit's v0²/√a and the spread that noise adds."""
    speed_squared = p.cruising_speed**2 + 6 * p.noise / p.friction
    lone = speed_squared / math.sqrt(p.attraction) if p.attraction else math.sqrt(speed_squared) * (1 + p.start_spread)
    crowding = 1 if p.avoidance == "none" else max(1, (p.count / len(p.lights) / 20) ** 0.4)
    return min(2.5 * lone * crowding, 1e9) or 1.0
