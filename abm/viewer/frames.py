"""A scene as a description and a few arrays, which `paint.js` draws in the browser.

Places are float32, measured from the scene's lower left corner. A field's values are bytes, of which 0 is see-through
and the rest run through a palette.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex

import abm.drawing.figures  # noqa: F401  (It registers a colour map.)
from abm.arrays import Array
from abm.drawing.scene import Dots, Extent, Layer, Lines, Raster, Scene
from abm.errors import SimulationError, brief

_MOST_PIXELS = 1400  # Along a side of a field.
_MOST_DOTS = 200_000
_MOST_CAPTIONS = 200


class Frame:
    def __init__(self, scene: Scene, view: Extent | None) -> None:
        """`view` is the part that the visitor has zoomed to."""
        if not np.isfinite(scene.extent).all():
            raise SimulationError(f"the picture cannot be drawn, as the scene's extent is {brief(scene.extent)}.")
        captions = [
            [float(x), float(y), str(text)[:40], bool(ringed)]
            for x, y, text, ringed in scene.captions
            if math.isfinite(x + y)
        ]
        self.buffers: list[bytes] = []
        self._corner, self._view = np.array(scene.extent[::2], float), view or scene.extent
        self.header: dict[str, Any] = {
            "extent": list(map(float, scene.extent)),
            "labels": [scene.x_label, scene.y_label],
            "equal": bool(scene.equal_scales),
            "aspect": float(scene.aspect),
            "captions": captions[:_MOST_CAPTIONS],
            "layers": [],
        }
        for layer in scene.layers:
            self.add(layer)

    def add(self, layer: Layer) -> None:
        if isinstance(layer, Raster):
            found = self._raster(layer)
        elif isinstance(layer, Dots):
            found, some = {"kind": "dots", "size": float(layer.size), "marker": layer.marker}, _some(len(layer.x))
            found["positions"] = self._positions(
                np.column_stack([np.asarray(layer.x)[some], np.asarray(layer.y)[some]])
            )
            found["headings"] = None if layer.heading is None else self.array(np.asarray(layer.heading)[some])
        elif isinstance(layer, Lines):
            widths = np.resize(np.asarray(layer.width, float), len(layer.paths))
            found = {"kind": "lines", "widths": self.array(widths), **self._paths(layer.paths)}
        else:
            found = {"kind": "shapes", **self._paths(layer.rings)}
        colour = {} if isinstance(layer, Raster) else {"colour": _hex(layer.colour)}
        self.header["layers"].append(found | colour | {"label": str(layer.label or "")})

    def veil(self) -> None:
        """Fade all that has been added so far, and take it out of the legend."""
        self.header["layers"] = [layer | {"label": ""} for layer in self.header["layers"]] + [{"kind": "veil"}]

    def array(self, values: Any, kind: type = np.float32) -> int:
        """Send an array along, and give its number."""
        self.buffers.append(np.asarray(values, kind).tobytes())
        return len(self.buffers) - 1

    def _positions(self, points: Array) -> int:
        return self.array(points - self._corner)

    def _paths(self, paths: Sequence[Array]) -> dict[str, int]:
        points = np.concatenate([np.empty((0, 2)), *paths])
        return {"positions": self._positions(points), "lengths": self.array([len(path) for path in paths], np.uint32)}

    def _raster(self, layer: Raster) -> dict[str, Any]:
        (columns, left, right), (rows, bottom, top) = (
            _window(count, *layer.extent[at : at + 2], *self._view[at : at + 2])
            for count, at in ((layer.values.shape[1], 0), (layer.values.shape[0], 2))
        )
        values, ends = (
            np.asarray(layer.values[rows, columns], np.float32),
            np.array([layer.low, layer.high], np.float32),
        )
        with np.errstate(all="ignore"):
            values, ends = (np.log(np.where(values > 0, values, np.nan)), np.log(ends)) if layer.log else (values, ends)
            codes = np.nan_to_num(np.clip((values - ends[0]) * (255 / (ends[1] - ends[0] or 1)), 0, 254) + 1)
        return {
            "kind": "raster", "extent": [left, right, bottom, top], "shape": list(values.shape),
            "codes": self.array(codes, np.uint8), "palette": self.array(_palette(layer.colours), np.uint8),
            "range": np.nan_to_num([layer.low, layer.high]).tolist(), "log": bool(layer.log),
        }  # fmt: skip


def _some(count: int) -> slice:
    return slice(None, None, 1 + count // _MOST_DOTS)


def _window(count: int, low: float, high: float, first: float, last: float) -> tuple[slice, float, float]:
    """The pixels of a field that are worth sending along one axis, and where they begin and end."""
    if count <= _MOST_PIXELS or not high > low:
        return slice(None), float(low), float(high)
    pixel, margin = (high - low) / count, (last - first) / 4
    start, stop = (int(np.clip((end - low) / pixel, 0, count - 1)) for end in (first - margin, last + margin))
    stride = 1 + (stop - start) // _MOST_PIXELS
    covered = math.ceil((stop + 1 - start) / stride) * stride
    return slice(start, stop + 1, stride), float(low + start * pixel), float(low + (start + covered) * pixel)


@cache
def _palette(name: str) -> Array:
    return np.vstack([np.zeros(4), matplotlib.colormaps[name](np.linspace(0, 1, 255), bytes=True)]).astype(np.uint8)


def _hex(colour: Any) -> str:
    return to_hex(colour, keep_alpha=True)
