"""Jones's (2010) slime mould: particles follow a trail that they lay themselves, on a field that diffuses and fades."""

import math
from typing import ClassVar

import numpy as np

import abm
from abm.drawing.scene import Dots, Raster, Scene

DEPOSIT = 5.0


class Settings(abm.Parameters):
    cover: float = abm.quantity(
        0.15, symbol="%p", low=0, high=1, main=True, doc="Share of the cells that hold a particle."
    )
    side: int = abm.quantity(200, "cells", low=3, high=20_000, doc="Side of the periodic dish.")
    reach: float = abm.quantity(
        9.0,
        "cells",
        symbol="SO",
        low=0,
        high=1000,
        live=True,
        main=True,
        doc="Distance of the sensors. 0 makes it blind.",
    )
    spread: float = abm.quantity(
        22.5, "degrees", symbol="SA", low=0, high=180, live=True, main=True, doc="Angle of the side sensors."
    )
    turn: float = abm.quantity(
        45.0, "degrees", symbol="RA", low=0, high=180, live=True, main=True, doc="Size of a turn."
    )
    decay: float = abm.quantity(0.1, "per tick", low=0, high=1, live=True, doc="Share of the trail that fades.")
    duration: float = abm.quantity(500.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(5.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        return self.side**2 * (50 + 200 * self.cover)


class Particle(abm.ContinuousSpaceAgent):
    heading: abm.Vector

    def step(self) -> None:
        self.move()
        p = self.model.parameters
        spread, turn = math.radians(p.spread), math.radians(p.turn)
        left, ahead, right = self.smell(spread), self.smell(0.0), self.smell(-spread)
        if ahead < left and ahead < right:
            self.heading = self.heading.turned(self.random.choice((-turn, turn)))
        elif ahead <= max(left, right) and left != right:
            self.heading = self.heading.turned(turn if left > right else -turn)

    def move(self) -> None:
        """One cell's length ahead, leaving trail there. If another particle is in the way, it faces anywhere."""
        here, there = self.space.cell_at(self.position), self.space.cell_at(self.position + self.heading)
        here.taken = False
        if there.taken:
            here.taken = True
            self.heading = abm.Vector(1, 0).turned(self.random.uniform(0, math.tau))
        else:
            there.taken = True
            there.trail += DEPOSIT
            self.position += self.heading

    def smell(self, angle: float) -> float:
        return float(self.space.cell_at(self.position + self.model.parameters.reach * self.heading.turned(angle)).trail)


class Slime(abm.Model[Settings]):
    """Particles that only follow each other's trail draw a network of veins (Jones 2010)."""

    parameter_class = Settings
    presets: ClassVar = {"blind": {"reach": 0}, "large": {"side": 820}}
    for_viewing: ClassVar = {"duration": 10_000}
    order_parameter = "contrast"
    gallery_group = "Ants and trails"
    look_for = "An even film gathers into veins, whose small meshes close one by one. Set reach to 0, and it dissolves."

    def setup(self) -> None:
        p = self.parameters
        self.space = abm.ContinuousSpace([[0, p.side], [0, p.side]], torus=True)
        self.space.create_property_layer("trail", 0.0, cell_size=1.0)
        taken = self.rng.permutation(p.side**2).reshape(p.side, p.side) < p.cover * p.side**2
        self.space.create_property_layer("taken", taken, bool)
        angles = self.rng.uniform(0, math.tau, taken.sum())
        headings = np.column_stack([np.cos(angles), np.sin(angles)])
        Particle.create_agents(self, len(angles), position=np.argwhere(taken) + 0.5, heading=headings)

    def tick(self) -> None:
        self.agents.shuffle_do("step")
        self.space.trail.diffuse(8 / 9)  # Each cell becomes the mean of the nine round it.
        self.space.trail.data *= 1 - self.parameters.decay

    def measure(self) -> dict[str, float | None]:
        """The trail's standard deviation over its mean."""
        trail = self.space.trail.data
        return {"contrast": trail.std() / trail.mean() if trail.any() else None}

    def scene(self) -> Scene:
        p, (x, y) = self.parameters, self.agents.column("position").reshape(-1, 2).T
        extent = (0, p.side, 0, p.side)
        trail = Raster(self.space.trail.data.T, extent, 0, 0.8 * DEPOSIT / (p.decay + 0.1), "YlOrBr", label="trail")
        return Scene(extent, [trail, Dots(x, y, "#00000060", 0.8)] if len(x) <= 20_000 else [trail])
