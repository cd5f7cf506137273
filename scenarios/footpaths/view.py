"""How footpaths are drawn: the map with its worn ground and network, and detour against length."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import networkx as nx
import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import column, draw_scene, literal
from abm.drawing.scene import BLUE, SKY, VERMILION, Caption, Dots, Layer, Lines, Raster, Scene, Shapes
from abm.geometry import parts, rings
from abm.model import Measures
from scenarios.footpaths import measures
from scenarios.footpaths.parameters import FootpathParameters
from scenarios.footpaths.terrain import Terrain

_GRASS = "#E4F0DA"
_WIDEST_LINE = 5  # Points, for the most used trail.
_MOST_NAMES, _MOST_RANKED = 60, 10
_rings = lru_cache(maxsize=16)(rings)


def scene(terrain: Terrain, p: FootpathParameters, ground: Array | None, people: Array | None) -> Scene:
    site, extent = terrain.site, terrain.grid.extent
    layers: list[Layer] = [Shapes(_rings(site.ground), _GRASS)]
    if ground is not None:
        top = p.saturation or max(float(ground.max()), 1e-9)
        worn = np.where((ground > top / 50) & ~terrain.paved, ground, np.nan)
        layers.append(Raster(worn, extent, 0, top, "YlOrBr", label="worn ground σ·G"))
    areas = [(site.paving, "0.72", "paving")] * p.paving + [
        (site.water, SKY, "water"),
        (site.buildings, "0.3", "obstacle"),
    ]
    layers += [Shapes(_rings(shape), colour, label) for shape, colour, label in areas if _rings(shape)]
    if fences := [shapely.get_coordinates(line) for line in parts(site.fences, 1)]:
        layers.append(Lines(fences, "black", 0.8, "fence"))
    if outlines := [line for zone in terrain.zones for area in parts(zone.shape, 2) for line in _rings(area)]:
        layers.append(Lines(outlines, "#CC79A7", 1, "patch"))
    if people is not None:
        layers.append(Dots(people[:, 0], people[:, 1], BLUE, 3.5))
    x, y = shapely.get_coordinates([entrance.point for entrance in terrain.entrances]).T
    layers.append(Dots(x, y, "black", 6, marker="s", label="entrance"))
    margin = max(terrain.grid.shape) * p.cell / 40
    frame = extent[0] - margin, extent[1] + margin, extent[2] - margin, extent[3] + margin
    return Scene(frame, layers, "east (m)", "north (m)")


def final_scene(terrain: Terrain, p: FootpathParameters, ground: Array | None, network: nx.MultiGraph | None) -> Scene:
    """The network over paler ground. Its captions are the ranks of the new paths, and the entrances' names."""
    base, paved = scene(terrain, p, ground, None), bool(terrain.paved.any())
    trails = [] if network is None else _trails(network, paved=paved)
    paler = [replace(layer, high=2 * layer.high) if isinstance(layer, Raster) else layer for layer in base.layers]
    ranks = _ranks(network) if network is not None and paved else []
    names = [Caption(entrance.point.x, entrance.point.y, entrance.name) for entrance in terrain.entrances]
    captions = [*ranks[:_MOST_RANKED], *(names if len(names) <= _MOST_NAMES else []), *ranks[_MOST_RANKED:]]
    return replace(base, layers=[*paler[:-1], *trails, paler[-1]], captions=captions)


def draw(
    figure: Figure,
    terrain: Terrain,
    p: FootpathParameters,
    ground: Array,
    network: nx.MultiGraph | None,
    series: Sequence[Measures],
    tradeoff: Sequence[Measures],
    averaged_over: float = 0.0,
) -> None:
    rows, columns = terrain.grid.shape
    height = float(np.clip(8.2 * rows / columns, 2, 7)) + 0.8
    figure.set_size_inches(10, height + 2.8)
    grid = figure.add_gridspec(2, 2, height_ratios=[height, 2.3])
    top = figure.add_subplot(grid[0, :])
    trapped = (series[-1]["arrived"] if series[-1]["arrived"] is not None else 1) < measures.ENOUGH_ARRIVE
    draw_scene(top, final_scene(terrain, p, None if trapped else ground, network))
    _name_entrances(top, terrain)
    if network is not None and terrain.paved.any():
        _number_the_best(top, network)
    top.annotate(terrain.site.credit, (0.995, 0.01), xycoords="axes fraction", ha="right", fontsize="x-small")
    found = measures.of_network(network, terrain)
    if trapped:
        title = f"No result: trails trapped the walkers, and only {series[-1]['arrived']:.0%} arrive"
    elif network is None:
        title = "Nobody has arrived yet"
    else:
        most = max(use for _, _, use in network.edges(data="use"))
        new = f", {found['new_length']:,.0f} m of them unpaved" * bool(terrain.paved.any())
        title = f"{found['network_length']:,.0f} m of trails{new}. The widest line carries {most:.0%} of all trips"
    state = "" if network is None else _state(p, series[-1], averaged_over)
    figure.suptitle(f"{title} (κ = {p.attractiveness:g}){state}")
    _draw_history(figure.add_subplot(grid[1, 0] if tradeoff else grid[1, :]), series, averaged_over)
    if tradeoff:
        _draw_tradeoff(figure.add_subplot(grid[1, 1]), tradeoff, found, paved=bool(terrain.paved.any()))


