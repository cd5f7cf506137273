"""Events, changing networks, three dimensions and diffusion, each beside its peer.

python -m benchmarks.time_and_space [events] [edges] [search] [diffusion]
"""

# ruff: noqa: NPY002 (numba has a quick generator of its own behind these names)

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import mesa
import networkx as nx
import numba
import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

import abm
from benchmarks.plain_societies import Timeline
from benchmarks.timing import print_machine, print_table, race


class Empty(abm.Model[abm.Parameters]):
    def setup(self) -> None:
        pass


class Ringer(abm.Agent):
    rung: int = 0

    def ring(self) -> None:
        self.rung += 1
        self.after(self.random.expovariate(1), self.ring)


class PlainRinger(mesa.Agent):  # type: ignore[misc]
    rung = 0

    def ring(self) -> None:
        self.rung += 1
        self.model.timeline.after(self.random.expovariate(1), self.ring)


@numba.njit  # type: ignore[untyped-decorator]
def ring_by_hand(times: Any, ringers: Any, rung: Any, count: int) -> None:
    """A binary heap, whose earliest entry is replaced."""
    for _ in range(count):
        ringer, time, hole = ringers[0], times[0] + np.random.exponential(1.0), 0
        rung[ringer] += 1
        while 2 * hole + 1 < len(times):
            child = 2 * hole + 1
            child += child + 1 < len(times) and times[child + 1] < times[child]
            if time <= times[child]:
                break
            times[hole], ringers[hole], hole = times[child], ringers[child], child
        times[hole], ringers[hole] = time, ringer


def events(pending: int) -> list[str]:
    """Each agent has one event pending, and one unit of time has as many events as there are agents."""
    ours, theirs, share = Empty(rng=1, duration=10**6), mesa.Model(rng=1), min(1, 50_000 / pending)
    Ringer.create_agents(ours, pending).do("ring")
    theirs.timeline = Timeline(theirs)
    PlainRinger.create_agents(theirs, pending).do("ring")
    heap = np.sort(np.random.default_rng(1).exponential(1, pending)), np.random.default_rng(1).permutation(pending)
    rung, units = np.zeros(pending, np.int64), 10**6 // pending
    rivals = {
        "by hand": lambda: ring_by_hand(*heap, rung, 10**6),
        "Mesa": lambda: theirs.timeline.run_for(share),
        "ours": lambda: ours.advance(units),
    }
    seconds = race(rivals)
    by_hand, plain, own = seconds["by hand"] / 10**6, seconds["Mesa"] / share / pending, seconds["ours"] / 10**6
    return [
        f"{pending:,}",
        *(f"{1e9 * each:,.0f}" for each in (by_hand, plain, own)),
        f"{own / by_hand:.1f}×",
        f"{plain / own:.0f}×",
    ]


class Rewirer(abm.CellAgent):
    def rewire(self, times: int) -> None:
        grid = self.model.grid
        for _ in range(times):
            here, there = grid.all_cells.select_random_cell(), grid.all_cells.select_random_cell()
            if len(here.neighborhood) and here is not there and not grid.is_connected(here, there):
                grid.remove_connection(here, here.neighborhood.select_random_cell())
                grid.add_connection(here, there)


def rewire_graph(graph: Any, rng: Any, times: int) -> None:
    for here, there in rng.integers(0, len(graph), (times, 2)).tolist():
        if graph[here] and here != there and not graph.has_edge(here, there):
            graph.remove_edge(here, next(iter(graph[here])))
            graph.add_edge(here, there)


def edges(nodes: int) -> list[str]:
    model, graph = Empty(rng=1), nx.gnm_random_graph(nodes, 2 * nodes, 1)
    model.grid = abm.Network(graph.copy())
    agents = Rewirer.create_agents(model, 1)
    seconds = race(
        {"networkx": partial(rewire_graph, graph, model.rng, 10**5), "ours": partial(agents.do, "rewire", 10**5)}
    )
    return [
        f"{nodes:,}",
        *(f"{1e4 * each:,.0f}" for each in seconds.values()),
        f"{seconds['networkx'] / seconds['ours']:.0f}×",
    ]


