"""The rules of `agents.py` tuned by hand: each animal's own motion and the loop over ticks. See also `forces.py`."""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, stream
from abm.arrays import Array
from abm.geometry import NeighborSearch, SortableColumns
from abm.jit import indices
from abm.jit.unchecked import inlined, lean_kernel
from abm.walkers import coarse_kick, langevin
from scenarios.daphnia import forces
from scenarios.daphnia.parameters import DaphniaParameters, Purpose
from scenarios.daphnia.watch import Notes, as_complex, nearest_light, note, squared

MOST_WITHOUT_SEARCH = 400  # Animals. Below this, trying every pair is quicker than finding neighbours.


class Animals(NamedTuple):
    unique_id: Array
    position: Array
    velocity: Array
    energy: Array


class Swimming(NamedTuple):
    friction: float
    intake: float
    conversion: float
    loss: float
    fast_depot: bool
    attraction: float
    noise: float
    dt: float
    speed_limit: float  # Faster than this is a runaway.
    lights: Array  # Complex numbers.


def draws_of_swim(animal: Any) -> Any:
    kick = coarse_kick(animal.model.draws(Purpose.KICK), animal.unique_id - 1)
    return (), (kick.real, kick.imag)


class Swarm(Accelerator[Any]):
    """It works in the agents' own columns. Only the forces between them use a copy, which a large swarm sorts."""

    rules_digest = "e9dde7c699fb"
    draws: ClassVar = {"swim": draws_of_swim}

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self._parameters: DaphniaParameters | None = None
        self._places = SortableColumns(x=np.empty(0))

    def suits(self) -> bool:
        return super().suits() and len(self.column("energy")) > 0

    def run(self, ticks: int) -> None:
        model, animals = self.model, Animals._make(map(self.column, Animals._fields))
        stop = model.ticks + ticks
        self._prepare(len(animals.energy))
        if model.ticks < model.avoids_from:
            self._pairs.push_x[:] = self._pairs.push_y[:] = 0
            self._run(animals, self._avoidance._replace(kind=forces.NONE), min(stop, model.avoids_from))
        if model.ticks < stop:
            self._run(animals, self._avoidance, stop)

    def _prepare(self, count: int) -> None:
        model, p = self.model, self.model.parameters
        if p is not self._parameters:
            self._parameters, self._avoidance = p, forces.avoidance_of(p)
        if count != self._places.count:
            self._places, self._pairs = SortableColumns(x=np.zeros(count), y=np.zeros(count)), forces.pairs_for(count)
            # Rows of the potential's own width keep each eight animals together. Ahead, the search takes several.
            self._search = NeighborSearch(count, 15 * model.initial_parameters.body, threads=model.threads)
            if len(self.kept.get("order", ())) == count:
                self._places["id"][:] = self.kept["order"]

    def _run(self, animals: Animals, rule: forces.Avoidance, stop: int) -> None:
        model, p = self.model, self.model.parameters
        depot = p.intake, p.conversion, p.loss, p.depot == "fast"
        own = Swimming(p.friction, *depot, p.attraction, p.noise, p.dt, model.speed_limit(), model.lights)
        if rule.kind == forces.NONE or self._places.count <= MOST_WITHOUT_SEARCH:
            order = self._places["id"]
            model.ticks = run(animals, order, own, rule, self._pairs, model.field_notes, model.seed, model.ticks, stop)
        else:
            self._run_with_search(animals, own, rule, stop)
        self.place(animals.position)
        if model.ticks < stop:
            model.stop_runaway()

    def _run_with_search(self, animals: Animals, own: Swimming, rule: forces.Avoidance, stop: int) -> None:
        model, places = self.model, self._places
        while model.ticks < stop:
            places["x"][:], places["y"][:] = animals.position.take(places["id"], axis=0).T
            self._search.sort(places)
            forces.fill(self._pairs, animals.position, animals.velocity, places["id"])
            # An animal is as much work here as ten are in other models, so the threads are told of more.
            model.threads.share(forces.push_near, 10 * places.count, self._pairs, rule, self._search.cells)
            if not swim(animals, places["id"], own, self._pairs, model.draws(Purpose.KICK)):
                break
            model.ticks += 1
            if model.ticks % model.field_notes.every == 0:
                note(model.field_notes, model.ticks, own.lights, animals.unique_id, animals.position, animals.velocity)
        self.kept["order"] = places["id"].copy()


@lean_kernel
def run(
    animals: Animals, order: Array, own: Swimming, rule: forces.Avoidance, pairs: forces.Pairs, notes: Notes,
    seed: int, tick: int, stop: int,
) -> int:  # fmt: skip
    """Run with forces between all pairs until tick `stop`, and return it; or return the tick of a runaway."""
    while tick < stop:
        if rule.kind != forces.NONE:
            forces.fill(pairs, animals.position, animals.velocity, order)
            forces.push_all(pairs, rule)
        if not swim(animals, order, own, pairs, stream(seed, tick, Purpose.KICK.value)):
            break
        tick += 1
        if tick % notes.every == 0:
            note(notes, tick, own.lights, animals.unique_id, animals.position, animals.velocity)
    return tick


@lean_kernel
def swim(animals: Animals, order: Array, own: Swimming, pairs: forces.Pairs, draws: int) -> bool:
    """Eqs 2, 4 and 9. An animal whose step would break the speed limit is left as it was, and the result is false."""
    calm = True
    for rank in indices(0, len(order)):
        animal = order[rank]
        place, velocity = as_complex(animals.position, animal), as_complex(animals.velocity, animal)
        energy = _stored_energy(animals.energy[animal], squared(velocity), own)
        to_light = own.lights[nearest_light(place, own.lights)] - place
        force = own.attraction * to_light + complex(pairs.push_x[rank], pairs.push_y[rank])
        friction, kick = own.friction - own.conversion * energy, coarse_kick(draws, animal)
        place, velocity = langevin(place, velocity, force, friction, own.noise, own.dt, kick)
        if squared(velocity) < own.speed_limit**2:
            animals.position[animal, 0], animals.position[animal, 1] = place.real, place.imag
            animals.velocity[animal, 0], animals.velocity[animal, 1] = velocity.real, velocity.imag
            animals.energy[animal] = energy
        else:
            calm = False
    return calm


@inlined
def _stored_energy(energy: float, speed_squared: float, own: Swimming) -> float:
    """After one step of de/dt = q0 − c·e − d2·v²·e, or at the balance that this tends to."""
    drain = own.loss + own.conversion * speed_squared
    balance = own.intake / drain
    return balance if own.fast_depot else balance + (energy - balance) * math.exp(-drain * own.dt)
