"""How smoothly the animals swim under the two models of avoidance (section 5.1)."""

from typing import Any

import numpy as np

from abm.drawing import new_figure
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import difference_interval
from scenarios.daphnia import Daphnia

_EVERY = 0.05  # Time between looks, in which an animal swims a third of the advanced potential's range.
_STEEP = {"repulsion": 0.0015, "exponent": 2, "softening": 0.01}


def _sharp_turns(seed: int, values: dict[str, Any]) -> float:
    """The turning rate that the animals exceed in one moment of a hundred, from time 10 to 100, in radians."""
    model = Daphnia(preset="vortex", rng=seed, threads=1, **values)
    model.advance(model.parameters.ticks_in(10))
    velocities = []
    while model.elapsed < 100:
        velocities.append(model.agents.column("velocity") @ [1, 1j])
        model.advance(model.parameters.ticks_in(_EVERY))
    headings = np.unwrap(np.angle(velocities), axis=0)
    return float(np.quantile(abs(np.diff(headings, axis=0)), 0.99) / _EVERY)


@claim(
    "daphnia.smoother",
    paper="The simple model has abrupt turns, and with the advanced one the animals move more smoothly (section 5.1).",
    rule="The turning rate that is exceeded in one moment of a hundred is lower with the advanced model than with the "
    "simple one, by the whole 95 % interval of the difference.",
    control="The simple model in place of the advanced one, in runs of its own.",
)
def smoother(lab: Lab) -> Evidence:
    def turns(batch: int, **values: Any) -> list[float]:
        return lab.map("turns", _sharp_turns, [{"seed": seed, "values": values} for seed in lab.seeds(runs, batch)])

    def judge(own: list[float], simple: list[float]) -> Finding:
        less = difference_interval(simple, own)
        words = f"It is {np.mean(simple):.2f} radians a time unit with the simple model, and here {np.mean(own):.2f}."
        return Finding(less.low > 0, f"{words} The difference is {less:.2f}.")

    runs, figure = lab.pick(quick=6, full=50), new_figure(6, 3.8)
    cases = {"none": turns(0, avoidance="none"), "advanced": turns(0), "simple": turns(1, avoidance="simple")}
    cases["simple, steep"] = turns(1, avoidance="simple", **_STEEP)
    axes = figure.subplots()
    axes.boxplot(list(cases.values()), tick_labels=list(cases))
    axes.set(xlabel="avoidance", ylabel="99th percentile of the turning rate")
    steep = judge(cases["advanced"], cases["simple, steep"]).measured
    result = judge(cases["advanced"], cases["simple"]).beside(f"With c = 0.0015, n = 2 and ε = 0.01: {steep}")
    return Evidence(
        result, judge(turns(2, avoidance="simple"), cases["simple"]), f"20 animals, {runs} runs a case", figure
    )
