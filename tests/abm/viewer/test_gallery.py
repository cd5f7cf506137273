import base64
import io
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
from PIL import Image

from abm.model import Model
from abm.registry import SCENARIO_GROUP, find_model, scenarios
from abm.viewer import thumbnails
from abm.viewer.gallery import groups_of, thumbnail_path

VICSEK = Path(__file__).parents[3] / "examples" / "vicsek.py"
PLUG_IN = """import abm
class Herd(abm.Model):
    '''Cattle graze.

    More about them.'''
    gallery_group = "Flocks and swarms"
class Plain(abm.Model): pass
"""


def pixels(content):
    return np.asarray(Image.open(io.BytesIO(content)).convert("RGB"), float)


def test_every_scenario_has_a_group_and_a_small_picture_and_no_model_is_made(visit, monkeypatch):
    monkeypatch.setattr(Model, "__init__", None)
    groups = visit("").page["gallery"]
    tiles = [tile for group in groups for tile in group["tiles"]]
    assert sorted(tile["name"] for tile in tiles) == list(scenarios())
    assert all(2 <= len(group["tiles"]) <= 6 and group["title"] != "More models" for group in groups)
    for tile in tiles:
        content = base64.b64decode(tile["picture"].removeprefix("data:image/webp;base64,"))
        assert tile["about"] and len(content) < 30_000 and pixels(content).std() > 5


def test_a_served_model_and_those_of_plug_ins_fit_in_even_if_one_is_broken(tmp_path, monkeypatch):
    (tmp_path / "herds.py").write_text(PLUG_IN)
    Image.new("RGB", (8, 5)).save(tmp_path / "Herd.png")
    monkeypatch.syspath_prepend(tmp_path)
    for name, target in {"herd": "herds:Herd", "plain": "herds:Plain", "broken": "herds:Gone"}.items():
        monkeypatch.setitem(scenarios(), name, EntryPoint(name, target, SCENARIO_GROUP))
    groups = groups_of({"Vicsek": f"{VICSEK}:Vicsek"} | {name: name for name in ("plain", "broken", "boids", "herd")})
    assert [(group["title"], [tile["name"] for tile in group["tiles"]]) for group in groups] == [
        ("Your model", ["Vicsek"]),
        ("Flocks and swarms", ["boids", "herd"]),
        ("More models", ["plain", "broken"]),
    ]
    herd, broken = groups[1]["tiles"][1], groups[2]["tiles"][1]
    assert herd["about"] == "Cattle graze." and herd["picture"].startswith("data:image/png")
    assert "cannot be loaded" in broken["about"]


def test_the_command_remakes_the_picture_that_ships(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(
        "from scenarios.classics.schelling import Schelling\nclass Town(Schelling): pass\n"
    )
    monkeypatch.setattr("sys.argv", ["thumbnails", f"{tmp_path / 'own.py'}:Town"])
    thumbnails.main()
    made, shipped = (
        pixels(path.read_bytes()) for path in (tmp_path / "Town.webp", thumbnail_path(find_model("schelling")))
    )
    assert np.corrcoef(made.ravel(), shipped.ravel())[0, 1] > 0.9
