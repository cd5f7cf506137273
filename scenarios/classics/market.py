"""Gode and Sunder's (1993) double auction among traders who quote at random. It has no space, and an order book."""

import heapq
from typing import ClassVar

import mesa
import numpy as np

import abm
from abm.scene import BLUE, VERMILION, Dots, Lines, Scene

CEILING = 200.0  # No price is higher.


class Settings(abm.Parameters):
    count: int = abm.quantity(200, "traders", low=2, high=10**8, main=True, doc="Half buy and half sell, a unit a day.")
    budget: bool = abm.choice(True, live=True, main=True, doc="Nobody quotes a price at which they would lose.")
    resting: bool = abm.choice(False, main=True, doc="Orders outlast a trade. In the paper, a trade cancels them all.")
    day: int = abm.quantity(50, "ticks", low=1, high=10**6, doc="Length of a trading day. A tick gives each a turn.")
    duration: float = abm.quantity(250.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        days = 1 + self.duration // self.day
        return self.count * (200 + 16 * self.day + 100 * days)


class Trader(abm.Agent):
    buys: bool
    limit: float  # What the unit is worth to a buyer, or costs a seller.
    has_traded: bool = False

    def quote(self) -> None:
        if self.has_traded:
            return
        market = self.model
        bound = self.limit if market.parameters.budget else CEILING if self.buys else 0.0
        if self.buys:
            self.order(self.random.uniform(0, bound), market.bids, market.asks)
        else:
            self.order(-self.random.uniform(bound, CEILING), market.asks, market.bids)

    def order(self, payment: float, own_side: list[tuple[float, int]], other_side: list[tuple[float, int]]) -> None:
        """Offer a payment, which for a seller is negative. It meets the best order of the other side, or waits."""
        while other_side and other_side[0][0] <= payment:
            demanded, number = heapq.heappop(other_side)
            other = self.model.agents.by_id(number)
            if not other.has_traded:
                self.trade(other, abs(demanded))
                return
        heapq.heappush(own_side, (-payment, self.unique_id))

    def trade(self, other: "Trader", price: float) -> None:
        market = self.model
        buyer, seller = (self, other) if self.buys else (other, self)
        buyer.has_traded = seller.has_traded = True
        market.surplus += buyer.limit - seller.limit
        market.prices.append(price)
        market.datacollector.add_table_row(
            "trades", {"tick": market.ticks, "buyer": buyer.unique_id, "seller": seller.unique_id, "price": price}
        )
        if not market.parameters.resting:
            market.bids.clear()
            market.asks.clear()

    def wake(self) -> None:
        self.has_traded = False


class Market(abm.Model[Settings]):
    """Traders with no intelligence but a budget take nearly all the gains from trade (Gode and Sunder 1993)."""

    parameter_class = Settings
    presets: ClassVar = {"no-budget": {"budget": False}, "large": {"count": 100_000, "duration": 50}}
    order_parameter, curves = "efficiency", ("efficiency",)
    look_for = "Each day, prices close in on where supply meets demand. Take away the budget, and they never do."

    bids: list[tuple[float, int]]  # Heaps of what a trader asks to be paid, with its id. So bids are negative.
    asks: list[tuple[float, int]]
    prices: list[float]  # Today's, in their order.
    surplus: float = 0.0  # Today's.

    def viewing_pace(self) -> float:
        return 8  # Most of a day's trades take a few ticks.

    def setup(self) -> None:
        count = self.parameters.count
        self.datacollector = mesa.DataCollector(tables={"trades": ["tick", "buyer", "seller", "price"]})
        self.demand, self.supply = np.linspace(CEILING, 50, count - count // 2), np.linspace(50, CEILING, count // 2)
        limits = np.concatenate([self.demand, self.supply])
        Trader.create_agents(self, count, buys=np.arange(count) < len(self.demand), limit=limits)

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
        units = np.concatenate([np.arange(len(self.demand)), np.arange(len(self.supply))]) + 0.5
        limits, buys, waits = (
            self.agents.column("limit"),
            self.agents.column("buys"),
            ~self.agents.column("has_traded"),
        )
        size = float(np.clip(70 / np.sqrt(len(units)), 1, 6))
        layers = [
            Dots(units[buys & waits], limits[buys & waits], BLUE, size, label="buyers who wait"),
            Dots(units[~buys & waits], limits[~buys & waits], VERMILION, size, label="sellers who wait"),
            Dots(units[~waits], limits[~waits], "0.8", size, label="have traded"),
            Lines([np.column_stack([np.arange(len(self.prices)) + 0.5, self.prices])], "black", 0.8, "today's prices"),
        ]
        return Scene((0, len(self.demand), 0, CEILING), layers, "units", "price", False, (units, limits))
