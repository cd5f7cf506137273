"""Frames for the viewer and for videos: a model's scene over the curve of its order parameter.

Axes, labels and colour bars are slow to draw, so they are kept as a backdrop until something in them changes. The
curve's axes change more often than the scene's, and have a layer of their own.
"""

import math
import threading
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.arrays import Array
from abm.drawing.figures import add_layer, column, draw_scene, literal
from abm.drawing.projection import flattened
from abm.drawing.scene import BLUE, Raster, Scene

if TYPE_CHECKING:
    from abm.model import Model

SIZE = (960, 720)  # Pixels.
_MOST_POINTS = 600  # On the curve.

drawing = threading.RLock()
"""Matplotlib is not safe on two threads at once."""


class Film:
    def __init__(self) -> None:
        self._figure = Figure((SIZE[0] / 120, SIZE[1] / 120), dpi=120)
        self._canvas: Any = FigureCanvasAgg(self._figure)
        self._scene_shown: object = None
        self._curve_shown: object = None

    def frame(self, model: "Model[Any]") -> Array:
        """RGBA pixels, top row first. They are valid until the next call."""
        scene, name = flattened(model.scene()), _order_parameter(model)
        rows = [*model.series[: -1 : 1 + len(model.series) // _MOST_POINTS], model.series[-1]]
        times, values = column(rows, "time"), column(rows, name)
        unit = model.parameter_class.declarations()["duration"].unit
        outline, curve = _outline(scene), (name, unit, _time_limit(model), _value_limits(values))
        with drawing:
            if outline != self._scene_shown:
                self._draw_scene_axes(scene)
                self._scene_shown, self._curve_shown = outline, None
            if curve != self._curve_shown:
                self._draw_curve_axes(*curve)
                self._curve_shown = curve
            self._canvas.restore_region(self._backdrop)
            for layer in scene.layers:
                for artist in add_layer(self._map, layer):
                    self._map.draw_artist(artist)
                    artist.remove()
            self._line.set_data(times, values)
            self._curve.draw_artist(self._line)
            latest = "" if math.isnan(values[-1]) else f"    {literal(name)} {values[-1]:,.{_decimals(values[-1])}f}"
            self._clock.set_text(f"time {model.elapsed:,.{_decimals(model.elapsed)}f} {unit}{latest}")
            self._figure.draw_artist(self._clock)
        return np.asarray(self._canvas.buffer_rgba())

    def _draw_scene_axes(self, scene: Scene) -> None:
        self._figure.clear()
        bars = sum(isinstance(layer, Raster) and bool(layer.label) for layer in scene.layers)
        width = 0.86 - 0.11 * bars
        self._map = self._figure.add_axes((0.1, 0.33, width, 0.57))
        for artist in draw_scene(self._map, scene):
            artist.remove()
        self._curve = self._figure.add_axes((0.1, 0.085, width, 0.14), animated=True)
        self._curve.yaxis.set_major_locator(MaxNLocator(3))
        self._curve.spines[["top", "right"]].set_visible(False)
        (self._line,) = self._curve.plot([], [], color=BLUE, animated=True, clip_on=False)
        self._clock = self._figure.text(0.1, 0.965, "", animated=True)
        self._canvas.draw()
        self._scene_backdrop = self._canvas.copy_from_bbox(self._figure.bbox)

    def _draw_curve_axes(self, name: str, unit: str, end: float, limits: tuple[float, float]) -> None:
        self._curve.set(xlim=(0, end), ylim=limits, xlabel=f"time ({unit})" if unit else "time", ylabel=literal(name))
        self._canvas.restore_region(self._scene_backdrop)
        self._figure.draw_artist(self._curve)
        self._backdrop = self._canvas.copy_from_bbox(self._figure.bbox)


def _order_parameter(model: "Model[Any]") -> str:
    numbers = (name for name, value in model.series[0].items() if name != "time" and not isinstance(value, str))
    return model.order_parameter or next(numbers, "time")


def _outline(scene: Scene) -> object:
    """All of a scene that shows in the backdrop."""
    keys = [
        (layer.label, layer.low, layer.high, layer.colours)
        if isinstance(layer, Raster)
        else (layer.label, layer.colour)
        for layer in scene.layers
        if layer.label
    ]
    return tuple(scene.extent), scene.x_label, scene.y_label, scene.equal_scales, keys


def _time_limit(model: "Model[Any]") -> float:
    """It grows in jumps, so that the backdrop seldom changes."""
    p = model.parameters
    needed = max(model.elapsed, 100 * p.sample_every)
    return float(min(2 ** math.ceil(math.log2(needed)), max(1, p.total_ticks) * p.tick_length))


def _value_limits(values: Array) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return -_round_up(-known.min(initial=0)), _round_up(known.max(initial=0)) or 1


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    if value <= 0:
        return 0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))


def _decimals(value: float) -> int:
    return 0 if abs(value) >= 100 or value == int(value) else 2
