"""The compiled rules: each animal's own motion, the loop over ticks, and what is noted on the way."""

import math
from typing import NamedTuple

import numpy as np

from abm import stream
from abm.arrays import Array
from abm.jit import indices
from abm.jit.unchecked import inlined, lean_kernel
from abm.walkers import coarse_kick, langevin
from scenarios.daphnia import forces
from scenarios.daphnia.parameters import Purpose


class Swarm(NamedTuple):
    x: Array
    y: Array
    vx: Array
    vy: Array
    energy: Array
    id: Array


class Swimming(NamedTuple):
    friction: float
    intake: float
    conversion: float
    loss: float
    fast_depot: bool
    attraction: float
    noise: float
    dt: float
    speed_limit: float  # Faster than this is a runaway.
    lights: Array  # Complex numbers.


class Notes(NamedTuple):
    """What is noted every `every` ticks, whatever `sample_every` is."""

    every: int
    window_start: int
    total_ticks: int
    widest: float  # The histogram spans angular momenta from minus this to plus this.
    turning: Array  # By light, over the window: sightings of its animals, and anticlockwise less clockwise ones.
    totals: Array  # Over the window: the sums of speed and of distance from the light.
    histogram: Array  # By part of the run and angular momentum.
    tracks: Array  # The latest places and velocities of the first few animals, overwritten in rotation.


@lean_kernel
def run(
    swarm: Swarm, own: Swimming, rule: forces.Avoidance, pairs: forces.Pairs, notes: Notes,
    seed: int, tick: int, stop: int,
) -> int:  # fmt: skip
    """Run with forces between all pairs until tick `stop`, and return it; or return the tick of a runaway."""
    while tick < stop:
        if rule.kind != forces.NONE:
            forces.fill(pairs, swarm.x, swarm.y, swarm.vx, swarm.vy)
            forces.push_all(pairs, rule)
        if not swim(swarm, own, pairs, stream(seed, tick, Purpose.KICK.value)):
            break
        tick += 1
        if tick % notes.every == 0:
            note(swarm, own.lights, notes, tick)
    return tick


@lean_kernel
def swim(swarm: Swarm, own: Swimming, pairs: forces.Pairs, draws: int) -> bool:
    """Eqs 2, 4 and 9. An animal whose step would break the speed limit is left as it was, and the result is false."""
    calm = True
    for animal in indices(0, len(swarm.x)):
        place, velocity = complex(swarm.x[animal], swarm.y[animal]), complex(swarm.vx[animal], swarm.vy[animal])
        energy = _stored_energy(swarm.energy[animal], _squared(velocity), own)
        to_light = own.lights[nearest_light(place, own.lights)] - place
        force = own.attraction * to_light + complex(pairs.push_x[animal], pairs.push_y[animal])
        friction, kick = own.friction - own.conversion * energy, coarse_kick(draws, swarm.id[animal])
        place, velocity = langevin(place, velocity, force, friction, own.noise, own.dt, kick)
        if _squared(velocity) < own.speed_limit**2:
            swarm.x[animal], swarm.y[animal], swarm.energy[animal] = place.real, place.imag, energy
            swarm.vx[animal], swarm.vy[animal] = velocity.real, velocity.imag
        else:
            calm = False
    return calm


@inlined
def _stored_energy(energy: float, speed_squared: float, own: Swimming) -> float:
    """After one step of de/dt = q0 − c·e − d2·v²·e, or at the balance that this tends to."""
    drain = own.loss + own.conversion * speed_squared
    balance = own.intake / drain
    return balance if own.fast_depot else balance + (energy - balance) * math.exp(-drain * own.dt)


@lean_kernel
def _squared(vector: complex) -> float:
    return vector.real * vector.real + vector.imag * vector.imag


@lean_kernel
def nearest_light(place: complex, lights: Array) -> int:
    nearest = 0
    for light in range(1, len(lights)):
        if _squared(lights[light] - place) < _squared(lights[nearest] - place):
            nearest = light
    return nearest


@lean_kernel
def note(swarm: Swarm, lights: Array, notes: Notes, tick: int) -> None:
    parts, bins = notes.histogram.shape
    part = min(parts - 1, int(parts * (tick / max(1, notes.total_ticks))))
    frame = notes.tracks[tick // notes.every % len(notes.tracks)]
    for animal in range(len(swarm.x)):
        place, velocity = complex(swarm.x[animal], swarm.y[animal]), complex(swarm.vx[animal], swarm.vy[animal])
        light = nearest_light(place, lights)
        arm = place - lights[light]
        momentum = arm.real * velocity.imag - arm.imag * velocity.real
        notes.histogram[part, int(min(max((0.5 + momentum / (2 * notes.widest)) * bins, 0), bins - 1))] += 1
        if swarm.id[animal] < len(frame):
            frame[swarm.id[animal], 0], frame[swarm.id[animal], 1] = place, velocity
        if tick > notes.window_start:
            notes.turning[light, 0] += 1
            notes.turning[light, 1] += np.sign(momentum)
            notes.totals[0] += math.sqrt(_squared(velocity))
            notes.totals[1] += math.sqrt(_squared(arm))
