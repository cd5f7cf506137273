"""Reading and filling the private rows of a `DataCollector`."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import mesa

from abm.errors import InputError
from abm.mesa.versions import ROWS_KNOW_THEIR_STEP


class ArrayCollector(mesa.DataCollector):  # type: ignore[misc]
    """Lets a subclass keep each moment's agent reports in a form of its own, in place of a list of tuples."""

    def records_of(self, model: Any, reporters: Mapping[str, Any], kind: type | None, step: Any) -> Any:
        """What stands for the list, for all agents or for one class. With None, Mesa goes through the agents."""

    def frame_of(self, records: Sequence[Any], titles: Sequence[str]) -> Any:
        """The frame that Mesa would make of these moments. With None, Mesa makes it."""

    def collect(self, model: Any) -> None:
        step, self._own_records = model.time if ROWS_KNOW_THEIR_STEP else model.steps, {}
        for kind, reporters in [(None, self.agent_reporters), *self.agenttype_reporters.items()]:
            if reporters and (records := self.records_of(model, reporters, kind, step)) is not None:
                self._own_records[kind] = records
        super().collect(model)
        for kind, records in self._own_records.items():
            if kind is None:
                self._agent_records[step] = records
            else:
                self._agenttype_records[step][kind] = records

    def _record_agents(self, model: Any) -> Any:
        return () if None in self._own_records else super()._record_agents(model)

    def _record_agenttype(self, model: Any, agent_type: type) -> Any:
        return () if agent_type in self._own_records else super()._record_agenttype(model, agent_type)

    def get_agent_vars_dataframe(self) -> Any:
        frame = self.frame_of(list(self._agent_records.values()), list(self.agent_reporters))
        return super().get_agent_vars_dataframe() if frame is None else frame

    def get_agenttype_vars_dataframe(self, agent_type: type) -> Any:
        records = [each[agent_type] for each in self._agenttype_records.values() if agent_type in each]
        frame = self.frame_of(records, list(self.agenttype_reporters.get(agent_type, ())))
        return super().get_agenttype_vars_dataframe(agent_type) if frame is None else frame


def named_attributes(reporters: Mapping[str, Any]) -> dict[str, str | None]:
    """For each of a collector's agent reporters, the attribute that it was given as text, or else None."""
    return {title: _attribute_of(reporter) for title, reporter in reporters.items()}


def _attribute_of(reporter: Any) -> str | None:
    if not inspect.isfunction(reporter) or reporter.__module__ != mesa.DataCollector.__module__:
        return None
    enclosed = dict(zip(reporter.__code__.co_freevars, reporter.__closure__ or (), strict=True))
    return enclosed["attribute_name"].cell_contents if "attribute_name" in enclosed else None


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
    is_plain = "collect" not in vars(collector) and type(collector).collect is ArrayCollector.collect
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
