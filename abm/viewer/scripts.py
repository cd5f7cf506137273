"""Where the page's scripts come from: the `offline` extra, or else the internet, through Solara."""

import logging
import os
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_INSTALL = 'In the clone: python3 bootstrap.py install offline (or pip install ".[offline]")'


def provide_scripts() -> None:
    """Call this before Solara's server is imported, which reads its settings from the environment."""
    os.environ.setdefault("SOLARA_ASSETS_PROXY", "true")  # Started from VS Code, Solara would ignore its own scripts.
    if _are_installed():
        return
    # Solara would keep what it fetches inside the install, which may be read-only.
    os.environ.setdefault("SOLARA_ASSETS_PROXY_CACHE_DIR", str(Path.home() / ".solara" / "cdn"))
    print(f"The page loads its scripts from the internet once, unless you install them. {_INSTALL}", file=sys.stderr)
    logging.getLogger("Solara.cdn").addFilter(_AdviceOnce())


def _are_installed() -> bool:
    try:
        return bool(version("solara-assets"))
    except PackageNotFoundError:
        return False


class _AdviceOnce(logging.Filter):
    """Solara logs each try at each script. The first failure becomes advice, and the others are left out."""

    has_advised = False

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.getMessage().startswith("Could not load URL"):
            return True
        if self.has_advised:
            return False
        self.has_advised = True
        record.msg = "the page's scripts could not be fetched. If it stays blank, install them and start again. %s"
        record.args = (_INSTALL,)
        return True
