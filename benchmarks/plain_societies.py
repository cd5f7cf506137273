"""The rules of `culture`, `market`, `sugarscape` and `town` as ordinary Mesa agents, written for speed.

They keep plain lists where Mesa's own collections would be slow, and collect nothing but the market's trades.
"""

import heapq
import math
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import CellAgent, OrthogonalVonNeumannGrid, PropertyLayer

from scenarios.classics.market import CEILING
from scenarios.classics.sugarscape import hills

SUSCEPTIBLE, EXPOSED, INFECTIOUS, RECOVERED = range(4)


class Village(CellAgent):  # type: ignore[misc]
    neighbors: list["Village"]

    def __init__(self, model: Any, cell: Any, culture: list[int]) -> None:
        super().__init__(model)
        self.cell, self.culture = cell, culture

    def step(self) -> None:
        own, other = self.culture, self.random.choice(self.neighbors).culture
        topic = self.random.randrange(len(own))
        if own[topic] == other[topic] and (differing := [k for k in range(len(own)) if own[k] != other[k]]):
            feature = self.random.choice(differing)
            own[feature] = other[feature]


class Culture(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        self.grid = OrthogonalVonNeumannGrid((p.side, p.side), capacity=1, random=self.random)
        for cell in self.grid.all_cells:
            Village(self, cell, [self.random.randrange(p.traits) for _ in range(p.features)])
        for village in self.agents:
            village.neighbors = list(village.cell.neighborhood.agents)

    def step(self) -> None:
        self.agents.shuffle_do("step")


class Trader(mesa.Agent):  # type: ignore[misc]
    def __init__(self, model: Any, buys: bool, limits: list[float]) -> None:
        super().__init__(model)
        self.buys, self.limits, self.traded = buys, limits, 0

    def quote(self) -> None:
        if self.traded == len(self.limits):
            return
        market, limit = self.model, self.limits[self.traded]
        if self.buys:
            payment, own_side, other_side = self.random.uniform(0, limit), market.bids, market.asks
        else:
            payment, own_side, other_side = -self.random.uniform(limit, CEILING), market.asks, market.bids
        while other_side and other_side[0][0] <= payment:
            demanded, _, unit, other = heapq.heappop(other_side)
            if other.traded == unit:
                self.trade(other, abs(demanded))
                return
        if not own_side or -payment < own_side[0][0]:
            heapq.heappush(own_side, (-payment, self.unique_id, self.traded, self))

    def trade(self, other: "Trader", price: float) -> None:
        market = self.model
        buyer, seller = (self, other) if self.buys else (other, self)
        market.surplus += buyer.limits[buyer.traded] - seller.limits[seller.traded]
        buyer.traded += 1
        seller.traded += 1
        market.prices.append(price)
        row = {"tick": market.ticks, "buyer": buyer.unique_id, "seller": seller.unique_id, "price": price}
        market.datacollector.add_table_row("trades", row)
        market.bids.clear()
        market.asks.clear()


class Market(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        self.p, self.ticks = p, 0
        self.datacollector = mesa.DataCollector(tables={"trades": ["tick", "buyer", "seller", "price"]})
        for buys, first, last in (True, CEILING, 50), (False, 50, CEILING):
            limits = np.linspace(first, last, p.count // 2 * p.units).reshape(p.units, -1).T
            Trader.create_agents(self, p.count // 2, buys, limits.tolist())

    def step(self) -> None:
        if self.ticks % self.p.day == 0:
            self.bids, self.asks, self.prices, self.surplus = list[Any](), list[Any](), list[float](), 0.0
            self.agents.set("traded", 0)
        self.agents.shuffle_do("quote")
        self.ticks += 1


class Forager(CellAgent):  # type: ignore[misc]
    cell: Any

    def __init__(self, model: Any, cell: Any) -> None:
        super().__init__(model)
        p, draw = model.p, self.random.randint
        self.cell, self.vision = cell, draw(1, p.vision)
        self.sugar, self.spice = draw(p.endowment // 2, p.endowment), draw(p.endowment // 2, p.endowment)
        self.sugar_need, self.spice_need = draw(1, p.metabolism), draw(1, p.metabolism)

    def welfare(self, more_sugar: float, more_spice: float) -> float:
        weight = self.sugar_need / (self.sugar_need + self.spice_need)
        return math.pow(self.sugar + more_sugar, weight) * math.pow(self.spice + more_spice, 1 - weight)

    def valuation(self, more_sugar: float, more_spice: float) -> float:
        return float((self.spice + more_spice) / self.spice_need / ((self.sugar + more_sugar) / self.sugar_need))

    def forage(self) -> None:
        self.prices, self.partners = list[float](), list[Forager]()
        (x, y), best, chosen = self.cell.coordinate, (0.0, 0), [self.cell]
        for cell in self.cell.get_neighborhood(self.vision):
            if cell.is_empty and (welfare := self.welfare(int(cell.sugar), int(cell.spice))) >= best[0]:
                merit = welfare, -((cell.coordinate[0] - x) ** 2) - (cell.coordinate[1] - y) ** 2
                if merit > best:
                    best, chosen = merit, [cell]
                elif merit == best:
                    chosen.append(cell)
        self.cell = cell = self.random.choice(chosen)
        self.sugar += int(cell.sugar) - self.sugar_need
        self.spice += int(cell.spice) - self.spice_need
        cell.sugar = cell.spice = 0
        if self.sugar <= 0 or self.spice <= 0:
            self.remove()

    def barter(self) -> None:
        for other in self.cell.get_neighborhood(self.vision).agents:
            self.trade(other)

    def trade(self, other: "Forager") -> None:
        own, others = self.valuation(0, 0), other.valuation(0, 0)
        price = math.sqrt(own * others)
        buyer, seller = (self, other) if own > others else (other, self)
        if not math.isclose(own, others) and buyer.buy_sugar(seller, price):
            self.prices.append(price)
            self.partners.append(other)
            self.trade(other)

    def buy_sugar(self, seller: "Forager", price: float) -> bool:
        sugar, spice = (1, int(price)) if price >= 1 else (int(1 / price), 1)
        if seller.sugar <= sugar or self.spice <= spice:
            return False
        if self.valuation(sugar, -spice) <= seller.valuation(-sugar, spice):
            return False
        if self.welfare(sugar, -spice) <= self.welfare(0, 0) or seller.welfare(-sugar, spice) <= seller.welfare(0, 0):
            return False
        self.sugar, self.spice = self.sugar + sugar, self.spice - spice
        seller.sugar, seller.spice = seller.sugar - sugar, seller.spice + spice
        return True


class Sugarscape(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        self.p, self.grid = p, OrthogonalVonNeumannGrid((p.side, p.side), random=self.random)
        self.most = {"sugar": hills(p.side), "spice": hills(p.side)[:, ::-1]}
        for name, most in self.most.items():
            self.grid.add_property_layer(PropertyLayer.from_data(name, most.copy()))
        Forager.create_agents(self, p.count, self.random.choices(self.grid.all_cells.cells, k=p.count))

    def step(self) -> None:
        for name, most in self.most.items():
            layer = getattr(self.grid, name).data
            layer += layer < most
        self.agents.shuffle_do("forage")
        self.agents.shuffle_do("barter")


class Timeline:
    """Mesa's own events, which 3.3 keeps in a simulator."""

    def __init__(self, model: Any) -> None:
        if hasattr(model, "schedule_event"):
            self.after = lambda delay, method: model.schedule_event(method, after=delay)
            self.run_for = model.run_for
        else:
            from mesa.experimental.devs import DEVSimulator

            (simulator := DEVSimulator()).setup(model)
            self.after = lambda delay, method: simulator.schedule_event_relative(method, delay)
            self.run_for = simulator.run_for


class Person(mesa.Agent):  # type: ignore[misc]
    def __init__(self, model: Any, home: list["Person"], work: list["Person"]) -> None:
        super().__init__(model)
        self.home, self.work, self.health = home, work, SUSCEPTIBLE
        home.append(self)
        work.append(self)

    def stage(self, mean: float) -> float:
        return float(self.random.gammavariate(self.model.p.shape, mean / self.model.p.shape))

    def expose(self) -> None:
        if self.health == SUSCEPTIBLE:
            self.health = EXPOSED
            self.model.timeline.after(self.stage(self.model.p.latency), self.fall_ill)

    def fall_ill(self) -> None:
        self.health = INFECTIOUS
        self.model.timeline.after(self.stage(self.model.p.illness), self.recover)
        self.plan_contact()

    def recover(self) -> None:
        self.health = RECOVERED
        self.contact.cancel()

    def plan_contact(self) -> None:
        p = self.model.p
        self.rate = p.at_home * len(self.home) + p.at_work + p.in_town
        self.contact = self.model.timeline.after(self.random.expovariate(self.rate), self.meet)

    def meet(self) -> None:
        p, drawn = self.model.p, self.random.random() * self.rate
        met = self.model.people if drawn < p.in_town else self.work if drawn < p.in_town + p.at_work else self.home
        self.random.choice(met).expose()
        self.plan_contact()


class Town(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        self.p, self.timeline = p, Timeline(self)
        homes, workplaces = ([list[Person]() for _ in range(0, p.count, size)] for size in (p.household, p.workplace))
        jobs = (self.rng.permutation(p.count) // p.workplace).tolist()
        self.people = [Person(self, homes[k // p.household], workplaces[job]) for k, job in enumerate(jobs)]
        for person in self.random.sample(self.people, p.seeds):
            person.expose()


PEERS: dict[str, Any] = {"culture": Culture, "market": Market, "sugarscape": Sugarscape, "town": Town}
