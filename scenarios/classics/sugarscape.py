"""Sugarscape with trade (Epstein and Axtell 1996, chapter 4), by the rules of Mesa's example."""

import math
from typing import ClassVar

import numpy as np

import abm
from abm.drawing.scene import Dots, Layer, Lines, Raster, Scene

TILE = 50  # A larger landscape repeats after so many cells.
PEAKS = (11, 38), (34, 15)


class Settings(abm.Parameters):
    count: int = abm.quantity(200, "traders", low=0, high=10**8, main=True, doc="At the start. Nobody is born.")
    side: int = abm.quantity(50, "cells", low=2, high=20_000, doc="Side of the landscape, whose hills repeat every 50.")
    trade: bool = abm.choice(True, live=True, main=True, doc="Neighbours exchange sugar for spice.")
    vision: int = abm.quantity(5, "cells", low=1, high=100, main=True, doc="Each sees between 1 and so far.")
    metabolism: int = abm.quantity(5, "per tick", low=1, high=100, main=True, doc="Each burns 1 to so much of a good.")
    endowment: int = abm.quantity(50, low=2, high=1000, doc="Each starts with between half and all of this, of a good.")
    duration: float = abm.quantity(200.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        return 600 * self.count + 100 * self.side**2


class Trader(abm.CellAgent):
    sugar: float
    spice: float
    sugar_need: int
    spice_need: int
    vision: int
    prices: list[float]  # Of the trades that it began in this tick, in spice for one sugar.
    partners: list["Trader"]

    def welfare(self, more_sugar: float, more_spice: float) -> float:
        weight = self.sugar_need / (self.sugar_need + self.spice_need)
        return math.pow(self.sugar + more_sugar, weight) * math.pow(self.spice + more_spice, 1 - weight)

    def valuation(self, more_sugar: float, more_spice: float) -> float:
        """The marginal rate of substitution: how much spice one sugar is worth to it."""
        return (self.spice + more_spice) / self.spice_need / ((self.sugar + more_sugar) / self.sugar_need)

    def forage(self) -> None:
        self.prices, self.partners = [], []
        self.move()
        self.sugar += self.cell.sugar - self.sugar_need
        self.spice += self.cell.spice - self.spice_need
        self.cell.sugar = self.cell.spice = 0
        if self.sugar <= 0 or self.spice <= 0:
            self.remove()

    def move(self) -> None:
        """To the best free cell in sight. Of equally good ones it takes the nearest, and of those any."""
        here, best, nearest, ties = self.cell, 0.0, 0, 0
        chosen, (x, y) = here, here.coordinate
        for cell in here.get_neighborhood(self.vision):
            if cell.is_empty and (welfare := self.welfare(cell.sugar, cell.spice)) >= best:
                distance = (cell.coordinate[0] - x) ** 2 + (cell.coordinate[1] - y) ** 2
                if welfare > best or distance < nearest:
                    best, nearest, ties = welfare, distance, 0
                if distance == nearest:
                    ties += 1
                    if self.random.randrange(ties) == 0:
                        chosen = cell
        self.cell = chosen

    def barter(self) -> None:
        for other in self.cell.get_neighborhood(self.vision).agents:
            self.trade(other)

    def trade(self, other: "Trader") -> None:
        """One unit at the geometric mean of their valuations, and again for as long as both gain."""
        own, others = self.valuation(0, 0), other.valuation(0, 0)
        price = math.sqrt(own * others)
        buyer, seller = (self, other) if own > others else (other, self)
        if not math.isclose(own, others) and buyer.buy_sugar(seller, price):
            self.prices.append(price)
            self.partners.append(other)
            self.trade(other)

    def buy_sugar(self, seller: "Trader", price: float) -> bool:
        sugar, spice = (1, int(price)) if price >= 1 else (int(1 / price), 1)
        if seller.sugar <= sugar or self.spice <= spice:
            return False
        if self.valuation(sugar, -spice) <= seller.valuation(-sugar, spice):  # They would change sides.
            return False
        if self.welfare(sugar, -spice) <= self.welfare(0, 0) or seller.welfare(-sugar, spice) <= seller.welfare(0, 0):
            return False
        self.sugar, self.spice = self.sugar + sugar, self.spice - spice
        seller.sugar, seller.spice = seller.sugar - sugar, seller.spice + spice
        return True


class Sugarscape(abm.Model[Settings]):
    """Foragers who barter with their neighbours find a common price (Epstein and Axtell 1996)."""

    parameter_class = Settings
    presets: ClassVar = {"large": {"count": 96_800, "side": 1100, "duration": 20, "sample_every": 10}}
    order_parameter, curves = "price", ("price", "price_spread")
    gallery_group = "Markets and queues"
    look_for = (
        "Traders gather between the hills of sugar and of spice, and prices stay near 1. Without trade, more starve."
    )

    def landscape(self) -> np.ndarray:
        """The most sugar that each cell can hold. Spice is its mirror image."""
        return hills(self.parameters.side)

    def setup(self) -> None:
        p = self.parameters
        self.grid = abm.Grid((p.side, p.side), neighborhood="von_neumann")
        self.most_sugar = self.landscape()
        self.most_spice = self.most_sugar[:, ::-1].copy()
        self.grid.create_property_layer("sugar", 0, dtype=np.int8).data[:] = self.most_sugar
        self.grid.create_property_layer("spice", 0, dtype=np.int8).data[:] = self.most_spice
        sugar, spice = self.rng.integers(p.endowment // 2, p.endowment + 1, (2, p.count))
        sugar_need, spice_need = self.rng.integers(1, p.metabolism + 1, (2, p.count))
        vision = self.rng.integers(1, p.vision + 1, p.count)
        Trader.create_agents(
            self, p.count, sugar=sugar, spice=spice, sugar_need=sugar_need, spice_need=spice_need, vision=vision
        )

    def tick(self) -> None:
        for layer, most in (self.grid.sugar.data, self.most_sugar), (self.grid.spice.data, self.most_spice):
            layer += layer < most
        self.agents.shuffle_do("forage")
        if self.parameters.trade:
            self.agents.shuffle_do("barter")

    def measure(self) -> dict[str, float | None]:
        """The price is the geometric mean of this tick's, and its spread is the deviation of their logarithms."""
        logs = np.log(self.agents.column("prices"))
        price, spread = (np.exp(logs.mean()), logs.std()) if len(logs) else (None, None)
        return {"price": price, "price_spread": spread, "trades": len(logs), "traders": len(self.agents)}

    def scene(self) -> Scene:
        traders, side = self.agents, self.parameters.side
        extent, cells = (-0.5, side - 0.5, -0.5, side - 0.5), traders.column("cell").reshape(-1, 2)
        balance = self.grid.spice.data - self.grid.sugar.data
        starts = cells.repeat(traders.column("partners.lengths"), axis=0)
        ends = cells[np.searchsorted(traders.column("unique_id"), traders.column("partners"))]
        links = np.stack([starts, ends, np.full(starts.shape, np.nan)], axis=1).reshape(-1, 2)
        layers: list[Layer] = [
            Raster(balance.T, extent, -6, 6, "PuOr_r", label="spice less sugar"),
            Lines([links], "black", 1, "this tick's trades"),
            Dots(cells[:, 0], cells[:, 1], "black", max(0.8, min(8, 220 / side)), label="traders"),
        ]
        return Scene(extent, layers)


def hills(side: int) -> np.ndarray:
    """Two on each tile, with terraces from 4 down to 0."""
    x, y = np.indices((TILE, TILE))
    distance = np.min([np.hypot(x - peak_x, y - peak_y) for peak_x, peak_y in PEAKS], axis=0)
    tile = np.clip(5 - np.ceil(distance / 5.3), 0, 4).astype(np.int8)
    return np.tile(tile, [math.ceil(side / TILE)] * 2)[:side, :side]
