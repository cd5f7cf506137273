from .dependencies import dependencies_of as dependencies_of
from .passes import CompiledPass as CompiledPass
