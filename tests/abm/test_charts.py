"""The picture of agents that have no place."""

import numpy as np

import abm
from abm.scene import Dots, Shapes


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
