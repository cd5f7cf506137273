"""Starting the viewer's web server."""

import os
import socket
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from abm.errors import InputError, match_name
from abm.registry import find_class, find_model, scenarios
from abm.viewer.gallery import groups_of
from abm.viewer.guard import OwnSiteOnly, allow_only_events, is_loopback
from abm.viewer.reloading import watched
from abm.viewer.scripts import provide_scripts
from abm.viewer.tab_limit import MOST_MODELS, TabLimit

OFFERED: dict[str, str] = {}
"""The models that the page offers, by title. Only the command line fills this."""

FIRST: str | None = None
"""The one that a bare address opens. Without one, that is the gallery."""

TAB_LIMIT = TabLimit()

_MOST_MESSAGE_BYTES = 24_000_000  # The largest upload, in base 64.
_PATIENCE = 120  # Seconds for a browser's answer to a ping, which a slow upload or a busy machine can hold up.
_SWITCH = 0.001  # Seconds. The compiler is Python, and other tabs wait this long each time they need the interpreter.
_SETTINGS = {
    "SOLARA_APP": "abm.viewer.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "TrailSwarm",
    "SOLARA_KERNEL_CULL_TIMEOUT": "2m",  # A tab that vanished gives its model back after this long.
}


def serve(name: str | None, host: str, port: int, *, most_models: int = MOST_MODELS, names: Sequence[str] = ()) -> None:
    """Serve the page until Ctrl-C. It opens on the model `name` or else on the gallery, and offers every scenario.

    `names` are further host names by which the server is reached.
    """
    global FIRST, TAB_LIMIT
    if most_models < 1:
        raise InputError(f"--max-models must be at least 1, not {most_models}.")
    TAB_LIMIT = TabLimit(most_models, shared=not is_loopback(host) or bool(names))
    if name:
        FIRST = _title(name)
        OFFERED[FIRST] = name
        watched(name)
    OFFERED.update({scenario: scenario for scenario in scenarios()})
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error}. Choose another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Or each frame waits 40 ms for an acknowledgement.
    os.environ.update(_SETTINGS)
    provide_scripts()
    warnings.filterwarnings("ignore", "Cookies with samesite")  # Advice for embedding in other sites.

    import uvicorn
    from solara.server.starlette import app

    allow_only_events()
    if not name:
        groups_of(OFFERED)  # It imports every model, which a whole class would otherwise wait for.
    sys.setswitchinterval(_SWITCH)
    address = f"[{host}]" if ":" in host else host
    print(f"Open http://{address}:{listener.getsockname()[1]} in a browser. Ctrl-C stops the viewer.", flush=True)
    options = {"log_level": "warning", "ws_max_size": _MOST_MESSAGE_BYTES, "ws_per_message_deflate": False}
    options |= {"ws_ping_timeout": _PATIENCE, "timeout_graceful_shutdown": 2}
    uvicorn.Server(uvicorn.Config(OwnSiteOnly(app, host, names), **options)).run([listener])


def _title(name: str) -> str:
    if ":" not in name and not name.endswith(".py"):
        return match_name("scenario", name, scenarios())
    import mesa

    from abm.model import Model

    if issubclass(found := find_class(name), mesa.Model) and not issubclass(found, Model):
        source = name.rpartition(":")[0]
        is_file, title = source.endswith(".py"), found.__name__
        raise InputError(
            f"{title} is a plain Mesa model, which Mesa's own page shows. Save this as app.py"
            f"{f' beside {Path(source).name}' * is_file}, and start it with `solara run app.py`:\n\n"
            f"    from mesa.visualization import SolaraViz, make_space_component\n"
            f"    from {Path(source).stem if is_file else source} import {title}\n\n"
            f"    page = SolaraViz({title}(), components=[make_space_component()])\n\n"
            "To run it compiled and in this viewer, derive it from abm.Model; docs/porting.md shows how."
        )
    return find_model(name).__name__
