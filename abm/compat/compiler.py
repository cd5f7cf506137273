"""The names under which release 0.2 offered `abm.compiler`."""

from abm.compiler.dependencies import dependencies_of as survey_of
from abm.compiler.passes import CompiledPass

__all__ = ["CompiledPass", "survey_of"]
