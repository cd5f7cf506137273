"""Turns the methods that a pass can reach into one compiled function. docs/architecture.md gives the steps."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from abm.agents.compiler.passes import CompiledPass
    from abm.agents.compiler.survey import survey_of

__all__ = ["CompiledPass", "survey_of"]

if not TYPE_CHECKING:  # They import the agents, which import this.
    __getattr__, __dir__ = lazy_names(__name__, {"passes": ["CompiledPass"], "survey": ["survey_of"]})
