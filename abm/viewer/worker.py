"""The thread in which a tab's requests are answered.

Solara's own thread must stay free. While it is busy the connection is not read, so a long compile would look like a
lost browser, and a browser that connects again would be told that its session is gone.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from abm.viewer.tab import Answer, Tab

Send = Callable[[str, Any, list[bytes]], None]
"""Calls a method of the page with a value and buffers."""

_log = logging.getLogger("abm")


class Worker:
    def __init__(self, tab: Tab) -> None:
        self._tab, self._requests = tab, SimpleQueue[tuple[dict[str, Any], Send] | None]()
        self._last: Answer | None = None
        self._is_closed = False
        threading.Thread(target=self._serve, name="viewer tab", daemon=True).start()

    def take(self, request: dict[str, Any], send: Send) -> None:
        self._requests.put((request, send))

    def close(self) -> None:
        """The tab's place and files are given back as soon as its present request is done."""
        self._is_closed = True
        self._requests.put(None)

    def _serve(self) -> None:
        while (taken := self._requests.get()) and not self._is_closed:
            self._reply(*taken)
        self._tab.session.close()

    def _reply(self, request: dict[str, Any], send: Send) -> None:
        """After a lost connection the browser asks again, and gets the answer without the work being done twice."""

        def post(method: str, value: Any, buffers: list[bytes]) -> None:
            with suppress(Exception):  # The tab may have been closed meanwhile.
                send(method, value, buffers)

        if self._last is None or self._last.content["id"] != request.get("id"):
            self._tab.session.tell = lambda text: post("progress", text, [])
            try:
                self._last = self._tab.answer(request)
            except (Exception, SystemExit):  # The page would otherwise wait for ever.
                _log.exception("the viewer met an error")
                self._tab.page, self._tab.session.playing = {}, False
                self._last = Answer({"page": {"error": "The viewer met an error. See the terminal.", "playing": False}})
            self._last.content["id"] = request.get("id")
        post("answer", self._last.content, self._last.buffers)
