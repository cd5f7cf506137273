from importlib.resources import files

import pytest


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("abm", "py.typed"),
        ("abm", "__init__.pyi"),
        ("abm.viewer", "client/screen.vue"),
        ("abm.viewer", "client/control.vue"),
        ("abm.viewer", "client/stage.vue"),
        ("abm.viewer", "client/paint.js"),
        ("abm.viewer", "client/page.css"),
        ("scenarios.classics", "Boids.webp"),
        ("batch.claims", "report.html"),
    ],
)
def test_files_that_are_not_python_are_installed(package, name):
    assert (files(package) / name).is_file()