def _state(p: FootpathParameters, last: Measures, averaged_over: float) -> str:
    """A second line for the title, on whether stationary trails have settled."""
    if p.method != "stationary":
        return ""
    if averaged_over:
        return f"\nThe trails keep moving: this is their mean over the last {averaged_over:.3g} lifetimes"
    return "\nThe trails have settled" if column([last], "change")[0] <= p.tolerance else "\nNot settled yet"


def _ranks(network: nx.MultiGraph) -> list[Caption]:
    """The middle of each new path with its number, the best first."""
    best = [edge for _, _, edge in network.edges(data=True) if edge["new"]]
    best.sort(key=lambda edge: edge["rank"])
    middles = [shapely.LineString(edge["points"]).interpolate(0.5, normalized=True) for edge in best]
    return [
        Caption(middle.x, middle.y, str(edge["rank"]), ringed=True) for middle, edge in zip(middles, best, strict=True)
    ]


def _number_the_best(axes: Axes, network: nx.MultiGraph) -> None:
    ring = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": VERMILION}
    for x, y, rank, _ in _ranks(network)[:_MOST_RANKED]:
        axes.text(x, y, rank, ha="center", va="center", fontsize="x-small", bbox=ring)


def _trails(network: nx.MultiGraph, *, paved: bool) -> list[Layer]:
    edges = [edge for _, _, edge in network.edges(data=True)]
    most = max(edge["use"] for edge in edges) or 1
    layers: list[Layer] = []
    kinds = (
        [(False, BLUE, "walked on paving"), (True, VERMILION, "new path, numbered by worth")]
        if paved
        else [(True, BLUE, "trail")]
    )
    for new, colour, label in kinds:
        if chosen := [edge for edge in edges if edge["new"] == new]:
            widths = [max(0.6, _WIDEST_LINE * edge["use"] / most * (1 if paved else 0.6)) for edge in chosen]
            layers.append(Lines([edge["points"] for edge in chosen], colour, widths, label))
    return layers


def _name_entrances(axes: Axes, terrain: Terrain) -> None:
    """Each name stands on the side of its entrance that faces the middle."""
    middle, halo = terrain.site.ground.centroid, [patheffects.withStroke(linewidth=2, foreground="white")]
    for entrance in terrain.entrances if len(terrain.entrances) <= _MOST_NAMES else []:
        x, y = entrance.point.x, entrance.point.y
        axes.annotate(
            literal(entrance.name[:30]),
            (x, y),
            (5 if x < middle.x else -5, 4 if y < middle.y else -4),
            textcoords="offset points",
            ha="left" if x < middle.x else "right",
            va="bottom" if y < middle.y else "top",
            fontsize="small",
            path_effects=halo,
        )


def _draw_history(axes: Axes, series: Sequence[Measures], averaged_over: float) -> None:
    if averaged_over:
        end = column(series, "time")[-1]
        axes.axvspan(end - averaged_over, end, color="0.9", label="averaged")
        axes.legend(frameon=False, fontsize="small", loc="lower center")
    axes.plot(column(series, "time"), column(series, "detour"), ".-", color=BLUE, markersize=3)
    axes.set(xlabel="time (lifetimes of a trail)", ylabel="walk / shortest way")
    axes.set_title("Detour as the trails form", fontsize="medium")


def _draw_tradeoff(axes: Axes, rows: Sequence[Measures], this_run: Measures, *, paved: bool) -> None:
    length = "new_length" if paved else "network_length"
    x, y = column(rows, length), column(rows, "network_detour")
    states = np.array(
        ["settled" if row["converged"] else "averaged" if row["averaged_over"] else "not settled" for row in rows]
    )
    for state, marker in (("settled", "o"), ("averaged", "D"), ("not settled", "x")):
        if (chosen := (states == state) & np.isfinite(x + y)).any():
            axes.plot(x[chosen], y[chosen], marker, color=BLUE, markersize=4, label=state)
    axes.plot(
        this_run[length],
        this_run["network_detour"],
        "o",
        color=VERMILION,
        fillstyle="none",
        markersize=10,
        label="this run",
    )
    for k in np.flatnonzero(np.isfinite(x + y)).tolist():
        label = f"κ = {rows[k]['attractiveness']:g}"
        axes.annotate(label, (x[k], y[k]), (4, 4), textcoords="offset points", fontsize="x-small")
    axes.set(xlabel="length to build (m)", ylabel="detour on the network")
    axes.set_title("Detour against length", fontsize="medium")
    axes.margins(0.15)
    axes.legend(frameon=False, fontsize="small")
