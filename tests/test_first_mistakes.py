"""What a newcomer gets wrong in the first model is answered with what to do."""

import pytest

import abm
from abm import inputs


class Settings(abm.Parameters):
    sheep: int = abm.quantity(5, doc="Sheep at the start.")

    @property
    def lambs(self):
        return self.sheep.lambs


def test_a_forgotten_parameter_class_is_named():
    class Pasture(abm.Model):
        def setup(self):
            self.flock = self.parameters.sheep

        def tick(self):
            pass

    with pytest.raises(AttributeError, match=r"no parameter 'sheep'.*parameter_class"):
        Pasture()


def test_a_misspelt_parameter_gets_a_suggestion():
    with pytest.raises(AttributeError, match="Did you mean 'sheep'"):
        _ = Settings.of().shep


def test_a_property_that_fails_keeps_its_own_error():
    with pytest.raises(AttributeError, match="'int' object has no attribute 'lambs'"):
        _ = Settings.of().lambs


@pytest.mark.parametrize(
    "read", [inputs.read_graph, inputs.read_trajectories, lambda path: inputs.read_table(path, {"name": []})]
)
def test_a_file_parameter_that_was_not_set_is_bad_input(read):
    with pytest.raises(abm.InputError, match="no file was given"):
        read(None)
