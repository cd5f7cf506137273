"""What the paper derives and never runs: its equations for densities in time, and ground that is not uniform."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from abm.arrays import Array
from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import Raster, Scene
from batch.claims import Evidence, Finding, Lab, claim
from batch.papers.footpaths.experiments import Trails, column, maps, overlap, size, solved, walked, widths_of
from scenarios.footpaths import Footpaths

_TIMES = (2, 8, 32)
_PATCH = "POLYGON ((-10 -10, 30 -10, 30 70, -10 70, -10 -10))"  # The triangle's left half.


def _grounds(seed: int, values: dict[str, Any]) -> dict[str, Any]:
    model, grounds = Footpaths(preset="triangle", rng=seed, threads=1, pace=200, **values), []
    for time in _TIMES:
        model.advance(model.parameters.ticks_in(time) - model.ticks)
        grounds.append(model.by_rows("ground").round(4))
    return {"grounds": grounds, "extent": model.terrain.grid.extent}


def _moved(one: Array, other: Array) -> float:
    """The share of the wear that would have to move to make one ground the other, seen at a blur of one cell."""
    return float(np.abs(ndimage.gaussian_filter(one - other, 1)).sum() / (one + other).sum())


@claim(
    "footpaths.densities-agree",
    paper="Eqs 49 to 54 are the walkers' model in macroscopic form (section IV B). People first take the direct ways, "
    "and the trails then draw together (fig. 5).",
    rule="On the triangle at κ = 2.5, after 2, 8 and 32 lifetimes: less than 15 % of the wear would have to move to "
    "make the densities' ground the walkers' mean one. Between the first and the last time, over 30 % does move.",
    control="The densities at κ = 0.5, against the same walkers.",
)
def densities_agree(lab: Lab) -> Evidence:
    def course(method: str, kappa: float, seeds: Sequence[int]) -> tuple[Array, Any]:
        values = {"method": method, "attractiveness": kappa}
        found = lab.map("course", _grounds, [{"seed": seed, "values": values} for seed in seeds])
        return np.mean([run["grounds"] for run in found], axis=0), tuple(found[0]["extent"])

    def judge(grounds: Array) -> Finding:
        gaps, change = [_moved(*pair) for pair in zip(grounds, walkers, strict=True)], _moved(grounds[0], grounds[-1])
        words = f"The grounds differ by {', '.join(f'{gap:.0%}' for gap in gaps)}, and {change:.0%} of the wear moves."
        return Finding(max(gaps) < 0.15 and change > 0.3, words)

    runs, figure = lab.pick(quick=3, full=10), new_figure(10, 6.6)
    (walkers, extent), (densities, _) = course("walkers", 2.5, lab.seeds(runs)), course("densities", 2.5, [0])
    for row, (name, grounds) in zip(
        figure.subplots(2, 3), {"walkers": walkers, "eq. 49": densities}.items(), strict=True
    ):
        for axes, time, ground in zip(row, _TIMES, grounds, strict=True):
            draw_scene(axes, Scene(extent, [Raster(ground, extent, 0, 4.5, "YlOrBr")], "x (m)", "y (m)"))
            axes.set_title(f"{name}, after {time} T", fontsize="medium")
            axes.label_outer()
    return Evidence(
        judge(densities), judge(course("densities", 0.5, [0])[0]), f"{runs} runs of walkers at λ = 200", figure
    )


@claim(
    "footpaths.diffusion-broadens",
    paper="The diffusion terms of eq. 50 make the trails somewhat broader (section IV B).",
    rule="By the densities on the triangle at κ = 1, 90 % of the wear lies on a larger area at each step of the noise, "
    "through 0.01, 0.02 and 0.04, although the network gets no longer.",
    control="Steps of κ through 1, 1.4 and 2 at the first noise, which change the trails but not the diffusion.",
    hindsight="The width of one cut across the base was judged first. Steps of κ passed that rule too, since the cut "
    "then runs along a trail. The area was chosen on other steps of the noise and of κ.",
)
def diffusion_broadens(lab: Lab) -> Evidence:
    def judge(runs: Sequence[Trails]) -> Finding:
        areas, lengths = widths_of(column(runs, "ground").reshape(len(runs), -1)), column(runs, "network_length")
        return Finding(
            bool((np.diff(areas) > 0).all() and (np.diff(lengths) <= 0).all()),
            f"The wear lies on {', '.join(map(str, areas))} m², "
            f"along {', '.join(f'{length:.0f}' for length in lengths)} m of trails.",
        )

    def run(**values: float) -> Trails:
        return solved(lab, "triangle", method="densities", pace=50, duration=lab.pick(quick=10, full=40), **values)

    runs = {f"noise = {noise:g}": run(noise=noise) for noise in (0.01, 0.02, 0.04)}
    control = judge([run(noise=0.01, attractiveness=kappa) for kappa in (1, 1.4, 2)])
    return Evidence(judge(list(runs.values())), control, "one run a case, as there is no chance in it", maps(runs, 3))


@claim(
    "footpaths.local-parameters",
    paper="I and T may vary in space, and the final ground depends on them only through κ(x) = I·T/σ (eqs 29 and 55).",
    rule="On the triangle's left half, κ is 0.3 of that elsewhere: by 0.3·I, by 0.15·I with 2·T, and by 0.6·I with T / "
    "2. In every run 95 % of each network lies within 1/30 of a side of the first one's, and the reverse, while less "
    "than 80 % does so for the network of even ground.",
    control="The same T on that half with I as elsewhere, so that κ(x) differs.",
    hindsight="κ = 1 and the factor 0.3. With 2.5 and a tenth, walkers were trapped, and there was no network.",
)
def local_parameters(lab: Lab) -> Evidence:
    def runs(batch: int, intensity: float, durability: float) -> list[Trails]:
        patch = {"where": _PATCH, "intensity": intensity, "durability": durability}
        return walked(lab, "triangle", batch, patches=[patch])

    def judge(*sets: Sequence[Trails]) -> Finding:
        alike = min(overlap(*pair, 1 / 30) for others in sets for pair in zip(first, others, strict=True))
        unlike = max(overlap(*pair, 1 / 30) for pair in zip(first, even, strict=True))
        return Finding(
            alike >= 0.95 and unlike < 0.8,
            f"The least overlap is {alike:.2f}; with even ground it is at most {unlike:.2f}.",
        )

    even, first = walked(lab, "triangle", attractiveness=1.0), runs(3, 0.3, 1)
    same, other = [runs(4, 0.15, 2), runs(5, 0.6, 0.5)], [runs(4, 1, 2), runs(5, 1, 0.5)]
    shown = {
        "even ground": even[0],
        "left: 0.3·I": first[0],
        "left: 0.15·I, 2·T": same[0][0],
        "left: 0.6·I, T / 2": same[1][0],
    }
    return Evidence(judge(*same), judge(*other), size(lab), maps(shown, 4))
