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
from abm.maps import PLAN_TOOLS, Sketch, exported_settings, note_edition
from abm.model import Measures, plain
from scenarios.evacuation import closing, exports, kernels, measures, sketching
from scenarios.evacuation.agents import Person, age_footprints
from scenarios.evacuation.bookkeeping import Bookkeeping
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.habits import draw_traits, gains_towards, top_speed_of
from scenarios.evacuation.layouts import floor_for
from scenarios.evacuation.parameters import (
    CALIBRATED,
    CELL,
    PRESETS,
    SPARE_PASSAGES,
    EvacuationParameters,
    Purpose,
)
from scenarios.evacuation.start import start_crowd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_log = logging.getLogger("abm")


class Evacuation(Bookkeeping):
    """A crowd leaves a building by the floor-field model (Nishinari et al. 2006). For research, not certification."""

    parameter_class = EvacuationParameters
    agent_class, accelerator = Person, kernels.FloorField
    transient = ("floor", "laid_floor", "goals", "walls", "doors", "neighbours", "coordinates", "_findings")
    presets = PRESETS
    order_parameter = "remaining"
    gallery_group = "Buildings and parks"
    look_for = (
        "People head for their nearest exit and pack together at the doors, where the floor darkens with "
        "the time spent queueing. Lower k_static to 1 and raise k_dynamic to 4 to make people chase "
        "footprints instead of the way out."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.4, "trajectories": False}
    sketch_tools = PLAN_TOOLS
    units: ClassVar[Mapping[str, str]] = measures.UNITS

    queue_length: int = 0  # Of those who are about to pass any door.
    first_called: int = 0
    opened: tuple[str, ...] = ()  # The exits that were closed at the start, and have been open since.

    @classmethod
    def resolve(cls, preset: str | None, *layers: Mapping[str, Any]) -> Any:
        """The settings of an exported plan beat the preset, and a tick must be short enough for its fastest."""
        p = super().resolve(preset, *layers)
        if p.floor and (settings := exported_settings(p.floor, p.exported)):
            layers = settings, *layers
            p = super().resolve(preset, *layers)
        with suppress(abm.InputError):  # `setup` tells of that.
            if p.floor and p.plan_habits and not p.top_speed and (top := top_speed_of(floor_for(p).plan)) > p.fastest:
                return super().resolve(preset, *layers, {"top_speed": top})
        return p

    def setup(self) -> None:
        p = self.parameters
        self.floor = self.laid_floor = floor = floor_for(p)
        self._findings = findings = floor.findings.copy()
        with findings.reading():
            cells, areas = start_crowd(floor, p, self.seed, findings)
            closing.check_schedule(floor, p, findings)
            traits, self.goals = draw_traits(floor, areas, cells, p, self.seed, findings)
            if p.timing == "steps" and (traits.slowness != 1).any():
                raise abm.InputError("has people of different speeds, which needs timing=distance.")
        findings.facts |= _calibration(floor, p)
        if p.floor:
            note_edition(p.edition, findings)
        findings.warn()

        self.make_spaces()
        self.agent_class.create_agents(
            self,
            len(cells),
            cell=floor.coordinates[cells].astype(int),
            busy=traits.start_delay / p.tick_length + (traits.start_delay > 0),
            **traits._asdict(),
        )
        self._follow_floor()
        self._make_doors()
        self.begin_lists()

    def _follow_floor(self) -> None:
        floor = self.floor
        self.walls, self.doors, self.gains = floor.walls, floor.doors, gains_towards(floor, self.goals)
        self.neighbours, self.coordinates = floor.lattice.neighbour, floor.coordinates

    def _make_doors(self) -> None:
        p = self.parameters
        extra_width = p.door_offset / p.door_capacity if p.door_capacity else 0
        self.door_rates = p.door_rate * (self.floor.lattice.door_width + extra_width)  # People a tick.
        self.passages = np.zeros((len(self.door_rates), 2))  # How many each door may let through, from either side.

    def change(self, **values: Any) -> None:
        closing.closed_exits(self.floor, self.parameters.changed(values))  # A refusal leaves the run as it is.
        super().change(**values)

    def configure(self) -> None:
        """Exits that have been shut or opened change the floor, and with it everyone's way out."""
        if "laid_floor" not in vars(self):
            return
        before, closed = self.floor, closing.closed_exits(self.floor, self.parameters)
        if opened := self.laid_floor.closed - closed:
            self.opened = tuple(sorted({*self.opened, *opened}))
        laid = closing.with_opened(self.laid_floor, set(self.opened), self.parameters.edition)
        if laid is self.laid_floor and closed == before.closed:
            return
        self.floor = floor = closing.with_shut(laid, closed)
        self._follow_floor()
        if laid is not self.laid_floor:
            self.laid_floor = laid
            self._make_doors()
        changed = (floor.lattice.exit != before.lattice.exit).reshape(floor.grid.shape).T
        self.grid.exit.data[changed] = floor.lattice.exit.reshape(floor.grid.shape).T[changed]
        static = self.grid.static.data
        static.flags.writeable = True
        static[:] = floor.static.T
        static.flags.writeable = False
        self._after_new_exits()

    def _after_new_exits(self) -> None:
        """Whoever stands in an exit when it opens is out."""
        exits = self.floor.lattice.exit[self.floor_cells()]
        for place in np.flatnonzero((exits >= 0) & (self.agents.column("exit") < 0)).tolist():
            person = self.agents[place]
            person.exit, person.exit_tick = int(exits[place]), self.ticks
        if trapped := self.trapped_count():
            _log.warning("from %g s, %s people cannot reach an open exit.", self.elapsed, f"{trapped:,}")

    def make_spaces(self) -> None:
        floor = self.floor
        self.grid = abm.Grid(floor.grid.shape[::-1], torus=self.parameters.on_ring, neighborhood="von-neumann")
        self.grid.create_property_layer("dynamic", 0, np.int32)  # D: the number of footprints.
        self.grid.create_property_layer("waiting", 0, np.int32)  # Ticks spent there without getting nearer an exit.
        self.grid.create_property_layer("exit", floor.lattice.exit.reshape(floor.grid.shape).T, np.int32)
        static = self.grid.create_property_layer("static", floor.static.T, np.float32)  # S, in metres.
        static.data.flags.writeable = False  # People steer by `gains`, so a change here would have no effect.

    def tick(self) -> None:
        self.update_dynamic_field()
        self.agents.do("choose_if_inside")
        self.agents.do("contest_if_moving")
        self.top_up_doors()
        self.move_winners()
        self.watch()

    def update_dynamic_field(self) -> None:
        self.check_footprints()
        luck = uniforms(self.draws(Purpose.FOOTPRINT), self.footprint_count)
        self.keep_footprints(self.age(luck))

    def age(self, luck: Array) -> Array:
        """Step 1, with a draw for each footprint. Returns the cells of those that last, oldest first."""
        p, footprints, dynamic = self.parameters, self.footprints[: len(luck)], self.grid.dynamic.data
        lasting = age_footprints(
            footprints, luck, dynamic, self.neighbours, self.coordinates, p.decay, p.diffusion, p.binary
        )
        return footprints[:lasting].copy()

    def top_up_doors(self) -> None:
        """Not in the paper: each door gains passages at its rate, and saves up only a few."""
        for side in range(2):
            topped_up = self.passages[:, side] + self.door_rates
            self.passages[:, side] = np.minimum(topped_up, SPARE_PASSAGES + self.door_rates)

    def move_winners(self) -> None:
        """Those at doors come last: from a random place in their queue to its end, and then from its start."""
        self.expect_footprints(len(self.agents))
        self.queue_length = 0
        self.agents.do("walk_or_queue")
        if self.queue_length > 0:
            self.first_called = int(abm.uniform(self.draws(Purpose.DOOR), 0) * self.queue_length)
            self.agents.do("walk_if_called")
            self.first_called = 0
            self.agents.do("walk_if_called")

    def crowd(self) -> dict[str, Array]:
        """What the measures and the view take. `x` and `y` are in metres."""
        x, y = self.floor.spots[self.floor_cells()].T
        return {"x": x, "y": y} | {name: self.agents.column(name) for name in ("exit", "exit_tick", "walked")}

    def positions_to_record(self, agents: Any) -> Array:
        """In metres, while they are inside."""
        spots = self.floor.spots[self.floor.cells_at(*agents.column("cell").T)]
        return np.where(agents.column("exit")[:, None] < 0, spots, np.nan)

    def measure(self) -> Measures:
        exits = self.agents.column("exit")
        return {"remaining": np.count_nonzero(exits < 0), "evacuated": np.count_nonzero(exits >= 0)}

    def summary(self) -> Measures:
        return plain(measures.outcome(self.crowd(), self.floor, self.parameters, self.ticks))

    def result_warnings(self) -> list[str]:
        """What one must know of a finished run before trusting its summary."""
        inside = int(np.count_nonzero(self.agents.column("exit") < 0))
        if self.running or self.parameters.on_ring or not inside:
            return []
        return [self.tell_of_stragglers(inside, self.ticks)]

    def exports(self) -> Mapping[str, Iterable[str]]:
        tick_length = self.parameters.tick_length
        files = {"exits.csv": exports.exit_table(self.crowd(), self.floor, tick_length)}
        if self.path_points:
            files["trajectories.txt"] = exports.trajectories(self.paths[: self.path_points], self.floor, tick_length)
        return files

    def scene(self) -> Scene:
        from scenarios.evacuation.view import scene

        return scene(self.crowd(), self.floor, self.grid, self.parameters)

    def draw(self, figure: "Figure") -> None:
        from scenarios.evacuation.view import draw

        draw(figure, self.crowd(), self.floor, self.grid, self.parameters, self.ticks)

    def input_findings(self) -> abm.Findings:
        return self._findings

    def sketch(self) -> Sketch | None:
        return None if self.parameters.on_ring else sketching.sketch_of(self.floor.plan, self.initial_parameters)

    def viewing_pace(self) -> float:
        """About ten seconds for the longest walk and the queues, and never slower than life."""
        if (p := self.parameters).on_ring:
            return super().viewing_pace()
        distances, delays = self.floor.distance.flat[self.floor_cells()], self.agents.column("start_delay")
        walk = distances.max(initial=0, where=np.isfinite(distances)) / p.speed + delays.max(initial=0)
        queue = len(delays) / sum(max(exit.width, CELL) for exit in self.floor.plan.exits) / 1.5
        return max(1.0, float(walk + queue) / 10)


def _calibration(floor: Floor, p: EvacuationParameters) -> dict[str, str]:
    if not p.door_capacity or p.on_ring:
        return {}
    law = f"{p.door_capacity:g} people a second and metre" + f" plus {p.door_offset:g} a second" * bool(p.door_offset)
    if (p.door_capacity, p.door_offset) != tuple(CALIBRATED.values()):
        return {"doors pass": f"{law}, as set"}
    beyond = sum(not 0.5 <= exit.width <= 2 for exit in floor.plan.exits if exit.name not in floor.closed)
    outside = f" Exits outside that range: {beyond}." * bool(beyond)
    return {"doors pass": law, "calibrated for": f"unhurried adults who queue at doors of 0.5 to 2 m.{outside}"}
