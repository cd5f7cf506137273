"""Everything that differs between Mesa 3.3 and 3.5, and every use of Mesa's private attributes."""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import PropertyLayer

from abm.errors import InputError, brief

if mesa.__version__.startswith("3.4."):  # Its releases differ from one another in how they count agents and steps.
    raise InputError(f'Mesa {mesa.__version__} is not supported. Install 3.5 or 3.3: pip install "mesa>=3.3,!=3.4.*"')

# In 3.5, a collector notes the step of each row, and `batch_run` looks rows up by it.
_ROWS_KNOW_THEIR_STEP = hasattr(mesa.DataCollector(), "_collection_steps")


def show_last_row_to_batch_run(model: mesa.Model) -> None:
    """Call once, when a model has collected its last row.

    Mesa 3.3's `batch_run` takes row `steps - 1` for the last. With a row for time 0 that is the one before the last,
    so there the end of the run counts as one more step.
    """
    if not _ROWS_KNOW_THEIR_STEP:
        model.steps += 1


def step_limit_for_batch_run(steps: int) -> int:
    """The `max_steps` that makes `batch_run` take so many steps. Mesa 3.3 takes one more than it is told."""
    return steps if _ROWS_KNOW_THEIR_STEP else steps - 1


def constructor_defaults(model_class: type) -> dict[str, Any]:
    """The parameters of a plain Mesa model, less its seed. One with no default has `inspect.Parameter.empty`."""
    if scenario_class := _scenario_class(model_class):
        return dict(scenario_class._scenario_defaults)
    return {
        name: parameter.default
        for name, parameter in inspect.signature(model_class).parameters.items()
        if name not in ("rng", "seed") and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def takes_any_keyword(model_class: type) -> bool:
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(model_class).parameters.values())


def construct(model_class: type, parameters: Mapping[str, Any], seed: int) -> Any:
    """Make a plain Mesa model, in whichever way it takes its parameters and its seed."""
    if scenario_class := _scenario_class(model_class):
        return model_class(scenario=scenario_class(rng=seed, **parameters))
    accepted = [*inspect.signature(model_class).parameters, *["rng"] * takes_any_keyword(model_class)]
    seed_name = next((name for name in accepted if name in ("rng", "seed")), None)
    return model_class(**parameters, **({seed_name: seed} if seed_name else {}))


def _scenario_class(model_class: type) -> Any:
    """Mesa 3.5's examples take one `scenario` object, whose class stands in the model's module."""
    if "scenario" not in inspect.signature(model_class).parameters:
        return None
    members = vars(sys.modules[model_class.__module__]).values()
    found = [member for member in members if isinstance(member, type) and getattr(member, "_scenario_defaults", None)]
    return found[0] if len(found) == 1 else None


def values_of(scenario: Any, rng: Any) -> tuple[dict[str, Any], Any]:
    """The parameters in one of Mesa 3.5's scenarios, and the seed, which either may give."""
    if scenario is not None and not hasattr(scenario, "__dict__"):
        raise InputError(f"`scenario` takes one of Mesa's Scenario objects, not {brief(scenario)}.")
    values = {} if scenario is None else {name: v for name, v in vars(scenario).items() if name[0] != "_"}
    own, _ = values.pop("rng", None), values.pop("model", None)
    if own is not None and rng is not None and not np.array_equal(own, rng):
        raise InputError(f"rng is {brief(rng)}, and the scenario's is {brief(own)}. Give one seed.")
    return values, own if rng is None else rng


def update_scenario(model: mesa.Model, parameters: Mapping[str, Any]) -> None:
    """After a live change, `model.scenario` shows the new value. The object that was given stays as it was."""
    scenario = vars(model).get("_scenario")
    values = vars(scenario) if scenario is not None and "_scenario" in model._own_attributes else {}
    if changed := {name: parameters[name] for name in values.keys() & parameters.keys()}:
        vars(model)["_scenario"] = type(scenario)(**values | changed)
        model._scenario.model = model


def refuse_watching_agents(model: mesa.Model) -> None:
    """Agents in tables are born and removed in compiled code, which sends no signals."""
    subscribers = vars(model).get("subscribers") if hasattr(mesa.Model, "observe") else None
    if subscribers and any(key[0] == "agents" for key in subscribers):
        model.clear_all_subscriptions("agents")
        raise InputError(
            "abm's agents send no AGENT_ADDED or AGENT_REMOVED signals. Count in a total where an agent is made or "
            "removed, add a row to a table, or call a function marked `@abm.python` there."
        )


def refill(collector: mesa.DataCollector, rows: Sequence[Mapping[str, Any]]) -> None:
    """Put stored rows in place of what a collector holds. Reporters that the rows lack get None."""
    for name in collector.model_vars:
        collector.model_vars[name] = [row.get(name) for row in rows]
    collector._agent_records.clear()
    collector._agenttype_records.clear()
    if _ROWS_KNOW_THEIR_STEP:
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
    if _ROWS_KNOW_THEIR_STEP:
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


def has_events(model: mesa.Model) -> bool:
    """Whether Mesa 3.5 is to call anything besides the next step."""
    events = getattr(getattr(model, "_event_list", None), "_events", ())
    own = getattr(getattr(model, "_default_schedule", None), "_current_event", None)
    return any(event is not own and not event.CANCELED for event in events)


def registered_agents(model: mesa.Model) -> list[Any]:
    return list(model._all_agents)


def release_id_counter(model: mesa.Model) -> None:
    """Mesa 3.3 keeps every model that ever made an agent alive, in a table on the Agent class."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def show_layers(space: object, layers: dict[str, Any]) -> None:
    """Put a space's property layers where Mesa's methods and its drawing look for them."""
    vars(space)["_mesa_property_layers"] = layers


class LayerOver(PropertyLayer):  # type: ignore[misc]
    """A property layer whose values are a view of another array. Mesa's ways of replacing them write into that."""

    def __init__(self, name: str, values: Any) -> None:
        self.name, self.dimensions, self.values = name, values.shape, values

    def _overwrite(self, values: Any) -> None:
        self.values[...] = values

    _mesa_data = _data = property(lambda self: self.values, _overwrite)


@contextmanager
def empty_layer(layers: dict[str, Any], empty: Any) -> Iterator[None]:
    """Mesa's `select_cells` reads a layer "empty": 3.3 as an array, and 3.5 by its `data`, which an array has too."""
    own = layers.get("empty")
    layers["empty"] = empty
    try:
        yield
    finally:
        layers.pop("empty") if own is None else layers.update(empty=own)
