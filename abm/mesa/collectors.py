"""Reading and filling the private rows of a `DataCollector`."""

from collections.abc import Mapping, Sequence
from typing import Any

import mesa

from abm.errors import InputError
from abm.mesa.versions import ROWS_KNOW_THEIR_STEP


def refill(collector: mesa.DataCollector, rows: Sequence[Mapping[str, Any]]) -> None:
    """Put stored rows in place of what a collector holds. Reporters that the rows lack get None."""
    for name in collector.model_vars:
        collector.model_vars[name] = [row.get(name) for row in rows]
    collector._agent_records.clear()
    collector._agenttype_records.clear()
    if ROWS_KNOW_THEIR_STEP:
        collector._collection_steps = [float(step) for step in range(len(rows))]


def collect(model: mesa.Model, row: Mapping[str, Any]) -> None:
    """`datacollector.collect`. Where it is only to take this row, which is a copy already, it is given the row."""
    collector = model.datacollector
    is_plain = "collect" not in vars(collector) and type(collector) is mesa.DataCollector
    if (
        not is_plain
        or collector.agent_reporters
        or collector.agenttype_reporters
        or collector.model_vars.keys() != row.keys()
    ):
        collector.collect(model)
        return
    for name, values in collector.model_vars.items():
        values.append(row[name])
    if ROWS_KNOW_THEIR_STEP:
        collector._collection_steps.append(model.time)


def collector_options(collector: mesa.DataCollector) -> dict[str, Any]:
    """The keywords that make a collector like this one, which must still be empty."""
    if any(collector.model_vars.values()) or collector._agent_records:
        raise InputError("leave out `datacollector.collect(self)`: the model collects a row at every sample.")
    options = {name: getattr(collector, name) for name in ("model_reporters", "agent_reporters", "agenttype_reporters")}
    return options | {"tables": {name: list(columns) for name, columns in collector.tables.items()}}


def keep_rows(old: mesa.DataCollector, new: mesa.DataCollector) -> None:
    """What `setup` has added to its tables."""
    new.tables.update({name: rows for name, rows in old.tables.items() if rows.keys() == new.tables[name].keys()})
