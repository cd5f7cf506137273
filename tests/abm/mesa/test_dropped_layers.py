"""The stand-ins for Mesa 4 do what the classes of Mesa 3 do."""

from random import Random

import numpy as np
import pytest
from mesa import discrete_space

from abm.mesa import dropped_layers

FOOD = np.array([[1.0, 4.0, 2.0], [4.0, 0.0, 3.0]])
TAKEN = (0, 1)


class StandInGrid(dropped_layers.HasPropertyLayers):
    def __init__(self, grid, layer):
        self.dimensions, self._cells = grid.dimensions, grid
        self._mesa_property_layers = {"food": layer, "empty": grid.empty.data}


def outcome(expression, is_stand_in):
    grid = discrete_space.OrthogonalVonNeumannGrid(FOOD.shape, random=Random(1))
    grid.empty.data[TAKEN] = False
    layer = (dropped_layers if is_stand_in else discrete_space).PropertyLayer.from_data("food", FOOD)
    if is_stand_in:
        grid = StandInGrid(grid, layer)
    else:
        grid.add_property_layer(layer)
        grid._mesa_property_layers["empty"] = grid.empty.data  # Mesa 3.3 fails on its own layer.
    try:
        result = eval(expression, {"grid": grid, "layer": layer, "np": np, "FOOD": FOOD})
    except ValueError:
        result = ValueError
    return result, layer.data, layer.dimensions


@pytest.mark.parametrize(
    "expression",
    [
        "type(layer)('wet', (2, 2), 3, int).data.repeat(2).astype(str)",
        "(before := layer.data) is (setattr(layer, 'data', 7), layer.data)[1]",
        "layer.set_cells(5.0)",
        "layer.set_cells(5.0, lambda food: 1 < food < 4)",
        "layer.modify_cells(np.add)",
        "layer.modify_cells(np.multiply, 3, lambda food: food > 2)",
        "layer.modify_cells(lambda food: max(food, 2.5))",
        "layer.select_cells(lambda food: food > 2), layer.select_cells(lambda food: food > 2, return_list=False)",
        "layer.aggregate(np.sum)",
        "grid.set_property('food', 7.0, lambda food: food < 2)",
        "grid.modify_properties('food', np.add, 1, lambda food: food < 2)",
        "grid.get_neighborhood_mask((0, 0)), grid.get_neighborhood_mask((0, 0), False, 2)",
        "grid.select_cells({'food': lambda food: food > 1})",
        "grid.select_cells(extreme_values={'food': 'highest'})",
        "grid.select_cells(extreme_values={'food': 'highest'}, only_empty=True)",
        "grid.select_cells(extreme_values={'food': 'lowest'}, masks=FOOD > 0)",
        "grid.select_cells(extreme_values={'food': 'most'})",
        "grid.select_cells(masks=[FOOD > 0, FOOD < 4], return_list=False)",
    ],
)
def test_a_stand_in_gives_the_result_of_mesa_3(expression):
    np.testing.assert_equal(outcome(expression, is_stand_in=True), outcome(expression, is_stand_in=False))


def test_a_numpy_function_of_one_argument_needs_no_value():
    """Mesa 3.3 refuses this, and 3.5 allows it."""
    np.testing.assert_equal(outcome("layer.modify_cells(np.sqrt)", is_stand_in=True)[1], np.sqrt(FOOD))


@pytest.mark.parametrize("name", ["PropertyLayer", "HasPropertyLayers"])
def test_a_stand_in_lacks_only_what_abms_spaces_write_themselves(name):
    lacking = set(dir(getattr(discrete_space.property_layer, name))) - set(dir(getattr(dropped_layers, name)))
    methods = {each for each in lacking if not each.startswith(("_", "propertylayer_experimental"))}
    assert methods <= {"add_property_layer", "create_property_layer", "remove_property_layer"}
