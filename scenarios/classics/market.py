"""Gode and Sunder's (1993) double auction among traders who quote at random. It has no space, and an order book."""

import heapq
from typing import ClassVar, NamedTuple

import mesa
import numpy as np

import abm
from abm.drawing.scene import BLUE, VERMILION, Dots, Lines, Scene

CEILING = 200.0  # No price is higher.


class Settings(abm.Parameters):
    count: int = abm.quantity(12, "traders", low=2, high=10**8, main=True, doc="Half of them buy, and half sell.")
    units: int = abm.quantity(8, low=1, high=1000, main=True, doc="What each may trade in a day, the best first.")
    budget: bool = abm.choice(True, live=True, main=True, doc="Nobody quotes a price at which they would lose.")
    resting: bool = abm.choice(
        False, main=True, doc="Orders stay all day. In the paper each must beat the last, and a trade cancels them all."
    )
    day: int = abm.quantity(200, "ticks", low=1, high=10**6, doc="Length of a trading day. A tick gives each a turn.")
    duration: float = abm.quantity(1000.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(2.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        days = 1 + self.duration // self.day
        return self.count * (200 + 48 * self.day * self.resting + self.units * (50 + 100 * days))


class Order(NamedTuple):
    asks_for: float  # A bid asks for a negative sum, so that on both sides the least is the best.
    trader: int
    unit: int


class Trader(abm.Agent):
    buys: bool
    limits: np.ndarray  # What each unit is worth to a buyer, or costs a seller.
    traded: int = 0  # Units, today.
    limit: float  # That of the next unit.

    def wake(self) -> None:
        self.traded, self.limit = 0, self.limits[0]

    def quote(self) -> None:
        market = self.model
        if self.traded == market.parameters.units:
            return
        bound = self.limit if market.parameters.budget else CEILING if self.buys else 0.0
        if self.buys:
            self.order(self.random.uniform(0, bound), market.bids, market.asks)
        else:
            self.order(-self.random.uniform(bound, CEILING), market.asks, market.bids)

    def order(self, payment: float, own_side: list[Order], other_side: list[Order]) -> None:
        """Offer a payment, which for a seller is negative. It meets the best order of the other side, or waits."""
        while other_side and other_side[0].asks_for <= payment:
            best = heapq.heappop(other_side)
            other = self.model.agents.by_id(best.trader)
            if other.traded == best.unit:
                self.trade(other, abs(best.asks_for))
                return
        if self.model.parameters.resting or not own_side or -payment < own_side[0].asks_for:
            heapq.heappush(own_side, Order(-payment, self.unique_id, self.traded))

    def trade(self, other: "Trader", price: float) -> None:
        market = self.model
        buyer, seller = (self, other) if self.buys else (other, self)
        market.surplus += buyer.limit - seller.limit
        market.prices.append(price)
        market.datacollector.add_table_row(
            "trades", {"tick": market.ticks, "buyer": buyer.unique_id, "seller": seller.unique_id, "price": price}
        )
        for trader in buyer, seller:
            trader.traded += 1
            trader.limit = trader.limits[min(trader.traded, len(trader.limits) - 1)]
        if not market.parameters.resting:
            market.bids.clear()
            market.asks.clear()


class Market(abm.Model[Settings]):
    """Traders with no intelligence but a budget take nearly all the gains from trade (Gode and Sunder 1993)."""

    parameter_class = Settings
    presets: ClassVar = {
        "no-budget": {"budget": False},
        "large": {"count": 100_000, "duration": 200, "sample_every": 20},
    }
    order_parameter, curves = "efficiency", ("efficiency",)
    gallery_group = "Markets and queues"
    look_for = "Each day, prices close in on where supply meets demand. Take away the budget, and they never do."

    bids: list[Order]  # Both are heaps.
    asks: list[Order]
    prices: list[float]  # Today's, in their order.
    surplus: float = 0.0  # Today's.

    def setup(self) -> None:
        p = self.parameters
        self.datacollector = mesa.DataCollector(tables={"trades": ["tick", "buyer", "seller", "price"]})
        buyers, sellers = p.count - p.count // 2, p.count // 2
        self.demand = np.linspace(CEILING, 50, buyers * p.units)
        self.supply = np.linspace(50, CEILING, sellers * p.units)
        limits = self.dealt(self.demand, self.supply)
        Trader.create_agents(self, p.count, buys=np.arange(p.count) < buyers, limits=limits, limit=limits[:, 0])

    def dealt(self, demand: np.ndarray, supply: np.ndarray) -> np.ndarray:
        """The units of both sides go round like cards. The result has a row for each trader."""
        return np.concatenate([side.reshape(self.parameters.units, -1).T for side in (demand, supply)])

    def tick(self) -> None:
        if self.ticks % self.parameters.day == 0:
            self.bids, self.asks, self.prices, self.surplus = [], [], [], 0.0
            self.agents.do("wake")
        self.agents.shuffle_do("quote")

    def measure(self) -> dict[str, float | None]:
        possible = np.maximum(self.demand[: len(self.supply)] - self.supply, 0).sum()
        prices = self.prices
        return {"efficiency": self.surplus / possible, "trades": len(prices), "price": prices[-1] if prices else None}

    def scene(self) -> Scene:
        """The paper's figure: demand and supply, over which the day's prices stand in their order."""
        ranks, limits = (
            self.dealt(*(np.arange(len(side)) for side in (self.demand, self.supply))),
            self.agents.column("limits"),
        )
        units = np.arange(self.parameters.units) - self.agents.column("traded")[:, None]  # A trader's next one is 0.
        buys, size = self.agents.column("buys")[:, None], float(np.clip(70 / np.sqrt(limits.size), 1, 6))
        groups = [
            ("demand", BLUE, buys & (units >= 0)),
            ("supply", VERMILION, ~buys & (units >= 0)),
            ("traded", "0.8", units < 0),
        ]
        dots = [Dots(ranks[shown], limits[shown], colour, size, label=label) for label, colour, shown in groups]
        prices = Lines([np.column_stack([np.arange(len(self.prices)), self.prices])], "black", 0.8, "today's prices")
        places = np.where(units >= 0, ranks, ranks[:, -1:]).min(axis=1), self.agents.column("limit")
        return Scene((-1, len(self.demand), 0, 1.05 * CEILING), [*dots, prices], "units", "price", False, places)
