"""The pedestrians of Helbing et al. (1997), section IV, in metres and seconds. `wear.py` has the ground's rules."""

import math

import numpy as np

import abm
from abm import Vector, Vector3
from abm.walkers import interpolate
from scenarios.footpaths.parameters import EAST, NORTH, PATIENCE, STRIDE, Tally


class Pedestrian(abm.ContinuousSpaceAgent):
    """One walker. Whoever arrives starts a new trip. `model.routes` is what people know of the site."""

    origin: int
    destination: int
    walked: float
    wait: int  # Ticks until the first trip starts.
    waypoint: Vector3  # The x and y at which the last straight piece of the way ended, and the length up to there.

    def travel(self) -> None:
        """One tick."""
        if self.wait > 0:
            self.wait -= 1
            return
        self.tread()
        start, is_new = self.position, self.walked == 0
        self.stride()
        way = self.way_so_far(start, is_new)
        p, routes, tally = self.model.parameters, self.model.routes, self.model.tally
        distance, door = routes.distance[self.destination], routes.doors[self.origin]
        left, shortest = float(distance[self.cell_at(self.position)]), float(distance[door[0], door[1]])
        arrived = left <= max(p.entrance_radius, 1.5 * p.cell)
        if arrived or self.walked > PATIENCE * (shortest + 2 * p.sight):
            tally[Tally.ENDED] += 1
            if arrived:
                tally[Tally.ARRIVED] += 1
                tally[Tally.WALKED] += way + left
                tally[Tally.SHORTEST] += shortest
            self.set_out()

    def tread(self) -> None:
        row, column = self.cell_at(self.position)
        self.model.grid.footprints.data[column, row] += 1

    def stride(self) -> None:
        p, routes, (row, column) = self.model.parameters, self.model.routes, self.cell_at(self.position)
        wish, pull = as_vector(routes.wish[self.destination, row, column]), self.trail_pull()  # Eqs 16 and 18.

        # Not in the paper: trails may hold a person back only so much.
        if p.backward_limit is not None:
            pull += max(0.0, -pull.dot(wish) - p.backward_limit) * wish

        # Eqs 19 and 6.
        way, dt = (wish + pull).unit() if (wish + pull).length > 0 else wish, STRIDE * p.cell / p.speed
        kick = math.sqrt(2 * p.noise * p.speed * p.sight * dt) * Vector(self.random.gauss(), self.random.gauss())
        ahead = self.position + p.speed * dt * way + kick

        # Whoever would run into something takes a step along the shortest way instead.
        if not self.is_clear(ahead):
            turn = routes.downhill[self.destination, row, column]
            towards = self.centre(row + NORTH[turn], column + EAST[turn]) - self.position
            ahead = self.position + p.speed * dt * towards.unit()
        self.position, self.walked = ahead, self.walked + p.speed * dt

    def trail_pull(self) -> Vector:
        """The gradient of the trail potential (eq. 20), between the four nearest centres."""
        place = (self.position - as_vector(self.model.routes.corner)) / self.model.parameters.cell
        return as_vector(interpolate(self.model.pull, complex(place.x, place.y)))

    def way_so_far(self, start: Vector, is_new: bool) -> float:
        """Its length in straight pieces, which leaves out the weaving."""
        if is_new:
            self.waypoint = Vector3(start.x, start.y, 0)
        (x, y, before), chord = self.waypoint, self.model.parameters.chord
        length: float = before + (self.position - Vector(x, y)).length
        if length - before >= chord > 0:
            self.waypoint = Vector3(self.position.x, self.position.y, length)
        return length if chord else self.walked

    def set_out(self) -> None:
        routes = self.model.routes
        trip = int(np.searchsorted(routes.trips_so_far, self.random.random(), side="right"))
        self.origin, self.destination = divmod(trip, len(routes.doors))
        self.position, self.walked = self.centre(routes.doors[self.origin, 0], routes.doors[self.origin, 1]), 0

    def is_clear(self, ahead: Vector) -> bool:
        """Whether every cell of the rectangle between here and there is walkable."""
        (row, column), (up, across) = self.cell_at(self.position), self.cell_at(ahead)
        walkable = self.model.routes.walkable
        if abs(up - row) <= 1 and abs(across - column) <= 1:  # The usual step, whose rectangle is only corners.
            return bool(walkable[row, column] & walkable[row, across] & walkable[up, column] & walkable[up, across])
        rows, columns = range(min(row, up), max(row, up) + 1), range(min(column, across), max(column, across) + 1)
        return all(walkable[i, j] for i in rows for j in columns)

    def cell_at(self, place: Vector) -> tuple[int, int]:
        """The row and column, or those of the nearest cell."""
        routes = self.model.routes
        (x, y), (rows, columns) = (place - as_vector(routes.corner)) / routes.cell, routes.walkable.shape
        return min(max(math.floor(y), 0), rows - 1), min(max(math.floor(x), 0), columns - 1)

    def centre(self, row: int, column: int) -> Vector:
        return as_vector(self.model.routes.corner) + Vector(column + 0.5, row + 0.5) * float(self.model.routes.cell)


def as_vector(number: complex) -> Vector:
    return Vector(number.real, number.imag)
