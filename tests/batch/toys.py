"""Small models for sweeps, loaded by file name as a user's would be."""

import os
import random
import time
from pathlib import Path
from typing import Literal

import mesa
import numpy as np

import abm


class Knobs(abm.Parameters):
    a: float = abm.quantity(0.0, low=-4, high=4, doc="First input.")
    b: float = abm.quantity(0.0, low=-4, high=4, doc="Second input.")
    n: int = abm.quantity(1, low=1, high=9, doc="A whole number.")
    mood: Literal["fine", "fail", "crash", "kill"] = abm.choice("fine", doc="What the run does.")
    wait: float = abm.quantity(0.0, "s", low=0, doc="How long it takes.")
    note: str = abm.choice("", doc="Any text.")
    table: Path | None = abm.input_file(doc="A file that holds a number to add.")
    duration: float = abm.quantity(2.0, low=0, doc="Length.")


class Toy(abm.Model):
    parameter_class = Knobs

    def setup(self):
        p = self.parameters
        time.sleep(p.wait)
        if p.mood == "crash":
            os._exit(3)
        if p.mood == "kill":  # As the system does to a whole job that is over its memory.
            os.kill(os.getppid(), 9)
            time.sleep(60)
        if p.mood == "fail":
            raise ZeroDivisionError("the toy broke")
        self.records = {"luck": np.array(abm.uniform(self.draws(0), 0))}
        self.extra = float(p.table.read_text()) if p.table else 0.0

    def tick(self):
        pass

    def measure(self):
        p = self.parameters
        return {"value": p.a + 2 * p.b + self.extra, "luck": float(self.records["luck"])}


class Dice(mesa.Model):
    """A plain model that draws from the global generators, slowly enough for two runs to overlap."""

    def __init__(self, rng=None):
        super().__init__(rng=rng)
        self.total = 0.0
        self.datacollector = mesa.DataCollector({"total": "total"})

    def step(self):
        time.sleep(0.01)
        self.total += random.random() + np.random.random()  # noqa: NPY002
        self.datacollector.collect(self)
