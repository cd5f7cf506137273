"""Draw the gallery's pictures:  python -m abm.viewer.thumbnails [NAME ...]

Each shows the model's run as the viewer starts it, part of the way through, and is written beside its source.
"""

import argparse
import copy
import io
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from abm.drawing import new_figure, png, sketch_scene
from abm.drawing.projection import flattened
from abm.drawing.scene import Dots, Scene
from abm.errors import InputError
from abm.model import Model
from abm.registry import find_model, scenarios
from abm.viewer.choices import Choices
from abm.viewer.gallery import thumbnail_path

SIZE = (320, 200)  # Pixels.
_INCHES = 5.6  # The width at which dots have their usual size.
_MOMENTS = 20
_SECONDS = 60  # Of watching at the usual speed, unless the run ends before.


def thumbnail(model_class: type[Model[Any]]) -> bytes:
    figure = new_figure(_INCHES, _INCHES * SIZE[1] / SIZE[0])
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    sketch_scene(axes, _filling(_fullest_scene(model_class)))
    axes.set_axis_off()
    file = io.BytesIO()
    image = Image.open(io.BytesIO(png(figure))).convert("RGB").resize(SIZE, Image.Resampling.LANCZOS)
    image.save(file, "webp", quality=60, method=6)
    return file.getvalue()


def _fullest_scene(model_class: type[Model[Any]]) -> Scene:
    """Of some moments after the first third, the last with the most dots, since a run may end on an empty picture."""
    preset, values = Choices("", model_class).arguments()
    trial, model = (model_class(preset=preset, rng=1, **values) for _ in range(2))
    _play(trial, _SECONDS * trial.viewing_pace())
    scenes = []
    for time in np.linspace(trial.elapsed / 3, trial.elapsed, _MOMENTS):
        _play(model, time)
        scenes.append(copy.deepcopy(flattened(model.scene())))
    return max(scenes[::-1], key=lambda scene: sum(len(layer.x) for layer in scene.layers if isinstance(layer, Dots)))


def _play(model: Model[Any], until: float) -> None:
    while model.running and model.elapsed < until:
        model.step()


def _filling(scene: Scene) -> Scene:
    """A tall scene is cut to its middle, and a flat one is left whole."""
    left, right, bottom, top = scene.extent
    half = min((top - bottom), (right - left) * SIZE[1] / SIZE[0] / scene.aspect) / 2
    middle = (top + bottom) / 2
    return replace(scene, extent=(left, right, middle - half, middle + half)) if scene.equal_scales else scene


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m abm.viewer.thumbnails", description="Draw the gallery's pictures.")
    parser.add_argument("names", metavar="NAME", nargs="*", help="a scenario or file.py:Class; by default all")
    try:
        for name in parser.parse_args().names or scenarios():
            model_class = find_model(name)
            (path := thumbnail_path(model_class)).write_bytes(thumbnail(model_class))
            print(f"{path}: {path.stat().st_size / 1000:.1f} kB")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
