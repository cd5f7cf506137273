"""Where people stand at time 0."""

import numpy as np
import shapely
from scipy import ndimage

from abm import Findings, InputError, brief, stream
from abm.arrays import Array
from abm.geometry import inside, touched
from abm.jit import uniforms
from abm.maps import grown, place_of
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.parameters import CELL, EvacuationParameters, Purpose

_LARGEST_NOOK = 3  # Cells. A sealed place this small is a gap between obstacles, not a room.
_USUAL_DENSITY = 2  # People per m², where no count is given and the default does not fit.


def start_crowd(floor: Floor, p: EvacuationParameters, seed: int, findings: Findings) -> tuple[Array, Array]:
    """Each person's cell of the floor, and their start area or -1."""
    areas = np.full(len(floor.spots), -1, np.int32)
    cells = _marked(floor) if len(floor.plan.people) else _scattered(floor, p, seed, areas, findings)
    findings.facts.setdefault("people", f"{len(cells):,}, as marked")
    return cells, areas[cells]


def _marked(floor: Floor) -> Array:
    cells = np.ravel_multi_index(floor.grid.cell_at(*floor.plan.people.T), floor.grid.shape)
    off_floor = ~floor.standing.flat[cells] | ~shapely.intersects_xy(floor.plan.floor, *floor.plan.people.T)
    shared = np.bincount(cells)[cells] > 1
    for faulty, fault in ((off_floor, "stands in a wall or an exit"), (shared, f"shares a cell of {CELL} m")):
        for x, y in floor.plan.people[faulty]:
            raise InputError(f"the person at x = {x:.1f} m, y = {y:.1f} m {fault}.")
    if len(sealed := cells[np.isinf(floor.distance.flat[cells])]):
        raise InputError(f"the person at {_place(floor, sealed[0])} cannot reach an open exit. Give that room a door.")
    return np.asarray(cells)


def _scattered(floor: Floor, p: EvacuationParameters, seed: int, areas: Array, findings: Findings) -> Array:
    """The start areas with a count are filled first. The others, or else the whole floor, share the rest."""
    starts, free, chosen = floor.plan.start_areas, floor.standing & np.isfinite(floor.distance), list[Array]()

    def take(allowed: Array, count: int, holder: str) -> None:
        _refuse_sealed_rooms(floor, floor.standing & allowed & np.isinf(floor.distance))
        if count > len(cells := np.flatnonzero(allowed & free)):
            raise InputError(
                f"{count:,} people do not fit: {holder} {len(cells):,}, at one to each {CELL} m cell that has a way "
                "out. Lower count."
            )
        luck = uniforms(stream(seed, len(chosen), int(Purpose.START)), len(cells))
        chosen.append(cells[np.sort(np.argpartition(luck, count - 1)[:count])])
        free.flat[chosen[-1]] = False

    counts, rest = _counts(floor, p, findings)
    names = list(map(brief, floor.plan.start_names))
    for place in sorted(counts, key=lambda place: starts[place].area.area):
        if counts[place]:
            cells, holder = inside(floor.grid, area := starts[place].area), f"the start area {names[place]} holds"
            take(cells if (cells & free).sum() >= counts[place] else touched(floor.grid, area), counts[place], holder)
            areas[chosen[-1]] = place
    if rest:
        others = [start.area for place, start in enumerate(starts) if place not in counts]
        allowed = inside(floor.grid, others) if others else floor.standing
        if p.floor and p.plan_counts is not False and rest > (room := int((allowed & free).sum())) > 0:
            rest = max(1, int(room * CELL**2 * _USUAL_DENSITY))
            findings.note("guessed", f"{p.count} people do not fit, so there are {rest}. Set count", doubt=True)
        take(allowed, rest, "its start areas hold" if others else "it holds")
        for place in (place for place in range(len(starts)) if place not in counts):
            centres = floor.grid.centre(*np.divmod(chosen[-1], floor.grid.columns))
            areas[chosen[-1][shapely.intersects_xy(grown(starts[place].area), *centres)]] = place
    cells = np.sort(np.concatenate(chosen))
    origin = "as the plan says" if counts and p.plan_counts is not False else "by count"
    findings.facts["people"] = f"{len(cells):,} {origin}, " + (
        f"in {len(starts)} start area{'s' * (len(starts) > 1)}" if starts else "anywhere"
    )
    for place, (name, start) in enumerate(zip(names, starts, strict=True)):
        held = (
            f"{counts[place]:,} {'person' if counts[place] == 1 else 'people'}"
            if place in counts
            else f"a share of {rest:,} people"
        )
        findings.lists.setdefault("Start areas", []).append(
            f"{name}: {held}, {start.area.area:,.1f} m² at {place_of(start.area)}"
        )
        findings.names.append((start.area, f"{name}: {counts.get(place, 'a share')}"))
    return cells


def _counts(floor: Floor, p: EvacuationParameters, findings: Findings) -> tuple[dict[int, int], int]:
    """The people of each start area that has a count, and the rest."""
    starts = floor.plan.start_areas
    counts = {place: start.people for place, start in enumerate(starts) if start.people is not None}
    total, uncounted = sum(counts.values()), len(starts) - len(counts)
    if not counts:
        return {}, p.count
    if not total and not (uncounted and p.plan_counts is False):
        raise InputError("its start areas hold nobody. Give one a count above 0.")
    if p.plan_counts is not False:
        findings.note("ignored", "start areas with no count. Give them one, or set count", count=uncounted, doubt=True)
        return counts, 0
    if uncounted and p.count >= total:
        return counts, p.count - total
    what = f"its own counts add up to {total:,}, and are scaled to count = {p.count:,}"
    findings.note("merged", what, count=total != p.count, doubt=True)
    ends = np.round(np.cumsum(list(counts.values())) * p.count / total).astype(int)
    return dict(zip(counts, np.diff(ends, prepend=0).tolist(), strict=True)), 0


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
            f"people in the sealed room of {len(cells) * CELL**2:,.1f} m² at {_place(floor, middle)} cannot reach an "
            f"open exit. Give it a door, fill it in, or {advice}.{_sealing_layers(floor, middle)}"
        )


def _sealing_layers(floor: Floor, cell: int) -> str:
    layers = floor.plan.layers_round(shapely.Point(floor.spots[cell]))
    if len(layers) < 2:
        return ""
    listed = ", ".join(f"{brief(name)} ({length:.1f} m)" for name, length in layers[:6])
    return f" It is shut by the layers {listed}. If one of them is no wall, give it the role ignore in layers."


def _place(floor: Floor, cell: int) -> str:
    x, y = floor.spots[cell]
    if floor.plan.text_rows:
        return f"line {floor.plan.text_rows - int(y / CELL)}, column {int(x / CELL) + 1}"
    return f"x = {x:.1f} m, y = {y:.1f} m"
