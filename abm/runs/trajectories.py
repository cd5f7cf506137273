"""Recorded positions as trajectories: their picture, and PedPy's form of them."""

import json
import logging
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.arrays import Array
from abm.drawing.scene import COLOURS, Dots, Layer, Lines, Scene, Shapes, extent_of
from abm.errors import InputError, brief, unknown
from abm.runs.streams import StreamedTable
from abm.storage.arrow import stacked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLACE = ("position_x", "position_y", "position_z")
_COLUMNS = ("time", "unique_id", "kind", *_PLACE)
_METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0}
_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_MOST_POINTS = 200_000  # In a picture.

_log = logging.getLogger("abm")


class NoPositionsError(InputError):
    """The recording holds no trajectories."""


def frame_of_reference(model: Any) -> dict[str, Any]:
    """What a reader needs in order to understand times and positions. The Parquet file keeps it."""
    p, world = model.parameters, vars(model).get("_world")
    reference = {
        "time_unit": model.parameter_class.declarations()["duration"].unit,
        "interval": model._recorder.interval * p.tick_length,
    }
    if not any(name.rpartition(".")[2] == "position" for name in model._recorder.selection.names):
        return reference
    if scene := scene_of_positions(model):
        reference |= {"labels": [scene.x_label, scene.y_label], "equal_scales": scene.equal_scales}
    if world and world.space is not None and any(kind._place == "position" for kind in world.kinds):
        sides, torus = np.diff(world.space.dimensions).ravel(), world.space.torus
    elif world and world.grid is not None and world.network is None:  # Its positions may be in another unit than cells.
        sides, torus = np.array(world.grid.dimensions, float), world.grid.torus
        if scene and len(sides) == 2:
            sides = np.diff(scene.extent)[::2]
    else:
        return reference
    reference["periods"] = (sides * np.array(torus)).tolist()  # 0 where it does not wrap.
    return reference


def scene_of_positions(model: Any) -> Scene | None:
    """The model's scene, unless that draws the agents elsewhere than at their positions."""
    scene: Scene = model.scene()
    if scene.places is None:
        return scene
    now = model._recorder.present(model)
    if _PLACE[0] not in now.column_names or len(now) != len(scene.places[0]):
        return None
    return scene if np.allclose(scene.places[0], now[_PLACE[0]], atol=1e-3, equal_nan=True) else None


def trajectory_figure(
    stored: StreamedTable, most: int, kind: str | None, times: tuple[float, float] | None, over: Scene | None
) -> "Figure":
    from abm.drawing import draw_scene, new_figure

    if not isinstance(most, int) or most < 1:
        raise InputError(f"most must be a whole number of agents, at least 1, not {brief(most)}.")
    ids, row_count = _ids_with_positions(stored, kind, times)
    chosen = ids[np.unique(np.linspace(0, len(ids) - 1, min(most, len(ids))).round().astype(int))]
    rows = stacked([_placed(batch, kind, times, chosen) for batch in stored.batches(_COLUMNS)]).to_pandas()
    reference, stride = _reference_in(stored), 1 + row_count * len(chosen) // len(ids) // _MOST_POINTS
    is_on_line = _PLACE[1] not in rows or (rows[_PLACE[1]].nunique() == 1 and _PLACE[2] not in rows)
    scene = _space_time(rows, reference, stride) if is_on_line else _map(rows, reference, stride, over)
    figure = new_figure()
    draw_scene(figure.subplots(), scene)
    span = f"from time {rows.time.min():g} to {rows.time.max():g} {reference.get('time_unit', '')}".strip()
    figure.suptitle(f"Trajectories of {len(chosen):,} of {len(ids):,} agents, {span}")
    return figure


def _space_time(rows: Any, reference: Mapping[str, Any], stride: int) -> Scene:
    """For agents on a line."""
    x, time, unit = rows[_PLACE[0]], rows.time, reference.get("time_unit")
    layers = _layers(rows, [_PLACE[0], "time"], reference.get("periods", ())[:1], stride)
    extent = x.min(), x.max() + (x.min() == x.max()), time.min(), time.max() + (time.min() == time.max())
    return Scene(extent, layers, reference.get("labels", "x")[0], f"time ({unit})" if unit else "time", False)


def _map(rows: Any, reference: Mapping[str, Any], stride: int, over: Scene | None) -> Scene:
    axes = [name for name in _PLACE if name in rows]
    layers = _layers(rows, axes, reference.get("periods", ()), stride)
    low, high = rows[axes].min().to_numpy(), rows[axes].max().to_numpy()
    extent: Any = extent_of(np.array([low[0], high[0]]), np.array([low[1], high[1]]))
    if over is not None:
        sides = zip((min, max, min, max), over.extent, (low[0], high[0], low[1], high[1]), strict=True)
        extent = tuple(outer(*ends) for outer, *ends in sides)
        layers = [*(layer for layer in over.layers if isinstance(layer, Shapes)), *layers]
    x_label, y_label = reference.get("labels", ("x", "y"))
    depth = (low[2], high[2] + (low[2] == high[2])) if len(axes) == 3 else None
    return Scene(extent, layers, x_label, y_label, reference.get("equal_scales", True), depth=depth)


