"""The paper's main conclusions: what fronts and columns need (section 3.2), and what moves a front's peak (fig. 7a)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from abm.arrays import Array
from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import COLOURS
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import difference_interval, mean_interval
from batch.papers.locusts import landscape as land
from batch.papers.locusts.experiments import at_four_hours, band_count, bands
from batch.papers.locusts.landscape import COLUMNAR, DEFINITIONS, FRONTAL, FRONTS, HINDSIGHT, Setting, landscape

Tables = Mapping[Setting, pd.DataFrame]

_LONG_PAUSES = [Setting(0.1, 900), Setting(0.1, 2700)]
_STREAMS = [Setting(0.2, 0, 0.001), COLUMNAR]


def _run(lab: Lab, settings: Sequence[Setting]) -> dict[Setting, pd.DataFrame]:
    return {setting: landscape(lab, setting) for setting in settings}


def _words(tables: Tables) -> str:
    return " ".join(
        f"With {setting}: {', '.join(f'{runs} × {shape}' for shape, runs in table['shape'].value_counts().items())} "
        f"(lead {table.lead.mean():.2f}, streakiness {table.streakiness.mean():.2f}, {table.streams.mean():.1f} "
        "streams)."
        for setting, table in tables.items()
    )


def _all_are(shape: str, tables: Tables) -> Finding:
    return Finding(all((table["shape"] == shape).all() for table in tables.values()), _words(tables))


def _none_is(shapes: Sequence[str], tables: Tables) -> Finding:
    return Finding(not any(table["shape"].isin(shapes).any() for table in tables.values()), _words(tables))


@claim(
    "locusts.columns",
    paper="Weak attraction with short pauses gives a network of streams (section 3.2), and the ratio of perimeter to "
    "area should tell it from a front (section 4).",
    rule="Every run of the columnar set is columns, and the 95 % interval of its perimeter to area lies above the "
    f"frontal set's. {DEFINITIONS}",
    control="The columnar set without attraction.",
    hindsight=HINDSIGHT,
)
def columns(lab: Lab) -> Evidence:
    def judge(setting: Setting) -> Finding:
        tables = _run(lab, [setting])
        ours = mean_interval(tables[setting].perimeter_area)
        ratio = Finding(ours.low > front.high, f"Perimeter to area is {ours} per m, against the front's {front}.")
        return _all_are("columns", tables) & ratio

    front = mean_interval(landscape(lab, FRONTAL).perimeter_area)
    (large,), figure = bands(lab, "columnar"), new_figure(8, 3.7)
    draw_scene(figure.subplots(), large.model().scene())
    streams, sheet = (at_four_hours(run) for run in (large, bands(lab, "frontal")[0]))
    result = judge(COLUMNAR).beside(
        f"With {band_count(lab):,} locusts, perimeter to area is {streams.perimeter_area:.2f} against the front's "
        f"{sheet.perimeter_area:.2f}, and streakiness {streams.streakiness:.2f} against {sheet.streakiness:.2f}."
    )
    return Evidence(
        result, judge(COLUMNAR._replace(attraction=0.0)), land.size(lab), figure, untested=land.too_small(lab)
    )


@claim(
    "locusts.hops-needed",
    paper="A higher chance to hop when crowded is necessary for both fronts and columns (abstract, section 3.2).",
    rule="Two sets with long pauses give a front in every run, and two with weak attraction give columns in every run. "
    f"With crowded_hop = 0 no run of the four is either. {DEFINITIONS}",
    control="The same four sets with their crowded hops left on.",
    hindsight=HINDSIGHT,
)
def hops_needed(lab: Lab) -> Evidence:
    fronts, streams = _run(lab, _LONG_PAUSES), _run(lab, _STREAMS)
    plain = _run(lab, [setting._replace(crowded_hop=0) for setting in (*fronts, *streams)])
    formed = _all_are("front", fronts) & _all_are("columns", streams)
    shown = dict(item for pair in zip((fronts | streams).items(), plain.items(), strict=True) for item in pair)
    result, control = (_none_is(["front", "columns"], tables) for tables in (plain, fronts | streams))
    front, classic = (land.shape_of(bands(lab, preset)[0].state())["lead"] for preset in ("frontal", "classic"))
    large = (
        f"With {band_count(lab):,} locusts the frontal preset ends with a lead of {front:.2f} (classic: {classic:.2f})."
    )
    return Evidence(
        (formed & result).beside(large), control, land.size(lab), land.maps(shown), untested=land.too_small(lab)
    )


@claim(
    "locusts.pauses-needed",
    paper="Pauses of 15 to 45 minutes are necessary for fronts, but not for columns (section 3.2).",
    rule="Without attraction, every run with crowded_hop = 0.1 and long pauses is a front, and no run with short or no "
    "pauses is one, at crowded_hop = 0.1 or 0.2. With weak attraction and no pauses every run is columns. "
    f"{DEFINITIONS}",
    control="The four sets with long pauses in place of the short ones.",
    hindsight=HINDSIGHT,
)
def pauses_needed(lab: Lab) -> Evidence:
    short, long = _run(lab, [Setting(hop, rest) for hop in (0.1, 0.2) for rest in (0, 90)]), _run(lab, FRONTS)
    formed = _all_are("front", _run(lab, _LONG_PAUSES)) & _all_are("columns", _run(lab, _STREAMS[:1]))
    figure = land.maps(dict(sorted((short | long).items(), key=lambda item: (item[0].min_rest, item[0]))))
    result, control = formed & _none_is(["front"], short), _none_is(["front"], long)
    return Evidence(result, control, land.size(lab), figure, untested=land.too_small(lab))


@claim(
    "locusts.one-set-of-forces",
    paper="With α = 1, β = 1 or 1.5 and γ = 0.001, the same forces give a front with long pauses and few crowded hops, "
    "and columns with short pauses and more hops (fig. 6). The discussion gives α = 0.1 for the same figure.",
    rule="For both values of β, every run with I = 2700 and crowded_hop = 0.1 is a front, and every run with I = 0 and "
    f"crowded_hop = 0.2 is columns. {DEFINITIONS}",
    control="The same pauses and hops with α = 0.1, β = 1.5 and no attraction, which the paper says give no columns.",
    hindsight=HINDSIGHT,
)
def one_set_of_forces(lab: Lab) -> Evidence:
    shown: dict[Setting, pd.DataFrame] = {}

    def judge(*forces: float) -> Finding:
        fronts, streams = _run(lab, [Setting(0.1, 2700, *forces)]), _run(lab, [Setting(0.2, 0, *forces)])
        shown.update(fronts | streams)
        return _all_are("front", fronts) & _all_are("columns", streams)

    result = (judge(0.001, 1, 1) & judge(0.001, 1, 1.5)).beside(judge(0.001).measured)
    return Evidence(result, judge(0.0), land.size(lab), land.maps(shown), untested=land.too_small(lab))


def _peaks(counts: Array) -> Array:
    """For each run, its highest count in a mean over 11 minutes, and the minutes to it from the first locust."""
    smooth = ndimage.uniform_filter1d(counts.astype(float), 11, axis=1)
    return np.column_stack([smooth.max(axis=1), smooth.argmax(axis=1) - (counts > 0).argmax(axis=1)])


@claim(
    "locusts.peak-shifts",
    paper="A shorter pause makes the peak at the line higher and earlier. More crowded hops make it lower and earlier "
    "(section 3.3, fig. 7a).",
    rule="Each of the four differences has the paper's sign over its whole 95 % interval, at both values of the other "
    "parameter: I = 900 against 2700, and crowded_hop = 0.2 against 0.1.",
    control="The same runs, shuffled between the four sets.",
)
def peak_shifts(lab: Lab) -> Evidence:
    runs, figure = 6, new_figure(7, 4)
    counts = np.array([landscape(lab, setting, runs).counts.tolist() for setting in FRONTS])

    def judge(peaks: Array) -> Finding:
        holds, words = True, []
        for title, sign, pairs in (("The shorter pause", 1, [(0, 1), (2, 3)]), ("More hopping", -1, [(2, 0), (3, 1)])):
            height, time = ([difference_interval(*peaks[pair, :, k]) for pair in pairs] for k in (0, 1))
            holds &= all(min(sign * each.low, sign * each.high) > 0 for each in height) and all(
                t.high < 0 for t in time
            )
            words.append(
                f"{title} changes the peak by {height[0]:+.0f} and {height[1]:+.0f} locusts, and its time by "
                f"{time[0]:+.0f} and {time[1]:+.0f} min."
            )
        return Finding(holds, " ".join(words))

    axes, peaks = figure.subplots(), np.array([_peaks(each) for each in counts])
    for setting, each, colour in zip(FRONTS, counts, COLOURS, strict=False):
        axes.plot(each.mean(axis=0), color=colour, label=str(setting))
    axes.set(xlabel="time since the line was laid (min)", ylabel="locusts on the line, mean of the runs")
    axes.legend(fontsize="small")
    shuffled = np.random.default_rng(0).permutation(peaks.reshape(-1, 2)).reshape(peaks.shape)
    return Evidence(judge(peaks), judge(shuffled), land.size(lab, runs), figure, untested=land.too_small(lab))
