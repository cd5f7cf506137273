import base64
import io
from itertools import pairwise

import numpy as np
from PIL import Image

import abm
from abm.runs.film import Film
from abm.viewer.mesa_component import data_url


def test_a_kept_backdrop_gives_the_frame_that_a_fresh_film_draws():
    colony, film = abm.create("trunk-trails", rng=1, sample_every=100), Film()
    for _ in range(8):  # Deliveries grow, and the curve's axes with them.
        colony.step()
        kept = film.frame(colony).copy()
    assert colony.series[-1]["delivered"] > 20
    assert np.array_equal(kept, Film().frame(colony))


def test_the_browser_gets_the_frames_own_colours():
    pixels = Film().frame(abm.create("robot-ring", rng=1))
    sent = Image.open(io.BytesIO(base64.b64decode(data_url(pixels).partition(",")[2])))
    assert np.abs(np.asarray(sent, float) - pixels[..., :3]).mean() < 1


def test_the_view_of_a_swinging_swarm_holds_still():
    swarm, views = abm.create("daphnia", rng=1, duration=40, sample_every=0.5), []
    while swarm.running:
        swarm.step()
        views.append(swarm.scene().extent)
    assert sum(before != after for before, after in pairwise(views)) <= 2
