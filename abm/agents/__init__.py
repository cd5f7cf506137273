"""Agent classes, their columns, agent sets, and the compiler of their rules."""

from abm.compat.views import Agent

__all__ = ["Agent"]
