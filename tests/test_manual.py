"""The manual's programs run, and print and draw what their pages show."""

import re
import tomllib

import pytest

import abm
from abm.registry import find_model, scenarios
from abm.viewer.gallery import thumbnail_path
from tests import manual
from tests.manual import ROOT

NOT_RUN = {
    "docs/experiments.md": "it needs a SLURM cluster",
    "docs/locusts.md": "its forecast takes minutes",
    "docs/tables.md": "it shows two methods without their class",
}
PAGES = [page.relative_to(ROOT).as_posix() for page in manual.PAGES if manual.program_of(page)]


@pytest.fixture
def uncompiled(monkeypatch):
    """The pages' output is from compiled rules, and Python must give the same. A model may name its own engine."""
    monkeypatch.setattr(abm.Model, "engine", "python")


@pytest.mark.parametrize("page", [page for page in PAGES if page not in NOT_RUN])
def test_a_pages_program_prints_and_draws_what_the_page_shows(page, tmp_path, uncompiled):
    assert manual.run(page, tmp_path) == (manual.output_shown(page) or ""), f"see: python -m tests.manual {page}"
    for picture in manual.pictures_shown(page):
        assert (tmp_path / picture.name).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("page", "name"),
    [("writing-a-model", "Pasture"), ("agents", "Town"), ("events", "Ward"), ("changing-a-rule", "TiringBand")],
)
def test_a_model_that_a_page_only_defines_changes_as_it_runs(page, name, tmp_path, uncompiled):
    (tmp_path / "page.py").write_text(manual.program_of(f"docs/{page}.md"), encoding="utf-8")
    few = {"count": 20} if name == "TiringBand" else {}
    model = abm.create(f"{tmp_path / 'page.py'}:{name}", rng=1, **few)
    before = model.state()
    model.advance(8)
    assert any(values.tolist() != before[column].tolist() for column, values in model.state().items())


def test_the_first_models_commands_work(command, tmp_path):
    text = (ROOT / "docs/first-model.md").read_text(encoding="utf-8")
    (tmp_path / "pasture.py").write_text(manual.program_of("docs/first-model.md"), encoding="utf-8")
    (tmp_path / "regrowth.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    lines = re.findall(r"^abm ((?:run|sweep) .*)", text, re.MULTILINE)
    for line in lines:
        done = command(*line.split(), *(["--workers", 1] if line.startswith("sweep") else []))
        assert done.returncode == 0, done.stderr
    assert len(lines) == 2 and (tmp_path / "runs/regrowth/means.png").exists()


NETLOGO_MODEL = """
import math
import networkx as nx
import abm

class Wolf(abm.{base}):
    energy: float
    heading: abm.Vector = abm.Vector(1, 0)
    mate: "Wolf | None"

    def hunt(self):
        self.energy += 1

    def act(self):
        {rule}

class World(abm.Model):
    def setup(self):
        self.{role} = {space}
        self.{role}.create_property_layer("grass", 0.0{cell_size})
        wolves = Wolf.create_agents(self, 6, {places})
        wolves[0].mate = wolves[3]

    def tick(self):
        self.agents.take([0]).do("act")
        {observer}
"""
ON_A_GRID = {"base": "CellAgent", "role": "grid", "space": "abm.Grid((6, 6))", "cell_size": "", "places": ""}
NETLOGO_TABLES = {
    "The observer": ON_A_GRID,
    "A turtle on patches": ON_A_GRID,
    "A turtle that moves freely": ON_A_GRID
    | {"base": "ContinuousSpaceAgent", "role": "space", "space": "abm.ContinuousSpace([[0, 9], [0, 9]], torus=True)"}
    | {"cell_size": ", cell_size=1"},
    "Links": ON_A_GRID | {"space": "abm.Network(nx.cycle_graph(6))", "places": "cell=self.grid.all_cells"},
}


@pytest.mark.parametrize("title", NETLOGO_TABLES)
def test_the_translations_from_netlogo_run_alike_on_both_engines(title, tmp_path):
    section = (ROOT / "docs/porting.md").read_text(encoding="utf-8").split(f"### {title}\n")[1].split("\n#")[0]
    lines = [
        code for cell in re.findall(r"^\| `.*? \| (.*) \|$", section, re.M) for code in re.findall("`(.*?)`", cell)
    ]
    assert len(lines) >= 6
    bodies = {"rule": "pass", "observer": "pass"} | {"observer" if "observer" in title else "rule": "; ".join(lines)}
    (tmp_path / "netlogo.py").write_text(NETLOGO_MODEL.format(**NETLOGO_TABLES[title], **bodies))
    states = []
    for engine in ("python", "compiled"):
        model = abm.create(f"{tmp_path / 'netlogo.py'}:World", rng=1, duration=1, engine=engine)
        model.run_model()
        states.append(model.state())
    assert states[0].keys() == states[1].keys()
    for name, values in states[0].items():
        assert states[1][name] == pytest.approx(values)


def test_the_gallery_shows_every_scenario_with_its_picture():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    shown = {name: (ROOT / path).name for path, name in re.findall(r"\(\.\./(\S+\.webp)\) \| \[`(.*?)`\]", page)}
    assert shown == {name: thumbnail_path(find_model(name)).name for name in scenarios()}


def test_the_course_lists_every_notebook():
    listed = re.findall(r"\.\./notebooks/(.*?)\)", (ROOT / "docs/course.md").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))


def test_the_citation_is_of_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
