"""What is noted between samples, and so runs in compiled code: means over the window, angular momenta and tracks."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.jit.unchecked import lean_kernel
from scenarios.daphnia.measures import widest_momentum
from scenarios.daphnia.parameters import DaphniaParameters

NOTE_EVERY = 0.1
_TRACKED, _TRACK_POINTS, _PARTS, _BINS = 40, 2001, 150, 61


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


def new_notes(p: DaphniaParameters) -> Notes:
    every = max(1, p.ticks_in(NOTE_EVERY))
    return Notes(
        every=every,
        window_start=max(0, p.total_ticks - p.ticks_in(p.window)),
        total_ticks=p.total_ticks,
        widest=float(widest_momentum(p)),
        turning=np.zeros((len(p.lights), 2)),
        totals=np.zeros(2),
        histogram=np.zeros((max(1, min(_PARTS, p.total_ticks // every // 2)), _BINS)),
        tracks=np.zeros((_TRACK_POINTS, min(p.count, _TRACKED), 2), np.complex64),
    )


@lean_kernel
def note(notes: Notes, tick: int, lights: Array, ids: Array, positions: Array, velocities: Array) -> None:
    parts, bins = notes.histogram.shape
    part = min(parts - 1, int(parts * (tick / max(1, notes.total_ticks))))
    frame = notes.tracks[tick // notes.every % len(notes.tracks)]
    for track in range(len(frame)):  # That of an animal that is gone ends here.
        frame[track, 0] = frame[track, 1] = math.nan
    for animal in range(len(ids)):
        place, velocity = as_complex(positions, animal), as_complex(velocities, animal)
        light = nearest_light(place, lights)
        arm = place - lights[light]
        momentum = arm.real * velocity.imag - arm.imag * velocity.real
        notes.histogram[part, int(min(max((0.5 + momentum / (2 * notes.widest)) * bins, 0), bins - 1))] += 1
        if ids[animal] <= len(frame):
            frame[ids[animal] - 1, 0], frame[ids[animal] - 1, 1] = place, velocity
        if tick > notes.window_start:
            notes.turning[light, 0] += 1
            notes.turning[light, 1] += np.sign(momentum)
            notes.totals[0] += math.sqrt(squared(velocity))
            notes.totals[1] += math.sqrt(squared(arm))


@lean_kernel
def are_slower(velocities: Array, limit: float) -> bool:
    found = True
    for animal in range(len(velocities)):
        found &= squared(as_complex(velocities, animal)) < limit**2
    return found


@lean_kernel
def nearest_light(place: complex, lights: Array) -> int:
    nearest = 0
    for light in range(1, len(lights)):
        if squared(lights[light] - place) < squared(lights[nearest] - place):
            nearest = light
    return nearest


@lean_kernel
def as_complex(vectors: Array, row: int) -> complex:
    return complex(vectors[row, 0], vectors[row, 1])


@lean_kernel
def squared(vector: complex) -> float:
    return vector.real * vector.real + vector.imag * vector.imag
