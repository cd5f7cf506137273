from importlib.resources import files

import pytest


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("abm", "py.typed"),
        ("abm", "__init__.pyi"),
        ("abm.viewer", "screen.vue"),
        ("abm.viewer", "control.vue"),
        ("abm.viewer", "stage.vue"),
        ("abm.viewer", "paint.js"),
        ("batch.claims", "report.html"),
    ],
)
def test_files_that_are_not_python_are_installed(package, name):
    assert (files(package) / name).is_file()
