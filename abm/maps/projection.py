"""From a map's own coordinates to true metres round its middle, and back."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, brief

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_MOST_DEGREES = 0.2  # About 20 km. No site is as large as this in degrees, or as small in metres.
_LEAST_METRES = 5
_FAR = 100_000  # Coordinates beyond this come from a map projection, and not from a drawing.
_ASTRAY = 20  # Degrees beyond its area, within which a system is still believed.
_NAMES_A_FILE = re.compile(r"init=(?!epsg:)|grids=(?!@null)|file=|parameterfile|proj4_grids", re.IGNORECASE)


@dataclass(frozen=True)
class Projection:
    """By default, coordinates are metres and stay as they are."""

    transformer: Any = None
    scale: float = 1.0
    origin: tuple[float, float] = (0.0, 0.0)
    crs: str | None = None
    """What an export must declare. None for longitude and latitude on WGS 84, and for plain metres."""
    decimals: int = 3

    @classmethod
    def of_frame(cls, frame: tuple[float, float, float], declared: str | None) -> "Projection":
        """That of an export, from its `frame` and its declared system."""
        if frame[2] > 0:
            return cls(scale=frame[2], origin=frame[:2], crs=declared)
        return about(frame[:2], _system(declared or "OGC:CRS84"))

    @property
    def frame(self) -> tuple[float, float, float]:
        """The origin in the file's coordinates, and the scale, which is 0 for a map projection."""
        return *self.origin, 0.0 if self.transformer else self.scale

    def to_metres(self, shape: Any) -> Any:
        def convert(points: Array) -> Array:
            if self.transformer is None:
                return np.asarray((points - self.origin) * self.scale)
            return np.column_stack(self.transformer.transform(*points.T))

        return shapely.transform(shape, convert)

    def to_map(self, points: Array) -> Array:
        """Rows of (x, y) in metres, in the coordinates of the file."""
        return np.round(self._inverse(points), self.decimals)

    def to_map_exactly(self, points: Array) -> Array:
        """To a micrometre, which gives the file's own points their digits back. Plain metres stay as they are."""
        return points if self.frame == (0, 0, 1) else np.round(self._inverse(points), self.decimals + 3)

    def _inverse(self, points: Array) -> Array:
        if self.transformer is None:
            return np.asarray(points / self.scale + self.origin)
        return np.column_stack(self.transformer.transform(*points.T, direction="INVERSE"))


def choose_projection(ground: Any, declared: str | None, unit: str, findings: Findings) -> Projection:
    """The projection for a site with this ground, declared system and `coordinates` parameter."""
    left, bottom, right, top = ground.bounds
    on_globe = left >= -180 and right <= 360 and bottom >= -90 and top <= 90
    span = max(right - left, top - bottom)
    if on_globe and span > 359 and top - bottom <= _MOST_DEGREES:
        raise InputError("its ground crosses the date line. Export it in a projected coordinate system.")
    like_degrees = on_globe and span <= _MOST_DEGREES
    system = _system(declared) if declared else None
    if system is not None and unit != "auto" and system.is_geographic != (unit == "degrees"):
        system = None  # The user has overruled the file.
    found = f"its ground runs from ({left:.8g}, {bottom:.8g}) to ({right:.8g}, {top:.8g})"
    if unit == "auto" and system is None:
        if not like_degrees and span < _LEAST_METRES:
            raise InputError(
                f"{found}, which is too large for degrees and too small for metres. Export a site under 20 km across, "
                "in longitude and latitude or in metres."
            )
        if (on_globe and not like_degrees) or max(map(abs, ground.bounds)) > _FAR:
            cause = "That is too large for degrees" if on_globe else "It declares no crs"
            findings.note(
                "guessed", f"{found}. {cause}, so it is read as metres. Set coordinates=metres to confirm", doubt=True
            )
    in_degrees = system.is_geographic if system is not None else unit == "degrees" or (unit == "auto" and like_degrees)
    if in_degrees and not like_degrees:
        raise InputError(
            f"{found}, which is not a site under 20 km across in longitude and latitude. If these are metres, set "
            "coordinates=metres."
        )
    if not in_degrees and like_degrees:
        raise InputError(f"{found}, which looks like degrees and not metres. If they are, set coordinates=degrees.")
    named = f"{system.name}, as declared" if system is not None else "degrees" if in_degrees else "metres"
    findings.facts["coordinates"] = named + (", by its size" if system is None and unit == "auto" else "")
    origin = (left, bottom) if max(map(abs, ground.bounds)) > _FAR else (0.0, 0.0)
    if system is None and not in_degrees:
        return Projection(origin=origin)
    if system is not None and system.geodetic_crs is None:  # A local survey grid.
        return Projection(scale=system.axis_info[0].unit_conversion_factor, origin=origin, crs=declared)
    return about(ground.representative_point().coords[0], system or _system("OGC:CRS84"), found)


