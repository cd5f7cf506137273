"""Where people stand at time 0."""

import numpy as np
from scipy import ndimage

from abm import InputError, Population, stream
from abm.arrays import Array
from abm.compiled import uniforms
from abm.geometry import inside
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.parameters import CELL, Purpose

_LARGEST_NOOK = 3  # Cells. A sealed place this small is a gap between obstacles, not a room.


def start_crowd(floor: Floor, count: int, seed: int) -> Population:
    cells = _marked(floor) if len(floor.plan.people) else _scattered(floor, count, seed)
    x, y = floor.spots[cells].T
    return Population(
        x=x,
        y=y,
        cell=cells.astype(np.int32),
        direction=np.full(len(cells), -1, np.int8),
        busy=np.zeros(len(cells)),
        walked=np.zeros(len(cells)),
        exit=np.full(len(cells), -1, np.int32),
        exit_tick=np.full(len(cells), -1, np.int64),
    )


def _marked(floor: Floor) -> Array:
    cells = np.ravel_multi_index(floor.grid.cell_at(*floor.plan.people.T), floor.grid.shape)
    if len(sealed := cells[np.isinf(floor.distance.flat[cells])]):
        raise InputError(
            f"{floor.plan.source}: the person at {_place(floor, sealed[0])} cannot reach an open exit. "
            "Give that room a door."
        )
    return np.asarray(cells)


def _scattered(floor: Floor, count: int, seed: int) -> Array:
    allowed = floor.standing & inside(floor.grid, floor.plan.starts) if floor.plan.starts else floor.standing
    _refuse_sealed_rooms(floor, allowed & np.isinf(floor.distance))
    cells = np.flatnonzero(allowed & np.isfinite(floor.distance))
    if count > len(cells):
        holder = "its start areas hold" if floor.plan.starts else "it holds"
        raise InputError(
            f"{floor.plan.source}: {count:,} people do not fit: {holder} "
            f"{len(cells):,}, at one to each {CELL} m cell that has a way out. Lower count."
        )
    luck = uniforms(stream(seed, 0, int(Purpose.START)), len(cells))
    return cells[np.sort(np.argpartition(luck, count - 1)[:count])]


def _refuse_sealed_rooms(floor: Floor, sealed: Array) -> None:
    """Whether or not this seed would put someone there, so that replicates of one plan all run or all fail."""
    if not sealed.any():
        return
    rooms = ndimage.label(sealed)[0].ravel()
    cells = np.flatnonzero(rooms == 1 + np.bincount(rooms)[1:].argmax())
    if len(cells) > _LARGEST_NOOK:
        spots = floor.spots[cells]
        middle = cells[np.hypot(*(spots - spots.mean(axis=0)).T).argmin()]
        advice = "mark people with P" if floor.plan.text_rows else "draw start areas that leave it out"
        raise InputError(
            f"{floor.plan.source}: people in the sealed room of {len(cells) * CELL**2:,.1f} m² at "
            f"{_place(floor, middle)} cannot reach an open exit. Give it a door, fill it in, or {advice}."
        )


def _place(floor: Floor, cell: int) -> str:
    x, y = floor.spots[cell]
    if floor.plan.text_rows:
        return f"line {floor.plan.text_rows - int(y / CELL)}, column {int(x / CELL) + 1}"
    return f"x = {x:.1f} m, y = {y:.1f} m"
