"""A scene in three dimensions as a flat one, seen from afar. The picture, the video and the viewer all draw that."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from abm.arrays import Array
from abm.drawing.scene import Dots, Layer, Lines, Raster, Scene
from abm.errors import InputError

_BANDS = 4  # Of distance. Those further off are drawn smaller and paler.
_AXIS_COLOURS = ("#B2182B", "#1B7837", "#542788")


@dataclass(frozen=True)
class Camera:
    """Degrees round the z axis, and above the plane of x and y."""

    azimuth: float = 30
    elevation: float = 22

    def seen(self, scene: Scene, points: Array) -> Array:
        """Rows of across, up and towards the eye, from the middle of the scene's box."""
        return self.turned(points - _box(scene).mean(axis=1))

    def turned(self, vectors: Array) -> Array:
        around, up = math.radians(self.azimuth), math.radians(self.elevation)
        across = np.array([math.cos(around), math.sin(around), 0])
        towards = np.array([math.sin(around) * math.cos(up), -math.cos(around) * math.cos(up), math.sin(up)])
        return np.asarray(vectors @ np.column_stack([across, np.cross(towards, across), towards]))


USUAL = Camera()


def flattened(scene: Scene, camera: Camera = USUAL) -> Scene:
    """One that is flat already stays as it is. The extent holds the box from every side."""
    if scene.depth is None:
        return scene
    reach = 0.51 * float(np.linalg.norm(np.ptp(_box(scene), axis=1)))
    layers, bands = _frame(scene, camera), [list[Layer]() for _ in range(_BANDS)]
    for layer in scene.layers:
        if isinstance(layer, Dots):
            for band, dots in zip(bands, _by_distance(scene, layer, camera, reach), strict=True):
                band.append(dots)
        elif isinstance(layer, Raster):
            raise InputError("a scene with `depth` cannot hold a Raster. Show a field as Dots.")
        else:
            field = "paths" if isinstance(layer, Lines) else "rings"
            seen = [camera.seen(scene, _in_space(scene, path))[:, :2] for path in getattr(layer, field)]
            layers.append(replace(layer, **{field: seen}))  # type: ignore[arg-type]
    across, up, _ = camera.seen(scene, _in_space(scene, np.column_stack(scene.places or ([], [])))).T
    layers += [dots for band in bands for dots in band]
    return Scene((-reach, reach, -reach, reach), layers, "", "", places=scene.places and (across, up))


def _box(scene: Scene) -> Array:
    return np.array([scene.extent[:2], scene.extent[2:], scene.depth], float)


def _in_space(scene: Scene, points: Array) -> Array:
    """What has only x and y lies on the floor."""
    return points if points.shape[1] == 3 else np.column_stack([points, np.full(len(points), _box(scene)[2, 0])])


def _frame(scene: Scene, camera: Camera) -> list[Layer]:
    """The box. The three edges from its lowest corner are the axes, and the legend gives their ranges."""
    box = _box(scene)
    corners = np.array(list(product(*box)))
    edges = [corners[[one, one | bit]] for one in range(8) for bit in (4, 2, 1) if not one & bit]
    paths = [camera.seen(scene, edge)[:, :2] for edge in edges]
    names = (scene.x_label or "x", scene.y_label or "y", "z")
    axes = [
        Lines([path], colour, 1.2, f"{name}: {low:.4g} to {high:.4g}")
        for path, colour, name, (low, high) in zip(paths, _AXIS_COLOURS, names, box, strict=False)
    ]
    return [Lines(paths[3:], "0.8", 0.8), *axes]


def _by_distance(scene: Scene, dots: Dots, camera: Camera, reach: float) -> list[Dots]:
    positions = np.column_stack([dots.x, dots.y, *([] if dots.z is None else [dots.z])])
    across, up, towards = camera.seen(scene, _in_space(scene, positions)).T
    bands, heading = np.clip((1.6 * towards / reach + 1) / 2 * _BANDS // 1, 0, _BANDS - 1), dots.heading
    if heading is not None:
        level = np.column_stack([np.cos(heading), np.sin(heading), 0 * heading]) if heading.ndim == 1 else heading
        heading = np.arctan2(*camera.turned(level).T[1::-1])
    found = []
    for band in range(_BANDS):
        rows, nearness = bands == band, band / (_BANDS - 1)
        colour = to_hex(1 - (0.5 + 0.5 * nearness) * (1 - np.array(to_rgb(dots.colour))))
        size, label = dots.size * (0.75 + 0.35 * nearness), dots.label if nearness == 1 else ""
        found.append(
            Dots(across[rows], up[rows], colour, size, None if heading is None else heading[rows], dots.marker, label)
        )
    return found
