"""A school of fish in three dimensions, with zones of repulsion, orientation and attraction (Couzin et al. 2002)."""

import math
from typing import ClassVar

import numpy as np

import abm
from abm import Vector3
from abm.drawing.scene import Dots, Scene, round_up

TICK = 0.1  # Seconds.


class Settings(abm.Parameters):
    count: int = abm.quantity(100, "fish", symbol="N", low=1, high=10**7, main=True, doc="Size of the school.")
    orientation: float = abm.quantity(
        1.5, "lengths", symbol="Δr_o", low=0, high=100, live=True, main=True, doc="Width of the zone of orientation."
    )
    attraction: float = abm.quantity(
        14.0, "lengths", symbol="Δr_a", low=0, high=100, live=True, main=True, doc="Width of the zone of attraction."
    )
    nearest: int = abm.quantity(
        0, "fish", low=0, high=1000, live=True, doc="Heed only so many. 0 heeds all in the zones."
    )
    view: float = abm.quantity(270.0, "degrees", symbol="α", low=0, high=360, live=True, doc="Field of perception.")
    turning: float = abm.quantity(
        40.0, "degrees a second", symbol="θ", low=0, high=1800, live=True, doc="Quickest turn."
    )
    speed: float = abm.quantity(3.0, "lengths a second", symbol="s", low=0, high=100, live=True, doc="Of every fish.")
    noise: float = abm.quantity(0.05, "radians", symbol="σ", low=0, high=3, live=True, doc="Error of a wish.")
    duration: float = abm.quantity(200.0, "s", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "s", above=0, doc="Time between samples.")

    @property
    def tick_length(self) -> float:
        return TICK

    def memory_needed(self) -> float:
        return 600 * self.count


class Fish(abm.ContinuousSpaceAgent):
    direction: Vector3

    def swim(self) -> None:
        p = self.model.parameters
        wish = turned(self.wish(), self.any_direction(), self.random.gauss(0, p.noise))
        turn = min(self.direction.angle_to(wish), math.radians(p.turning) * TICK)
        self.direction = turned(self.direction, wish, turn)
        self.position += p.speed * TICK * self.direction

    def wish(self) -> Vector3:
        """Away from any within one length. Else with those in the next zone, and towards those in the last."""
        p = self.model.parameters
        reach, blind = 1 + p.orientation + p.attraction, math.cos(math.radians(p.view / 2))
        away = along = towards = Vector3(0, 0, 0)
        for other in self.nearest(p.nearest) if p.nearest else self.neighbors(reach):
            offset = self.offset_to(other)
            distance = offset.length
            if 0 < distance < 1:
                away -= offset / distance
            elif 1 <= distance <= reach and self.direction.dot(offset) >= blind * distance:
                if distance < 1 + p.orientation:
                    along += other.direction
                else:
                    towards += offset / distance
        if away.length > 0:
            return away.unit()
        wish = towards.unit() + (along + self.direction).unit() if along.length > 0 else towards
        return wish.unit() if wish.length > 0 else self.direction

    def any_direction(self) -> Vector3:
        return Vector3(self.random.gauss(), self.random.gauss(), self.random.gauss())


def turned(direction: Vector3, goal: Vector3, angle: float) -> Vector3:
    """A unit vector, turned by so many radians towards another."""
    sideways = (goal - direction * direction.dot(goal)).unit()
    return (direction * math.cos(angle) + sideways * math.sin(angle)).unit()


class School(abm.Model[Settings]):
    """As the zone of orientation widens, a swarm becomes a mill and then a parallel group (Couzin et al. 2002)."""

    parameter_class = Settings
    presets: ClassVar = {"swarm": {"orientation": 0}, "torus": {"orientation": 1.5}, "parallel": {"orientation": 8}}
    for_viewing: ClassVar = {"duration": 1000}
    order_parameter, curves = "rotation", ("polarisation", "rotation")
    gallery_group = "Flocks and swarms"
    look_for = "The fish mill round an empty core. Widen orientation until they run parallel, and then narrow it again."

    def viewing_pace(self) -> float:
        return 3

    def setup(self) -> None:
        count = self.parameters.count
        half = 1.5 * count ** (1 / 3)
        self.space = abm.ContinuousSpace([[-500 - half, 500 + half]] * 3, torus=True)
        directions = self.rng.normal(size=(count, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        Fish.create_agents(self, count, position=self.rng.uniform(-half, half, (count, 3)), direction=directions)

    def tick(self) -> None:
        self.agents.simultaneous_do("swim")

    def from_centre(self) -> np.ndarray:
        offsets = self.space.calculate_difference_vector(self.agents[0].position)
        return np.asarray(offsets - offsets.mean(axis=0))

    def measure(self) -> dict[str, float]:
        """The paper's polarisation and angular momentum, of which each runs from 0 to 1."""
        directions, offsets = self.agents.column("direction"), self.from_centre()
        distances = np.linalg.norm(offsets, axis=1, keepdims=True)
        turning = np.cross(offsets / np.maximum(distances, 1e-12), directions)
        polarisation, rotation = np.linalg.norm([directions.mean(axis=0), turning.mean(axis=0)], axis=1)
        return {"polarisation": polarisation, "rotation": rotation, "radius": float(np.median(distances))}

    def scene(self) -> Scene:
        """The box follows the school."""
        offsets = self.from_centre()
        reach, (x, y, z) = round_up(max(10, np.quantile(np.abs(offsets), 0.9))), offsets.T
        fish = Dots(x, y, size=float(np.clip(40 / len(x) ** 0.5, 1, 5)), heading=self.agents.column("direction"), z=z)
        return Scene((-reach, reach, -reach, reach), [fish], places=(x, y, z), depth=(-reach, reach))
