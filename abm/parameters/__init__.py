"""Parameters, declared once with unit, range, meaning and the paper's symbol."""

from abm.parameters.base import Parameters, choice, input_file, quantity

__all__ = ["Parameters", "choice", "input_file", "quantity"]
