"""A model's scene as a component for Mesa's stock `SolaraViz`."""

from typing import Any

import solara
from mesa.visualization.utils import update_counter

from abm.drawing.film import Film
from abm.viewer.session import data_url
from abm.viewer.widgets import Screen


@solara.component
def SceneView(model: Any) -> None:
    update_counter.get()
    film = solara.use_memo(Film, [])
    Screen(frame=data_url(film.frame(model)), number=model.steps, playing=False)