def for_pedpy(stored: StreamedTable, kind: str | None, metres: float | None, seconds: float | None) -> Any:
    try:
        import pedpy
    except ImportError:
        raise InputError('this needs PedPy. In a clone of trailswarm: pip install ".[fit]"') from None

    _ids_with_positions(stored, kind, None)
    reference = _reference_in(stored)
    length_unit = re.search(r"\((\w+)\)$", reference.get("labels", [""])[0])
    metres = metres or _METRES.get(length_unit[1] if length_unit else "") or _assumed("length", "metres")
    seconds = seconds or _SECONDS.get(reference.get("time_unit", "")) or _assumed("time", "seconds")
    rows = stacked([_placed(batch, kind, None) for batch in stored.batches(_COLUMNS)]).to_pandas()
    rows[_PLACE[1]] = rows.get(_PLACE[1], 0.0)
    interval = reference.get("interval") or float(np.diff(np.unique(rows.time)).max(initial=0)) or 1.0
    frames = (rows.time / interval).round()
    is_on_frame = np.isclose(rows.time / interval, frames, rtol=0, atol=1e-6)  # The end of a run may lie between two.
    data = rows.assign(
        id=rows.unique_id, frame=frames.astype(int), x=metres * rows.position_x, y=metres * rows.position_y
    )
    data = data.loc[is_on_frame, ["id", "frame", "x", "y"]].sort_values(["id", "frame"], ignore_index=True)
    return pedpy.TrajectoryData(data=data, frame_rate=1 / (interval * seconds))


def _assumed(quantity: str, keyword: str) -> float:
    _log.warning(
        "the model's unit of %s is taken as one of PedPy's %s. Give another with `%s=`.", quantity, keyword, keyword
    )
    return 1.0


def _reference_in(stored: StreamedTable) -> Mapping[str, Any]:
    reference: Mapping[str, Any] = json.loads((stored.schema().metadata or {}).get(b"frame_of_reference", "{}"))
    return reference


def _ids_with_positions(
    stored: StreamedTable, kind: str | None, times: tuple[float, float] | None
) -> tuple[Array, int]:
    """And the number of their rows."""
    if _PLACE[0] not in stored.schema().names:
        raise NoPositionsError(f"{stored.path} has no positions. Run the model with --record position.")
    ids, count, kinds = np.empty(0, np.int64), 0, set()
    for batch in stored.batches(("time", "unique_id", "kind", _PLACE[0])):
        kinds |= set(pc.unique(batch["kind"]).to_pylist())
        own = _placed(batch, kind, times)["unique_id"]
        ids, count = np.union1d(ids, pc.unique(own).to_numpy()), count + len(own)
    if kind is not None and kind not in kinds:
        raise unknown("kind", kind, sorted(kinds))
    if not count:
        raise NoPositionsError(f"{stored.path}: no {kind or 'agent'} has a position{' at those times' * bool(times)}.")
    return ids, count


def _placed(rows: pa.Table, kind: str | None, times: tuple[float, float] | None, ids: Array | None = None) -> pa.Table:
    """The rows of these agents that have a position."""
    if _PLACE[0] not in rows.column_names:
        return rows.slice(0, 0)
    if ids is not None:
        rows = rows.filter(pc.is_in(rows["unique_id"], pa.array(ids)))
    if times is not None:
        rows = rows.filter((pc.field("time") >= times[0]) & (pc.field("time") <= times[1]))
    if kind is not None:
        rows = rows.filter(pc.equal(rows["kind"], kind))
    return rows.filter(pc.is_finite(rows[_PLACE[0]]))


def _layers(rows: Any, axes: list[str], periods: Any, stride: int) -> list[Layer]:
    """Classes differ in colour. Where there is only one, its agents do."""
    layers: list[Layer] = []
    by_kind = rows.groupby("kind", observed=True, sort=False)
    for number, (name, own) in enumerate(by_kind):
        tracks = [each[axes].to_numpy() for _, each in own.groupby("unique_id")]
        colours = COLOURS if len(by_kind) == 1 else [COLOURS[number % len(COLOURS)]]
        for first, colour in enumerate(colours[: len(tracks)]):
            pieces = [piece for track in tracks[first :: len(colours)] for piece in _unbroken(track, periods, stride)]
            layers.append(Lines(pieces, colour, 0.8))
        x, y, *z = np.array([track[-1] for track in tracks]).T
        colour = "black" if len(by_kind) == 1 else colours[0]
        layers.append(Dots(x, y, colour, 5, label=f"{name}, where last seen", z=z[0] if z else None))
    return layers


def _unbroken(track: Array, periods: Any, stride: int) -> list[Array]:
    """A track in pieces that end where it wraps round a torus, with one point in so many."""
    limits = [period / 2 or np.inf for period in (*periods, 0, 0, 0)][: track.shape[1]]
    jumps = np.flatnonzero((np.abs(np.diff(track, axis=0)) > limits).any(axis=1)) + 1
    return [np.vstack([piece[::stride], piece[-1:]]) for piece in np.split(track, jumps)]
