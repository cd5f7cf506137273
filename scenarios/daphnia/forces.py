"""The forces between animals, compiled. Eight animals at a time feel each other animal in turn, in float32."""

import math
from typing import NamedTuple

import numpy as np

from abm import Cells
from abm.arrays import Array
from abm.geometry import MARGIN, row_at, row_span, slots_of, window
from abm.jit import indices, lanes
from abm.jit.lanes import WIDTH, Lanes, multiply_add, splat, where
from abm.jit.unchecked import inlined, lean_kernel
from scenarios.daphnia.parameters import CUTOFF, DaphniaParameters

NONE, SYMMETRIC, SIMPLE, GRADIENT, PRINTED = range(5)
_TINY = 1e-30

# exp(−x/16) on 0 ≤ x ≤ CUTOFF, as a Chebyshev interpolant. Squaring it four times gives exp(−x).
_SERIES = np.polynomial.Chebyshev.interpolate(lambda x: np.exp(-x / 16), 6, (0, CUTOFF))
_POWERS = tuple(map(np.float32, _SERIES.convert(kind=np.polynomial.Polynomial).coef))


class Avoidance(NamedTuple):
    kind: int
    exponent: int
    scale: np.float32  # p/σ for the advanced potential, and c·n otherwise.
    limit: np.float32  # The cut-off, in R or in distance.
    per_reach: np.float32
    squeeze: np.float32
    stretch: np.float32
    anticipation: np.float32
    softening: np.float32
    threshold: np.float32


class Pairs(NamedTuple):
    """Float32 copies of the animals' motion, and the force on each."""

    x: Array
    y: Array
    vx: Array
    vy: Array
    push_x: Array
    push_y: Array


def avoidance_of(p: DaphniaParameters) -> Avoidance:
    if p.avoidance == "advanced":
        kind, scale, limit = GRADIENT if p.force == "gradient" else PRINTED, p.strength / p.reach, CUTOFF * p.reach
    else:
        kind = SYMMETRIC if p.avoidance == "symmetric" else SIMPLE
        scale, limit = p.repulsion * p.exponent, math.sqrt(p.softening * math.expm1(2 * CUTOFF / p.exponent))
    numbers = scale, limit, 1 / p.reach, p.squeeze, p.stretch, p.anticipation, p.softening, p.threshold
    return Avoidance._make([kind, p.exponent, *map(np.float32, numbers)])


def pairs_for(count: int) -> Pairs:
    return Pairs._make(np.zeros((len(Pairs._fields), count), np.float32))


@lean_kernel
def fill(pairs: Pairs, positions: Array, velocities: Array, order: Array) -> None:
    for rank in indices(0, len(order)):
        pairs.x[rank], pairs.y[rank] = positions[order[rank], 0], positions[order[rank], 1]
        pairs.vx[rank], pairs.vy[rank] = velocities[order[rank], 0], velocities[order[rank], 1]


@lean_kernel
def push_all(pairs: Pairs, rule: Avoidance) -> None:
    """Eq. 8, over every pair."""
    count = len(pairs.x)
    for first in range(0, count, WIDTH):
        push_x, push_y = _pushes(pairs, rule, first, count, 0, count)
        lanes.store(pairs.push_x, first, count, push_x)
        lanes.store(pairs.push_y, first, count, push_y)


@lean_kernel
def push_near(piece: int, pieces: int, pairs: Pairs, rule: Avoidance, cells: Cells) -> None:
    """Eq. 8 for a sorted swarm, over those that can be within the cut-off."""
    low, high = row_span(piece, pieces, cells)
    for row in range(low, high):
        start, stop = slots_of(cells, row)
        for first in range(start, stop, WIDTH):
            left, right, bottom, top = _sensed_box(pairs, rule, first, stop)
            push_x = push_y = splat(0)
            for other_row in range(row_at(cells, bottom), row_at(cells, top) + 1):
                begin, end = window(cells, other_row, left, right)
                more_x, more_y = _pushes(pairs, rule, first, stop, begin, end)
                push_x, push_y = push_x + more_x, push_y + more_y
            lanes.store(pairs.push_x, first, stop, push_x)
            lanes.store(pairs.push_y, first, stop, push_y)


