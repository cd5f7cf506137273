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
from abm.maps import SITE_TOOLS, Sketch, exported_settings, note_edition, reading_in
from abm.model import Measures, plain
from scenarios.footpaths import densities, measures, planner, settling, sketching, wear
from scenarios.footpaths.agents import Pedestrian
from scenarios.footpaths.network import trail_network
from scenarios.footpaths.parameters import PRESETS, FootpathParameters, Tally
from scenarios.footpaths.ranking import rank_new_paths
from scenarios.footpaths.start import start_walkers
from scenarios.footpaths.stationary import WIDEST_SPREAD
from scenarios.footpaths.terrain import lay_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_log = logging.getLogger("abm")


class Footpaths(abm.Model[FootpathParameters]):
    """Footpaths: people who prefer trodden ground wear a network of small detours (Helbing et al. 1997)."""

    parameter_class = FootpathParameters
    agent_class = Pedestrian
    transient = ("terrain", "routes", "_tradeoff", "_findings", "_density_steps", "ticks_a_look", "last_tick")
    presets = PRESETS
    order_parameter = "detour"
    gallery_group = "Buildings and parks"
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
    sketch_tools = SITE_TOOLS
    units: ClassVar[Mapping[str, str]] = measures.UNITS

    last_change = math.nan
    """The share of the wear that eq. 55 would have moved in the last stationary iteration."""
    averaged_over = 0.0
    """The lifetimes of which the fields are the mean, once stationary trails have failed to settle."""

    @classmethod
    def resolve(cls, preset: str | None, *layers: Mapping[str, Any]) -> Any:
        """The settings of an exported site beat the preset, and no other."""
        p = super().resolve(preset, *layers)
        settings = exported_settings(p.site, p.exported) if p.site else None
        return super().resolve(preset, settings, *layers) if settings else p

    def configure(self) -> None:
        p = self.parameters
        self.ticks_a_look, self.last_tick = max(1, p.ticks_in(p.look_every)), p.total_ticks - 1

    def setup(self) -> None:
        p = self.parameters
        self._read_site()
        self.make_spaces()
        ground, count = wear.natural_ground(self.terrain, p), wear.head_count(self.terrain, p)
        self.grid.create_property_layer("ground", ground.T)
        self.grid.create_property_layer("traffic", 0.0)
        self.tally = np.zeros(len(Tally))  # Of the trips that have ended since the last look at the ground.
        self.trips = np.zeros(len(Tally))  # Of those that the measures are about.
        self._tradeoff: tuple[FootpathParameters, list[Measures]] | None = None
        if p.method == "stationary":
            self.sums = settling.empty_sums(ground) if p.settle_within != 0 else {}
        else:
            self.grid.create_property_layer("footprints", 0.0)  # Since the last look.
            self.pull = wear.pull_of(ground, self.terrain, p)
        if p.method == "densities":
            abm.require_memory(densities.BYTES_EACH * self.routes.distance.size, "a density for each destination")
            self.grid.create_property_layer("density", 0.0)
            self.densities = densities.nobody_out(self.terrain, count)
            self._density_steps: densities.Steps | None = None
        if p.method == "walkers":
            self.agent_class.create_agents(self, count, **start_walkers(self.terrain, count, self.seed))
            self.trodden = np.zeros_like(ground)  # The footprints of a longer time.
        else:
            self.agent_class.create_agents(self, 0)

    def make_spaces(self) -> None:
        grid = self.terrain.grid
        self.space = abm.ContinuousSpace([grid.extent[:2], grid.extent[2:]], walls=False)
        self.grid = abm.Grid((grid.columns, grid.rows))

    def tick(self) -> None:
        method = self.parameters.method
        if method == "stationary":
            self.iterate()
        else:
            if method == "walkers":
                self.walk()
            else:
                self.carry_densities()
            if (self.ticks + 1) % self.ticks_a_look == 0:
                self.wear_ground()
        if not self.running or self.ticks == self.last_tick:
            self.warn_of_failure()

    def walk(self) -> None:
        self.agents.do("travel")

    @abm.python
    def carry_densities(self) -> None:
        """Eqs 49 and 50."""
        steps = densities.steps_under(self.terrain, self.parameters, self.pull, self._density_steps)
        densities.carry(self.densities, steps, self.grid.footprints.data, self.grid.density.data)
        self._density_steps = steps

    @abm.python
    def wear_ground(self) -> None:
        """Eqs 1 and 15 for the time since the last look, and then the pull of the new ground."""
        p, ground, footprints = self.parameters, self.by_rows("ground"), self.by_rows("footprints")
        lifetimes, density = self.ticks_a_look * p.tick_length, footprints / (self.ticks_a_look * p.cell**2)
        wear.wear(ground, density, lifetimes * p.durability, self.terrain, p)
        self.grid.ground.data[:], self.grid.footprints.data[:] = ground.T, 0
        self.pull[:] = wear.pull_of(ground, self.terrain, p)
        if p.method == "walkers":
            self._count_trips(footprints, lifetimes)
            self._stop_if_hopeless()
        else:  # A density has no trips to count, so the measures are those of people who set out on this ground.
            self.grid.traffic.data.T[:], self.trips[:], _ = wear.steady_flow(self.pull, self.terrain, p)

    @abm.python
    def iterate(self) -> None:
        """Eqs 55 and 56, until the trails have settled or their time is up."""
        p, ground, done = self.parameters, self.by_rows("ground"), self.ticks + 1
        window = settling.window_of_run(self.terrain, p)
        last = settling.iterate(ground, self.sums, done, window, self.terrain, p)
        self.grid.ground.data[:], self.grid.traffic.data[:], self.trips[:] = ground.T, last.traffic.T, last.tally
        self.last_change, self.averaged_over = last.change, last.averaged_over or self.averaged_over
        waits = any(p.ticks_in(later["time"]) >= done for later in p.changes)
        if (last.change <= p.tolerance and not waits) or done == window.end < p.total_ticks:
            self.running = False
        self._stop_if_hopeless()

    def by_rows(self, layer: str) -> Array:
        """A copy of a property layer by row and column, as the site's own arrays are."""
        return np.array(getattr(self.grid, layer).data.T, order="C")

    def _read_site(self) -> None:
        p = self.parameters
        self._findings = findings = abm.Findings(p.site.name if p.site else f"layout {p.layout}")
        with findings.reading(), reading_in(p.edition):
            self.terrain = lay_out(p, findings, self.threads)
        if p.site:
            note_edition(p.edition, findings)
        self.routes = self.terrain.routes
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
        if p.method != "walkers" and (self.agent_class is not Pedestrian or self.engine != "auto"):
            _log.warning("the %s method has no agents, so their rules do not run. Set method=walkers.", p.method)

    def input_findings(self) -> abm.Findings:
        return self._findings

    def sketch(self) -> Sketch:
        return sketching.sketch_of(self.terrain.site, self.terrain.patched, self.parameters)

    def measure(self) -> Measures:
        return {
            "detour": measures.detour(self.trips),
            "arrived": measures.arrived(self.trips),
            "change": self.last_change,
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
        return bool(measures.arrived(self.trips) < measures.ENOUGH_ARRIVE)

    def network(self) -> nx.MultiGraph | None:
        """The trails as a graph in metres, or None while people are trapped or nobody has arrived.

        Nodes have `x`, `y` and `entrance`. Edges have `length`, `use` (the share of all trips), `new` and `points`.
        New ones also have `saved` and `rank`.
        """
        if (network := self._trails()) is not None:
            rank_new_paths(network, self.terrain, self.parameters.sight)
        return network

    def _trails(self) -> nx.MultiGraph | None:
        if not measures.arrived(self.trips) >= measures.ENOUGH_ARRIVE:
            return None
        return trail_network(self.terrain, self.by_rows("traffic"), self.parameters.sight, self.parameters.least_use)

    def tradeoff(self) -> list[Measures]:
        """Detour and length of the stationary trails for each value in `alternatives`."""
        p = self.parameters
        if self._tradeoff is None or self._tradeoff[0] != p:
            last = wear.Iteration(self.by_rows("traffic"), self.trips, self.last_change, self.averaged_over)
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

        out = self.agents.column("position")[self.agents.column("wait") == 0]
        return scene(self.terrain, self.parameters, None if self.trapped else self.by_rows("ground"), out)

    def final_scene(self) -> Scene:
        from scenarios.footpaths.view import final_scene

        ground = None if self.trapped else self.by_rows("ground")
        return final_scene(self.terrain, self.parameters, ground, self.network())

    def final_tables(self) -> Mapping[str, list[Measures]]:
        network = self.network() if self.terrain.paved.any() else None
        paths = [] if network is None else planner.new_paths(network, self.terrain)
        return {"New paths, the best first": [planner.in_brief(path) for path in paths]}

    def draw(self, figure: "Figure") -> None:
        from scenarios.footpaths.view import draw

        results = self.by_rows("ground"), self.network(), self.series, self.tradeoff(), self.averaged_over
        draw(figure, self.terrain, self.parameters, *results)

    def _count_trips(self, footprints: Array, lifetimes: float) -> None:
        """The tally forgets as fast as trails do, and the traffic over an eighth of the run, for rare trips' sake."""
        p, trips = self.parameters, self.trips
        memory = max(1.0, (self.ticks + 1) * p.tick_length / 8)
        self.trodden[:] = math.exp(-lifetimes / memory) * self.trodden + footprints
        trips[:], self.tally[:] = math.exp(-lifetimes) * trips + self.tally, 0
        if trips[Tally.ARRIVED]:
            each_trip = trips[Tally.WALKED] / trips[Tally.ARRIVED] - self.terrain.entrance_radius
            self.grid.traffic.data[:] = self.trodden.T * (each_trip / self.trodden.sum() / p.cell**2)

    def _stop_if_hopeless(self) -> None:
        """Not for densities, whose tally is for ground that stays as it is, while theirs may yet let them go."""
        if measures.arrived(self.trips) < measures.HOPELESS:
            self.running = False

    @abm.python
    def warn_of_failure(self) -> None:
        for text in self._failures(self.ticks + 1):
            _log.warning("%s", text)

    def result_warnings(self) -> list[str]:
        """What one must know of a finished run before trusting its summary."""
        return [] if self.running else self._failures(self.ticks)

    def _failures(self, ticks: int) -> list[str]:
        p = self.parameters
        if self.trapped:
            return [
                f"trails have trapped the walkers: only {100 * measures.arrived(self.trips):.1f} % arrive, so there is "
                "no network. Lower attractiveness or saturation, or "
                f"{'set a' if p.backward_limit is None else 'lower'} backward_limit."
            ]
        if self.averaged_over:
            return [
                f"the trails have not settled in {ticks * p.tick_length:g} lifetimes, so the results are their mean "
                f"over the last {self.averaged_over:g}. To wait longer, raise "
                f"{'settle_within' if ticks <= self.last_tick else 'duration and settle_within'}."
            ]
        if self.last_change > p.tolerance:
            return [
                f"the trails have not settled: they change by {self.last_change:.2g}, and tolerance is "
                f"{p.tolerance:g}. Raise duration or damping."
            ]
        return []