class Speck(abm.ContinuousSpaceAgent):
    total: int = 0

    def sum_nearest(self) -> None:
        self.total = sum(other.unique_id for other in self.nearest(7))

    def sum_neighbours(self) -> None:
        self.total = sum(other.unique_id for other in self.neighbors(3))

    def stay(self) -> None:
        self.position = self.position


def searches(count: int = 100_000) -> Iterator[list[str]]:
    """After a pass that sets every position, so the bins are built anew, as the tree is."""
    rng = np.random.default_rng(1)
    even = 100 * rng.random((count, 3))
    for shape, places in (
        ("even", even),
        ("100 clumps", (even[rng.integers(0, 100, count)] + rng.normal(0, 4, even.shape)) % 100),
    ):
        model = Empty(rng=1, threads=1)
        model.space = abm.ContinuousSpace([[0, 100]] * 3)
        Speck.create_agents(model, count, position=places)
        peers = {
            "sum_nearest": partial(lambda places: cKDTree(places).query(places, 8), places),
            "sum_neighbours": partial(lambda places: cKDTree(places).query_pairs(3, output_type="ndarray"), places),
        }
        for (rule, peer), label in zip(peers.items(), ("`nearest(7)`", "`neighbors(3)`"), strict=True):
            ours = {how: partial(_anew, model.agents, how, rule) for how in ("do", "simultaneous_do")}
            seconds = race({"tree": peer, **ours})
            ratios = (f"{seconds['tree'] / seconds[how]:.1f}×" for how in ours)
            yield [label, shape, *(f"{1e3 * each:.0f}" for each in seconds.values()), *ratios]


def _anew(agents: Any, how: str, rule: str) -> None:
    getattr(agents.simultaneous_do("stay"), how)(rule)


def diffusion(shape: tuple[int, ...]) -> list[str]:
    space = abm.ContinuousSpace([[0, side] for side in shape], torus=True)
    field, output = space.create_property_layer("ink", np.random.default_rng(1).random(shape)), np.empty(shape)
    weights = np.full([3] * len(shape), 3.0 ** -len(shape))
    rivals = {
        "uniform": partial(ndimage.uniform_filter, field.data, 3, output, "wrap"),
        "convolve": partial(ndimage.convolve, field.data, weights, output, "wrap"),
        "ours": partial(field.diffuse, 0.5),
    }
    seconds = race(rivals, rounds=21)
    ratio = min(seconds["uniform"], seconds["convolve"]) / seconds["ours"]
    return [" × ".join(map(str, shape)), *(f"{1e3 * each:.2f}" for each in seconds.values()), f"{ratio:.1f}×"]


def main(parts: list[str]) -> None:
    print_machine()
    tables: dict[str, tuple[list[str], Any]] = {
        "events": (
            ["pending", "numba heap (ns an event)", "Mesa", "`after`", "to the heap", "times faster than Mesa"],
            map(events, (1000, 10**6)),
        ),
        "edges": (
            ["nodes", "networkx (ns a rewiring)", "in a rule", "ratio"],
            map(edges, (10**3, 10**4, 10**5, 10**6)),
        ),
        "search": (
            [
                "search",
                "agents",
                "`cKDTree` (ms)",
                "`do`",
                "`simultaneous_do`",
                "times faster: `do`",
                "`simultaneous_do`",
            ],
            searches(),
        ),
        "diffusion": (
            ["cells", "`uniform_filter` (ms)", "`convolve`", "`diffuse`", "times faster than the quicker"],
            map(diffusion, [(200, 200), (2000, 2000), (100, 100, 100)]),
        ),
    }
    for part in parts or tables:
        print_table(*tables[part])


if __name__ == "__main__":
    main(sys.argv[1:])
