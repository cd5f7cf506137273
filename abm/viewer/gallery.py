"""The gallery that a first visit opens on. It imports the models and makes none, so nothing is compiled."""

import base64
import inspect
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.registry import find_model, scenarios

OWN, OTHERS = "Your model", "More models"
_KINDS = {".webp": "image/webp", ".png": "image/png", ".jpg": "image/jpeg"}
_MOST_BYTES = 2_000_000

_log = logging.getLogger("abm")


def groups_of(offered: Mapping[str, str]) -> list[dict[str, Any]]:
    """The served model comes first, then the groups by name, and last the models that name none."""
    groups: dict[str, list[dict[str, str]]] = {}
    for title, name in offered.items():
        try:
            model_class = find_model(name)
            group, tile = str(model_class.gallery_group), {"about": _about(model_class), "picture": _url(model_class)}
        except Exception as error:  # One broken plug-in must not take the others with it.
            _log.warning("%s cannot be loaded: %s", title, error)
            group, tile = "", {"about": "It cannot be loaded. The terminal says why.", "picture": ""}
        groups.setdefault((group or OTHERS) if name in scenarios() else OWN, []).append({"name": title} | tile)
    order = sorted(groups, key=lambda group: (group != OWN, group == OTHERS, group))
    return [{"title": group, "tiles": groups[group]} for group in order]


def thumbnail_path(model_class: type) -> Path:
    """Beside the model's source, under the name of its class."""
    return Path(inspect.getfile(model_class)).with_name(f"{model_class.__name__}.webp")


def _about(model_class: type) -> str:
    """The first paragraph of its own docstring."""
    return " ".join((model_class.__doc__ or "").strip().split("\n\n")[0].split())


def _url(model_class: type) -> str:
    for suffix, kind in _KINDS.items():
        with suppress(OSError, TypeError):
            if (path := thumbnail_path(model_class).with_suffix(suffix)).stat().st_size <= _MOST_BYTES:
                return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
            _log.warning("%s is left out of the gallery, as it is larger than %g MB.", path, _MOST_BYTES / 1e6)
    return ""
