"""The findings and the picture of what was read of graphs and trajectories."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from abm.arrays import Array
from abm.drawing.figures import literal, new_figure, png
from abm.drawing.findings import Findings
from abm.drawing.network_layout import laid_out
from abm.inputs.edge_table import EdgeTable
from abm.inputs.trajectories import Trajectories
from abm.spaces import graphs

_MOST_PANELS = 4
_MOST_NODES, _MOST_EDGES, _MOST_NAMES, _MOST_ARROWS = 300, 20_000, 80, 400
_MOST_PEOPLE, _MOST_POINTS = 1000, 200_000
_BLUE, _ORANGE = "#0072B2", "#D55E00"


@dataclass
class ReadFindings(Findings):
    contents: Sequence[EdgeTable | Trajectories] = ()

    def has_picture(self) -> bool:
        return True

    def picture(self) -> bytes:
        shown = self.contents[:_MOST_PANELS]
        figure = new_figure(11, 6.5 * len(shown))
        panels = np.ravel(figure.subfigures(len(shown), 1, squeeze=False))
        for panel, content in zip(panels, shown, strict=True):
            main, side = panel.subplots(1, 2, width_ratios=(2, 1))
            if isinstance(content, EdgeTable):
                _draw_graph(main, content)
                _draw_degrees(side, content)
            else:
                draw_trajectories(main, content)
                _draw_presence(side, content)
            panel.suptitle(f"What was read from {literal(content.reading.source)}")
        return png(figure)


def findings_of(contents: Sequence[EdgeTable | Trajectories]) -> ReadFindings:
    """Of several files, each fact and note begins with its file's name."""
    findings = ReadFindings(" and ".join(each.reading.source for each in contents), contents=contents)
    for reading in (each.reading for each in contents):
        prefix = f"{reading.source}: " * (len(contents) > 1)
        findings.facts |= {prefix + name: text for name, text in reading.facts.items()}
        for note in reading.notes:
            findings.note(note.kind, prefix + note.what, count=note.number or 1)
    return findings


def draw_trajectories(axes: Axes, paths: Trajectories) -> None:
    """Each person's path, with a dot where it begins. Of a large recording it draws an even sample."""
    tracks = np.split(paths.place, np.flatnonzero(np.diff(paths.person)) + 1)
    shown = tracks[:: -(-len(tracks) // _MOST_PEOPLE)]
    stride = -(-sum(map(len, shown)) // _MOST_POINTS)
    alpha = float(np.clip(6 / np.sqrt(len(shown)), 0.2, 1))
    axes.add_collection(LineCollection([each[::stride] for each in shown], colors=_BLUE, linewidths=0.7, alpha=alpha))
    for end, colour, marker, label in ((0, _ORANGE, "o", "first seen"), (-1, "0.15", "x", "last seen")):
        x, y = np.transpose([each[end] for each in shown])
        axes.scatter(x, y, 10, colour, marker=marker, linewidths=0.8, label=label, zorder=3)
    axes.set(xlabel=f"x ({paths.units[0]})", ylabel=f"y ({paths.units[0]})")
    axes.set_title(f"{len(shown):,} of {len(tracks):,} people" if len(shown) < len(tracks) else "Paths")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper right", fontsize="small")


def _draw_presence(axes: Axes, paths: Trajectories) -> None:
    firsts = np.flatnonzero(np.diff(paths.person, prepend=np.nan))
    arrivals, departures = np.sort(paths.time[firsts]), np.sort(paths.time[firsts - 1])
    times = np.linspace(arrivals[0], departures[-1], 500)
    axes.plot(times, np.searchsorted(arrivals, times, "right") - np.searchsorted(departures, times), color=_BLUE)
    axes.set(xlabel=f"time ({paths.units[1]})", ylabel="people", title="People in view", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_graph(axes: Axes, table: EdgeTable) -> None:
    shown = _part_of(table)
    graph = shown.graph()
    numbers = {node: number for number, node in enumerate(graph)}
    layout = laid_out(graph, *graphs.targets_in(graph, numbers))
    segments, count = layout.positions[shown.pairs], len(shown.nodes)
    weights = shown.values.get("weight")
    widths, legend = np.full(len(segments), 1.0 if len(segments) < 1000 else 0.3), ""
    if weights is not None and weights.dtype != object and np.ptp(sizes := abs(np.nan_to_num(weights * 1.0, nan=1))):
        widths, legend = widths * (0.4 + 3.6 * sizes / sizes.max()), ", wider for more weight"
    if table.is_directed and len(segments) <= _MOST_ARROWS:
        for (tail, head), width in zip(segments, widths, strict=True):
            arrow = {"arrowstyle": "-|>", "color": "0.5", "linewidth": width, "shrinkB": 4, "mutation_scale": 18}
            axes.annotate("", head, tail, arrowprops=arrow, zorder=1)
    else:
        axes.add_collection(LineCollection(list(segments), colors="0.6", linewidths=widths))
    x, y = layout.positions.T
    axes.scatter(x, y, float(np.clip(4000 / count, 2, 50)), _BLUE, zorder=2)
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for name, position in zip(graphs.names_in(graph), layout.positions, strict=True) if count <= _MOST_NAMES else ():
        text = literal(str(name)[:24])
        axes.annotate(text, position, (5, 4), textcoords="offset points", fontsize="small", path_effects=halo)
    whole = "The network" if shown is table else f"{count:,} of {len(table.nodes):,} nodes, round a typical one"
    axes.set(title=whole + legend, xlabel=layout.labels[0], ylabel=layout.labels[1])
    axes.set_aspect(layout.aspect, adjustable="datalim")
    axes.margins(0.08)
    if not layout.labels[0]:
        axes.set_axis_off()


def _part_of(table: EdgeTable) -> EdgeTable:
    """All of a small network or a map, and else the nodes nearest to one whose degree is the median."""
    is_map = bool(table.node_values) and all("x" in data for data in table.node_values.values())
    if len(table.pairs) <= _MOST_EDGES and (len(table.nodes) <= 10 * _MOST_NODES or is_map):
        return table
    degrees = table.degrees()
    linked = np.argsort(degrees)[min(np.count_nonzero(degrees == 0), len(degrees) - 1) :]
    is_chosen = np.zeros(len(table.nodes), bool)
    is_chosen[linked[len(linked) // 2]] = True
    for _ in range(20):
        ends = is_chosen[table.pairs]
        reached = np.unique(table.pairs[ends[:, 0] != ends[:, 1]])
        is_chosen[reached[~is_chosen[reached]][: _MOST_NODES - np.count_nonzero(is_chosen)]] = True
        if np.count_nonzero(is_chosen) == _MOST_NODES:
            break
    rows = np.flatnonzero(is_chosen[table.pairs].all(axis=1))
    nodes: list[Any] = [table.nodes[place] for place in np.flatnonzero(is_chosen)]
    pairs: Array = (np.cumsum(is_chosen) - 1)[table.pairs[rows]]
    values = {name: column[rows] for name, column in table.values.items()}
    return EdgeTable(nodes, pairs, values, table.is_directed, table.reading, table.node_values, table.graph_values)


def _draw_degrees(axes: Axes, table: EdgeTable) -> None:
    degrees, counts = np.unique(table.degrees(), return_counts=True)
    if degrees[-1] <= 60:
        axes.bar(degrees, counts, color=_BLUE)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.scatter(degrees, counts, 8, _BLUE)
        axes.set(xscale="symlog", yscale="log", xlim=(0.8 * degrees[0] - 0.2, 1.3 * degrees[-1]))
    axes.set(xlabel="edges at a node", ylabel="nodes", title="Degrees")
