"""A user's file, outside the clone: run, killed, resumed, swept, and drawn by Mesa's own page."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import abm
import batch
from scenarios.classics import wolf_sheep

NAME = "pasture.py:WolfSheep"


@pytest.fixture(autouse=True)
def own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(wolf_sheep.__file__, "pasture.py")


def test_it_is_run_killed_resumed_and_swept(under_way, command):
    whole = abm.create(NAME, rng=1)
    whole.run_model()
    process = under_way("run", NAME, "--seed", 1)
    process.kill()
    process.wait()
    assert abm.load("run").status == "running"
    assert command("resume", "run").returncode == 0
    np.testing.assert_equal(abm.load("run").state(), whole.state())

    Path("sweep.toml").write_text(
        f'scenario = "{NAME}"\nreplicates = 3\n[set]\nwolves = 0\n[vary]\nregrowth = [10, 40]\n'
    )
    assert command("sweep", "sweep.toml", "--out", "sweep", "--workers", 2).returncode == 0
    flocks = batch.load_sweep("sweep").results().groupby("regrowth").measured_sheep.mean()
    assert flocks[10] > 2 * flocks[40] > 0


@pytest.mark.filterwarnings("ignore")
def test_stock_solaraviz_draws_and_steps_it():
    import ipyvuetify
    import solara
    from mesa.visualization import SolaraViz, SpaceRenderer, make_plot_component
    from mesa.visualization.components import AgentPortrayalStyle, PropertyLayerStyle

    drawn = []

    def portrayal(agent):
        drawn.append((agent.model.ticks, type(agent).__name__))
        return AgentPortrayalStyle(color="red" if type(agent).__name__ == "Wolf" else "white", size=agent.energy + 1)

    model = abm.create(NAME, preset="small", rng=1)
    renderer = SpaceRenderer(model, backend="matplotlib")
    renderer.draw_agents(portrayal)
    renderer.draw_propertylayer(lambda layer: PropertyLayerStyle(colormap="summer", vmin=0, vmax=20))
    page = solara.AppLayout(children=[SolaraViz(model, renderer, components=[make_plot_component("sheep")])])
    _, context = solara.render(page, handle_error=False)
    context.find(ipyvuetify.Btn, children=["Step"]).widget.click()
    context.close()
    assert model.ticks == 10
    assert drawn.count((10, "Wolf")) % model.series[-1]["wolves"] == 0 < drawn.count((10, "Wolf"))
