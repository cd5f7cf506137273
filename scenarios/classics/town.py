"""An epidemic among households and workplaces, in events and with no tick (Ball, Mollison and Scalia-Tomba 1997)."""

import math
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

import numpy as np

import abm
from abm.drawing.scene import ORANGE, SKY, VERMILION, Dots, Raster, Scene
from abm.inputs import read_groups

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
    latency: float = abm.quantity(2.0, "days", above=0, high=10**4, doc="Mean time from infection to being infectious.")
    illness: float = abm.quantity(5.0, "days", above=0, high=10**4, doc="Mean time for which a person is infectious.")
    shape: float = abm.quantity(4.0, low=0.1, high=1000, doc="Of the gamma distributions of both. 1 is exponential.")
    seeds: int = abm.quantity(5, "people", low=1, high=10**8, doc="Infected at the start.")
    duration: float = abm.quantity(1000.0, "days", low=0, doc="The run ends then, or when nobody is ill.")
    sample_every: float = abm.quantity(1.0, "days", above=0, doc="Time between samples.")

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

    def expose(self) -> None:
        if self.health == Health.SUSCEPTIBLE:
            self.health = Health.EXPOSED
            self.model.ill += 1
            self.after(self.stage(self.model.parameters.latency), self.fall_ill)

    def fall_ill(self) -> None:
        self.health = Health.INFECTIOUS
        self.after(self.stage(self.model.parameters.illness), self.recover)
        self.plan_contact()

    def recover(self) -> None:
        self.health = Health.RECOVERED
        self.cancel(self.meet)
        self.model.ill -= 1
        self.model.running = self.model.ill > 0

    def stage(self, mean: float) -> float:
        shape = self.model.parameters.shape
        return self.random.gammavariate(shape, mean / shape)

    def rates(self) -> tuple[float, float, float]:
        """Of its contacts at home, at work and in town. A contact with itself does nothing."""
        p = self.model.parameters
        return p.at_home * len(self.home.members), 0.0 if self.work is None else p.at_work, p.in_town

    def plan_contact(self) -> None:
        if (rate := sum(self.rates())) > 0:
            self.after(self.random.expovariate(rate), self.meet)

    def meet(self) -> None:
        at_home, at_work, in_town = self.rates()
        drawn = self.random.random() * (at_home + at_work + in_town)
        if drawn < at_home:
            self.random.choice(self.home.members).expose()
        elif drawn < at_home + at_work and self.work is not None:
            self.random.choice(self.work.staff).expose()
        elif in_town > 0:
            self.random.choice(self.model.agents_by_type[Person]).expose()
        self.plan_contact()


class Town(abm.Model[Settings]):
    """Contacts too few to keep an infection going suffice when each case brings it home (Ball et al. 1997)."""

    parameter_class = Settings
    presets: ClassVar = {"households": {"at_work": 0, "in_town": 0.15}, "large": {"count": 100_000, "seeds": 100}}
    order_parameter, curves = "infectious", ("susceptible", "infectious", "recovered")
    gallery_group = "Epidemics and ecosystems"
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
        jobs = [workplaces[number] for number in work]
        people = Person.create_agents(self, len(home), home=homes.take(home), work=jobs)
        people.take(self.rng.choice(len(home), p.seeds, replace=False)).do("expose")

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
            for state, colour in zip(Health, (SKY, ORANGE, VERMILION, "0.25"), strict=True)
        ]
        unseen = np.full(len(self.agents) - len(people), np.nan)
        return Scene(extent, layers, "", "", places=(np.concatenate([unseen, x]), np.concatenate([unseen, y])))
