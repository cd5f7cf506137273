"""Mesa's `Scenario` objects, which hold a model's parameters and its seed. Those of Mesa 4 cannot be changed."""

from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from abm.errors import InputError, brief


def values_of(scenario: Any, rng: Any) -> tuple[dict[str, Any], Any]:
    """The parameters in a scenario, and the seed, which either may give."""
    if scenario is None:
        return {}, rng
    if isinstance(scenario, type) or not hasattr(scenario, "__dict__"):
        raise InputError(f"`scenario` takes one of Mesa's Scenario objects, not {brief(scenario)}.")
    values = {name: value for name, value in vars(scenario).items() if not name.startswith("_")}
    values.pop("model", None)
    own = values.pop("rng", None)
    if _is_frozen(scenario):
        if rng is not None:
            raise InputError(f"rng is {brief(rng)}, and the scenario has a generator of its own. Give one seed.")
        return values, _first_generator(scenario)
    if own is not None and rng is not None and not np.array_equal(own, rng):
        raise InputError(f"rng is {brief(rng)}, and the scenario's is {brief(own)}. Give one seed.")
    return values, own if rng is None else rng


def update_scenario(model: mesa.Model, parameters: Mapping[str, Any]) -> None:
    """After a live change, `model.scenario` shows the new value. The object that was given stays as it was."""
    scenario = vars(model).get("_scenario")
    values = vars(scenario) if scenario is not None and "_scenario" in model._own_attributes else {}
    if changed := {name: parameters[name] for name in values.keys() & parameters.keys()}:
        if _is_frozen(scenario):
            changed |= {name: getattr(scenario, name) for name in ("scenario_id", "replication_id")}
            changed["rng"] = _first_generator(scenario)
        mesa.Model.scenario.fset(model, type(scenario)(**values | changed))


def _is_frozen(scenario: Any) -> bool:
    return hasattr(scenario, "initial_rng_state")


def _first_generator(scenario: Any) -> np.random.Generator:
    """Mesa 4's scenario keeps no seed, but the state in which its generator began. Drawing from this leaves it so."""
    state = scenario.initial_rng_state
    bits = getattr(np.random, state["bit_generator"])()
    bits.state = state
    return np.random.Generator(bits)