@inlined
def _sensed_box(pairs: Pairs, rule: Avoidance, first: int, stop: int) -> tuple[float, float, float, float]:
    """A box round all that these eight can sense. The advanced potential reaches further ahead of a faster animal."""
    x, y, reach = lanes.load(pairs.x, first, stop), lanes.load(pairs.y, first, stop), splat(rule.limit)
    if rule.kind >= GRADIENT:
        vx, vy = lanes.load(pairs.vx, first, stop), lanes.load(pairs.vy, first, stop)
        longer = (1 + rule.stretch * lanes.sqrt(vx * vx + vy * vy)) / rule.squeeze
        reach = reach * where(longer > 1, longer, 1)
    reach = reach * MARGIN
    return lanes.lowest(x - reach), lanes.highest(x + reach), lanes.lowest(y - reach), lanes.highest(y + reach)


@inlined
def _pushes(pairs: Pairs, rule: Avoidance, first: int, stop: int, begin: int, end: int) -> tuple[Lanes, Lanes]:
    """The force on up to eight animals from `first` on, from those in `begin:end`. One's own place gives none."""
    x, y = lanes.load(pairs.x, first, stop), lanes.load(pairs.y, first, stop)
    vx, vy = lanes.load(pairs.vx, first, stop), lanes.load(pairs.vy, first, stop)
    push_x = push_y = splat(0)
    if rule.kind >= GRADIENT:
        ahead = rule.squeeze / (1 + rule.stretch * lanes.sqrt(vx * vx + vy * vy))
        for other in indices(begin, end):
            axis_x, axis_y = vx - rule.anticipation * pairs.vx[other], vy - rule.anticipation * pairs.vy[other]
            size, away_x, away_y = _advanced(x - pairs.x[other], y - pairs.y[other], axis_x, axis_y, ahead, rule)
            push_x, push_y = multiply_add(size, away_x, push_x), multiply_add(size, away_y, push_y)
    else:
        for other in indices(begin, end):
            dx, dy = x - pairs.x[other], y - pairs.y[other]
            size = _power_law(dx, dy, pairs.vx[other] - vx, pairs.vy[other] - vy, rule)
            push_x, push_y = multiply_add(size, dx, push_x), multiply_add(size, dy, push_y)
    return rule.scale * push_x, rule.scale * push_y


@inlined
def _advanced(dx: Lanes, dy: Lanes, axis_x: Lanes, axis_y: Lanes, ahead: Lanes, rule: Avoidance) -> tuple[Lanes, ...]:
    """Eqs 15 to 19, as exp(−R/σ)/R and the vector that it multiplies. With no axis, the potential is round."""
    length = multiply_add(axis_x, axis_x, axis_y * axis_y)
    inverse = 1 / (length + _TINY)
    along = multiply_add(dx, axis_x, dy * axis_y)
    beta = where(along < 0, ahead, rule.squeeze)
    along = along * inverse
    side_x, side_y = dx - along * axis_x, dy - along * axis_y
    squeezed = beta * beta * along
    distance = lanes.sqrt(multiply_add(squeezed * along, length, multiply_add(side_x, side_x, side_y * side_y)))
    size = where(distance < rule.limit, decay(distance * rule.per_reach) / (distance + 1e-18), 0)
    if rule.kind == PRINTED:
        return size, dx, dy
    return size, multiply_add(squeezed, axis_x, side_x), multiply_add(squeezed, axis_y, side_y)


@inlined
def _power_law(dx: Lanes, dy: Lanes, other_vx: Lanes, other_vy: Lanes, rule: Avoidance) -> Lanes:
    """What multiplies the separation in eq. 6, or in eq. 14. The other's velocity is relative to one's own."""
    squared = multiply_add(dx, dx, dy * dy)
    inverse = 1 / lanes.sqrt(squared + rule.softening)
    size = where(squared < rule.limit * rule.limit, inverse * inverse, 0)
    for _ in range(rule.exponent):
        size = size * inverse
    if rule.kind == SIMPLE:
        approach = multiply_add(other_vx, dx, other_vy * dy) * inverse
        size = where(approach >= rule.threshold, size * approach, 0)
    return size


@inlined
def decay(x: Lanes) -> Lanes:
    """exp(−x) for 0 ≤ x ≤ CUTOFF, to a relative error below 4e-6."""
    c, square = _POWERS, x * x
    high = multiply_add(square, c[6], multiply_add(x, c[5], c[4]))
    root = multiply_add(multiply_add(high, square, multiply_add(x, c[3], c[2])), square, multiply_add(x, c[1], c[0]))
    root = root * root
    root = root * root
    root = root * root
    return root * root
