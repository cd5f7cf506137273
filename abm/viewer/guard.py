"""What keeps other sites, and visitors' own code, away from the server."""

import ipaddress
import socket
from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import Any
from urllib.parse import urlsplit

App = Callable[[Any, Any, Any], Awaitable[None]]


class OwnSiteOnly:
    """Refuses a request that is addressed to another name, and one that another site's page has made.

    A site can point a name of its own at this machine, so only the machine's names pass. A number cannot be pointed.
    """

    def __init__(self, app: App, host: str, names: Collection[str] = ()) -> None:
        self._app, self._is_local = app, is_loopback(host)
        own = () if self._is_local else (socket.gethostname(), f"{socket.gethostname()}.local")
        self._given = {name.lower() for name in names}
        self._names = {name.lower() for name in ("localhost", host, *own)} | self._given

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        headers = {key.decode("latin-1"): value.decode("latin-1").lower() for key, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or not (reason := self.refusal(headers)):
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": reason.encode()})

    def refusal(self, headers: Mapping[str, str]) -> str:
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            name, source = urlsplit(f"//{host}").hostname or "", urlsplit(origin or "")
        except ValueError:
            return "The address cannot be read."
        if name not in self._names and not (is_loopback(name) if self._is_local else _number(name)):
            return "The viewer does not answer to this name. To allow it, start abm serve with --allow-host NAME."
        if origin is not None and source.netloc != host and source.hostname not in self._given:
            return "The viewer takes no requests from other sites."
        return ""


def is_loopback(host: str) -> bool:
    return host == "localhost" or bool((number := _number(host)) and number.is_loopback)


def allow_only_events() -> None:
    """A Vue widget takes messages that import a module and call what is in it. This page needs none of them."""
    from ipyvue.VueTemplateWidget import Events

    handle = Events._handle_event

    def handle_event(widget: Any, source: Any, content: Any, buffers: Any) -> None:
        if isinstance(content, dict) and content.get("event") in widget.events:
            handle(widget, source, {"event": content["event"], "data": content.get("data", {})}, buffers)

    Events._handle_event = handle_event


def _number(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None
