"""Locust hopper bands (Bach 2018)."""

from scenarios.locusts import released as released
from scenarios.locusts.agents import Locust
from scenarios.locusts.model import Locusts
from scenarios.locusts.parameters import LocustParameters

__all__ = ["Locust", "LocustParameters", "Locusts"]
