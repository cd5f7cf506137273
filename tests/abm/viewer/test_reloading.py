"""Working on a model of one's own while it is served."""

import json

import pytest

from abm.registry import find_model
from abm.viewer.reloading import Watched

SOURCE = """import abm
class Settings(abm.Parameters):
    count: int = abm.quantity(3, low=1, doc="Agents.")
    gain: float = abm.quantity(1.0, doc="Of each step.")
class Saver(abm.Agent):
    money: float
    def save(self):
        self.money += self.model.parameters.gain
class Bank(abm.Model[Settings]):
    parameter_class, engine = Settings, "python"
    def setup(self):
        Saver.create_agents(self, self.parameters.count)
    def tick(self):
        self.agents.do("save")
    def measure(self):
        return {"money": self.agents.column("money").sum()}
"""


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "bank.py").write_text(SOURCE)
    return path


@pytest.fixture
def reload(visit, file):
    return lambda search="?count=5": visit(search, {"Bank": f"{file}:Bank"})


def save(file, visitor, text):
    file.write_text(text)
    visitor.ask("check")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("self.parameters.count)", "self.parameters.cuont)", 12, "AttributeError"),
        ("self.parameters.count)", "self.parameters.count, mony=1)", 12, "mony"),
        ("self.parameters.count)", "1); abm.Grid((0, 0))", 12, "0"),
        ('do("save")', 'do("svae")', 14, "svae"),
        ('do("save")', 'do("save"); [][0]', 14, "IndexError"),
        ("+= self", "+= 1 / 0 * self", 8, "ZeroDivisionError"),
        ('column("money")', 'column("mony")', 16, "mony"),
    ],
)
def test_an_error_has_its_line_and_saving_the_fix_works_after_a_reload(file, reload, old, new, line, words):
    first = reload()
    save(file, first, SOURCE.replace(old, new))
    for visitor in (first, reload(first.page["address"])):
        visitor.ask("step")
        fault = visitor.page["fault"]
        assert f"bank.py, line {line}: " in fault and words in fault and str(file.parent) not in fault
        assert visitor.page["watched"] and not visitor.page["playable"]
    save(file, visitor, SOURCE)
    visitor.ask("step")
    assert (visitor.messages, visitor.model.series[-1]["money"]) == ("", 5)


def test_an_error_in_a_compiled_tick_has_its_line(file, reload):
    file.write_text(SOURCE.replace('"python"', '"auto"').replace('do("save")', 'do("save"); 1 // (self.ticks - 30)'))
    visitor = reload("?sample_every=50")
    for _ in range(50):
        visitor.ask("step")
    assert "ZeroDivisionError" in visitor.page["fault"] and "line 14" in visitor.page["fault"]


def test_a_syntax_error_stays_on_the_page_for_as_long_as_the_old_code_runs(file, reload):
    visitor = reload()
    save(file, visitor, SOURCE.replace("+=", "+= +="))
    for request in ({"do": "reset"}, {"do": "set", "name": "count", "value": 4}, {"do": "step"}):
        visitor.ask(**request)
        assert visitor.page["unloaded"].startswith("bank.py, line 8: SyntaxError")
    assert visitor.model.series[-1]["money"] == 4 and reload().page["unloaded"] == visitor.page["unloaded"]
    save(file, visitor, SOURCE.replace("+=", "-="))
    visitor.ask("step")
    assert (visitor.page["unloaded"], visitor.page["view"]["ghost"]) == ("", "earlier code")
    assert visitor.model.series[-1]["money"] == -4


def test_a_tab_that_resets_after_another_has_seen_the_save_still_gets_the_new_code(file, reload):
    first, second = reload(), reload()
    save(file, first, SOURCE.replace("+=", "-="))
    for request in ("reset", "check", "step"):
        second.ask(request)
    assert second.model.series[-1]["money"] == -5


def test_a_value_that_the_new_code_refuses_is_left_out_and_the_others_stay(file, reload):
    visitor = reload("?count=5&gain=2")
    save(file, visitor, SOURCE.replace("low=1,", "low=1, high=4,"))
    assert "count is left out" in visitor.messages
    assert (visitor.model.parameters.count, visitor.model.parameters.gain) == (3, 2)


def test_unusual_parameters_and_a_scene_that_is_not_finite_can_be_sent_to_a_browser(file, reload):
    declared = """    limit: float = abm.quantity(float("inf"), doc="None at first.")
    sides: __import__("typing").Literal[4, 8] = abm.choice(4, doc="Of a cell.")
class Saver"""
    scene = "    def scene(self): return abm.drawing.scene.Scene((0, float('nan'), 0, 1), [])\n"
    file.write_text(SOURCE.replace("class Saver", declared) + scene)
    visitor = reload("?sides=8")
    assert "the picture cannot be drawn" in visitor.page["error"] and visitor.model.parameters.sides == 8
    assert json.loads(json.dumps(visitor.page, allow_nan=False)) == visitor.page


def test_a_module_beside_the_served_file_is_loaded_again_too(visit, tmp_path):
    (tmp_path / "flock_words.py").write_text("WORDS = 'first'\n")
    source = "import flock_words\nfrom scenarios.classics.boids import Boids\n"
    source += "class Flock(Boids):\n    look_for = flock_words.WORDS\n"
    (tmp_path / "own.py").write_text(source)
    visitor = visit("?count=5", {"Flock": f"{tmp_path / 'own.py'}:Flock"})
    visitor.ask("check")
    save(tmp_path / "flock_words.py", visitor, "WORDS = 'and then more'\n")
    assert (visitor.page["look_for"], len(visitor.model.agents)) == ("and then more", 5)


def test_second_file_in_the_folder_of_one_that_is_loaded_can_be_watched(file):
    (other := file.with_name("other.py")).write_text(SOURCE)
    find_model(f"{other}:Bank")
    watched = Watched(f"{file}:Bank")
    file.write_text(SOURCE + "def broken(")
    assert not watched.loads()
