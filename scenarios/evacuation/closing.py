"""Exits that are shut or opened during a run.

One that is shut keeps its cells, since those who left by it are still in them. They become floor where they lie on the
floor, and are cut off elsewhere. One that was closed from the start has no cells, so opening it lays the floor anew.
"""

from dataclasses import replace

import numpy as np
import shapely

from abm import Findings, InputError
from abm.geometry import walking_distance
from abm.maps import grown
from scenarios.evacuation.floor import SHUT, Floor, lattice_of, lay_floor
from scenarios.evacuation.parameters import EvacuationParameters

_SHARED = 0.05  # Metres from an exit, within which a spot is in it.


def closed_exits(floor: Floor, p: EvacuationParameters) -> set[str]:
    if p.on_ring and p.closed:
        raise InputError("the ring has no exits to close.")
    closed = floor.plan.named(p.closed)
    if closed and closed == set(floor.plan.exit_names):
        raise InputError("every exit is closed. Leave at least one out of closed.")
    return closed


def check_schedule(floor: Floor, p: EvacuationParameters, findings: Findings) -> None:
    """So that a run does not fail half way."""
    for change in (change for change in p.changes if "closed" in change):
        try:
            closed = closed_exits(floor, p.changed({"closed": change["closed"]}))
        except InputError as error:
            raise InputError(f"changes at time {change['time']:g}: {error}") from None
        names = ", ".join(map(repr, sorted(closed))) or "none"
        findings.lists.setdefault("Closed exits", []).append(f"from {change['time']:g} s: {names}")


def with_opened(floor: Floor, names: set[str], edition: int) -> Floor:
    """`floor` has no exit that was shut during the run."""
    if not names & floor.closed:
        return floor
    return replace(lay_floor(floor.plan, floor.closed - names, Findings(""), edition), findings=floor.findings)


def with_shut(floor: Floor, names: set[str]) -> Floor:
    numbers = [number for number, exit in enumerate(floor.plan.exits) if exit.name in names - floor.closed]
    if not numbers:
        return floor
    lattice, shape = floor.lattice, floor.grid.shape
    exit_at = np.where(np.isin(lattice.exit, numbers), np.int32(SHUT), lattice.exit)
    closed = floor.closed | names
    still_open = {number: exit.area for number, exit in enumerate(floor.plan.exits) if exit.name not in closed}
    for number, area in still_open.items():  # It takes the cells that it shares with a shut one.
        cells = np.flatnonzero(exit_at == SHUT)
        exit_at[cells[shapely.dwithin(area, shapely.points(floor.spots[cells]), _SHARED)]] = number
    is_shut = exit_at == SHUT
    cells, ways = np.nonzero(is_shut[:, None] | is_shut[lattice.neighbour])
    steps = shapely.linestrings(np.stack([floor.spots[cells], floor.spots[lattice.neighbour[cells, ways]]], axis=1))
    ground = shapely.union_all([grown(floor.plan.floor), *grown(list(still_open.values()), _SHARED)])
    shapely.prepare(ground)
    is_cut = ~shapely.covers(ground, steps)
    neighbour = lattice.neighbour.copy()
    neighbour[cells[is_cut], ways[is_cut]] = cells[is_cut]

    walls = neighbour == np.arange(len(neighbour))[:, None]
    standing, is_exit = floor.standing | (is_shut & ~walls.all(axis=1)).reshape(shape), (exit_at >= 0).reshape(shape)
    cuts = np.packbits(walls, axis=1, bitorder="little").reshape(shape)
    distance = walking_distance(floor.grid, standing | is_exit, is_exit, cuts)
    links = np.repeat(np.arange(neighbour.size), np.diff(lattice.first_crossing))
    is_inner = lattice.crossings >= 2 * len(floor.plan.exits)
    lattice = lattice_of(neighbour, distance, exit_at, links[is_inner], lattice.crossings[is_inner], lattice.door_width)
    return replace(floor, closed=closed, standing=standing, distance=distance, lattice=lattice, _ways={})
