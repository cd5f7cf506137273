"""Uneven ground: parts of a site with their own I, T, σ and Gmax (eqs 1, 15 and 20)."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from abm import Findings, InputError, brief, maps
from abm.arrays import Array
from abm.geometry import Grid, inside, parts
from abm.maps import Feature, Shape, Site
from scenarios.footpaths.parameters import Patch


class Zone(NamedTuple):
    patch: Patch
    shape: Shape
    cells: Array


class Finder:
    """Finds each patch's area: as it is written, or among the features of the map while that is read."""

    def __init__(self, patches: Sequence[Patch] = ()) -> None:
        self._patches = patches
        self._found: list[list[Shape]] = [[] for _ in patches]
        self.features: list[Feature] = []
        """Those that a patch names."""

    def takes(self, feature: Feature) -> bool:
        """Whether a patch names the feature."""
        named = [found for patch, found in zip(self._patches, self._found, strict=True) if _names(patch.where, feature)]
        for found in named:
            found.append(feature.geometry)
        self.features += [feature] * bool(named)
        return bool(named)

    def zones(self, site: Site, grid: Grid, walkable: Array, findings: Findings) -> list[Zone]:
        """Where patches overlap, the later one holds."""
        zones: list[Zone] = []
        free = walkable.copy()
        for patch, found in reversed(list(zip(self._patches, self._found, strict=True))):
            try:
                drawn = [maps.shape_of(patch.where)] if re.match(r"\s*[a-zA-Z ]+\(\s*\(", patch.where) else found
            except InputError as error:
                raise InputError(f"patches: {error}") from None
            areas = site.projection.to_metres(np.array([each for one in drawn for each in maps.enclosed(one)], object))
            shape = shapely.union_all(parts(shapely.make_valid([a for a in areas if np.isfinite(a.bounds).all()]), 2))
            cells = free & inside(grid, shape) if shape else np.zeros_like(free)
            if not cells.any():
                cause = "covers no open ground of its own" if drawn else "is no polygon, nor a feature near the ground"
                raise InputError(
                    f"the patch {brief(patch.where)} {cause}. Give a polygon in the map's coordinates, a tag as in "
                    '"natural=wood", or the name, id or layer of an area.'
                )
            free &= ~cells
            zones.insert(0, Zone(patch, shapely.intersection(shape, site.ground), cells))
        if zones:
            findings.lists["Patches"] = [_describe(zone, grid) for zone in zones]
            findings.facts["patches"] = f"{len(zones)}, on {1 - free.sum() / walkable.sum():.0%} of the open ground"
            findings.shapes["patch"] = shapely.union_all([zone.shape for zone in zones]).boundary, "#CC79A7"
        return zones


def _names(where: str, feature: Feature) -> bool:
    key, is_tag, value = map(str.strip, where.lower().partition("="))
    if is_tag:
        return feature.tag(key) == value
    return maps.plain_name(where) in map(maps.plain_name, (feature.name, feature.id, feature.layer))


def _describe(zone: Zone, grid: Grid) -> str:
    factors = [f"{name} × {value:g}" for name, value in zone.patch._asdict().items() if name != "where" and value != 1]
    return (
        f"{brief(zone.patch.where)}: {zone.cells.sum() * grid.cell**2:,.0f} m² with {', '.join(factors) or 'no change'}"
    )
