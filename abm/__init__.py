"""A Mesa framework for collective movement, with inner loops compiled by numba.

The names in `__all__` are the public interface. They load on first use, so that `abm --help` stays quick.
"""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from abm.agents import Agent
    from abm.agents.kinds import CellAgent, ContinuousSpaceAgent
    from abm.compiled.decorators import inlined, kernel, lean_kernel
    from abm.compiled.neighbours import Cells, neighbours, offset
    from abm.compiled.pieces import span
    from abm.compiled.random import normal, stream, uniform
    from abm.compiled.sorting import index_cells
    from abm.compiled.vector import Vector
    from abm.errors import InputError, SimulationError
    from abm.model import Model
    from abm.parameters import Parameters, choice, input_file, quantity
    from abm.population import Population
    from abm.registry import create
    from abm.runs.folder import Run, load
    from abm.runs.runner import resume, run
    from abm.space import Space
    from abm.spaces.continuous import ContinuousSpace
    from abm.spaces.grid import Grid
    from abm.spaces.network import Network

__all__ = [
    "Agent",
    "CellAgent",
    "Cells",
    "ContinuousSpace",
    "ContinuousSpaceAgent",
    "Grid",
    "InputError",
    "Model",
    "Network",
    "Parameters",
    "Population",
    "Run",
    "SimulationError",
    "Space",
    "Vector",
    "choice",
    "create",
    "index_cells",
    "inlined",
    "input_file",
    "kernel",
    "lean_kernel",
    "load",
    "neighbours",
    "normal",
    "offset",
    "quantity",
    "resume",
    "run",
    "span",
    "stream",
    "uniform",
]

_HOMES = {
    "agents": ["Agent"],
    "agents.kinds": ["CellAgent", "ContinuousSpaceAgent"],
    "compiled.decorators": ["inlined", "kernel", "lean_kernel"],
    "compiled.neighbours": ["Cells", "neighbours", "offset"],
    "compiled.pieces": ["span"],
    "compiled.random": ["normal", "stream", "uniform"],
    "compiled.sorting": ["index_cells"],
    "compiled.vector": ["Vector"],
    "errors": ["InputError", "SimulationError"],
    "model": ["Model"],
    "parameters": ["Parameters", "choice", "input_file", "quantity"],
    "population": ["Population"],
    "registry": ["create"],
    "runs.folder": ["Run", "load"],
    "runs.runner": ["resume", "run"],
    "space": ["Space"],
    "spaces.continuous": ["ContinuousSpace"],
    "spaces.grid": ["Grid"],
    "spaces.network": ["Network"],
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, _HOMES, packages=["walkers"])
