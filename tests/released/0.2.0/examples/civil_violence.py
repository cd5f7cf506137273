"""Epstein's (2002) civil violence, ported from Mesa's example.  Try: abm serve examples/civil_violence.py:Unrest"""

import math
from enum import IntEnum

import numpy as np

import abm


class Settings(abm.Parameters):
    side: int = abm.quantity(40, "cells", low=3, high=3000, doc="Side of the torus. A cell holds one person.")
    citizens: float = abm.quantity(0.7, low=0, high=1, doc="Share of the cells that hold a citizen.")
    cops: float = abm.quantity(0.04, low=0, high=1, main=True, doc="Share of the cells that hold a cop.")
    vision: int = abm.quantity(
        7, "cells", low=1, high=50, live=True, doc="How many steps away a person sees and moves."
    )
    legitimacy: float = abm.quantity(0.8, low=0, high=1, live=True, main=True, doc="Of the government.")
    threshold: float = abm.quantity(0.1, low=-1, high=1, live=True, doc="Grievance, less risk, at which one rebels.")
    longest_term: int = abm.quantity(30, "ticks", low=0, high=10**6, live=True, main=True, doc="In jail.")
    duration: float = abm.quantity(300.0, "ticks", low=0, doc="Length of the run.")


ARREST_RATE = 2.3  # One cop against one rebel makes an arrest nine times in ten.


class Mood(IntEnum):
    QUIET, ACTIVE, ARRESTED = range(3)


class Person(abm.CellAgent):
    def wander(self) -> None:
        free = [cell for cell in self.cell.get_neighborhood(self.model.parameters.vision) if cell.is_empty]
        if free:
            self.move_to(self.random.choice(free))


class Citizen(Person):
    mood: Mood
    hardship: float
    caution: float
    term: int = 0

    def step(self) -> None:
        if self.term:
            self.term -= 1
            return
        p = self.model.parameters
        grievance = self.hardship * (1 - p.legitimacy)
        self.mood = Mood.ACTIVE if grievance - self.caution * self.chance_of_arrest() > p.threshold else Mood.QUIET
        self.wander()

    def chance_of_arrest(self) -> float:
        seen = self.cell.get_neighborhood(self.model.parameters.vision)
        rebels = 1 + sum(other.mood is Mood.ACTIVE for other in seen.agents_of(Citizen))
        return 1 - math.exp(-ARREST_RATE * round(len(seen.agents_of(Cop)) / rebels))


class Cop(Person):
    def step(self) -> None:
        p = self.model.parameters
        seen = self.cell.get_neighborhood(p.vision).agents_of(Citizen)
        if rebels := [citizen for citizen in seen if citizen.mood is Mood.ACTIVE]:
            caught = self.random.choice(rebels)
            caught.mood, caught.term = Mood.ARRESTED, self.random.randint(0, p.longest_term)
            self.model.arrests += 1
        self.wander()


class Unrest(abm.Model[Settings]):
    """Aggrieved citizens rebel where cops are few, so calm is broken by sudden outbursts."""

    parameter_class = Settings
    order_parameter = "active"
    look_for = "Revolts flare up where cops happen to be few. Lower the legitimacy and they come more often."
    arrests: int = 0

    def setup(self) -> None:
        p = self.parameters
        self.grid = abm.Grid((p.side, p.side), torus=True, capacity=1, neighborhood="von-neumann")
        hardship, caution = self.rng.random((2, round(p.citizens * p.side**2)))
        Citizen.create_agents(self, len(hardship), hardship=hardship, caution=caution)
        Cop.create_agents(self, round(p.cops * p.side**2))

    def tick(self) -> None:
        self.agents.shuffle_do("step")

    def measure(self) -> dict[str, float]:
        counts = np.bincount(self.agents_by_type[Citizen].column("mood"), minlength=len(Mood))
        return {mood.name.lower(): counts[mood] for mood in Mood}
