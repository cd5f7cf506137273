"""The rules of Mach & Schweitzer (2007). Units are the paper's, with mass 1."""

import math

import abm
from abm import Vector
from scenarios.daphnia.parameters import CUTOFF


class Animal(abm.ContinuousSpaceAgent):
    """One water flea."""

    velocity: Vector
    energy: float

    def swim(self) -> None:
        """One tick. All animals feel the others as they were before it."""
        p, force = self.model.parameters, self.pull_of_light()
        if self.model.ticks >= self.model.avoids_from:
            is_advanced = p.avoidance == "advanced"
            for other in self.neighbors(self.sensing_range()):
                force += self.advanced_push(other) if is_advanced else self.push(other)

        # The depot fills at q0 and drains at c + d2·v². In the fast limit it is always at the balance of the two.
        drain = p.loss + p.conversion * self.velocity.dot(self.velocity)
        lag = 0.0 if p.depot == "fast" else math.exp(-drain * p.dt)
        self.energy = lag * self.energy + (1 - lag) * p.intake / drain

        # Eq. 2: stored energy offsets friction, so that a slow animal speeds up.
        friction = p.friction - p.conversion * self.energy

        # Eq. 9, solved exactly over one step for this friction and force.
        kick = math.sqrt(2 * p.noise * decayed(2 * friction, p.dt)) * Vector(self.random.gauss(), self.random.gauss())
        self.velocity = math.exp(-friction * p.dt) * self.velocity + decayed(friction, p.dt) * force + kick
        self.position += p.dt * self.velocity

    def pull_of_light(self) -> Vector:
        """Eq. 4, round the nearest light. Adding up the parabolas of several would give one, midway between them."""
        p = self.model.parameters
        arm: Vector = min((self.position - light for light in p.lights), key=lambda arm: arm.length)
        return arm * -float(p.attraction)

    def sensing_range(self) -> float:
        """Further off, the potential is below exp(−CUTOFF) of its height."""
        p = self.model.parameters
        if p.avoidance == "advanced":
            return float(CUTOFF * p.reach * max(1, (1 + p.stretch * self.velocity.length) / p.squeeze))
        return math.sqrt(p.softening * math.expm1(2 * CUTOFF / p.exponent))

    def push(self, other: "Animal") -> Vector:
        """Eqs 6 and 7."""
        p, away = self.model.parameters, -self.offset_to(other)
        distance = math.sqrt(p.softening + away.dot(away))
        force: Vector = p.repulsion * p.exponent / distance ** (2 + p.exponent) * away
        if p.avoidance == "symmetric":
            return force

        # Eqs 10 to 14: in proportion to the speed at which the two approach.
        approach = (other.velocity - self.velocity).dot(away) / distance
        return approach * force if approach >= p.threshold else Vector(0, 0)

    def advanced_push(self, other: "Animal") -> Vector:
        p, away = self.model.parameters, -self.offset_to(other)

        # Eqs 16 to 18: the axis y, the factor β along it, and the distance R. At rest there is no axis and no stretch.
        axis = (self.velocity - p.anticipation * other.velocity).unit()
        along = away.dot(axis)
        beta = p.squeeze if along >= 0 else p.squeeze / (1 + p.stretch * self.velocity.length)
        across = away - along * axis
        distance = math.sqrt(across.dot(across) + (beta * along) ** 2)
        if not 0 < distance < CUTOFF * p.reach:
            return Vector(0, 0)

        # Eq. 19 as printed, or else −∇V of eq. 15 with the axis held still.
        size: float = p.strength * math.exp(-distance / p.reach) / (p.reach * distance)
        return size * (away if p.force == "printed" else away + (beta**2 - 1) * along * axis)  # type: ignore[no-any-return]


def decayed(rate: float, time: float) -> float:
    """The integral of exp(−rate·t) over so much time."""
    return -math.expm1(-rate * time) / rate if abs(rate) > 1e-12 else time
