"""The parts of the page that have their own code in the browser."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import ipyvue
import solara
import traitlets

_COMPONENTS = ("card", "control", "field", "gallery", "outcome", "plan", "settings", "stage", "tools")


@cache
def client_source(name: str) -> str:
    """A component is one text, so each script that it names as `/* include name.js */` is pasted into it."""
    text = files("abm.viewer").joinpath("client", name).read_text("utf-8")
    return re.sub(r"/\* include (\S+) \*/", lambda found: client_source(found[1]), text)


def register_components() -> None:
    """Solara keeps them for each tab."""
    for name in _COMPONENTS:
        ipyvue.register_component_from_string(f"abm-{name}", client_source(f"{name}.vue"))


class PageWidget(ipyvue.VueTemplate):  # type: ignore[misc]
    """The whole page. `take(request, send)` hears all that it asks."""

    template = traitlets.Unicode(client_source("page.vue")).tag(sync=True)
    take = traitlets.Callable()

    def vue_request(self, request: object) -> None:
        def send(method: str, value: object, buffers: list[bytes]) -> None:
            self.send({"method": method, "args": [value]}, buffers)

        self.take(request if isinstance(request, dict) else {}, send)


@solara.component_vue("client/screen.vue")
def Screen(frame: str) -> Any:
    """Paints each JPEG onto a canvas once it is decoded, so that nothing flickers."""
