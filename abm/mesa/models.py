"""The private parts of `mesa.Model`: its generators, its list of events and its register of agents."""

from typing import Any

import mesa
import numpy as np

from abm.errors import InputError
from abm.mesa.versions import HAS_RESETS, HAS_SIGNALS


class SeededModel(mesa.Model):  # type: ignore[misc]
    """A model whose `random` and `rng` give the same numbers for a seed on every Mesa, and can be reset."""

    if not HAS_RESETS:

        def __init__(self, *, rng: int) -> None:
            super().__init__(rng=rng)
            self._first_seed = rng
            self.random.seed(rng)  # Mesa 4 derives another seed for it.

        def reset_rng(self, rng: Any = None) -> None:
            self.rng = np.random.default_rng(self._first_seed if rng is None else rng)

        def reset_randomizer(self, seed: int | None = None) -> None:
            self.random.seed(self._first_seed if seed is None else seed)


def refuse_watching_agents(model: mesa.Model) -> None:
    """Agents in tables are born and removed in compiled code, which sends no signals."""
    subscribers = vars(model).get("subscribers") if HAS_SIGNALS else None
    if subscribers and any(key[0] == "agents" for key in subscribers):
        model.clear_all_subscriptions("agents")
        raise InputError(
            "abm's agents send no AGENT_ADDED or AGENT_REMOVED signals. Count in a total where an agent is made or "
            "removed, add a row to a table, or call a function marked `@abm.python` there."
        )


def has_events(model: mesa.Model) -> bool:
    """Whether Mesa is to call anything besides the next step."""
    events = getattr(getattr(model, "_event_list", None), "_events", ())
    own = getattr(getattr(model, "_default_schedule", None), "_current_event", None)
    return any(event is not own and not event.CANCELED for event in events)


def registered_agents(model: mesa.Model) -> list[Any]:
    return list(model._all_agents)


def release_id_counter(model: mesa.Model) -> None:
    """Mesa 3.3 keeps every model that ever made an agent alive, in a table on the Agent class."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
