"""The page. Solara makes one for each tab, and carries the requests and answers of `client/page.vue`."""

from typing import Any

import solara

from abm.viewer import server
from abm.viewer.session import Session
from abm.viewer.tab import Tab
from abm.viewer.widgets import PageWidget, client_source, register_components
from abm.viewer.worker import Worker


@solara.component
def Page() -> None:
    solara.use_memo(register_components, [])
    worker = solara.use_memo(lambda: Worker(Tab(Session(server.OFFERED, server.TAB_LIMIT), server.FIRST)), [])
    solara.use_effect(lambda: worker.close, [])
    solara.Title("TrailSwarm")
    solara.Style(client_source("page.css"))
    PageWidget.element(take=worker.take)


@solara.component
def Layout(children: list[Any]) -> None:
    """In place of Solara's own frame, which spends the top of the screen on a bar."""
    solara.Div(children=children)
