"""Habits from Mesa that would otherwise pass in silence on an `abm.Model`."""

import copy
import logging
import random
import zlib
from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import Any

import numpy as np

from abm.errors import InputError

log = logging.getLogger("abm")


class Generator:
    """The model's `rng` or `random`. While it measures it is lent a copy, so that those draws leave no trace."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, model: Any, generator: Any) -> None:
        vars(model)[self._name] = generator

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        if self._name not in vars(model):
            raise AttributeError(f"`{self._name}` is made by super().__init__(). Draw in setup().")
        if (borrowed := vars(model).get("_borrowed")) is None:
            return vars(model)[self._name]
        if self._name not in borrowed:
            borrowed[self._name] = copy.deepcopy(vars(model)[self._name])
        return borrowed[self._name]


def global_generators() -> tuple[Any, Any]:
    return np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002


def global_draws() -> int:
    """It changes with each draw from the generators of the modules `random` and `numpy.random`."""
    of_numpy, (_, words, spare_normal) = global_generators()
    parts = [zlib.crc32(part.data) if isinstance(part, np.ndarray) else part for part in of_numpy["state"].values()]
    return hash((*parts, of_numpy["has_gauss"], words, spare_normal is None))


def reaching_the_end(step: Callable[..., Any]) -> Callable[..., Any]:
    """A subclass's own `step`, which is refused if the run would never end."""

    @wraps(step)
    def checked(model: Any, *arguments: Any, **keywords: Any) -> Any:
        if model._replaying:
            return None
        before = model.ticks, len(model.series)
        result = step(model, *arguments, **keywords)
        if model.running and ((model.ticks, len(model.series)) == before or model.ticks > model.parameters.total_ticks):
            raise InputError(f"{type(model).__name__}.step must call `super().step()`. Put one time step into `tick`.")
        return result

    return checked


def check_reseeding(model: Any) -> None:
    """Kernels draw by the seed and the tick, so they know nothing of the model's generators."""
    advice = "Give the seed when the model is made, as `rng=`."
    if model.population.count and model._has_rules():
        raise InputError(f"the draws of {type(model).__name__} follow from its seed, and cannot be reset. {advice}")
    if model.population.count:
        log.warning("this resets the model's generator, and not what is drawn with `self.draws`. %s", advice)


def counting_samples(
    schedule: Callable[..., Any], advice: str = "use `self.after(delay, method)`"
) -> Callable[..., Any]:
    """One of Mesa's methods on time, which warns once where its times are not the model's."""

    @wraps(schedule)
    def warning(model: Any, *arguments: Any, **keywords: Any) -> Any:
        every, is_users = model.parameters.sample_every, "_own_attributes" in vars(model)  # Mesa's own comes before.
        if every != 1 and is_users and not vars(model).get("_knows_of_samples"):
            vars(model)["_knows_of_samples"] = True
            log.warning(
                "Mesa's `%s` counts samples, which are %g apart here. For model time, %s.",
                schedule.__name__,
                every,
                advice,
            )
        return schedule(model, *arguments, **keywords)

    return warning


def check_new_attribute(model: Any, name: str, value: Any, setter: FrameType) -> None:
    """A model's own code may keep something under a parameter's name. From outside that is taken for a mistake."""
    if (declared := model.parameter_class.declarations().get(name)) and not hasattr(type(model), name):
        fix = (
            f"Use `model.change({name}=...)`" if declared.live else "It is not live, so give it when the model is made"
        )
        code = setter.f_code
        if not code.co_argcount or code.co_varnames[0] != "self" or id(setter.f_locals.get("self")) != id(model):
            raise AttributeError(f"setting `model.{name}` would not change that parameter. {fix}.")
        if value is not getattr(model.parameters, name):
            log.warning("setting `self.%s` does not change that parameter. %s.", name, fix)


def mixed_agents(plain: type) -> str:
    return (
        f"{plain.__name__} cannot be in a model with abm's own agents or spaces. "
        "Derive it from abm.CellAgent or abm.ContinuousSpaceAgent, or from abm.Agent if it has no place."
    )
