"""An epidemic among households and workplaces, with two levels of mixing (Ball, Mollison and Scalia-Tomba 1997)."""

import math
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

import numpy as np

import abm
from abm.inputs import read_groups
from abm.scene import SKY, VERMILION, Dots, Raster, Scene

COLUMNS = {"household": ["household_id", "home", "house"], "workplace": ["workplace_id", "work", "employer", "school"]}


class Settings(abm.Parameters):
    count: int = abm.quantity(2000, "people", low=1, high=10**8, main=True, doc="Of a generated town.")
    household: int = abm.quantity(4, "people", low=1, high=1000, main=True, doc="Size of a generated household.")
    workplace: int = abm.quantity(20, "people", low=1, high=10**6, doc="Size of a generated workplace.")
    people: Path | None = abm.input_file(doc="A table with each person's household and workplace, in their place.")
    at_home: float = abm.quantity(
        0.1, "per day", low=0, high=100, live=True, main=True, doc="Contacts with each member."
    )
    at_work: float = abm.quantity(
        0.07, "per day", low=0, high=100, live=True, main=True, doc="Contacts with colleagues."
    )
    in_town: float = abm.quantity(0.07, "per day", low=0, high=100, live=True, main=True, doc="Contacts with anyone.")
    illness: int = abm.quantity(5, "days", low=1, high=10**4, doc="How long a person is infectious.")
    seeds: int = abm.quantity(5, "people", low=0, high=10**8, doc="Infectious at the start.")
    duration: float = abm.quantity(1000.0, "days", low=0, doc="The run ends then, or when nobody is ill.")
    sample_every: float = abm.quantity(1.0, "days", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        return 0 if self.people else 400 * self.count


class Health(IntEnum):
    SUSCEPTIBLE, EXPOSED, INFECTIOUS, RECOVERED = range(4)


class Household(abm.Agent):
    members = abm.referrers("Person", "home")


class Workplace(abm.Agent):
    staff = abm.referrers("Person", "work")


class Person(abm.Agent):
    home: Household
    work: Workplace | None
    health: Health
    days_ill: int = 0

    def meet(self) -> None:
        if self.health != Health.INFECTIOUS:
            return
        p = self.model.parameters
        chance = 1 - math.exp(-p.at_home)
        for other in self.home.members:
            if self.random.random() < chance:
                other.expose()
        if self.work is not None:
            for _ in range(self.rng.poisson(p.at_work)):
                self.random.choice(self.work.staff).expose()
        for _ in range(self.rng.poisson(p.in_town)):
            self.random.choice(self.model.agents_by_type[Person]).expose()

    def expose(self) -> None:
        if self.health == Health.SUSCEPTIBLE:
            self.health = Health.EXPOSED
            self.model.ill += 1

    def sleep(self) -> None:
        if self.health == Health.EXPOSED:
            self.health = Health.INFECTIOUS
        elif self.health == Health.INFECTIOUS:
            self.days_ill += 1
            if self.days_ill >= self.model.parameters.illness:
                self.health = Health.RECOVERED
                self.model.ill -= 1


class Town(abm.Model[Settings]):
    """Contacts too few to keep an infection going suffice when each case brings it home (Ball et al. 1997)."""

    parameter_class = Settings
    presets: ClassVar = {"households": {"at_work": 0, "in_town": 0.15}, "large": {"count": 100_000, "seeds": 100}}
    order_parameter, curves = "infectious", ("susceptible", "infectious", "recovered")
    look_for = "The infection takes whole households and spares others. Stop the contacts at home, and it dies out."

    ill: int = 0

    def viewing_pace(self) -> float:
        return 10

    def setup(self) -> None:
        p = self.parameters
        if p.people:
            home, work = read_groups(p.people, COLUMNS, optional=["workplace"]).values()
        else:
            home, work = np.arange(p.count) // p.household, self.rng.permutation(p.count) // p.workplace
        if p.seeds > len(home):
            raise abm.InputError(f"seeds = {p.seeds:,} is more than the {len(home):,} people of the town.")
        homes = Household.create_agents(self, home.max() + 1)
        workplaces = [*Workplace.create_agents(self, work.max() + 1), None]  # So that -1 is no work.
        health = (self.rng.permutation(len(home)) < p.seeds) * Health.INFECTIOUS
        Person.create_agents(self, len(home), home=homes.take(home), work=[workplaces[k] for k in work], health=health)
        self.ill = p.seeds

    def tick(self) -> None:
        people = self.agents_by_type[Person]
        people.do("meet")
        people.do("sleep")
        self.running = self.ill > 0

    def measure(self) -> dict[str, float]:
        counts = np.bincount(self.agents_by_type[Person].column("health"), minlength=len(Health))
        susceptible, _, infectious, recovered = counts / counts.sum()
        return {
            "susceptible": susceptible,
            "infectious": infectious,
            "recovered": recovered,
            "final_size": 1 - susceptible,
        }

    def scene(self) -> Scene:
        """Households stand in rows, each a ring of people. In a large town each is one pixel."""
        people, homes = self.agents_by_type[Person], self.agents_by_type[Household]
        home, health = np.searchsorted(homes.column("unique_id"), people.column("home")), people.column("health")
        side, sizes = math.ceil(math.sqrt(len(homes))), np.bincount(home)
        extent = (-0.5, side - 0.5, -0.5, side - 0.5)
        if side > 80:
            reached = np.full(side**2, np.nan)
            reached[: len(homes)] = np.bincount(home, health != Health.SUSCEPTIBLE) / sizes
            label = "share of a household infected so far"
            return Scene(extent, [Raster(reached.reshape(side, side), extent, 0, 1, "magma_r", label=label)], "", "")
        angle = 2 * np.pi * (np.argsort(np.argsort(home, kind="stable")) + 0.5) / sizes[home]
        x, y = home % side + 0.22 * np.cos(angle), home // side + 0.22 * np.sin(angle)
        layers = [
            Dots(x[health == state], y[health == state], colour, min(12, 100 / side), label=state.name.lower())
            for state, colour in [(Health.SUSCEPTIBLE, SKY), (Health.INFECTIOUS, VERMILION), (Health.RECOVERED, "0.25")]
        ]
        unseen = np.full(len(self.agents) - len(people), np.nan)
        return Scene(extent, layers, "", "", places=(np.concatenate([unseen, x]), np.concatenate([unseen, y])))
