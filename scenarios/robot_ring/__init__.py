"""Robots that follow a projected pheromone round a circle (Nishinari et al. 2006)."""

from scenarios.robot_ring import released as released
from scenarios.robot_ring.agents import Robot
from scenarios.robot_ring.model import RobotRing
from scenarios.robot_ring.parameters import RobotRingParameters

__all__ = ["Robot", "RobotRing", "RobotRingParameters"]
