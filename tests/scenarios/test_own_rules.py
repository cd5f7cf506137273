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

BREEDING = """
class Breeding(Base):
    is_newborn: bool = False

    def {rule}(self):
        super().{rule}()
        if self.unique_id == 1:
            self.spawn().is_newborn = True
        if self.unique_id <= 2:
            self.remove()
"""


def assert_close(one, other):
    """Some kernels work in float32. At 300 m that resolves 0.03 mm, and so the way to a locust 1 cm off to 0.003."""
    for name, values in one.state().items():
        rounding = 3e-3 if isinstance(one, Locusts) and name.startswith("heading") else 1e-4
        np.testing.assert_allclose(other.state()[name], values, rtol=0, atol=rounding, err_msg=name)


def with_agent(tuned, kind, **values):
    return type("Changed", (tuned.model_class,), {"agent_class": kind})(rng=1, **tuned.values | values)


def test_a_model_is_on_the_bases_of_any_other_and_its_kernel_runs_by_default(tuned):
    model = tuned.model()
    assert not isinstance(model, abm.TunedModel) and not isinstance(model.agents[0], abm.TunedAgent)
    if model.accelerator:
        assert model.uses_kernel, f"if it agrees with the rules, their digest is {abm.Accelerator.digest_of(model)}"


def calling(method):
    return lambda *arguments, **keywords: method(*arguments, **keywords)


def own_methods(kind):
    return [name for name, member in vars(kind).items() if inspect.isfunction(member) and name[0] != "_"]


def test_the_kernel_steps_aside_for_whatever_the_rules_call(tuned):
    """What they call is seen by tracing the Python engine, and not by reading the code as the framework does."""
    model, called = tuned.model(engine="python"), set()
    sys.setprofile(lambda frame, event, _: called.add(frame.f_code) if event == "call" else None)
    try:
        model.advance(3)
    finally:
        sys.setprofile(None)
    owners = tuned.model_class, tuned.model_class.agent_class
    used = [(owner, name) for owner in owners for name in own_methods(owner) if vars(owner)[name].__code__ in called]
    assert {(owners[0], "tick"), (owners[1], RULE[tuned.name])} <= set(used)
    for owner, name in used:
        heir = type("Heir", (owner,), {name: calling(vars(owner)[name])})
        changed = heir(rng=1, **tuned.values) if owner is tuned.model_class else with_agent(tuned, heir)
        assert not changed.uses_kernel, name


def test_agents_are_born_and_removed_in_a_subclass(tuned, tmp_path):
    rule, names = RULE[tuned.name], {"Base": tuned.model_class.agent_class}
    (tmp_path / "rule.py").write_text(BREEDING.format(rule=rule))
    exec(compile(BREEDING.format(rule=rule), tmp_path / "rule.py", "exec"), names)
    compiled, python = (with_agent(tuned, names["Breeding"], engine=engine) for engine in ("compiled", "python"))
    first = compiled.agents.column("unique_id")
    for model in (compiled, python):
        model.work(3), model.step(), model.summary(), model.scene()
    now = compiled.agents.column("unique_id")
    assert len(set(first) - set(now)) == 2 and len(set(now) - set(first)) == 1
    np.testing.assert_equal(python.state(), compiled.state())
    checkpoint.save(compiled, tmp_path)
    checkpoint.restore(resumed := with_agent(tuned, names["Breeding"], engine="compiled"), tmp_path)
    resumed.advance(2), compiled.advance(2)
    np.testing.assert_equal(resumed.state(), compiled.state())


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
    assert other.uses_kernel == bool(other.accelerator)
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


def test_plain_mesa_agents_can_join(tuned):
    model, usual = tuned.model(engine="compiled"), tuned.model(engine="compiled")
    guest = mesa.Agent(model)
    assert guest in model.agents and len({agent.unique_id for agent in model.agents}) == model.population.count + 1
    model.work(2), usual.work(2)
    np.testing.assert_equal(model.state(), usual.state())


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


@pytest.mark.parametrize(
    ("file", "old", "new", "printed"),
    [
        ("agents.py", "self.activity -= 1", "self.activity = 77", "False True"),
        ("model.py", "        self.watch()", "        self.agents.set('activity', 77)", "False True"),
        ("agents.py", "# Step 4:", "# The fourth step:", "True False"),
        ("model.py", "Marching locusts pile up", "Locusts pile up", "True False"),
    ],
)
def test_an_edit_to_a_file_changes_what_runs_if_a_tick_reaches_it(file, old, new, printed, tmp_path):
    shutil.copytree(Path(scenarios.__file__).parent / "locusts", tmp_path / "scenarios" / "locusts")
    (tmp_path / "scenarios" / "__init__.py").touch()
    path = tmp_path / "scenarios" / "locusts" / file
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), "utf-8")
    script = (
        "from scenarios.locusts import Locusts; m = Locusts(count=9, rng=1); print(m.uses_kernel); "
        "m.engine = 'python'; m.work(1); print(set(m.state()['activity']) == {77})"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.split() == printed.split()
    assert ("has been edited" in result.stderr) == printed.startswith("False")


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("locusts.march", "Locust.march"),
        ("locusts.social_force", "Locust.social_force"),
        ("army_ants.steer", "ArmyAnt.steer"),
        ("ant_trail.hop_chance", "Ant.hop_chance"),
        ("ant_trail.move", "Ant.hop"),
        ("footpaths.step", "Pedestrian.stride"),
        ("daphnia.swim", "Animal.swim"),
    ],
)
def test_what_the_released_notebooks_show_is_the_rule_that_they_speak_of(name, rule):
    scenario, function = name.split(".")
    shown = getattr(importlib.import_module(f"scenarios.{scenario}.reference"), function)
    assert (shown.__module__, shown.__qualname__) == (f"scenarios.{scenario}.agents", rule)
