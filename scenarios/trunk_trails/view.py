"""How a colony is drawn: its food scent and ants, the tree of its trails, and its deliveries."""

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from abm import Model
from abm.arrays import Array
from abm.drawing import column, draw_scene
from abm.drawing.scene import BLUE, GREEN, VERMILION, Dots, Layer, Lines, Raster, Scene
from scenarios.trunk_trails import lattice, measures
from scenarios.trunk_trails.parameters import TrunkTrailParameters


def scene(model: Model[TrunkTrailParameters], sites: Array) -> Scene:
    p, laden = model.parameters, model.agents.column("laden")
    x, y = lattice.places(sites, p.side)
    # Two pixels for each site let odd rows shift by half a site.
    scent = np.repeat(lattice.by_row(model.grid.food_scent.data), 2, axis=1)
    scent[1::2] = np.roll(scent[1::2], 1, axis=1)
    top = max(p.food_mark, 1e-6) * p.food_scent_life * p.count / 2500
    extent = -0.5, p.side - 0.5, -lattice.ROW_HEIGHT / 2, (p.side - 0.5) * lattice.ROW_HEIGHT
    ground = Raster(np.maximum(scent, top / 1e4), extent, top / 100, top, "Greys", log=True, label="food scent")
    kinds = [(~laden, BLUE, "searching"), (laden, VERMILION, "laden")]
    dots = [Dots(x[chosen], y[chosen], colour, 3, label=label) for chosen, colour, label in kinds]
    return _framed(model, [ground, *dots], (x, y))


def draw(figure: Figure, model: Model[TrunkTrailParameters], now: Scene, tree: nx.DiGraph) -> None:
    p, series = model.parameters, model.series
    figure.set_size_inches(11, 7)
    grid = figure.add_gridspec(2, 2, height_ratios=[5, 2])
    draw_scene(figure.add_subplot(grid[0, 0]), now)
    draw_scene(figure.add_subplot(grid[0, 1]), _framed(model, [_branches(tree)]))
    found = measures.of_tree(tree, p.side)
    counts = f"trunks: {found['trunks']}, branch points: {found['branch_points']}, twigs: {found['twigs']}"
    figure.suptitle(f"{series[-1]['foragers']:,} ants after {series[-1]['time']:,.0f} ticks ({counts})")
    curves = figure.add_subplot(grid[1, :])
    for name, colour, label in (("delivered", VERMILION, "delivered"), ("food_left", GREEN, "still at the sources")):
        curves.plot(column(series, "time"), column(series, name), color=colour, label=label)
    curves.set(xlabel="time (ticks)", ylabel="loads of food", ylim=(0, None))
    curves.legend(frameon=False)


def _framed(model: Model[TrunkTrailParameters], layers: list[Layer], ants: tuple[Array, Array] | None = None) -> Scene:
    p, food = model.parameters, lattice.by_row(model.grid.food.data)
    sources = Dots(*lattice.places(np.flatnonzero(food), p.side), GREEN, 3, marker="s", label="food")
    nest = Dots(*lattice.places(np.array([lattice.nest_of(p.side)]), p.side), "black", 9, label="nest")
    extent = -1.5, p.side + 1, -2, (p.side - 1) * lattice.ROW_HEIGHT + 2
    return Scene(extent, [*layers, sources, nest], "x (sites)", "y (sites)", places=ants)


def _branches(tree: nx.DiGraph) -> Lines:
    steps = [np.array([[tree.nodes[site][axis] for axis in "xy"] for site in edge]) for edge in tree.edges]
    widths = [0.3 + 8 * use**0.7 for _, _, use in tree.edges(data="use")]
    shown = [k for k, step in enumerate(steps) if np.ptp(step[:, 0]) < 2]  # Not the steps that wrap round.
    return Lines([steps[k] for k in shown], VERMILION, [widths[k] for k in shown] or 1, "trail, as wide as it is used")
