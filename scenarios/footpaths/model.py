"""The Mesa model of footpaths."""

import logging
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import networkx as nx
import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.jit import uniforms
from abm.maps import Sketch
from abm.model import Measures, plain
from abm.walkers import coarse_kicks
from scenarios.footpaths import densities, kernels, measures, planner, settling, sketching, wear
from scenarios.footpaths.agents import Pedestrian
from scenarios.footpaths.network import trail_network
from scenarios.footpaths.parameters import PRESETS, STRIDE, FootpathParameters, Purpose, Tally
from scenarios.footpaths.ranking import rank_new_paths
from scenarios.footpaths.stationary import WIDEST_SPREAD
from scenarios.footpaths.terrain import lay_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_log = logging.getLogger("abm")


class Footpaths(abm.TunedModel[FootpathParameters]):
    """Footpaths: people who prefer trodden ground wear a network of small detours (Helbing et al. 1997)."""

    parameter_class = FootpathParameters
    transient = ("terrain", "_tradeoff", "routes", "pull", "tally", "course", "_findings", "_density_steps")
    agent_class, rules_digest = Pedestrian, "356d233b65bd"
    presets = PRESETS
    order_parameter = "detour"
    look_for = (
        "People first cross the grass by the shortest ways, and then their faint trails draw together into a few "
        "strong ones. Raise attractiveness to merge more of them at the price of longer walks, or set it to 0 and "
        "watch the grass grow back."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {
        "method": "walkers",
        "paving": False,
        "pace": 40,
        "look_every": 0.025,
        "sample_every": 0.025,
        "duration": 100,
    }
    sketch_tools = sketching.TOOLS

    def setup(self) -> None:
        p = self.parameters
        self._findings = findings = abm.Findings(p.site.name if p.site else f"layout {p.layout}")
        with findings.reading():
            self.terrain = lay_out(p, findings, self.threads)
        findings.warn()
        if p.saturation is None and self.terrain.paved.any():
            raise abm.InputError(
                "paving is as comfortable as saturation, so that needs a value. Give one, or set paving=false."
            )
        if p.method != "walkers" and p.noise * p.sight > WIDEST_SPREAD * p.cell:
            _log.warning(
                "the %s method cannot spread people as widely as noise = %g asks. Use method=walkers, a cell "
                "of %.2g m or more, or a noise up to %.2g.",
                p.method,
                p.noise,
                p.noise * p.sight / WIDEST_SPREAD,
                WIDEST_SPREAD * p.cell / p.sight,
            )
        if p.method != "walkers" and not self.uses_kernel:
            _log.warning("the %s method has no agents, so their rules do not run. Set method=walkers.", p.method)
        ground, self.routes = wear.natural_ground(self.terrain, p), self.terrain.routes
        self.fields = {"ground": ground, "traffic": np.zeros_like(ground)}
        self.records = {"tally": np.zeros(len(Tally)), "change": np.full(1, math.nan)}
        self._tradeoff: tuple[FootpathParameters, list[Measures]] | None = None
        self._density_steps: densities.Steps | None = None
        self._place_people(wear.head_count(self.terrain, p) if p.method == "walkers" else 0)
        if p.method == "stationary" and p.settle_within != 0:
            self.records |= settling.empty_sums(ground) | {"averaged_over": np.zeros(1)}
        if p.method != "stationary":
            self.pull = wear.pull_of(ground, self.terrain, p)
            self.records |= {"footprints": np.zeros_like(ground), "pull": self.pull}
        if p.method == "densities":
            abm.require_memory(densities.BYTES_EACH * self.routes.distance.size, "a density for each destination")
            self.records["people"] = densities.nobody_out(self.terrain, wear.head_count(self.terrain, p))
            self.fields["density"] = np.zeros_like(ground)

    def input_findings(self) -> abm.Findings:
        return self._findings

    def sketch(self) -> Sketch:
        return sketching.sketch_of(self.terrain)

    def make_spaces(self) -> None:
        grid = self.terrain.grid
        self.space = abm.ContinuousSpace([grid.extent[:2], grid.extent[2:]], walls=False)
        self.grid = abm.Grid((grid.columns, grid.rows))

    def layers(self) -> Mapping[str, Array]:
        arrays = self.fields | self.records
        return {name: arrays[name] for name in ("ground", "traffic", "footprints", "density") if name in arrays}

    def run_rules(self) -> None:
        self.deal(Purpose.TRIP, gauss=coarse_kicks(self.draws(Purpose.KICK), self.population.count))
        self.agents.do("travel")

    def run_kernel(self, ticks: int) -> None:
        rules = self.routes, wear.gait_of(self.terrain, self.parameters), self.pull
        times = np.array([self.ticks, self.ticks + ticks])
        kernels.walk(self._people(), *rules, self.records["footprints"], self.tally, self.course, self.seed, times)
        self.ticks += ticks

    def advance(self, ticks: int) -> None:
        p, stop = self.parameters, self.ticks + ticks
        while self.running and self.ticks < stop:
            if p.method == "stationary":
                self._iterate()
            else:
                self._walk(stop)
            # The densities' tally is for ground that stays as it is, and theirs may yet let them go.
            if measures.arrived(self.records["tally"]) < measures.HOPELESS and p.method != "densities":
                self.running = False
        if not self.running or self.ticks == p.total_ticks:
            self._warn_of_failure()

    def measure(self) -> Measures:
        tally = self.records["tally"]
        return {
            "detour": measures.detour(tally),
            "arrived": measures.arrived(tally),
            "change": self.records["change"][0],
        }

    def summary(self) -> Measures:
        p, row = self.parameters, self.measure()
        converged = row.pop("change") <= p.tolerance and not self.trapped if p.method == "stationary" else None
        status = {"trapped": self.trapped, "converged": converged, "entrances": len(self.terrain.entrances)}
        averaged = {"averaged_over": self.averaged_over if p.method == "stationary" else None}
        return plain(row | measures.of_network(self._trails(), self.terrain) | status | averaged)

    @property
    def trapped(self) -> bool:
        """Whether trails keep more than 1 % of the people from their destinations. There is no network then."""
        return bool(measures.arrived(self.records["tally"]) < measures.ENOUGH_ARRIVE)

    @property
    def averaged_over(self) -> float:
        """The lifetimes of which the fields are the mean, once stationary trails have failed to settle, and else 0."""
        return float(self.records["averaged_over"][0]) if "averaged_over" in self.records else 0.0

    def network(self) -> nx.MultiGraph | None:
        """The trails as a graph in metres, or None while people are trapped or nobody has arrived.

        Nodes have `x`, `y` and `entrance`. Edges have `length`, `use` (the share of all trips), `new` and `points`.
        New ones also have `saved` and `rank`.
        """
        if (network := self._trails()) is not None:
            rank_new_paths(network, self.terrain, self.parameters.sight)
        return network

    def _trails(self) -> nx.MultiGraph | None:
        if not measures.arrived(self.records["tally"]) >= measures.ENOUGH_ARRIVE:
            return None
        return trail_network(self.terrain, self.fields["traffic"], self.parameters.sight, self.parameters.least_use)

    def tradeoff(self) -> list[Measures]:
        """Detour and length of the stationary trails for each value in `alternatives`."""
        p = self.parameters
        if self._tradeoff is None or self._tradeoff[0] != p:
            change = float(self.records["change"][0])
            last = wear.Iteration(self.fields["traffic"], self.records["tally"], change, self.averaged_over)
            solved = last.change <= p.tolerance or (self.ticks > 0 and not self.running)
            known = last if solved and p == self.initial_parameters and not p.changes else None
            self._tradeoff = p, planner.tradeoff(self.terrain, p, known)
        return self._tradeoff[1]

    def exports(self) -> Mapping[str, Iterable[str]]:
        files = {"entrances.geojson": planner.entrances_geojson(self.terrain)}
        if (network := self.network()) is not None:
            files["paths.geojson"] = planner.paths_geojson(network, self.terrain)
            files["new_paths.csv"] = planner.as_csv(planner.new_paths(network, self.terrain), planner.NEW_PATH_COLUMNS)
        if rows := self.tradeoff():
            files["tradeoff.csv"] = planner.as_csv(rows, list(rows[0]))
        return files

    def scene(self) -> Scene:
        from scenarios.footpaths.view import scene

        return scene(self.terrain, self.parameters, None if self.trapped else self.fields["ground"], self.population)

    def draw(self, figure: "Figure") -> None:
        from scenarios.footpaths.view import draw

        results = self.fields["ground"], self.network(), self.series, self.tradeoff(), self.averaged_over
        draw(figure, self.terrain, self.parameters, *results)

    def _place_people(self, count: int) -> None:
        """Their first starts are spread over the time of one long trip."""
        abm.require_memory(100 * count, f"count = {count:,}")
        routes, p = self.terrain.routes, self.parameters
        luck = uniforms(self.draws(Purpose.FIRST_WAIT), count) if count else np.zeros(0)
        wait = (luck * self.terrain.longest_trip / (STRIDE * p.cell)).astype(np.int32)
        zeros, doors = np.zeros(count), np.zeros(count, np.int32)
        self.population = abm.Population(x=zeros, y=zeros, origin=doors, destination=doors, walked=zeros, wait=wait)
        if count:
            kernels.set_all_out(self._people(), routes, self.draws(Purpose.FIRST_TRIP))
            self.tally, self.course = np.zeros(len(Tally)), np.zeros((count, 3))
            self.records |= {"walked": np.zeros_like(self.fields["ground"]), "new_tally": self.tally}
            self.records |= {"course": self.course} if p.edition > 1 else {}

    def _people(self) -> kernels.People:
        return kernels.People._make(map(self.population.__getitem__, kernels.People._fields))

    def _walk(self, stop: int) -> None:
        """Walk until `stop` or until the next look at the ground, whichever comes first."""
        p, ground, footprints = self.parameters, self.fields["ground"], self.records["footprints"]
        every = max(1, p.ticks_in(p.look_every))
        (self.simulate if p.method == "walkers" else self._carry)(
            min(stop, (self.ticks // every + 1) * every) - self.ticks
        )
        if self.ticks % every:
            return
        wear.wear(ground, footprints / (every * p.cell**2), every * p.tick_length * p.durability, self.terrain, p)
        self.pull[:] = wear.pull_of(ground, self.terrain, p)
        if p.method == "walkers":
            self._count_trips(every * p.tick_length)
        else:  # A density has no trips to count, so the measures are those of people who set out on this ground.
            self.fields["traffic"][:], self.records["tally"], _ = wear.steady_flow(self.pull, self.terrain, p)
            footprints[:] = 0

    def _carry(self, ticks: int) -> None:
        p, terrain, people = self.parameters, self.terrain, self.records["people"]
        starting = wear.head_count(terrain, p) * STRIDE * p.cell / terrain.longest_trip
        self._density_steps = densities.steps_under(terrain, wear.gait_of(terrain, p), self.pull, self._density_steps)
        densities.carry(people, terrain, self._density_steps, starting, self.records["footprints"], ticks)
        self.fields["density"][:], self.ticks = densities.density(people, terrain), self.ticks + ticks

    def _count_trips(self, time: float) -> None:
        """The tally forgets as fast as trails do, and the traffic over an eighth of the run, for rare trips' sake."""
        p, records = self.parameters, self.records
        memory = max(1.0, self.elapsed / 8)
        for total, recent in (("walked", "footprints"), ("tally", "new_tally")):
            records[total] = math.exp(-time / (memory if total == "walked" else 1)) * records[total] + records[recent]
            records[recent][...] = 0
        if (tally := records["tally"])[Tally.ARRIVED]:
            each_trip = tally[Tally.WALKED] / tally[Tally.ARRIVED] - self.terrain.entrance_radius
            self.fields["traffic"][:] = records["walked"] * (each_trip / records["walked"].sum() / p.cell**2)

    def _iterate(self) -> None:
        p, records = self.parameters, self.records
        window = settling.window_of_run(self.terrain, p)
        last = settling.iterate(self.fields["ground"], records, self.ticks + 1, window, self.terrain, p)
        self.fields["traffic"][:], records["tally"], records["change"][0] = last.traffic, last.tally, last.change
        if last.averaged_over:
            records["averaged_over"][0] = last.averaged_over
        self.ticks += 1
        waits = any(p.ticks_in(later["time"]) >= self.ticks for later in p.changes)
        if (last.change <= p.tolerance and not waits) or self.ticks == window.end < p.total_ticks:
            self.running = False

    def _warn_of_failure(self) -> None:
        p = self.parameters
        if self.trapped:
            _log.warning(
                "trails have trapped the walkers: only %.1f %% arrive, so there is no network. Lower attractiveness or "
                "saturation, or %s backward_limit.",
                100 * measures.arrived(self.records["tally"]),
                "set a" if p.backward_limit is None else "lower",
            )
        elif self.averaged_over:
            _log.warning(
                "the trails have not settled in %g lifetimes, so the results are their mean over the last %g. "
                "To wait longer, raise %s.",
                self.elapsed,
                self.averaged_over,
                "settle_within" if self.ticks < p.total_ticks else "duration and settle_within",
            )
        elif self.records["change"][0] > p.tolerance:
            _log.warning(
                "the trails have not settled: they change by %.2g, and tolerance is %g. Raise duration or damping.",
                self.records["change"][0],
                p.tolerance,
            )
