"""The Mesa model of a crowd that leaves a building."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.jit import uniforms
from abm.maps import FIRST_EDITION, Sketch
from abm.model import Measures, plain
from scenarios.evacuation import exports, kernels, measures, sketching
from scenarios.evacuation.agents import STAY, Person, age_footprints
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.habits import draw_traits, top_speed_of
from scenarios.evacuation.layouts import floor_for
from scenarios.evacuation.parameters import (
    CALIBRATED,
    CELL,
    MOST_FOLLOWED,
    PRESETS,
    TICKS_PER_CELL,
    EvacuationParameters,
    Purpose,
)
from scenarios.evacuation.start import start_crowd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PATH_POINTS = 50_000_000

_log = logging.getLogger("abm")


class Evacuation(abm.TunedModel[EvacuationParameters]):
    """A crowd leaves a building by the floor-field model (Nishinari et al. 2006). For research, not certification."""

    parameter_class = EvacuationParameters
    transient = ("rules", "floor", "_scratch", "lattice", "allowance", "_walking", "_findings", "traits")
    agent_class, rules_digest = Person, "e556ae456911"
    presets = PRESETS
    order_parameter = "remaining"
    look_for = (
        "People head for their nearest exit and pack together at the doors, where the floor darkens with "
        "the time spent queueing. Lower k_static to 1 and raise k_dynamic to 4 to make people chase "
        "footprints instead of the way out."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.4, "trajectories": False}
    sketch_tools = sketching.TOOLS

    @classmethod
    def resolve(cls, preset: str | None, *layers: Mapping[str, Any]) -> Any:
        """A tick must be short enough for the fastest people of the plan."""
        p = super().resolve(preset, *layers)
        with suppress(abm.InputError):  # `setup` tells of that.
            if p.floor and p.plan_habits and not p.top_speed and (top := top_speed_of(floor_for(p).plan)) > p.fastest:
                return super().resolve(preset, *layers, {"top_speed": top})
        return p

    def configure(self) -> None:
        p = self.parameters
        self.rules = kernels.Rules(
            p.k_static, p.k_dynamic, p.k_inertia, p.friction, p.decay, p.diffusion, p.binary,
            ticks_per_gain=TICKS_PER_CELL if p.timing == "distance" else 0.0,
            door_rate=(p.door_capacity or 0) * p.tick_length, headway=p.headway,
        )  # fmt: skip

    def setup(self) -> None:
        p = self.parameters
        self.floor = floor_for(p)
        self._findings = findings = self.floor.findings.copy()
        with findings.reading():
            self.population, areas = start_crowd(self.floor, p, self.seed, findings)
            self.traits, gain = draw_traits(self.floor, areas, self.population["cell"], p, self.seed, findings)
            if p.timing == "steps" and (self.traits.pace != 1).any():
                raise abm.InputError("has people of different speeds, which needs timing=distance.")
        self.population["busy"][:] = self.traits.delay / p.tick_length + (self.traits.delay > 0)
        findings.facts |= _calibration(self.floor, p)
        findings.note("guessed", FIRST_EDITION, count=p.edition == 1 and bool(p.floor), doubt=True)
        findings.warn()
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
        widths = self.floor.lattice.door_width + (p.door_offset / p.door_capacity if p.door_capacity else 0)
        self.lattice, self.allowance = (
            self.floor.lattice._replace(gain=gain, door_width=widths),
            self.records["allowance"],
        )
        self._scratch = kernels.scratch_for(shape[0] * shape[1], count)

    def input_findings(self) -> abm.Findings:
        return self._findings

    def sketch(self) -> Sketch | None:
        return None if self.parameters.on_ring else sketching.sketch_of(self.floor.plan)

    def viewing_pace(self) -> float:
        """About ten seconds for the longest walk and the queues, and never slower than life."""
        if (p := self.parameters).on_ring:
            return super().viewing_pace()
        walk = self.floor.distance.ravel()[self.population["cell"]].max() / p.speed + self.traits.delay.max()
        queue = self.population.count / sum(max(exit.width, CELL) for exit in self.floor.plan.exits) / 1.5
        return max(1.0, float(walk + queue) / 10)

    def make_spaces(self) -> None:
        self.grid = abm.Grid(self.floor.grid.shape[::-1], self.parameters.on_ring, neighborhood="von-neumann")

    def layers(self) -> Mapping[str, Array]:
        return {"dynamic": self.fields["dynamic"], "waiting": self.fields["waiting"], "static": self.floor.static}

    def absorb(self) -> None:
        crowd, dynamic, records = self.population, self.fields["dynamic"].ravel(), self.records
        crowd["x"][:], crowd["y"][:] = self.floor.spots.take(crowd["cell"], axis=0).T
        if (np.bincount(records["footprints"][: records["used"][0]], minlength=len(dynamic)) != dynamic).any():
            np.maximum(dynamic, 0, out=dynamic)
            self._list_footprints(np.repeat(np.arange(len(dynamic)), dynamic))

    def run_rules(self) -> None:
        dynamic, cells, inside = self.fields["dynamic"].ravel(), self.population["cell"], self._inside()
        people, footprints = self.agents, self.age(uniforms(self.draws(Purpose.FOOTPRINT), self.records["used"][0]))
        self.deal(Purpose.TARGET, Purpose.CONTEST)
        people.take(inside).do("choose")
        self.deal(uniforms(self.draws(Purpose.FRICTION), len(dynamic))[wanted := people.column("wanted")])
        people.take(inside[wanted[inside] != STAY]).do("contest")
        movers = self._in_turn(inside[(wanted[inside] != STAY) & (self.population["direction"][inside] != STAY)])
        before = dynamic[cells[movers]]
        people.take(movers).do("walk")
        self._list_footprints(np.concatenate([footprints, cells[movers][dynamic[cells[movers]] > before]]))
        self._walking = inside

    def age(self, luck: Array) -> Array:
        """Step 1, with a draw for each footprint. Returns the cells of those that last, oldest first."""
        p, cells, dynamic = self.parameters, self.records["footprints"][: len(luck)], self.fields["dynamic"].ravel()
        return np.asarray(age_footprints(cells, dynamic, self.lattice.neighbour, luck, p.decay, p.diffusion, p.binary))

    def after_rules(self) -> None:
        if len(paths := self._traces(len(self._walking)).paths[self.records["used"][1] :]):
            paths[: len(self._walking)] = self.population["cell"][self._walking]
            self.records["used"][1] += len(self._walking)
        self.running = self.running and len(self._inside()) > 0

    def run_kernel(self, ticks: int) -> None:
        crowd, stop = self.population, self.ticks + ticks
        people = kernels.People._make(map({**crowd, **self.traits._asdict()}.__getitem__, kernels.People._fields))
        while len(inside := self._inside()) and self.ticks < stop:
            arguments = people, self.lattice, self._traces(len(inside)), self.rules, self._scratch
            self.ticks = kernels.run(inside, *arguments, self.seed, self.ticks, stop)
        crowd["x"][:], crowd["y"][:] = self.floor.spots.take(crowd["cell"], axis=0).T

    def advance(self, ticks: int) -> None:
        self.simulate(ticks if len(self._inside()) else 0)
        if not len(inside := self._inside()):
            self.running = False
        elif self.ticks >= self.parameters.total_ticks and not self.parameters.on_ring:
            _log.warning(
                "%s of %s people are still inside after %g s, so there is no evacuation time. Raise duration.",
                f"{len(inside):,}", f"{self.population.count:,}", self.elapsed,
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

    def _in_turn(self, movers: Array) -> Array:
        """Top up the doors' allowances. Those who must pass one come last, from a random place in their list."""
        rate, counted = self.rules.door_rate * self.lattice.door_width[:, None], self.records["counted"]
        allowance = self.allowance.reshape(-1, 2)
        allowance[:], counted[:] = (
            np.minimum(allowance + rate * (self.ticks + 1 - counted[:, None]), 2 + rate),
            self.ticks + 1,
        )
        links = 4 * self.population["cell"][movers] + self.population["direction"][movers]
        queues = (self.lattice.first_crossing[links] < self.lattice.first_crossing[links + 1]) & (
            self.rules.door_rate > 0
        )
        first = int(abm.uniform(self.draws(Purpose.DOOR), 0) * queues.sum())
        return np.concatenate([movers[~queues], np.roll(movers[queues], -first)])

    def _list_footprints(self, cells: Array) -> None:
        self._make_room("footprints", len(cells), 2 * len(cells))
        self.records["footprints"][: len(cells)], self.records["used"][0] = cells, len(cells)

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
            abm.require_memory(size * old.itemsize, f"keeping {needed:,} {name}")
            self.records[name] = np.zeros(size, old.dtype)
            self.records[name][: len(old)] = old


def _calibration(floor: Floor, p: EvacuationParameters) -> dict[str, str]:
    if not p.door_capacity or p.on_ring:
        return {}
    law = f"{p.door_capacity:g} people a second and metre" + f" plus {p.door_offset:g} a second" * bool(p.door_offset)
    if (p.door_capacity, p.door_offset) != tuple(CALIBRATED.values()):
        return {"doors pass": f"{law}, as set"}
    beyond = sum(not 0.5 <= exit.width <= 2 for exit in floor.plan.exits if exit.name not in floor.closed)
    outside = f" Exits outside that range: {beyond}." * bool(beyond)
    return {"doors pass": law, "calibrated for": f"unhurried adults who queue at doors of 0.5 to 2 m.{outside}"}
