from .dependencies import announce_births as announce_births
from .dependencies import dependencies_of as dependencies_of
from .passes import CompiledPass as CompiledPass
from .tick_screening import NeedsPython as NeedsPython
from .ticks import compiled_tick as compiled_tick
