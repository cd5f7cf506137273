"""A model's scene as a component for Mesa's stock `SolaraViz`."""

import base64
import io
from typing import Any

import solara
from mesa.visualization.utils import update_counter
from PIL import Image

from abm.arrays import Array
from abm.runs.film import Film
from abm.viewer.widgets import Screen


@solara.component
def SceneView(model: Any) -> None:
    """A component for Mesa's `SolaraViz` that shows the model's scene."""
    update_counter.get()
    film = solara.use_memo(Film, [])
    Screen(frame=data_url(film.frame(model)))


def data_url(pixels: Array) -> str:
    file = io.BytesIO()
    image = Image.frombuffer("RGBX", pixels.shape[1::-1], pixels, "raw", "RGBX", 0, 1)  # Copies nothing.
    image.save(file, "jpeg", quality=88, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
