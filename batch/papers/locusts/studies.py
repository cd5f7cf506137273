"""What Bach (2018) asks for and leaves undone, and the two readings that the paper leaves open."""

from typing import Any

import numpy as np

from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import COLOURS
from batch.charts import plot_means, sobol_bars
from batch.claims import Lab, Report, study
from batch.intervals import Estimate, mean_interval
from batch.papers.locusts.experiments import FOUR_HOURS, KINDS, PAUSES
from batch.papers.locusts.forecast import forecast_in
from batch.papers.locusts.grid import FORCE_EFFECTS, classic_sets, judge_ranks
from batch.papers.locusts.landscape import COLUMNAR, FRONTAL, FRONTS, Order, bands, landscape, maps, size
from batch.papers.locusts.patterns import STREAMS
from batch.sensitivity import CHANCE
from scenarios.locusts import LocustParameters


@study("locusts.shape-measure", question="Which measure of shape separates fronts from columns?")
def shape_measure(lab: Lab) -> Report:
    found, groups = landscape(lab, [*FRONTS, *STREAMS]), {"fronts": FRONTS, "columns": STREAMS}
    measures, words = ("elongation", "perimeter_area", "dense_perimeter_area", "streakiness"), []
    figure = new_figure(11, 3.2)
    for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
        fronts, streams = (np.array([found[each].measures[measure] for each in group]) for group in groups.values())
        for name, values, colour in zip(groups, (fronts, streams), COLOURS, strict=False):
            axes.plot([name] * len(values), values, "o", color=colour)
        axes.set(ylabel=measure + " (1/m)" * ("perimeter" in measure), xlim=(-0.5, 1.5))
        is_apart = streams.min() > fronts.max() or streams.max() < fronts.min()
        words.append(
            f"{measure} {'separates' if is_apart else 'does not separate'} them: fronts {fronts.min():.2f} to "
            f"{fronts.max():.2f}, columns {streams.min():.2f} to {streams.max():.2f}"
        )
    return Report("; ".join(words) + ".", size(lab), figure)


@study("locusts.sensitivity", question="How much of a band's shape is due to each parameter, and how much to chance?")
def sensitivity(lab: Lab) -> Report:
    count, duration, points = lab.pick(quick=(128, 300, 16), full=(1024, 1200, 64))
    ranges = {"repulsion": [0.1, 3], "alignment": [0.1, 1.5], "attraction": [0, 0.01], "crowded_hop": [0.01, 0.3]}
    sweep = lab.stored_sweep(
        "sobol",
        "locusts",
        set={"count": count, "duration": duration, "sample_every": duration, "line_time": duration, "resume": 0.01},
        sample={"method": "saltelli", "points": points, "ranges": ranges | {"min_rest": [0, 900]}},
        replicates=2,
    )
    indices = {measure: sweep.sobol(measure) for measure in ("span_along", "polarisation", "streakiness")}
    words = []
    for measure, table in indices.items():
        strongest = table.drop(CHANCE).total.idxmax()
        top, chance = (Estimate(*table.loc[name, ["total", "total_low", "total_high"]]) for name in (strongest, CHANCE))
        words.append(
            f"{measure} depends most on {strongest}, with a total index of {top:.2f}, and {chance:.2f} is chance"
        )
    runs = f"{len(sweep.results()):,} runs of {count} locusts for {duration / 60:g} min, with resume = 0.01"
    return Report("; ".join(words) + ".", runs, sobol_bars(indices))


@study("locusts.forecast", question="Where will a band go, and how likely is it to turn? Spray must lie in its path.")
def path_forecast(lab: Lab) -> Report:
    runs, count, duration = lab.pick(quick=(8, 512, 7200), full=(40, 2048, FOUR_HOURS))
    found = forecast_in(lab, runs, lab.seeds(1)[0], {"count": count, "duration": duration})
    sure, possible = (float(np.sum(found.chance >= level)) * LocustParameters().cell ** 2 for level in (0.9, 0.1))
    return Report(
        f"The band passes {sure:.0f} m² with a chance of at least 90 %, and {possible:.0f} m² with at least 10 %. "
        f"The chance that it has turned by more than 10° is {found.chance_of_turning(10):.2f}, "
        f"and by more than 20°, {found.chance_of_turning(20):.2f}.",
        f"{runs} frontal bands of {count:,} locusts for {duration / 3600:g} h, on open ground with no wind",
        found.figure(),
    )


