"""The rules of Couzin & Franks (2003), section 2. The trail runs along x, and angles are degrees to the left."""

import math

import abm
from abm import Vector
from scenarios.army_ants.parameters import ALONE, ANTENNA_ANGLE, NEIGHBOUR, ONCOMING, STEEPNESS, TICK


class ArmyAnt(abm.ContinuousSpaceAgent):
    """One ant."""

    heading: float
    speed: float
    goal: int  # +1 outbound, -1 returning.
    distance: float  # Along the trail.
    lost: bool
    felt: int  # Whom it has felt in this tick.

    def travel(self) -> None:
        """One tick. All ants see the others as they were before it."""
        if self.lost:
            self.speed = 0
        else:
            self.steer()
            self.walk()

    def steer(self) -> None:
        p, away = self.model.parameters, self.feel()
        error = p.turn_noise * self.random.gauss()
        if self.felt:
            # A bias turns the direction clockwise, so that "straight back" becomes "back and to the left".
            away = away.unit() if p.crowd_pull == "unit" else away
            desired = away.turned(-math.radians(p.turn_bias)) if away.length > 0 else self.facing()
            rate = p.avoid_turn_rate + p.turn_asymmetry if self.goal > 0 else p.avoid_turn_rate
        else:
            desired, rate = self.towards_pheromone(), p.trail_turn_rate
        desired += Vector(p.goal_weight * self.goal, 0)  # Eq. 2.4.
        turn = min(max(self.angle_to(desired), -rate * TICK), rate * TICK)
        self.heading = within_half_turn(self.heading + turn + error)

    def feel(self) -> Vector:
        """Eq. 2.1: the way away from those in the circle round the ant or in the arc ahead of it."""
        p, away, self.felt = self.model.parameters, Vector(0, 0), ALONE
        if p.mode == "traffic":
            for other in self.neighbors(p.reach):
                gap = self.offset_to(other)
                if gap.length <= p.contact_range or self.is_in_arc(gap):
                    away -= gap.unit()
                    self.felt = max(self.felt, NEIGHBOUR if other.goal == self.goal else ONCOMING)
        return away

    def is_in_arc(self, gap: Vector) -> bool:
        p = self.model.parameters
        return bool(gap.length <= p.perception_range and abs(self.angle_to(gap)) <= p.perception_angle / 2)

    def towards_pheromone(self) -> Vector:
        p, ahead = self.model.parameters, self.facing()
        head, antenna = self.position + p.body_length / 2 * ahead, p.antenna_length * ahead
        left = self.stimulus(head + antenna.turned(math.radians(ANTENNA_ANGLE)))
        right = self.stimulus(head + antenna.turned(-math.radians(ANTENNA_ANGLE)))
        return self.facing(0.0 if left == right else math.copysign(p.scent_angle, left - right))

    def stimulus(self, tip: Vector) -> float:
        p = self.model.parameters
        error, spread = p.sensor_noise * self.random.gauss(), p.diffusion * p.trail_age
        concentration = p.pheromone / (2 * math.pi * spread) * math.exp(-(tip.y**2) / (4 * spread))  # Eq. 2.2.
        if p.noise_on == "concentration":
            concentration, error = concentration * math.exp(error), 0.0
        sensed = math.atan(STEEPNESS * concentration / p.saturation) / (math.pi / 2)  # Eq. 2.3.
        return min(max(sensed + error, 0.0), 1.0)

    def walk(self) -> None:
        p = self.model.parameters
        change = -p.acceleration * TICK if self.felt else p.acceleration * TICK
        self.speed = min(max(self.speed + change, p.min_speed), p.speed)
        stride = self.speed * TICK * self.facing()
        self.position, self.distance = self.position + stride, self.distance + stride.x
        self.lost = p.mode == "lone" and abs(self.position.y) > p.lost_offset

    def facing(self, left: float = 0.0) -> Vector:
        return Vector(1, 0).turned(math.radians(self.heading + left))

    def angle_to(self, vector: Vector) -> float:
        return within_half_turn(math.degrees(vector.angle) - self.heading) if vector.dot(vector) > 0 else 0.0


def within_half_turn(degrees: float) -> float:
    return degrees - 360 * math.floor(degrees / 360 + 0.5)
