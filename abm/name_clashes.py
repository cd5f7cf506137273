"""A user's `batch.py` or `scenarios.py`, which Python may find before the packages of those names."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

_PACKAGES = ("batch", "scenarios")


def warning(*packages: str) -> str:
    """What hides these packages, or any of ours. Nothing of the user's is run to find out."""
    for name in packages or _PACKAGES:
        if name not in _PACKAGES:
            continue
        file = getattr(sys.modules[name], "__file__", None) if name in sys.modules else _foreign(name, sys.path)
        if file and not _is_ours(name, file):
            return f"{file} hides TrailSwarm's package `{name}`. Rename it, or move it away from the script."
    return ""


def hidden_by_ours(name: str | None, folder: str) -> str:
    """For a file in `folder` whose import of `name` failed."""
    name = (name or "").partition(".")[0]
    file = name in _PACKAGES and _foreign(name, [folder])
    return f". `{name}` is a package of TrailSwarm, so {file} cannot be imported. Rename it." if file else ""


def step_aside() -> None:
    """Move the folders that hold such files to the end of the path, where their other modules are still found."""
    sys.path.sort(key=lambda folder: any(_foreign(name, [folder]) for name in _PACKAGES))


def _foreign(name: str, folders: list[str]) -> str | None:
    found = PathFinder.find_spec(name, folders)
    return found.origin if found and found.origin and not _is_ours(name, found.origin) else None


def _is_ours(name: str, file: str) -> bool:
    return Path(file).resolve() == (Path(__file__).parents[1] / name / "__init__.py").resolve()
