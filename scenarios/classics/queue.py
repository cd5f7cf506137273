"""A queue with several servers (M/M/c). It has only events and no tick, and Erlang's (1917) formula gives its waits."""

from typing import ClassVar

import numpy as np

import abm
from abm.drawing.scene import BLUE, VERMILION, Dots, Scene

ROW = 20  # Customers in a row of the picture.


class Settings(abm.Parameters):
    servers: int = abm.quantity(4, symbol="c", low=1, high=10**6, main=True, doc="Each serves one at a time.")
    arrivals: float = abm.quantity(
        3.4, "per minute", symbol="λ", low=1e-6, high=10**4, live=True, main=True, doc="Customers who come at random."
    )
    service: float = abm.quantity(
        1.0, "minutes", symbol="1/μ", low=1e-6, high=10**4, live=True, main=True, doc="Mean of an exponential time."
    )
    duration: float = abm.quantity(2000.0, "minutes", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "minutes", above=0, doc="Time between samples.")

    def memory_needed(self) -> float:
        return 300 * (self.servers + max(0, self.arrivals - self.servers / self.service) * self.duration)


class Customer(abm.Agent):
    arrived: float
    behind: "Customer | None"  # The next in the line.


class Server(abm.Agent):
    customer: Customer | None

    def serve(self, customer: Customer) -> None:
        shop, self.customer = self.model, customer
        shop.served += 1
        shop.delayed += shop.elapsed > customer.arrived
        shop.waited += shop.elapsed - customer.arrived
        self.after(self.random.expovariate(1 / shop.parameters.service), self.finish, customer)

    def finish(self, customer: Customer) -> None:
        shop, first, self.customer = self.model, self.model.first, None
        customer.remove()
        if first is None:
            shop.idle.append(self)
        else:
            shop.first, first.behind = first.behind, None
            self.serve(first)


class Door(abm.Agent):
    def admit(self) -> None:
        shop = self.model
        customer = Customer(shop, arrived=shop.elapsed)
        if shop.idle:
            shop.idle.pop().serve(customer)
        elif shop.first is None or shop.last is None:
            shop.first = shop.last = customer
        else:
            shop.last.behind = customer
            shop.last = customer
        self.after(self.random.expovariate(shop.parameters.arrivals), self.admit)


class Queue(abm.Model[Settings]):
    """Waits grow without bound as the servers' load nears their capacity (Erlang 1917)."""

    parameter_class = Settings
    presets: ClassVar = {"call-centre": {"servers": 100, "arrivals": 19, "service": 5}}
    order_parameter, curves = "waiting", ("waiting", "busy")
    gallery_group = "Markets and queues"
    look_for = (
        "The line is often empty and sometimes long, with no change of cause. Raise arrivals to 5, and it only grows."
    )

    idle: list[Server]
    first: Customer | None  # The ends of the line.
    last: Customer | None
    served: int = 0
    delayed: int = 0
    waited: float = 0.0

    def viewing_pace(self) -> float:
        return 5

    def setup(self) -> None:
        self.idle = list(Server.create_agents(self, self.parameters.servers))[::-1]
        self.after(self.random.expovariate(self.parameters.arrivals), Door(self).admit)
        Customer.create_agents(self, 0)

    def measure(self) -> dict[str, float | None]:
        busy, served = self.parameters.servers - len(self.idle), self.served
        waits = {"chance_to_wait": self.delayed, "mean_wait": self.waited}
        present = {"waiting": len(self.agents_by_type[Customer]) - busy, "busy": busy}
        return present | {name: total / served if served else None for name, total in waits.items()}

    def scene(self) -> Scene:
        """The servers stand at the top, and the line winds down from them."""
        served, customers = (
            self.agents_by_type[Server].column("customer"),
            self.agents_by_type[Customer].column("unique_id"),
        )
        counters = (np.arange(len(served)) + 0.5) * ROW / len(served) - 0.5
        waits = ~np.isin(customers, served)
        row, place = np.divmod(np.arange(waits.sum()), ROW)
        x, y = np.zeros(len(customers)), np.ones(len(customers))
        x[waits], y[waits] = np.where(row % 2, ROW - 1 - place, place), -1.0 - row
        x[np.searchsorted(customers, served[served > 0])] = counters[served > 0]
        size = float(np.clip(300 / len(served), 1, 14))
        layers = [
            Dots(counters, np.full(len(served), 2), "0.4", size, marker="s", label="servers"),
            Dots(x[~waits], y[~waits], BLUE, size, label="being served"),
            Dots(x[waits], y[waits], VERMILION, 12, label="waiting"),
        ]
        places = np.concatenate([counters, [np.nan], x]), np.concatenate([np.full(len(served), 2), [np.nan], y])
        return Scene((-1, ROW, -8.5, 3), layers, "", "", places=places)
