"""The thread in which a tab's requests are answered.

Solara's own thread must stay free. While it is busy the connection is not read, so a long compile would look like a
lost browser, and a browser that connects again would be told that its session is gone.
"""

import json
import logging
import threading
from collections.abc import Callable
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
        try:
            while (taken := self._requests.get()) and not self._is_closed:
                self._reply(*taken)
        finally:
            self._tab.session.close()

    def _reply(self, request: dict[str, Any], send: Send) -> None:
        """After a lost connection the browser asks again, and gets the answer without the work being done twice."""
        self._tab.session.tell = lambda text: send("progress", text, [])
        try:
            if self._last is None or self._last.content["id"] != request.get("id"):
                self._last = self._tab.answer(request)
                self._last.content["id"] = request.get("id")
                json.dumps(self._last.content, allow_nan=False)  # Solara would drop what it cannot send.
            send("answer", self._last.content, self._last.buffers)
        except (Exception, SystemExit):  # The page would otherwise wait for ever.
            _log.exception("the viewer met an error")
            self._tab.page, self._tab.session.playing = {}, False
            page = {"error": "The viewer met an error. See the terminal.", "playing": False}
            self._last = Answer({"id": request.get("id"), "page": page})
            send("answer", self._last.content, [])