def known_system(name: str | None) -> Any:
    """None for one that is unknown, or would have PROJ open a file."""
    import pyproj

    try:
        system = None if not name or _NAMES_A_FILE.search(name) else pyproj.CRS(name).to_2d()
    except (pyproj.exceptions.CRSError, UnicodeError):
        return None
    return system.source_crs if system is not None and system.is_bound else system


def stretch_at(point: tuple[float, float], system: Any) -> float | None:
    """How much longer a projected system draws a length than it is, in the direction where the two differ most.

    None for a point so far outside the system's area that the system cannot be meant.
    """
    import pyproj

    try:
        projection = about(point, system)
    except (InputError, pyproj.exceptions.ProjError):
        return None
    globe = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    if area := system.area_of_use:
        longitude, latitude = globe.transform(*point)
        east, width = (longitude - area.west + _ASTRAY) % 360, (area.east - area.west) % 360 or 360
        if east > width + 2 * _ASTRAY or not area.south - _ASTRAY <= latitude <= area.north + _ASTRAY:
            return None
    corners = projection.to_metres(shapely.points(np.add(point, [(0, 0), (10, 0), (0, 10)])))
    steps = shapely.get_coordinates(corners)[1:] - shapely.get_coordinates(corners)[0]
    if not np.isfinite(steps).all():
        return None
    stretches = 10 * system.axis_info[0].unit_conversion_factor / np.linalg.svd(steps, compute_uv=False)
    return float(stretches[np.abs(np.log(stretches)).argmax()])


def converter(source: str | None, target: str | None) -> Callable[[Any], Any]:
    """From one declared system to another, for shapes."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(_system(source), _system(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError("has layers in coordinate systems that do not convert. Export them in one.") from None
    return lambda shape: shapely.transform(shape, transformer.transform, interleaved=False)


def _system(name: str | None) -> Any:
    if (system := known_system(name)) is None:
        raise InputError(f'declares the unknown crs {brief(name)}. Give a code such as "EPSG:3067".')
    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise InputError(f"its crs {brief(name)} is not one for maps. Export it in longitude and latitude.")
    return system


def about(middle: tuple[float, float], system: Any, found: str = "its middle") -> Projection:
    """True metres round a point. A projected system is projected again, as it may be in feet, or stretched."""
    import pyproj
    from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

    # Staying on the file's own datum needs no shift grids, so nothing is ever fetched.
    globe = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    degrees_each = np.degrees(system.geodetic_crs.axis_info[0].unit_conversion_factor)
    longitude, latitude = degrees_each * np.array(globe.transform(*middle))
    if not np.isfinite([longitude, latitude]).all():
        raise InputError(f"{found}, which lies outside its crs, {system.name}.")
    local = pyproj.crs.ProjectedCRS(
        AzimuthalEquidistantConversion(latitude, longitude), geodetic_crs=system.geodetic_crs
    )
    authority = system.to_authority()
    name = "urn:ogc:def:crs:{}::{}".format(*authority) if authority else system.srs
    return Projection(
        pyproj.Transformer.from_crs(system, local, always_xy=True),
        origin=middle,
        crs=None if system.equals("OGC:CRS84", ignore_axis_order=True) or authority == ("EPSG", "4326") else name,
        decimals=8 if system.is_geographic else 3,
    )
