"""Progress and time left, on stderr."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int, unit: str, *, shown: bool, done: int = 0, title: str = "") -> Any:
    """A bar that appears only once the work has lasted two seconds, and writes seldom to a log file."""
    return tqdm(
        total=total,
        initial=done,
        unit=unit,
        desc=title,
        disable=not shown,
        delay=2,
        mininterval=0.5 if sys.stderr.isatty() else 15,
        maxinterval=float("inf"),
        miniters=1,
        smoothing=0.05,
        bar_format="{l_bar}{bar}| {n:,}/{total:,} {unit}s, {elapsed} gone, {remaining} left",
    )
