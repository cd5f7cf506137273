"""Strokes drawn on a plan or a site. Each is a short text, so that a run keeps them beside a file that never changes.

As in "wall: 2 0, 2 5" or "erase 0.3: 4 1", it holds a tool, the metres by which the hand may have missed, and one or
two points in the file's own coordinates.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError, brief, match_name
from abm.maps.features import LARGEST_COORDINATE, Shape
from abm.maps.projection import Projection

USUAL_REACH = 0.3  # Metres.
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_POINT = rf"\s*({_NUMBER})\s+({_NUMBER})\s*"
_STROKE = re.compile(rf"\s*([a-z]+)\s*({_NUMBER})?\s*:{_POINT}(?:,{_POINT})?", re.IGNORECASE)


class Stroke(NamedTuple):
    """One edit of a plan or site: a tool, such as `wall`, applied along a line or at a point."""

    tool: str
    shape: Shape
    """A line or a point, in metres."""
    reach: float = USUAL_REACH
    text: str = ""

    @classmethod
    def by_hand(cls, tool: str, ends: object, reach: object) -> "Stroke":
        """From (x, y) to (x, y). One that hardly moves is a click."""
        numbers: Sequence[Any] = [*ends, reach] if isinstance(ends, list | tuple) else ()
        if len(numbers) != 5 or not all(isinstance(v, int | float) and abs(v) < LARGEST_COORDINATE for v in numbers):
            raise InputError("the stroke cannot be read.")
        start, end, near = numbers[:2], numbers[2:4], abs(numbers[4])
        is_line = math.dist(start, end) > near / 2
        return cls(tool, shapely.LineString([start, end]) if is_line else shapely.Point(start), near)

    def line(self) -> Shape:
        if not self.shape.length:
            raise InputError(f"to draw the {self.tool}, drag from one end of it to the other.")
        return self.shape

    @contextmanager
    def applying(self) -> Iterator[None]:
        """An error inside names the stroke."""
        try:
            yield
        except InputError as error:
            raise InputError(f"the stroke {brief(self.text)}: {error}" if self.text else str(error)) from None


def stroke_text(tool: str, ends: object, reach: object, findings: Findings) -> str:
    """An entry for the parameter `strokes`, from a stroke in metres on the picture of what `findings` tell of."""
    stroke = Stroke.by_hand(tool, ends, reach)
    points = (findings.projection or Projection()).to_map(shapely.get_coordinates(stroke.shape))
    return f"{tool} {stroke.reach:.3g}: " + ", ".join(f"{x + 0:.15g} {y + 0:.15g}" for x, y in points)


def read_strokes(entries: Iterable[str], tools: Collection[str], findings: Findings) -> list[Stroke]:
    """The strokes that texts such as `wall: 2 0, 2 5` describe, in metres. Each must use one of the `tools`."""
    strokes = []
    for entry in entries:
        if len(entry) > 200 or not (found := _STROKE.fullmatch(entry)):
            raise InputError(f'strokes: {brief(entry)} is no stroke. Write it as in "wall: 2 0, 2 5".')
        reach = float(found[2] or USUAL_REACH)
        points = np.array([float(number) for number in found.groups()[2:] if number]).reshape(-1, 2)
        shape = shapely.LineString(points) if (points != points[0]).any() else shapely.Point(points[0])
        shape = (findings.projection or Projection()).to_metres(shape)
        if not (np.abs([*shape.bounds, reach]) < LARGEST_COORDINATE).all() or reach < 0:
            raise InputError(f"strokes: {brief(entry)} lies outside the file's coordinates, or has a reach below 0.")
        strokes.append(Stroke(match_name("tool", found[1], tools), shape, reach, entry))
    if strokes:
        findings.facts["strokes"] = f"{len(strokes):,}, drawn on top"
    return strokes


def unused_name(names: Collection[str]) -> str:
    """For what a stroke adds."""
    return next(name for number in range(1, len(names) + 2) if (name := f"drawn {number}") not in names)
