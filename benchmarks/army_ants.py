"""Army ants against the same rules as ordinary Mesa agents, the cost of an ant by trail length, and figure 2b."""

import argparse
import math
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import mesa
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

from abm import Vector
from batch.claims import Lab
from batch.papers.army_ants.milling import flow_map
from batch.sweeps.workers import open_workers
from benchmarks.timing import print_machine, print_table, race
from scenarios.army_ants import ArmyAntParameters, ArmyAnts
from scenarios.army_ants.agents import ArmyAnt

MILL = ArmyAntParameters()
_WIDTH = 200  # Centimetres. Mesa's space wraps on both axes, so it is made far wider than the trail.


class SpaceAnt(ContinuousSpaceAgent):  # type: ignore[misc]
    """Mesa's space finds the neighbours, and the rules are borrowed from `agents.py`."""

    def __init__(self, model: "SpaceMill", goal: int) -> None:
        super().__init__(model.space, model)
        self.position = [self.random.uniform(0, MILL.length), self.random.uniform(-1, 1)]
        self.body = Body(self, goal)

    def look(self) -> None:
        self.body.steer()

    def move(self) -> None:
        self.body.walk()
        self.position = list(self.body.position)


class Body:
    """The state of an ant in plain attributes."""

    steer: Any = ArmyAnt.steer
    walk: Any = ArmyAnt.walk
    feel, towards_pheromone, stimulus = ArmyAnt.feel, ArmyAnt.towards_pheromone, ArmyAnt.stimulus
    facing, angle_to, is_in_arc = ArmyAnt.facing, ArmyAnt.angle_to, ArmyAnt.is_in_arc

    def __init__(self, ant: SpaceAnt, goal: int) -> None:
        self.ant, self.model, self.random, self.position = ant, ant.model, ant.random, Vector(*map(float, ant.position))
        self.goal, self.heading, self.speed, self.distance = goal, 90.0 - 90 * goal, MILL.speed, 0.0

    def neighbors(self, radius: float) -> list["Body"]:
        return [other.body for other in self.ant.get_neighbors_in_radius(radius)[0]]

    def offset_to(self, other: "Body") -> Vector:
        return Vector(
            math.remainder(other.position.x - self.position.x, MILL.length), other.position.y - self.position.y
        )


class SpaceMill(mesa.Model):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(rng=1)
        self.parameters = MILL
        bounds = [[0, MILL.length], [-_WIDTH / 2, _WIDTH / 2]]
        self.space = ContinuousSpace(bounds, torus=True, random=self.random, n_agents=MILL.count)
        for ant in range(MILL.count):
            SpaceAnt(self, (-1) ** ant)

    def step(self) -> None:
        self.agents.do("look")
        self.agents.do("move")


def mesa_flow() -> float:
    model = SpaceMill()
    for _ in range(MILL.total_ticks):
        model.step()
    return float(
        abs(sum(math.cos(math.radians(ant.body.heading)) * ant.body.speed for ant in model.agents))
        / (MILL.count * MILL.speed)
    )


def own_flow(**values: Any) -> float:
    model = ArmyAnts(rng=1, sample_every=10**6, **values)
    model.run_model()
    return float(model.summary()["flow"])


def against_mesa() -> None:
    began, flow = time.perf_counter(), mesa_flow()
    theirs, ours = time.perf_counter() - began, race({"own": own_flow}, rounds=21)["own"]
    print_table(
        ["50 ants, 5,000 ticks, with the start", "ms", "times as long", "flow F"],
        [
            ["TrailSwarm", f"{1000 * ours:.1f}", 1, f"{own_flow():.2f}"],
            ["Mesa agents in a continuous space", f"{1000 * theirs:,.0f}", f"{theirs / ours:,.0f}", f"{flow:.2f}"],
        ],
    )


def by_size() -> None:
    """Each case runs 25 million ant-ticks."""
    runs = {
        f"{preset}, {count:,} ants on {count / 100:g} m": partial(
            own_flow, preset=preset, count=count, length=count, warmup=0, duration=500_000 / count
        )
        for preset in ("mill", "lanes")
        for count in (50, 5000)
    }
    print_table(["case", "ns an ant-tick"], ([name, f"{40 * took:.1f}"] for name, took in race(runs, rounds=3).items()))
    print(f"A run of no ticks takes {1000 * race({'start': partial(own_flow, duration=0)}, 51)['start']:.2f} ms.\n")


def figure_2b() -> None:
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, open_workers(2, 1, None) as workers:
        table = flow_map(Lab(Path(folder), "full", workers, threads=1, progress=False), runs=100)
    print(f"Figure 2b: {len(table):,} runs on two workers in {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", action="store_true", help="time the 10,000 runs of figure 2b, and nothing else")
    parts = [figure_2b] if parser.parse_args().figure else [against_mesa, by_size]
    print_machine()
    for part in parts:
        part()
