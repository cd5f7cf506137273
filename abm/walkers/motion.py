"""How one walker moves and turns (eqs 2 to 7)."""

import math
from statistics import NormalDist

import numpy as np

from abm.arrays import Array
from abm.geometry.neighbours import Cells, neighbours, offset
from abm.jit.random import bits, uniform
from abm.jit.unchecked import kernel, lean_kernel

_QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / 4096) for k in range(4096)])
_QUANTILES /= _QUANTILES.std()


@lean_kernel
def kick(draws: int, agent: int) -> complex:
    """The white noise of eq. 3 over one step: an independent standard normal number on each axis."""
    radius, angle = math.sqrt(-2.0 * math.log(1.0 - uniform(draws, agent))), 2.0 * math.pi * uniform(~draws, agent)
    return complex(radius * math.cos(angle), radius * math.sin(angle))


@lean_kernel
def coarse_kick(draws: int, agent: int) -> complex:
    """A quicker `kick`, from 4,096 equally likely values on each axis. Its variance is 1 and it stays within ±3.7."""
    word = bits(draws, agent)
    return complex(_QUANTILES[word >> np.uint64(52)], _QUANTILES[word & np.uint64(4095)])


@kernel
def coarse_kicks(draws: int, count: int) -> Array:
    """`coarse_kick` for the agents 0 to `count` - 1, with a row for each axis."""
    kicks = np.empty((2, count))
    for agent in range(count):
        drawn = coarse_kick(draws, agent)
        kicks[0, agent], kicks[1, agent] = drawn.real, drawn.imag
    return kicks


@lean_kernel
def langevin(
    place: complex, velocity: complex, force: complex, friction: float, noise: float, dt: float, kick: complex
) -> tuple[complex, complex]:
    """The place and velocity after one step of dv/dt = −friction · v + force + √(2 · noise) · ξ (eq. 2).

    The velocity is exact while friction and force stay as they are, so strong friction cannot make a step unstable.
    Friction may be zero or negative. The walker then moves with its new velocity, which keeps orbits from spiralling
    out. For eq. 5, friction is 1/τ, force is v0 · e/τ, and noise is ε/τ.
    """
    lost = -math.expm1(-friction * dt)
    span = lost / friction if abs(friction * dt) > 1e-12 else dt
    velocity = (1.0 - lost) * velocity + span * force + math.sqrt(noise * span * (2.0 - lost)) * kick
    return place + dt * velocity, velocity


@lean_kernel
def overdamped(place: complex, velocity: complex, diffusion: float, dt: float, kick: complex) -> complex:
    """The place after one step of dr/dt = velocity + √(2 · diffusion) · ξ (eq. 6, where diffusion is ε · τ)."""
    spread = math.sqrt(2.0 * diffusion * dt)
    return place + complex(dt * velocity.real + spread * kick.real, dt * velocity.imag + spread * kick.imag)


@lean_kernel
def orient(wish: complex, pull: complex) -> complex:
    """The unit vector along a walker's own direction plus the marks' pull (eqs 13, 19), or `wish` if they cancel."""
    total = wish + pull
    length = math.sqrt(total.real * total.real + total.imag * total.imag)
    return complex(total.real / length, total.imag / length) if length > 1e-150 else wish


@lean_kernel
def repulsion(cells: Cells, x: Array, y: Array, agent: int, strength: float, reach: float, found: Array) -> complex:
    """A pair force for eq. 4: strength · exp(−distance/reach) away from each walker within the radius of `cells`.

    The other arguments are those of `abm.neighbours`.
    """
    force = 0j
    for entry in range(neighbours(cells, x, y, agent, cells.radius, found)):
        dx, dy = offset(cells, x, y, agent, found[entry])
        distance = math.sqrt(dx * dx + dy * dy)
        if distance > 0:
            force -= strength * math.exp(-distance / reach) / distance * complex(dx, dy)
    return force
