import base64
import os

import pytest

from abm.registry import scenarios
from abm.viewer.session import Session
from abm.viewer.tab import Tab


class Visitor:
    """Makes a browser's requests without one. `page` is put together from the answers, as the browser's is."""

    def __init__(self, search, offered=None, tab_limit=None):
        self.session = Session(offered or {name: name for name in scenarios()}, tab_limit)
        self.tab, self.page = Tab(self.session, offered and next(iter(offered))), {}
        self.ask("open", search)

    @property
    def model(self):
        return self.session.model

    @property
    def controls(self):
        return {control["name"]: control["text"] for control in self.page["controls"]}

    @property
    def messages(self):
        return " ".join([self.page.get("fault", ""), self.page["error"], *self.page["notices"]]).strip()

    def ask(self, do, value=None, **more):
        self.answer = self.tab.answer({"do": do, "value": value, **more})
        self.page |= self.answer.content.get("page", {})
        return self.answer.content.get("frame")

    def set(self, name, value):
        self.ask("set", value, name=name)

    def upload(self, name, path):
        self.ask("upload", base64.b64encode(path.read_bytes()).decode(), name=name, file=path.name)

    def draw(self, tool, *ends):
        self.ask("draw", list(ends), name=tool, reach=0.3)

    def finish(self):
        self.ask("hurry")
        while self.page["playing"]:
            self.ask("next")
        return self.model.summary()


@pytest.fixture
def visit():
    visitors = []

    def opened(*arguments, **keywords):
        visitors.append(Visitor(*arguments, **keywords))
        return visitors[-1]

    yield opened
    for visitor in visitors:
        visitor.session.close()


@pytest.fixture(scope="module")
def window():
    from playwright.sync_api import expect

    from benchmarks.browser import PATIENCE, browser, chromium

    if not chromium() and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH")
    expect.set_options(timeout=PATIENCE)
    with browser() as opened:
        yield opened
