"""Two models in AMBER and in mesa-frames, in the styles that their manuals give for speed.

`benchmarks.frameworks` runs this in the peers' own environment, since mesa-frames needs NumPy 1. Each function makes a
whole run, and returns each agent's wealth, or its x.
"""

from typing import Any

import ambr
import mesa_frames
import numpy as np
import polars as pl


class AmberExchange(ambr.Model):  # type: ignore[misc]
    def setup(self) -> None:
        self.add_agents(self.p["n"], wealth=1)

    def step_vectorized(self) -> None:
        givers = self.agents.where(self.agents.wealth > 0)
        givers.wealth -= 1
        self.agents.at[self.rng.integers(self.p["n"], size=len(givers))].scatter_add(wealth=1)


class AmberWalk(ambr.Model):  # type: ignore[misc]
    def setup(self) -> None:
        self.add_agents(self.p["n"], x=0.0, y=0.0)

    def step_vectorized(self) -> None:
        across, up = self.rng.uniform(-1, 1, (2, self.p["n"]))
        self.agents.set(x=self.agents.x + across, y=self.agents.y + up)


class AmberArrayExchange(ambr.ArrayKernelModel):  # type: ignore[misc]
    """This lane is NumPy itself, with no agents."""

    def init_state(self, xp: Any, n: int, rng: Any, p: Any) -> Any:
        self.state = {"wealth": xp.ones(n, xp.int64)}
        return self.state

    def step_state(self, xp: Any, state: Any, rng: Any, p: Any) -> Any:
        gives = state["wealth"] > 0
        state["wealth"] += xp.bincount(rng.integers(p["n"], size=xp.count_nonzero(gives)), minlength=p["n"]) - gives
        return state


class AmberArrayWalk(ambr.ArrayKernelModel):  # type: ignore[misc]
    def init_state(self, xp: Any, n: int, rng: Any, p: Any) -> Any:
        self.state = {"x": xp.zeros(n), "y": xp.zeros(n)}
        return self.state

    def step_state(self, xp: Any, state: Any, rng: Any, p: Any) -> Any:
        for axis in state.values():
            axis += rng.uniform(-1, 1, p["n"])
        return state


class FramesGivers(mesa_frames.AgentSetPolars):  # type: ignore[misc]
    """With Polars's own expressions, which its manual finds quicker than its concise style."""

    agents: Any

    def step(self) -> None:
        count, gives = len(self.agents), pl.col("wealth") > 0
        takers = self.random.integers(count, size=self.agents.select(gives.sum()).item())
        income = pl.Series(np.bincount(takers, minlength=count))
        self.agents = self.agents.with_columns(pl.col("wealth") - gives.cast(pl.Int64) + income)


class FramesWalkers(mesa_frames.AgentSetPolars):  # type: ignore[misc]
    agents: Any

    def step(self) -> None:
        across, up = map(pl.Series, self.random.uniform(-1, 1, (2, len(self.agents))))
        self.agents = self.agents.with_columns(pl.col("x") + across, pl.col("y") + up)


def amber(name: str, count: int, ticks: int) -> Any:
    kind: Any
    kind, column = {"exchange": (AmberExchange, "wealth"), "walk": (AmberWalk, "x")}[name]
    model = kind({"n": count, "steps": ticks, "seed": 1, "show_progress": False})
    return model.cpu(mode="vectorized").run().agents[column].to_numpy()


def amber_arrays(name: str, count: int, ticks: int) -> Any:
    kind: Any
    kind, column = {"exchange": (AmberArrayExchange, "wealth"), "walk": (AmberArrayWalk, "x")}[name]
    model = kind({"n": count, "steps": ticks, "seed": 1, "prefer_gpu": False})
    model.run()
    return model.state[column]


def frames(name: str, count: int, ticks: int) -> Any:
    model = mesa_frames.ModelDF(seed=1)
    columns: dict[str, Any]
    if name == "exchange":
        agents, columns = FramesGivers(model), {"wealth": np.ones(count, np.int64)}
    else:
        agents, columns = FramesWalkers(model), {"x": np.zeros(count), "y": np.zeros(count)}
    agents += pl.DataFrame({"unique_id": np.arange(count), **columns})
    model.agents += agents
    for _ in range(ticks):
        model.agents.do("step")
    return agents.agents[next(iter(columns))].to_numpy()
