"""The default picture of agents that have no place, of references, and of three dimensions."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

import abm
from abm.drawing.projection import Camera, flattened
from abm.drawing.scene import Dots, Shapes


def model_of(kind, count, **values):
    class Placeless(abm.Model):
        def setup(self):
            kind.create_agents(self, count, **values)

        def tick(self):
            pass

    return Placeless(rng=1)


def test_one_column_gives_its_histogram_by_the_first_truth():
    class Saver(abm.Agent):
        wealth: int
        is_poor: bool

    wealth = np.repeat([0, 1, 2], [5, 3, 1])
    model = model_of(Saver, 9, wealth=wealth, is_poor=wealth == 0)
    scene = model.scene()
    heights = {layer.label: [np.ptp(ring[:, 1]) for ring in layer.rings][:3] for layer in scene.layers}
    assert all(isinstance(layer, Shapes) for layer in scene.layers)
    assert (scene.x_label, heights) == ("wealth", {"not is_poor": [0, 3, 1], "is_poor": [5, 0, 0]})
    assert model.picture().startswith(b"\x89PNG")


def test_two_columns_give_a_scatter_that_holds_them_all():
    class Firm(abm.Agent):
        rival: "Firm | None"
        price: float
        sales: list[float]
        size: int

    scene = model_of(Firm, 3, price=[-2.5, 0, np.nan], size=[10, 1000, 7]).scene()
    (dots,) = scene.layers
    assert isinstance(dots, Dots) and (scene.x_label, scene.y_label, dots.y.tolist()) == (
        "price",
        "size",
        [10, 1000, 7],
    )
    left, right, bottom, top = scene.extent
    assert left <= -2.5 and right > 0 and bottom <= 7 and top > 1000


def test_agents_with_no_numbers_are_counted():
    class Token(abm.Agent):
        pass

    (bar,) = model_of(Token, 7).scene().layers
    assert bar.rings[0][:, 1].max() == 7


class House(abm.Agent):
    lodgers = abm.referrers("Lodger", "home")


class Lodger(abm.Agent):
    home: House | None


def test_agents_with_only_references_stand_round_what_they_refer_to():
    model = model_of(House, 30)
    homes = np.arange(100) % 30
    Lodger.create_agents(model, 100, home=model.agents.take(homes))
    scene = model.scene()
    places = np.column_stack(scene.places)
    assert cKDTree(places[:30]).query(places[30:])[1].tolist() == homes.tolist()
    ends = scene.layers[0].paths[0].reshape(100, 3, 2)
    np.testing.assert_allclose(ends[:, :2], np.stack([places[30:], places[homes]], axis=1))


class Diver(abm.ContinuousSpaceAgent):
    buddy: "Diver | None"


def sea():
    model = model_of(House, 0)
    model.space = abm.ContinuousSpace([[0, 10], [0, 10], [-4, 0]], torus=(True, False, False))
    first, second = Diver.create_agents(model, 2, position=[(1, 5, -1), (9, 2, -3)])
    first.buddy = second
    return model


def test_a_link_goes_the_short_way_round_a_torus():
    links, _ = sea().scene().layers
    assert (links.label, links.paths[0][:2].tolist()) == ("buddy", [[1, 5, -1], [-1, 2, -3]])


@pytest.mark.parametrize(
    ("camera", "expected"), [(Camera(0, 90), (-4, 0)), (Camera(0, 0), (-4, 1)), (Camera(90, 0), (0, 1))]
)
def test_three_dimensions_are_seen_from_above_from_the_front_and_from_the_side(camera, expected):
    dots = [layer for layer in flattened(sea().scene(), camera).layers if isinstance(layer, Dots)]
    assert pytest.approx(expected) in [place for layer in dots for place in zip(layer.x, layer.y, strict=True)]