@study("locusts.column-to-front", question="Does a column turn into a front when the pauses lengthen during a run?")
def column_to_front(lab: Lab) -> Report:
    count, switch, replicates = lab.pick(quick=(1024, 1800, 2), full=(8192, 2700, 5))
    cases = {
        "no change": [],
        "the longest pauses": [{"time": switch, **PAUSES[3]}],
        "frontal values": [{"time": switch, **KINDS["frontal"]}],
    }
    fixed: dict[str, Any] = KINDS["columnar"] | {"count": count, "duration": 3 * switch, "sample_every": switch / 6}
    vary = {"changes": list(cases.values())}
    series = lab.stored_sweep("switch", "locusts", set=fixed, vary=vary, replicates=replicates).series()
    figure, words = new_figure(13, 6), []
    panels = figure.subplot_mosaic([["course"] * len(cases), list(cases)])
    for number, (name, changes) in enumerate(cases.items()):
        part = series[series.run // replicates == number].assign(minutes=lambda table: table.time / 60)
        plot_means(panels["course"], part, "minutes", "streakiness", color=COLOURS[number], label=name)
        words.append(f"{mean_interval(part[part.time == 3 * switch].streakiness):.2f} with {name}")
        draw_scene(panels[name], lab.run("switch-picture", "locusts", changes=changes, **fixed).model().scene())
        panels[name].set_title(name, loc="left", fontsize="medium")
    panels["course"].axvline(switch / 60, color="0.6")
    panels["course"].set_xlabel("time (min)")
    panels["course"].legend()
    runs = f"{replicates} columnar bands of {count:,} locusts a case, changed after {switch / 60:g} min"
    return Report(f"Streakiness ends at {', '.join(words)}.", runs, figure)


@study(
    "locusts.band-length",
    question="Is the frontal preset shorter than the paper's 161.7 m because that mean includes more hopping?",
)
def band_length(lab: Lab) -> Report:
    words = [
        f"{band.measures['length']:.0f} m by the dense cells and {band.measures['outer_length']:.0f} m by the "
        f"outermost locusts with {setting}"
        for setting, band in landscape(lab, FRONTS).items()
    ]
    return Report(f"At 4 h: {'; '.join(words)}. The first setting is the preset.", size(lab))


@study("locusts.force-reading", question="Does a zone add a unit vector (appendix, step 8) or its raw sum (eq. 4)?")
def force_reading(lab: Lab) -> Report:
    """The reading that matches more of the two presets' shapes and of three correlations is taken."""
    paper = {FRONTAL: "front", COLUMNAR: "columns"}
    orders = [Order(setting, forces=forces) for setting in paper for forces in ("sum", "unit")]
    found, words = dict(zip(orders, bands(lab, orders), strict=True)), []
    for forces in ("sum", "unit"):
        own = {order.setting: band for order, band in found.items() if order.forces == forces}
        classic = classic_sets(lab, 2, forces=forces)
        ranks = [judge_ranks(classic.top, {pair: rho}) for pair, rho in FORCE_EFFECTS.items()]
        shapes = sum(band.shape.name == paper[setting] for setting, band in own.items())
        words.append(
            f"With {forces}, {shapes} of 2 shapes and {sum(each.holds for each in ranks)} of 3 correlations match."
        )
        words += [
            f"{setting}: {band.shape}, {band.measures['length']:.0f} m long and {band.measures['width']:.0f} m wide."
            for setting, band in own.items()
        ]
        words += [each.measured for each in ranks]
    text = "The paper finds a front and columns for these two settings. " + " ".join(words)
    figure = maps({f"{order.forces}, {order.setting}": band for order, band in found.items()})
    return Report(text, f"{size(lab)}; and {classic.size}", figure)
