"""The paper's locusts with one rule changed.  Try: abm serve examples/hungry_locusts.py:HungryBand"""

import dataclasses

import numpy as np

import abm
from abm.drawing.scene import GREEN, Dots, Scene
from abm.model import Measures
from scenarios.locusts import LocustParameters, Locusts
from scenarios.locusts.agents import Locust


class Settings(LocustParameters):
    appetite: float = abm.quantity(0.02, low=0, high=1, live=True, main=True, doc="Weight of the way to the food.")
    food_ahead: float = abm.quantity(10.0, "m", low=0, high=300, live=True, doc="From the wall at which they start.")
    food_left: float = abm.quantity(10.0, "m", low=-150, high=150, live=True, main=True, doc="Of their line of march.")

    @property
    def food(self) -> abm.Vector:
        return abm.Vector(self.food_ahead, self.world_side / 2 + self.food_left)


class HungryLocust(Locust):
    def steer(self) -> None:
        super().steer()
        p = self.model.parameters
        self.head_along(self.heading + p.appetite * (p.food - self.position).unit())


class HungryBand(Locusts):
    """Locusts that turn towards food."""

    parameter_class, agent_class = Settings, HungryLocust
    parameters: Settings
    order_parameter = "to_food"
    look_for = "The band swings towards the green star. Move the food with food_left, or set appetite to 0."

    def measure(self) -> Measures:
        ways = self.agents.column("position") - self.parameters.food
        return super().measure() | {"to_food": np.hypot(*ways.T).mean()}

    def summary(self) -> Measures:
        return super().summary() | {"to_food": float(self.measure()["to_food"])}

    def scene(self) -> Scene:
        scene, (x, y) = super().scene(), self.parameters.food
        food = Dots(np.array([x]), np.array([y]), GREEN, 14, marker="*", label="food")
        return dataclasses.replace(scene, layers=[*scene.layers, food])
