"""The paper's main conclusions: what fronts and columns need (section 3.2)."""

from collections.abc import Mapping, Sequence

from batch.claims import Evidence, Finding, Lab, claim
from batch.papers.locusts.experiments import needs_paper_size
from batch.papers.locusts.landscape import COLUMNAR, FRONTS, Band, Setting, landscape, maps, size
from batch.papers.locusts.shapes import DEFINITIONS

Bands = Mapping[Setting, Band]

STREAMS = [Setting(0.2, 0, 0.001), COLUMNAR]
_LONG_PAUSES = FRONTS[:2]
_HINDSIGHT = (
    "The paper sorts shapes by eye. The measure of a front replaced one that had failed on smaller bands. It was set "
    "on made-up bands before these runs. The measure of columns replaced one that saw only streams narrower than a "
    "metre, and so missed those of the columnar preset. It was set on made-up bands after that one run had been seen, "
    "and before any other with attraction."
)


def _words(shown: Bands) -> str:
    return " ".join(f"With {setting}: {band.shape}." for setting, band in shown.items())


def _all_are(shape: str, shown: Bands) -> Finding:
    return Finding(all(band.shape.name == shape for band in shown.values()), _words(shown))


def _none_is(shapes: Sequence[str], shown: Bands) -> Finding:
    return Finding(not any(band.shape.name in shapes for band in shown.values()), _words(shown))


def _groups(lab: Lab, *groups: Sequence[Setting]) -> list[dict[Setting, Band]]:
    """They are run together, which keeps all workers busy."""
    found = landscape(lab, (setting for group in groups for setting in group))
    return [{setting: found[setting] for setting in group} for group in groups]


def _without_attraction(settings: Sequence[Setting]) -> list[Setting]:
    return [setting._replace(attraction=0.0) for setting in settings]


@claim(
    "locusts.columns",
    paper="Weak attraction with short or no pauses gives a network of dense, intertwined streams (section 3.2).",
    rule=f"With γ = 0.001 and p_hc = 0.2, the bands with I = 0 and with I = 90 are columns. {DEFINITIONS}",
    control="The same two settings without attraction.",
    hindsight=f"{_HINDSIGHT} The ratio of perimeter to area, which the paper only proposes, was taken out of this "
    "rule after it had failed.",
)
def columns(lab: Lab) -> Evidence:
    streams, plain = _groups(lab, STREAMS, _without_attraction(STREAMS))
    result, control = (_all_are("columns", shown) for shown in (streams, plain))
    return Evidence(result, control, size(lab), maps(streams | plain), untested=needs_paper_size(lab))


@claim(
    "locusts.perimeter-area",
    paper="The ratio of perimeter to area tells columns from fronts. Bach (2018) proposes this as future work.",
    rule="Both settings of `columns` have a higher ratio than any of the four frontal settings.",
    control="Those two settings without attraction, for which the paper has no columns.",
    source="project",
    hindsight="With 32,768 locusts the ratios of the two presets had been seen to overlap.",
)
def perimeter_area(lab: Lab) -> Evidence:
    def judge(shown: Bands) -> Finding:
        ours, theirs = ([band.measures["perimeter_area"] for band in group.values()] for group in (shown, fronts))
        return Finding(
            min(ours) > max(theirs),
            f"The ratios are {ours[0]:.2f} and {ours[1]:.2f} per m, and the fronts' {min(theirs):.2f} to "
            f"{max(theirs):.2f}.",
        )

    streams, fronts, plain = _groups(lab, STREAMS, FRONTS, _without_attraction(STREAMS))
    return Evidence(judge(streams), judge(plain), size(lab), maps(streams | fronts), untested=needs_paper_size(lab))


@claim(
    "locusts.hops-needed",
    paper="A higher chance to hop when crowded is necessary for both fronts and columns (abstract, section 3.2).",
    rule="As in fig. 5, the longest pauses give a front with crowded_hop = 0.1, and weak attraction without pauses "
    f"gives columns with 0.2. With crowded_hop = 0 neither band is a front or columns. {DEFINITIONS}",
    control="The same two settings with their crowded hops left on.",
    hindsight=_HINDSIGHT,
)
def hops_needed(lab: Lab) -> Evidence:
    front, stream = Setting(0.1, 2700), Setting(0.2, 0, 0.001)
    without_hops = [setting._replace(crowded_hop=0) for setting in (front, stream)]
    fronts, streams, plain = _groups(lab, [front], [stream], without_hops)
    formed = _all_are("front", fronts) & _all_are("columns", streams)
    shown = dict(item for pair in zip((fronts | streams).items(), plain.items(), strict=True) for item in pair)
    result, control = (_none_is(["front", "columns"], group) for group in (plain, fronts | streams))
    return Evidence(formed & result, control, size(lab), maps(shown), untested=needs_paper_size(lab))


@claim(
    "locusts.pauses-needed",
    paper="Pauses of 15 to 45 minutes are necessary for fronts, but not for columns (section 3.2).",
    rule="Without attraction, crowded_hop = 0.1 gives a front with both long pauses, and no band with short or no "
    "pauses is one, at crowded_hop = 0.1 or 0.2. With weak attraction and no pauses the band is columns. "
    f"{DEFINITIONS}",
    control="The four settings with long pauses in place of the short ones.",
    hindsight=_HINDSIGHT,
)
def pauses_needed(lab: Lab) -> Evidence:
    short_pauses = [Setting(hop, rest) for hop in (0.1, 0.2) for rest in (0, 90)]
    short, long, fronts, streams = _groups(lab, short_pauses, FRONTS, _LONG_PAUSES, STREAMS[:1])
    formed = _all_are("front", fronts) & _all_are("columns", streams)
    figure = maps(dict(sorted((short | long).items(), key=lambda item: (item[0].min_rest, item[0]))))
    result, control = formed & _none_is(["front"], short), _none_is(["front"], long)
    return Evidence(result, control, size(lab), figure, untested=needs_paper_size(lab))


@claim(
    "locusts.one-set-of-forces",
    paper="With α = 1, β = 1 or 1.5 and γ = 0.001, the same forces give a front with long pauses and few crowded hops, "
    "and columns with short pauses and more hops (fig. 6). The discussion gives α = 0.1 for the same figure.",
    rule="For both values of β, the band with I = 2700 and crowded_hop = 0.1 is a front, and that with I = 0 and "
    f"crowded_hop = 0.2 is columns. {DEFINITIONS}",
    control="The same pauses and hops with α = 0.1, β = 1.5 and no attraction, which the paper says give no columns.",
    hindsight=_HINDSIGHT,
)
def one_set_of_forces(lab: Lab) -> Evidence:
    def judge(pair: Bands) -> Finding:
        return Finding([band.shape.name for band in pair.values()] == ["front", "columns"], _words(pair))

    forces = [(0.001, 1, 1), (0.001, 1, 1.5), (0.0,)]
    pairs = _groups(lab, *([Setting(0.1, 2700, *each), Setting(0.2, 0, *each)] for each in forces))
    weaker, stronger, plain = map(judge, pairs)
    figure = maps({setting: band for pair in pairs for setting, band in pair.items()})
    return Evidence(weaker & stronger, plain, size(lab), figure, untested=needs_paper_size(lab))
