import logging
import os
import runpy
import sys
from types import SimpleNamespace

import pytest

from abm.viewer import scripts
from abm.viewer.guard import OwnSiteOnly, allow_only_events


@pytest.mark.parametrize(
    ("listens", "headers", "passes"),
    [
        ("127.0.0.1", {"host": "[::1]:80"}, True),
        ("127.0.0.1", {"host": "192.0.2.1"}, False),
        ("127.0.0.1", {}, False),
        ("127.0.0.1", {"host": "localhost.example"}, False),
        ("127.0.0.1", {"host": "localhost:1", "origin": "http://localhost:2"}, False),
        ("0.0.0.0", {"host": "192.0.2.1:1", "origin": "http://192.0.2.1:1"}, True),
        ("0.0.0.0", {"host": "other.example", "origin": "http://other.example"}, False),
        ("0.0.0.0", {"host": "localhost", "origin": "https://class.example"}, True),
        ("0.0.0.0", {"host": "[oops"}, False),
    ],
)
def test_only_the_servers_own_names_and_pages_pass(listens, headers, passes):
    assert (not OwnSiteOnly(None, listens, ["Class.example"]).refusal(headers)) == passes


def test_a_widget_takes_its_own_events_and_imports_nothing(tmp_path, monkeypatch):
    from ipyvue.VueTemplateWidget import Events

    from abm.viewer.widgets import PageWidget

    monkeypatch.setattr(Events, "_handle_event", Events._handle_event)  # Put back afterwards.
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "canary.py").write_text("def sing(**any): pass\n")
    allow_only_events()
    heard = []
    widget = PageWidget(take=lambda request, send: heard.append(request))
    message = {"create_widget": ["canary", "sing"], "props": {}, "id": "x"}
    for content in (message, message | {"event": "request", "data": {"do": "look"}}):
        widget._handle_custom_msg(content, [])
    assert "canary" not in sys.modules and heard == [{"do": "look"}]


def test_scripts_that_cannot_be_fetched_give_one_piece_of_advice(tmp_path, monkeypatch, caplog):
    from solara.server import cdn_helper

    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(logging.getLogger("Solara.cdn"), "filters", [])
    monkeypatch.setattr(scripts, "_are_installed", lambda: False)
    monkeypatch.setattr(cdn_helper.requests, "get", lambda *_, **__: SimpleNamespace(ok=False, status_code=403))
    scripts.provide_scripts()
    for script in ("vue@2/vue.js", "vue@2/vue.css"):
        with pytest.raises(Exception, match="Could not load URL"):
            cdn_helper.get_path(tmp_path, script)
    (advice,) = caplog.messages
    assert "could not be fetched" in advice and "bootstrap.py install offline" in advice


def test_a_plain_mesa_model_is_told_how_to_start_mesas_own_page(command, tmp_path):
    import solara

    said = command("serve", "mesa.examples.basic.schelling.model:Schelling")
    assert said.returncode == 2 and "solara run app.py" in said.stderr
    (app := tmp_path / "app.py").write_text(
        "\n".join(line[4:] for line in said.stderr.splitlines() if line.startswith("    "))
    )
    solara.render(solara.AppLayout(children=[runpy.run_path(str(app))["page"]]), handle_error=False)[1].close()
