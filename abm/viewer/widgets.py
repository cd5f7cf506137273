"""The parts of the page that have their own code in the browser."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import ipyvue
import solara
import traitlets


def _stage_source() -> str:
    """A widget is one text, so the scripts that it calls are pasted into it."""
    page, *scripts = (
        files("abm.viewer").joinpath(name).read_text("utf-8")
        for name in ("stage.vue", "axes.js", "paint.js", "chart.js")
    )
    return page.replace("/* scripts */", "\n".join(scripts))


class StageWidget(ipyvue.VueTemplate):  # type: ignore[misc]
    """The picture, its curves and their tools. `answer(request, send)` hears all that it asks."""

    template = traitlets.Unicode(_stage_source()).tag(sync=True)
    setting = traitlets.Dict().tag(sync=True)
    answer = traitlets.Callable()

    def vue_request(self, request: object) -> None:
        def send(method: str, value: object, buffers: list[bytes] | None = None) -> None:
            self.send({"method": method, "args": [value]}, buffers)

        self.answer(request if isinstance(request, dict) else {}, send)


@solara.component_vue("screen.vue")
def Screen(frame: str) -> Any:
    """Paints each JPEG onto a canvas once it is decoded, so that nothing flickers."""


@solara.component_vue("control.vue")
def Control(item: dict[str, Any], event_choose: Callable[[Any], None], event_upload: Callable[[Any], None]) -> Any:
    """One parameter: a slider with a text field, a list of options, or a file."""
