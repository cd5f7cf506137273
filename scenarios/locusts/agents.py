"""The rules of Bach (2018), in the order of appendix A.1. A tick is one second."""

import math

import numpy as np

import abm
from abm import Vector


class Locust(abm.ContinuousSpaceAgent):
    """One nymph."""

    heading: Vector
    tag: np.uint8
    activity: np.int32  # Counts down: the locust marches while it is positive.
    crowded: bool

    def march(self) -> None:
        p = self.model.parameters

        # Step 1, eq. 2: the heading has an error.
        error = Vector(1, 0).turned(self.random.uniform(-math.pi, math.pi))
        self.head_along((1 - p.noise) * self.heading + p.noise * error)

        # Steps 2 and 3: a hop adds speed for one tick, and a crowded locust has its own chance to hop.
        chance = p.crowded_hop if self.crowded and p.crowded_hop > 0 else p.hop
        speed = p.speed + p.hop_speed if self.random.random() < chance else p.speed

        # Step 4: after a march comes the shortest pause, and then a constant chance to march again.
        if self.activity <= -p.min_rest and self.random.random() < p.resume:
            self.activity = p.active_period
        place = self.position + (speed if self.activity > 0 else 0.0) * self.heading
        self.activity -= 1

        # Steps 5 and 6, eq. 1: move, and bounce off the walls.
        x, heading_x = reflect(place.x, self.heading.x, p.world_side)
        y, heading_y = reflect(place.y, self.heading.y, p.world_side)
        self.position, self.heading = Vector(x, y), Vector(heading_x, heading_y)

    def steer(self) -> None:
        """Steps 7 to 10, eq. 3. All locusts look before any turns, and those at rest count like the others."""
        inertia = self.model.parameters.inertia
        self.head_along(inertia * self.heading + (1 - inertia) * self.social_force().unit())

    def social_force(self) -> Vector:
        """Eq. 4. It also notes whether the locust is crowded."""
        p, crowded = self.model.parameters, False
        repelling = aligning = attracting = Vector(0, 0)
        near = self.neighbors(p.alignment_range)
        for other in near:
            towards = self.offset_to(other)
            if towards.dot(towards) <= p.repulsion_range**2:
                repelling, crowded = repelling - towards.unit(), True
            else:
                aligning += other.heading
        if p.attraction > 0 and len(near) <= p.occlusion:  # Section 2.1.4: near neighbours hide distant ones.
            for other in self.neighbors(p.attraction_range):
                if (towards := self.offset_to(other)).length > p.alignment_range:
                    attracting += towards.unit()
        self.crowded = crowded
        if p.forces == "unit":
            repelling, aligning, attracting = repelling.unit(), aligning.unit(), attracting.unit()
        force: Vector = p.repulsion * repelling + p.alignment * aligning + p.attraction * attracting
        return force

    def head_along(self, direction: Vector) -> None:
        if direction.length > 0:
            self.heading = direction.unit()


def reflect(place: float, heading: float, world: float) -> tuple[float, float]:
    if place < 0:
        return -place, -heading
    return (2 * world - place, -heading) if place > world else (place, heading)
