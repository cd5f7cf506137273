"""Checkpoints: all that a run needs in order to go on bit for bit. The two newest are kept."""

import json
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from abm.agents import snapshot
from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.config import check_format
from abm.model import Model
from abm.model.measures import for_json
from abm.runs.attributes import Attributes
from abm.runs.digests import StateDigests
from abm.runs.files import read_arrays, write_arrays
from abm.runs.packing import Packer, Unpacker, unmeasured
from abm.runs.records import Records

FORMAT = 4
NEWEST, PREVIOUS = "checkpoint.npz", "checkpoint.previous.npz"
_ROUNDING = 1e-4  # Before format 4, some models measured in float32 and in another order.

_log = logging.getLogger("abm")


def save(model: Model[Any], folder: Path, records: Records | None = None) -> None:
    arrays, initial = model._saved_population(), model.initial_parameters.as_json()
    world, packer = vars(model).get("_world"), Packer(model)
    world_header, world_arrays = snapshot.of(world) if world else (None, {})
    events_header, event_arrays = model._events.saved() if "_events" in vars(model) else (None, {})
    header = {
        "format": FORMAT,
        "seed": model.seed,
        "parameters": _without_files(model),
        "changed": {name: value for name, value in model.parameters.as_json().items() if value != initial[name]},
        "ticks": model.ticks,
        "running": model.running,
        "series": model.series,
        "world": world_header,
        "events": events_header,
        "records": (records or Records(model, folder)).flush(),
        **Attributes(model).packed(packer),
    }
    arrays["header"] = np.frombuffer(json.dumps(header, default=packer.measure).encode(), np.uint8)
    write_arrays(folder / NEWEST, arrays | world_arrays | event_arrays | packer.arrays, keep_old_as=folder / PREVIOUS)


def restore(
    model: Model[Any], folder: Path, digests: StateDigests | None = None, records: Records | None = None
) -> Path | None:
    """Bring a new model to the newest checkpoint that is whole, and return that file. With none it stays at time 0.

    With digests, the newest is passed over if the run stopped before it left one, since it could not be checked.
    With records to go on writing, so is one whose recorded rows are lost.
    """
    for path in (folder / NEWEST, folder / PREVIOUS):
        if not path.exists():
            continue
        try:
            arrays = read_arrays(path)
            header = json.loads(arrays.pop("header").tobytes())
        except (ValueError, KeyError):
            _log.warning("%s is damaged, so the run goes on from an earlier point. The result is the same.", path)
            continue
        check_format(header.get("format"), FORMAT, path)
        _check_belongs(model, header, arrays, path)
        is_unchecked = digests and header["running"] and digests.next_after(header["ticks"]) is None
        if is_unchecked and "outside" in header and path.name == NEWEST and (folder / PREVIOUS).exists():
            continue
        if records and not records.holds(header):
            _log.warning("rows that were recorded before %s are lost, so the run goes on from an earlier point.", path)
            continue
        if model._recorder:
            model._recorder.is_paused = True
        is_repeated = _continue(model, header, arrays, path)
        (records or Records(model, folder)).continue_from(header, is_repeated=is_repeated)
        return path
    return None


def _continue(model: Model[Any], header: dict[str, Any], arrays: dict[str, Array], path: Path) -> bool:
    """The result says whether the run had to be repeated."""
    attributes = Attributes(model)
    series = [{name: unmeasured(value) for name, value in row.items()} for row in header["series"]]
    if lost := attributes.lost(header):
        _log.warning(
            "a checkpoint cannot hold %s, so the run is repeated up to it. Keep what changes on the model, in numbers, "
            "arrays, lists or dicts, and name scratch space in the class's `transient`.",
            lost,
        )
        while model.running and (model.ticks < header["ticks"] or len(model.series) < len(series)):
            model.work(max(header["ticks"] - model.ticks, 1))
        if not _are_alike(for_json(model.series), for_json(series), _ROUNDING if header["format"] < 4 else 0):
            raise InputError(f"{path}: cannot hold {lost}, and repeating the run gives another result. Start it anew.")
        return True
    model._continue_from(header["ticks"], series, header["running"])
    if header.get("world"):
        snapshot.restore(model._world, header["world"], arrays, path)
    if header.get("events"):
        model._events.restore(header["events"], arrays)
    for is_first in (True, False):  # `configure` may read the state, and must not reset it.
        model._restore_population(header, arrays)
        attributes.restore(header, Unpacker(model, arrays, knows_sharing="outside" in header))
        if is_first:
            model._put_in_force(model.initial_parameters.changed(header["changed"]))
    model._state_replaced()
    return False


def _are_alike(now: Any, stored: Any, tolerance: float) -> bool:
    if isinstance(now, float) and isinstance(stored, float):
        return math.isclose(now, stored, rel_tol=tolerance, abs_tol=tolerance)
    if isinstance(now, dict) and isinstance(stored, dict) and now.keys() == stored.keys():
        now, stored = list(now.values()), [stored[name] for name in now]
    if isinstance(now, list) and isinstance(stored, list) and len(now) == len(stored):
        return all(_are_alike(*pair, tolerance) for pair in zip(now, stored, strict=True))
    return bool(now == stored)


def _without_files(model: Model[Any]) -> dict[str, Any]:
    """The initial parameters, less the paths that change when a folder is moved."""
    files = model.initial_parameters.files()
    return {name: value for name, value in model.initial_parameters.as_json().items() if name not in files}


def _check_belongs(model: Model[Any], header: dict[str, Any], arrays: dict[str, Array], path: Path) -> None:
    stored, present = header["parameters"] | {"seed": header["seed"]}, _without_files(model) | {"seed": model.seed}
    for name in sorted(stored.keys() & present.keys()):
        if stored[name] != present[name]:
            raise InputError(f"{path}: was made with {name} = {stored[name]}, but run.json says {present[name]}.")
    model._check_population(header, arrays, path)
