"""`abm.Agent(model, id)`: an agent that is a view of a `Population`'s columns, however those are sorted.

It has no table, and keeps any other attribute as a plain Mesa agent does. Its `unique_id` is its id plus one.
"""

import inspect
from typing import Any

import mesa
import numpy as np

_OWN = frozenset({"model", "unique_id", "_id"})
FIXED_SIZE = "a population has a fixed size; mark an agent as gone in a column of its own"


def is_view(agent: Any) -> bool:
    return "_id" in agent.__dict__ and "_table" not in agent.__dict__


def begin(agent: Any, model: Any, id: int) -> None:
    if (world := vars(model).get("_world")) and type(agent) in world.kinds:  # One of the papers' eight.
        table = world.kinds[type(agent)]
        table.adopt(agent, int(table.slots_of(np.array([id + 1]))[0]))
        return
    vars(agent)["_id"] = id
    mesa.Agent.__init__(agent, model)


def attribute(agent: Any, name: str) -> Any:
    """It is asked for whatever failed on the agent, which includes all that needs a table."""
    if name in vars(agent):
        return vars(agent)[name]
    if not name.startswith("_") and name not in _OWN:
        model, declared = agent.model, inspect.getattr_static(type(agent), name, None)
        if name in model.population:
            return model.population[name][model.population.places()[agent._id]].item()
        if name in ("random", "rng"):
            return getattr(model, name)
        if name == "pos":
            return position_of(agent)
        if getattr(declared, "has_default", False):
            return declared.default
    raise AttributeError(f"{type(agent).__name__} has no attribute or column {name!r}")


def assign(agent: Any, name: str, value: Any) -> None:
    declared = inspect.getattr_static(type(agent), name, None)
    if name not in _OWN and name in (population := agent.model.population):
        if name == "id":
            raise AttributeError("an agent's id cannot change")
        population[name][population.places()[agent._id]] = value
    elif name in _OWN or hasattr(declared, "has_default"):
        vars(agent)[name] = value
    else:
        object.__setattr__(agent, name, value)


def position_of(agent: Any) -> tuple[float, float] | None:
    """(x, y), where the population has those columns."""
    return (agent.x, agent.y) if "x" in agent.model.population and "y" in agent.model.population else None
