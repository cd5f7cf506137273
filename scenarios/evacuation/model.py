"""The Mesa model of a crowd that leaves a building."""

import logging
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.machine import require_memory
from abm.model import Measures, plain
from abm.scene import Scene
from scenarios.evacuation import exports, kernels, measures
from scenarios.evacuation.layouts import floor_for
from scenarios.evacuation.parameters import MOST_FOLLOWED, PRESETS, TICKS_PER_CELL, EvacuationParameters
from scenarios.evacuation.start import start_crowd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PATH_POINTS = 50_000_000

_log = logging.getLogger("abm")


class Person(abm.Agent):
    """One person, with `x`, `y`, `cell`, and `exit` and `exit_tick`, which are -1 while they are inside."""

    _fixed = dict.fromkeys(("x", "y"), "it is the middle of the person's cell")


class Evacuation(abm.Model[EvacuationParameters]):
    """A crowd leaves a building by the floor-field model (Nishinari et al. 2006). For research, not certification."""

    parameter_class = EvacuationParameters
    transient = ("rules", "floor", "_scratch")
    agent_class = Person
    presets = PRESETS
    order_parameter = "remaining"
    look_for = (
        "People head for their nearest exit and pack together at the doors, where the floor darkens with "
        "the time spent queueing. Lower k_static to 1 and raise k_dynamic to 4 to make people chase "
        "footprints instead of the way out."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.4, "trajectories": False}

    def configure(self) -> None:
        p = self.parameters
        self.rules = kernels.Rules(
            p.k_static, p.k_dynamic, p.k_inertia, p.friction, p.decay, p.diffusion, p.binary,
            ticks_per_gain=TICKS_PER_CELL if p.timing == "distance" else 0.0,
            door_rate=(p.door_capacity or 0) * p.tick_length,
        )  # fmt: skip

    def setup(self) -> None:
        p = self.parameters
        self.floor = floor_for(p)
        self.population = start_crowd(self.floor, p.count, self.seed)
        count, shape, doors = self.population.count, self.floor.grid.shape, len(self.floor.lattice.door_width)
        follow = count <= MOST_FOLLOWED and not p.on_ring if p.trajectories is None else p.trajectories
        self.fields = {"dynamic": np.zeros(shape, np.int32), "waiting": np.zeros(shape, np.int32)}
        self.records = {
            "footprints": np.zeros(8 * count, np.uint32),
            "allowance": np.zeros(2 * doors),
            "counted": np.zeros(doors, np.int64),
            "paths": self.population["cell"][: count * follow].copy(),
            "used": np.array([0, count * follow]),
            "following": np.array(follow),
        }
        self._scratch = kernels.scratch_for(shape[0] * shape[1], count)

    def advance(self, ticks: int) -> None:
        crowd, stop = self.population, self.ticks + ticks
        people = kernels.People._make(map(crowd.__getitem__, kernels.People._fields))
        while len(inside := self._inside()) and self.ticks < stop:
            arguments = people, self.floor.lattice, self._traces(len(inside)), self.rules, self._scratch
            self.ticks = kernels.run(inside, *arguments, self.seed, self.ticks, stop)
        crowd["x"][:], crowd["y"][:] = self.floor.spots.take(crowd["cell"], axis=0).T
        if not len(inside):
            self.running = False
        elif self.ticks >= self.parameters.total_ticks and not self.parameters.on_ring:
            _log.warning(
                "%s of %s people are still inside after %g s, so there is no evacuation time. Raise duration.",
                f"{len(inside):,}", f"{crowd.count:,}", self.elapsed,
            )  # fmt: skip

    def measure(self) -> Measures:
        remaining = np.count_nonzero(self.population["exit"] < 0)
        return {"remaining": remaining, "evacuated": self.population.count - remaining}

    def summary(self) -> Measures:
        return plain(measures.outcome(self.population, self.floor, self.parameters, self.ticks))

    def state(self) -> dict[str, Array]:
        return super().state() | {"static": self.floor.distance.copy()}

    def exports(self) -> Mapping[str, Iterable[str]]:
        tick_length, paths = self.parameters.tick_length, self.records["paths"][: self.records["used"][1]]
        files = {"exits.csv": exports.exit_table(self.population, self.floor, tick_length)}
        if len(paths):
            files["trajectories.txt"] = exports.trajectories(self.population, self.floor, paths, tick_length)
        return files

    def scene(self) -> Scene:
        from scenarios.evacuation.view import scene

        return scene(self.population, self.floor, self.fields, self.parameters)

    def draw(self, figure: "Figure") -> None:
        from scenarios.evacuation.view import draw

        draw(figure, self.population, self.floor, self.fields, self.parameters, self.ticks)

    def _inside(self) -> Array:
        return np.flatnonzero(self.population["exit"] < 0).astype(np.uint32)

    def _traces(self, inside: int) -> kernels.Traces:
        """With room in the growing lists for at least one more tick."""
        records = self.records
        footprints, points = records["used"] + inside
        self._make_room("footprints", footprints, 2 * footprints)
        if records["following"] and points > MOST_PATH_POINTS:
            records["following"][...] = False
            _log.warning(
                "trajectories end at %g s, at their limit of %s points.", self.elapsed, f"{MOST_PATH_POINTS:,}"
            )
        if records["following"]:
            self._make_room("paths", points, min(4 * points + 64 * inside, MOST_PATH_POINTS))
        arrays = records | {name: field.ravel() for name, field in self.fields.items()}
        arrays["paths"] = records["paths"] if records["following"] else records["paths"][:0]
        return kernels.Traces._make(map(arrays.__getitem__, kernels.Traces._fields))

    def _make_room(self, name: str, needed: int, size: int) -> None:
        if needed > len(old := self.records[name]):
            require_memory(size * old.itemsize, f"keeping {needed:,} {name}")
            self.records[name] = np.zeros(size, old.dtype)
            self.records[name][: len(old)] = old
