"""Formats that are not read. Each is refused under its own name, with a way to convert it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError, brief

FORMATS = "These are: GeoJSON, OpenStreetMap XML and PBF, Overpass JSON, GeoPackage, Shapefile, KML, DXF and WKT."

_TRACE = "Trace it in QGIS and save the shapes as GeoJSON, or in a CAD program and save them as DXF."
_GDAL = "Convert it in QGIS, or with: ogr2ogr -f GPKG map.gpkg FILE"
_CAD = "Export one storey's plan from your CAD program as DXF."
_VECTOR = "Open it in Inkscape, scale it to metres and save it as DXF."
_UNPACK = "Unpack it, or pack it as zip."
_BYTES = {
    rb"\x89PNG": ("a PNG image", _TRACE),
    rb"\xff\xd8\xff": ("a JPEG image", _TRACE),
    rb"GIF8[79]a": ("a GIF image", _TRACE),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF image", _TRACE),
    rb"BM....\0\0\0\0": ("a BMP image", _TRACE),
    rb"RIFF....WEBP": ("a WebP image", _TRACE),
    rb"....ftyp(?:hei|avif|mif)": ("a HEIF image", _TRACE),
    rb"%PDF": ("a PDF", _VECTOR),
    rb"%!PS": ("PostScript", _VECTOR),
    rb"AC[12][\d.]{3}": ("an AutoCAD DWG", "Save it as DXF in a CAD program, or convert it with LibreDWG's dwg2dxf."),
    rb"ISO-10303": ("an IFC or STEP model", _CAD),
    rb"\xd0\xcf\x11\xe0": ("a Revit, DGN, Visio or older Office file", _CAD),
    rb"\xff\xfe\xff\x0eS\0k\0e": ("a SketchUp model", _CAD),
    rb"fgb\x03": ("FlatGeobuf", _GDAL),
    rb"PAR1": ("GeoParquet", _GDAL),
    rb"PMTiles": ("PMTiles", _GDAL),
    rb"\xff\xe0\x04o5[mc]2": ("o5m", "Convert it with: osmium cat FILE -o map.osm.pbf"),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
}
_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_XML = {
    "svg": ("an SVG drawing", _VECTOR),
    "gpx": ("GPX", _GDAL),
    "featurecollection": ("GML", _GDAL),
    "citymodel": ("CityGML", _GDAL),
    "ogrvrtdatasource": ("a GDAL VRT, which only points to other files", _GDAL),
    "osmchange": ("a list of changes to OpenStreetMap", "Export the area itself."),
    "qgis": ("a QGIS project", "Export its layers as GeoPackage."),
    "html": ("a web page", "A download may have failed. Fetch the file itself."),
    "geometry": ("the XML geometry of an old JuPedSim", "Redraw it as DXF or WKT, as JuPedSim 1.0 takes it."),
    "jupedsim": ("the XML project of an old JuPedSim", "Redraw it as DXF or WKT, as JuPedSim 1.0 takes it."),
}
_IN_ZIP = {
    r"\.gdbtable$": ("a File Geodatabase", _GDAL),
    r"^\[content_types\]\.xml$|^mimetype$": ("an office document", FORMATS.replace("These are", "Maps are read from")),
    r"\.qgs$": _XML["qgis"],
    r"^home\.xml$": ("a Sweet Home 3D plan", f"Export it as SVG. {_VECTOR}"),
}


def by_bytes(head: bytes, name: str) -> None:
    for pattern, (what, advice) in _BYTES.items():
        if re.match(pattern, head, re.DOTALL):
            raise _refusal(what, advice)
    if Path(name).suffix.lower() in _PARTS:
        raise InputError("is one part of a Shapefile. Give its .shp file, or a zip of all its parts.")


def by_text(start: str, name: str) -> None:
    suffix = Path(name).suffix.lower()
    if re.search(r"^&(HEAD|MESH)\b", start, re.MULTILINE):
        raise _refusal("an FDS input file", "Export the floor from PyroSim or your CAD program as DXF.")
    if suffix in (".csv", ".tsv"):
        raise _refusal("a CSV table", "Add it to QGIS as a layer, and export that as GeoJSON.")
    if suffix in (".mif", ".tab"):
        raise _refusal("a MapInfo file", _GDAL)


def of_xml(root: str) -> InputError:
    return _refusal(
        *_XML.get(root, (f"XML of the kind {brief(root)}", FORMATS.replace("These are", "Maps are read from")))
    )


def of_json(document: Mapping[str, Any]) -> None:
    if str(document.get("type")).lower() == "topology":
        raise _refusal("TopoJSON", "Export it as a GeoJSON FeatureCollection, as mapshaper or QGIS can.")
    if "geometryType" in document or "spatialReference" in document:
        raise _refusal("Esri JSON", f"Ask the service for f=geojson. {_GDAL}")
    if "exits" in document and "distributions" in document:
        raise InputError("is the config.json of JuPedSim's web app, which has no floor. Give the whole zip.")


def of_zip(names: list[str]) -> None:
    for pattern, (what, advice) in _IN_ZIP.items():
        if any(re.search(pattern, name) for name in names):
            raise _refusal(what, advice)


def _refusal(what: str, advice: str) -> InputError:
    return InputError(f"is {what}, which is not read. {advice}")
