"""Making a plain Mesa model, which may take its parameters and its seed in several ways."""

import inspect
import sys
from collections.abc import Mapping
from typing import Any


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
    """From Mesa 3.5 on, its examples take one `scenario` object, whose class stands in the model's module."""
    if "scenario" not in inspect.signature(model_class).parameters:
        return None
    members = vars(sys.modules[model_class.__module__]).values()
    found = [member for member in members if isinstance(member, type) and getattr(member, "_scenario_defaults", None)]
    return found[0] if len(found) == 1 else None
