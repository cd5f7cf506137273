"""Evacuation against JuPedSim, and its cost in people and floor area.

Run with `python -m benchmarks.evacuation [peer|scale]`. The peer needs the `benchmark` extra. It is another model:
its people are discs in continuous space with steps of 0.01 s, and ours hop between cells in ticks of 0.2 s. Its
discs are 0.3 m wide like our bodies; at its default of 0.4 m they jam for good in these doors.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from benchmarks.timing import print_machine, print_table, race
from scenarios.evacuation import Evacuation
from scenarios.evacuation.layouts import laid

ROOM = shapely.box(0, 0, 30, 20)
DOORS = [shapely.box(x, y, x + 1, y + 1) for x in (7, 22) for y in (-1, 20)]


def ours(folder: Path, floor: Any, exits: Sequence[Any], count: int, duration: float = 3600) -> Evacuation:
    path = folder / "floor.wkt"
    if not path.exists() or path.read_text() != floor.wkt:
        path.write_text(floor.wkt)
    values: dict[str, Any] = {"count": count, "duration": duration, "sample_every": duration, "trajectories": False}
    return Evacuation(
        preset="calibrated", door_capacity=2.3, floor=path, exits=[exit.wkt for exit in exits], rng=1, **values
    )


def jupedsim_run() -> tuple[float, float]:
    """The seconds that the run takes once its people are placed, and the evacuation time."""
    import jupedsim

    simulation = jupedsim.Simulation(
        model=jupedsim.CollisionFreeSpeedModel(), geometry=shapely.union_all([ROOM, *DOORS])
    )
    stages = [simulation.add_exit_stage(door - ROOM.buffer(0.4)) for door in DOORS]
    journeys = [simulation.add_journey(jupedsim.JourneyDescription([stage])) for stage in stages]
    places = jupedsim.distribute_by_number(
        polygon=ROOM, number_of_agents=1000, distance_to_agents=0.45, distance_to_polygon=0.25, seed=1
    )
    for place in places:
        door = int(np.argmin(shapely.distance(DOORS, shapely.Point(place))))
        simulation.add_agent(
            jupedsim.CollisionFreeSpeedModelAgentParameters(
                journey_id=journeys[door], stage_id=stages[door], position=place, desired_speed=4 / 3, radius=0.15
            )
        )
    began = time.perf_counter()
    while before := simulation.agent_count():
        for _ in range(1000):
            if simulation.agent_count():
                simulation.iterate()
        if simulation.agent_count() == before:
            raise RuntimeError(f"{before} of JuPedSim's people are stuck, so there is nothing to compare")
    return time.perf_counter() - began, simulation.elapsed_time()


def peer_rows(folder: Path) -> Iterator[Sequence[object]]:
    def run(new_plan: bool) -> float:
        if new_plan:
            laid.cache_clear()
        model = ours(folder, ROOM, DOORS, 1000)
        model.run_model()
        return model.elapsed

    rivals = {"reading and laying the plan too": partial(run, True), "a further replicate": partial(run, False)}
    seconds = race(rivals, rounds=21)
    theirs, evacuation = jupedsim_run()
    yield "JuPedSim, collision-free speed model", f"{evacuation:.1f}", f"{theirs:.3g}", 1
    for name, taken in seconds.items():
        yield f"TrailSwarm, {name}", f"{run(False):.1f}", f"{taken:.3g}", f"{theirs / taken:,.0f}"


def square(side: float) -> tuple[Any, list[Any]]:
    """A hall with a pillar every 20 m, and five exits 4 m wide in each wall."""
    pillars = [shapely.box(x, y, x + 1, y + 1) for x in np.arange(20, side, 20) for y in np.arange(20, side, 20)]
    along = np.linspace(0.1, 0.9, 5) * side
    exits = [shapely.box(a, b, a + 4, b + 1) for a in along for b in (-1, side)]
    exits += [shapely.box(b, a, b + 1, a + 4) for a in along for b in (-1, side)]
    return shapely.box(0, 0, side, side) - shapely.union_all(pillars), exits


def scale_rows(folder: Path) -> Iterator[Sequence[object]]:
    ours(folder, ROOM, DOORS, 10).run_model()
    hall, exits = square(100)
    annexed = hall | shapely.box(399, 399, 400, 400), [*exits, shapely.box(400, 399, 401, 400)]
    cases = {
        "100 × 100": (hall, exits, 5000),
        "the same, with a far annex that makes the grid 400 × 400": (*annexed, 5000),
        "400 × 400": (*square(400), 50_000),
    }
    for name, (floor, exits, count) in cases.items():
        laid.cache_clear()
        began = time.perf_counter()
        model = ours(folder, floor, exits, count)
        ready = time.perf_counter()
        model.run_model()
        ended = time.perf_counter()
        each = (ended - ready) / model.agents.column("exit_tick").sum()
        times = f"{model.elapsed:.0f}", f"{ready - began:.2f}", f"{ended - ready:.2f}", f"{each * 1e9:.0f}"
        yield name, f"{count:,}", *times


def main() -> None:
    parts = sys.argv[1:] or ["peer", "scale"]
    print_machine()
    with TemporaryDirectory() as folder:
        if "peer" in parts:
            header = ["1,000 people, 30 × 20 m, four 1 m doors", "evacuation time (s)", "computing (s)", "speed-up"]
            print_table(header, peer_rows(Path(folder)))
        if "scale" in parts:
            header = ["plan (m)", "people", "evacuation time (s)", "set-up (s)", "run (s)", "ns a person and tick"]
            print_table(header, scale_rows(Path(folder)))


if __name__ == "__main__":
    main()
