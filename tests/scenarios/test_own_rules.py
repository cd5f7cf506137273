"""The rules in `agents.py` are those that run, and a user can change them."""

import copy
import importlib
import inspect
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import mesa
import numpy as np
import pytest
from matplotlib.figure import Figure
from mesa.visualization import SpaceRenderer
from mesa.visualization.components import AgentPortrayalStyle, PropertyLayerStyle

import abm
import scenarios
from abm.runs import checkpoint
from scenarios.locusts import Locust, Locusts

RULE = {
    "locusts": "march",
    "army-ants": "travel",
    "ant-trail": "look",
    "robot-ring": "drive",
    "evacuation": "choose",
    "footpaths": "travel",
    "trunk-trails": "forage",
    "daphnia": "swim",
}
LAYERS = {
    "ant-trail": {"pheromone"},
    "robot-ring": {"pheromone"},
    "evacuation": {"dynamic", "waiting", "static"},
    "footpaths": {"ground", "traffic"},
    "trunk-trails": {"nest_scent", "food_scent", "food"},
}


def assert_close(one, other):
    """In float32 a neighbour on the very edge of a zone may count or not, so one value in a hundred may differ."""
    for name, values in one.state().items():
        assert np.isclose(other.state()[name], values, rtol=1e-3, atol=1e-3).mean() >= 0.99, name


def with_agent(tuned, kind, **values):
    return type("Changed", (tuned.model_class,), {"agent_class": kind})(rng=1, **tuned.values | values)


def test_the_kernel_runs_by_default_and_was_tested_against_these_rules(tuned):
    model = tuned.model()
    assert model.rules_digest == model.digest_of(model.agent_class), "once the kernel agrees, write the new digest"
    assert model.uses_kernel


def test_the_three_engines_agree(tuned):
    kernel, compiled, python = (tuned.model(engine=engine) for engine in ("auto", "compiled", "python"))
    for model in (kernel, compiled, python):
        model.work(3)
    np.testing.assert_equal(python.state(), compiled.state())
    assert_close(kernel, compiled)


def test_an_overridden_rule_runs_compiled_with_a_column_of_its_own(tuned, caplog, tmp_path):
    rule, names = RULE[tuned.name], {"Base": tuned.model_class.agent_class}
    source = f"class Counting(Base):\n turns: int = 10\n def {rule}(self):\n  self.turns += 1\n  super().{rule}()\n"
    (tmp_path / "rule.py").write_text(source)
    exec(compile(source, tmp_path / "rule.py", "exec"), names)
    changed, usual = with_agent(tuned, names["Counting"]), tuned.model()
    changed.work(3), usual.work(3)
    assert not changed.uses_kernel and "as Python" not in caplog.text
    assert changed.state()["turns"].max() == 13
    assert_close(usual, changed)


def test_compiled_rules_resume_and_copy_bit_for_bit(tuned, tmp_path):
    whole, stopped, resumed, other = (tuned.model(engine=engine) for engine in ["compiled"] * 3 + ["auto"])
    whole.work(5), stopped.work(3)
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(resumed, tmp_path), checkpoint.restore(other, tmp_path)
    for twin in (resumed, copy.deepcopy(stopped), pickle.loads(pickle.dumps(stopped))):
        twin.work(2)
        np.testing.assert_equal(twin.state(), whole.state())
    other.work(2)
    assert other.uses_kernel
    assert_close(whole, other)


def test_a_released_subclass_runs_as_python_with_one_warning(tuned, caplog):
    class Keeper(tuned.model_class.agent_class):
        def __init__(self, model, id):
            super().__init__(model, id)
            self.diary = {}

        def step(self):
            self.diary[self.model.ticks] = self.x

    model = with_agent(tuned, Keeper)
    for _ in range(2):
        model.work(1)
        model.agents.do("step")
    assert [agent.diary[2] for agent in model.agents] == pytest.approx([agent.x for agent in model.agents])
    assert caplog.text.count("It runs as Python") == 1
    with pytest.raises(abm.InputError):
        with_agent(tuned, Keeper, engine="compiled").agents.do("step")


def test_mesa_agents_can_join_and_the_population_cannot_shrink(tuned):
    model, usual = tuned.model(engine="compiled"), tuned.model(engine="compiled")
    guest = mesa.Agent(model)
    assert guest in model.agents and len({agent.unique_id for agent in model.agents}) == model.population.count + 1
    model.work(2), usual.work(2)
    np.testing.assert_equal(model.state(), usual.state())
    with pytest.raises(TypeError, match="fixed size"):
        next(iter(model.agents)).remove()


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_stock_space_renderer_draws_agents_and_fields(tuned):
    model, drawn = tuned.model(), set()
    model.step()

    def layer_style(layer):
        drawn.add(layer.name)
        return PropertyLayerStyle(colormap="viridis", vmin=0, vmax=1, colorbar=False)

    renderer, axes = SpaceRenderer(model, backend="matplotlib"), Figure().subplots()
    renderer.backend_renderer.ax = axes
    if hasattr(renderer, "setup_agents"):
        renderer.setup_agents(lambda agent: AgentPortrayalStyle()).draw_agents()
    else:
        renderer.draw_agents(lambda agent: AgentPortrayalStyle())
    assert sum(len(dots.get_offsets()) for dots in axes.collections) == model.population.count
    if tuned.name in LAYERS:
        if hasattr(renderer, "setup_propertylayer"):
            renderer.setup_propertylayer(layer_style).draw_propertylayer()
        else:
            renderer.draw_propertylayer(layer_style)
        assert drawn >= LAYERS[tuned.name]


def test_a_rule_replaced_at_run_time_is_the_one_that_runs(monkeypatch):
    def march(self):
        self.activity = 5

    monkeypatch.setattr(Locust, "march", march)
    model = Locusts(rng=1, count=20)
    before = model.state()
    model.work(2)
    assert model.state()["x"] == pytest.approx(before["x"]) and set(model.state()["activity"]) == {5}


def test_an_edit_to_the_file_changes_what_runs(tmp_path):
    shutil.copytree(Path(scenarios.__file__).parent / "locusts", tmp_path / "scenarios" / "locusts")
    (tmp_path / "scenarios" / "__init__.py").touch()
    rules = tmp_path / "scenarios" / "locusts" / "agents.py"
    rules.write_text(rules.read_text(encoding="utf-8").replace("self.activity -= 1", "self.activity = 77"), "utf-8")
    script = "from scenarios.locusts import Locusts; m = Locusts(count=9); m.work(1); print(m.state()['activity'][0])"
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.strip() == "77" and "has been edited" in result.stderr


@pytest.mark.parametrize(
    "name",
    [
        *("locusts.march", "locusts.social_force", "army_ants.steer", "ant_trail.hop_chance", "ant_trail.move"),
        *("footpaths.step", "daphnia.swim"),
    ],
)
def test_what_the_released_notebooks_show_is_a_rule(name):
    scenario, function = name.split(".")
    shown = inspect.getsource(getattr(importlib.import_module(f"scenarios.{scenario}.reference"), function))
    assert shown in inspect.getsource(importlib.import_module(f"scenarios.{scenario}.agents"))
