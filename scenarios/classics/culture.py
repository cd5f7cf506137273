"""Axelrod's (1997) dissemination of culture. Each village holds an array of traits."""

from typing import ClassVar

import numpy as np
from scipy import ndimage

import abm
from abm.drawing.scene import Lines, Raster, Scene


class Settings(abm.Parameters):
    side: int = abm.quantity(20, "villages", low=2, high=10_000, main=True, doc="Side of the square territory.")
    features: int = abm.quantity(5, low=1, high=1000, main=True, doc="Dimensions of a culture, such as language.")
    traits: int = abm.quantity(20, low=1, high=10_000, main=True, doc="Values that each feature can take.")
    duration: float = abm.quantity(100_000.0, "ticks", low=0, doc="The run ends then, or when nothing can change.")
    sample_every: float = abm.quantity(50.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        return self.side**2 * (200 + 8 * self.features)


class Village(abm.CellAgent):
    culture: np.ndarray

    def step(self) -> None:
        """A neighbour who shares a feature, drawn at random, passes on one of the features that they do not share."""
        own, other = self.culture, self.cell.neighborhood.select_random_agent().culture
        topic = self.random.randrange(len(own))
        if own[topic] == other[topic]:
            differing = [feature for feature in range(len(own)) if own[feature] != other[feature]]
            if differing:
                feature = self.random.choice(differing)
                own[feature] = other[feature]
                self.model.last_change = self.model.ticks


class Culture(abm.Model[Settings]):
    """Neighbours grow alike, and yet the whole may freeze into regions with nothing in common (Axelrod 1997)."""

    parameter_class = Settings
    presets: ClassVar = {"paper": {"side": 10, "traits": 10}, "large": {"side": 316, "duration": 2000}}
    for_viewing: ClassVar = {"sample_every": 20}
    order_parameter, curves = "largest_region", ("largest_region", "open_borders")
    gallery_group = "Societies"
    look_for = (
        "Grey borders melt away, and black ones stay for good. More traits leave more regions, more features fewer."
    )

    last_change: int = 0

    def setup(self) -> None:
        p = self.parameters
        self.grid = abm.Grid((p.side, p.side), neighborhood="von_neumann", capacity=1)
        cultures = self.rng.integers(0, p.traits, (p.side**2, p.features), dtype=np.int16)
        Village.create_agents(self, p.side**2, cell=self.grid.all_cells, culture=cultures)

    def tick(self) -> None:
        self.agents.shuffle_do("step")
        if self.last_change < self.ticks:
            self.running = self.open_borders() > 0

    def likeness(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of features that each village has in common with the next to the east, and to the north."""
        p = self.parameters
        cultures = self.agents.column("culture").reshape(p.side, p.side, p.features)
        features = np.ascontiguousarray(cultures.transpose(2, 0, 1))  # NumPy is slow to sum along a short last axis.
        return (features[:, 1:] == features[:, :-1]).mean(axis=0), (features[..., 1:] == features[..., :-1]).mean(
            axis=0
        )

    def open_borders(self) -> float:
        """The share of borders across which a trait can still spread."""
        likeness = np.concatenate(self.likeness(), axis=None)
        return float(np.mean((likeness > 0) & (likeness < 1)))

    def regions(self) -> np.ndarray:
        """For each village, the number of the connected area that has its very culture."""
        joined = np.zeros([2 * self.parameters.side - 1] * 2, bool)  # Villages, with the borders between them.
        east, north = self.likeness()
        joined[::2, ::2], joined[1::2, ::2], joined[::2, 1::2] = True, east == 1, north == 1
        return np.asarray(ndimage.label(joined)[0][::2, ::2] - 1)

    def measure(self) -> dict[str, float]:
        sizes = np.bincount(self.regions().ravel())
        return {"largest_region": sizes.max() / sizes.sum(), "open_borders": self.open_borders(), "regions": len(sizes)}

    def scene(self) -> Scene:
        """One colour for one culture, and Axelrod's borders where they are few enough to see."""
        p = self.parameters
        extent = (-0.5, p.side - 0.5, -0.5, p.side - 0.5)
        hues = self.agents.column("culture") @ np.sqrt(np.arange(p.features) + 2.5) % 1
        villages = Raster(hues.reshape(p.side, p.side).T, extent, 0, 1, "Set3")
        if p.side > 100:
            return Scene(extent, [villages], "", "")
        east, north = self.likeness()
        partly = Lines([borders((east > 0) & (east < 1), (north > 0) & (north < 1))], "0.6", 0.8, "partly alike")
        return Scene(
            extent, [villages, partly, Lines([borders(east == 0, north == 0)], "black", 1.6, "nothing alike")], "", ""
        )


def borders(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """One path along the marked sides of the villages, broken by NaN."""
    eastern = np.argwhere(east)[:, None] + np.array([[0.5, -0.5], [0.5, 0.5], [np.nan, np.nan]])
    northern = np.argwhere(north)[:, None] + np.array([[-0.5, 0.5], [0.5, 0.5], [np.nan, np.nan]])
    return np.concatenate([eastern, northern]).reshape(-1, 2)
