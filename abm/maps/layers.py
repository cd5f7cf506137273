"""A file's layers: the setting that gives them their roles, and the picture of those that have none."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase

import numpy as np
import shapely

from abm.drawing.findings import DrawnLayer, Findings
from abm.drawing.scene import BLUE, ORANGE, PURPLE, SKY, VERMILION
from abm.errors import InputError, brief, match_name, suggestion
from abm.maps.features import Map, Shape, plain_name
from abm.maps.projection import METRES, Projection, choose_projection

NO_LAYER = "(no layer)"
"""How `layers` names the shapes that have neither a layer nor a role."""
_COLOURS = (BLUE, VERMILION, ORANGE, PURPLE, SKY, "#332288", "#999933", "#882255", "#44AA99", "#661100")
_OTHERS = "0.6"


class LayerRoles:
    """From texts such as "A-WALL: wall, A-FURN*: obstacle". Case does not matter, and the last match counts."""

    def __init__(self, entries: Iterable[str], roles: Collection[str]) -> None:
        self._roles: dict[str, str] = {}
        for entry in (part for text in entries for part in re.split("[,;]", text.strip("{} ")) if part.strip()):
            if not (found := re.fullmatch(r"(.*)[:=](.*)", entry, re.DOTALL)):
                raise InputError(f'layers: {brief(entry)} names no role. Write it as in "A-WALL: obstacle".')
            layer, role = (plain_name(part.strip(" \"'")) for part in found.groups())
            layer, role = (role, layer) if layer in roles and role not in roles else (layer, role)
            try:
                self._roles[layer] = match_name("role", role, roles)
            except InputError as error:
                raise InputError(f"layers: {error}") from None

    def __getitem__(self, layer: str) -> str | None:
        name = plain_name(layer)
        return next((role for pattern, role in reversed(self._roles.items()) if name and _fits(name, pattern)), None)

    def require_in(self, layers: Iterable[str]) -> None:
        known = {plain_name(layer) for layer in layers} - {""}
        for pattern in self._roles:
            if not any(_fits(name, pattern) for name in known):
                offer = suggestion(pattern, known) or f"It has {', '.join(map(brief, sorted(known)[:20])) or 'none'}."
                raise InputError(f"has no layer {brief(pattern)}, which layers names. {offer}")


def likely_projection(shapes: Sequence[Shape], file: Map) -> Projection:
    """For the picture of a file whose ground is not known yet."""
    if file.unit:
        return Projection(scale=METRES[file.unit])
    with suppress(InputError):
        return choose_projection(shapely.box(*shapely.total_bounds(shapes)), file.crs, "auto", Findings(""))
    return Projection()


class LayerTally:
    """Counts a file's shapes by layer and role, and keeps those with no role for the picture."""

    def __init__(self, roles: Iterable[str], findings: Findings) -> None:
        self._findings, self._unused = findings, dict[str, list[Shape]]()
        self.counts: dict[str, Counter[str]] = {}
        findings.roles = tuple(roles)

    def add(self, layer: str, role: str | None, shape: Shape | None = None) -> None:
        if layer or not role:
            self.counts.setdefault(layer or NO_LAYER, Counter())[role or ""] += 1
        if not role and shape is not None and not shape.is_empty:
            self._unused.setdefault(layer or NO_LAYER, []).append(shape)

    @property
    def unused(self) -> list[Shape]:
        return [shape for shapes in self._unused.values() for shape in shapes]

    def show(self) -> None:
        """Where the file lacks something, each layer that could supply it is drawn in a colour of its own."""
        findings, largest = self._findings, sorted(self._unused, key=lambda name: -len(self._unused[name]))
        colours = dict(zip(largest, _COLOURS, strict=False))
        findings.layers = [
            DrawnLayer(name, roles.most_common(1)[0][0], roles.total(), colours.get(name, _OTHERS))
            for name, roles in self.counts.items()
        ]
        if findings.lack:
            others = [shape for name in largest[len(colours) :] for shape in self._unused[name]]
            shown = {"other layers": (others, _OTHERS)}
            shown |= {f"layer {name[:30]}": (self._unused[name], colour) for name, colour in colours.items()}
            findings.shapes |= self._in_metres(shown, as_outlines=True)
        else:
            findings.shapes = self._in_metres({"ignored": (self.unused, "0.8")}) | findings.shapes

    def _in_metres(
        self, shown: Mapping[str, tuple[Sequence[Shape], str]], *, as_outlines: bool = False
    ) -> dict[str, tuple[Shape, str]]:
        found = {}
        for label, (shapes, colour) in shown.items():
            placed = (self._findings.projection or Projection()).to_metres(np.array(shapes, object))
            if len(placed := placed[np.isfinite(shapely.bounds(placed)).all(axis=1)]):
                outlines = [each.boundary if as_outlines and "Polygon" in each.geom_type else each for each in placed]
                found[label] = outlines, colour
        return found


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern.replace("[", "[[]"))
