"""Starting the viewer's web server."""

import os
import socket
import sys
import warnings
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from abm.errors import InputError, match_name
from abm.registry import find_model, scenarios

OFFERED: dict[str, str] = {}
"""The models that the page offers, by title. Only the command line fills this."""

_MOST_MESSAGE_BYTES = 24_000_000  # The largest upload, in base 64.
_SETTINGS = {
    "SOLARA_APP": "abm.viewer.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "TrailSwarm",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",  # A tab that vanished gives its model back after this long.
}


def serve(name: str | None, host: str, port: int) -> None:
    """Serve the page until Ctrl-C. It opens on the model `name`, and offers every scenario as well."""
    if name:
        title = (
            find_model(name).__name__
            if ":" in name or name.endswith(".py")
            else match_name("scenario", name, scenarios())
        )
        OFFERED[title] = name
    OFFERED.update({scenario: scenario for scenario in scenarios()})
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error}. Choose another --port.") from None
    os.environ.update(_SETTINGS)
    os.environ.setdefault("SOLARA_ASSETS_PROXY", "true")  # Started from VS Code, Solara would ignore its own scripts.
    if not _has_assets():  # Solara would keep what it fetches inside the install, which may be read-only.
        os.environ.setdefault("SOLARA_ASSETS_PROXY_CACHE_DIR", str(Path.home() / ".solara" / "cdn"))
        print('The page loads its scripts from the internet once. For none: pip install ".[offline]"', file=sys.stderr)
    warnings.filterwarnings("ignore", "Cookies with samesite")  # Advice for embedding in other sites.

    import uvicorn
    from solara.server.starlette import app

    address = f"[{host}]" if ":" in host else host
    print(f"Open http://{address}:{listener.getsockname()[1]} in a browser. Ctrl-C stops the viewer.", flush=True)
    options = {"log_level": "warning", "ws_max_size": _MOST_MESSAGE_BYTES, "ws_per_message_deflate": False}
    uvicorn.Server(uvicorn.Config(app, timeout_graceful_shutdown=2, **options)).run([listener])


def _has_assets() -> bool:
    try:
        return bool(version("solara-assets"))
    except PackageNotFoundError:
        return False
