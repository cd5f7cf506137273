"""Opening a map or a plan. Its format is told from its content, and no reader follows a link to another file."""

import bz2
import gzip
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

from abm.drawing.findings import Findings
from abm.errors import InputError, brief, unknown
from abm.inputs.companions import companions
from abm.inputs.text import decoded
from abm.maps.exported import KEY
from abm.maps.features import Feature, Map
from abm.maps.formats import refusals
from abm.maps.formats.geojson import json_documents, parse_geojson
from abm.maps.formats.wkt import WKT_START, parse_wkt

# All after unpacking.
MOST_TEXT_BYTES = 100_000_000
MOST_OSM_BYTES = 500_000_000
MOST_BYTES = 2_000_000_000
_MOST_MEMBERS = 10_000
_HEAD = 65_536

_DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
_XML_ROOT = re.compile(r"\s*(?:(?:<\?.*?\?>|<!--.*?-->)\s*)*+<(?:(?i:!doctype)\s+)?(?:\w+:)?(\w+)", re.DOTALL)
_DXF_START = re.compile(r"\s*(?:999\s*\n.*\n\s*)*0\s*\n\s*SECTION\s", re.IGNORECASE)
_SUFFIXES = (".geojson", ".json", ".osm", ".pbf", ".gpkg", ".kml", ".dxf", ".wkt", ".scenario")


@contextmanager
def open_map(path: Path, findings: Findings, *, unpack_tags: bool = True) -> Iterator[Map]:
    """`unpack_tags` says whether GeoJSON's `other_tags` are read. Errors inside name the source."""
    with findings.reading(), tempfile.TemporaryDirectory(prefix="trailswarm-", ignore_cleanup_errors=True) as scratch:
        try:
            found = _Opener(Path(scratch), findings, unpack_tags).open(path, path.name, 0)
        except _DAMAGED as error:
            raise InputError(f"is a damaged or unusual archive: {error}. Unpack it, or pack it again.") from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}.") from None
        findings.facts["format"] = found.format
        yield found


def read_features(path: Path) -> list[Feature]:
    """All that a file holds, in its own coordinates."""
    with open_map(path, Findings(path.name)) as file:
        return file.select()


def exported_settings(path: Path, names: Collection[str]) -> Mapping[str, Any]:
    """The defaults that an exported plan or site carries, which may be for the parameters with these names.

    Other files are not read for it.
    """
    if KEY.encode() not in _glimpse(path).replace(b"\0", b""):
        return {}
    with open_map(path, Findings(path.name)) as found:
        settings = found.exported.settings if found.exported else {}
        for name in settings.keys() - names:
            raise InputError(f"among its settings: {unknown('setting', name, names)}")
        return settings


def _glimpse(path: Path) -> bytes:
    """A file's two ends, or the start of what it packs. Any fault is told of when it is opened."""
    with suppress(*_DAMAGED, OSError, RuntimeError), path.open("rb") as file:
        head = file.read(_HEAD)
        if head.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                return b"".join(archive.open(member).read(_HEAD) for member in archive.infolist()[:20])
        if head.startswith((b"\x1f\x8b", b"BZh")):
            with gzip.open(path) if head[0] == 0x1F else bz2.open(path) as packed:
                return packed.read(_HEAD)
        file.seek(max(0, path.stat().st_size - _HEAD))
        return head + file.read(_HEAD)
    return b""


class _Opener:
    def __init__(self, scratch: Path, findings: Findings, unpack_tags: bool) -> None:
        self.scratch, self.findings, self.unpack_tags, self.unpacked = scratch, findings, unpack_tags, 0

    def open(self, path: Path, name: str, depth: int) -> Map:
        _require_size(path.stat().st_size, MOST_BYTES)
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b", b"BZh")):
            if depth > 1:
                raise InputError("holds archives inside archives. Unpack it.")
            if head.startswith(b"PK"):
                return self._zip(path, depth)
            with gzip.open(path) if head[0] == 0x1F else bz2.open(path) as packed:
                return self.open(self._unpack(packed, f"unpacked-{depth}", MOST_OSM_BYTES), Path(name).stem, depth + 1)
        if head.startswith((b"SQLite format 3\0", b"\0\0\x27\x0a")):
            return self._gis(path, name, is_database=head[0] > 0)
        if head[4:15] == b"\x0a\x09OSMHeader":
            from abm.maps.formats.pbf import open_pbf

            return open_pbf(path, MOST_BYTES, self.findings)
        refusals.by_bytes(head, name)
        start = decoded(head) or decoded(head[:-4].partition(b"\n\0")[0]) or head.decode("latin-1")
        if head.startswith(b"AutoCAD Binary DXF") or _DXF_START.match(start):
            from abm.maps.formats.dxf import read_dxf

            _require_size(path.stat().st_size, MOST_TEXT_BYTES)
            return read_dxf(path, self.findings)
        if root := _XML_ROOT.match(start.removeprefix("ï»¿")):
            return self._xml(path, root[1].lower())
        return self._text(_text_of(path), name)

    def _xml(self, path: Path, root: str) -> Map:
        from abm.maps.formats import kml, osm_xml

        if root not in ("osm", "kml"):
            raise refusals.of_xml(root)
        _require_size(path.stat().st_size, MOST_OSM_BYTES if root == "osm" else MOST_TEXT_BYTES)
        return (osm_xml.read_xml if root == "osm" else kml.read_kml)(path, self.findings)

    def _text(self, text: str, name: str) -> Map:
        from abm.maps.formats import overpass, vadere

        start = text.lstrip()[:_HEAD]
        if WKT_START.match(start):
            return parse_wkt(text)
        if not start and name.lower().endswith(_SUFFIXES):
            raise InputError("is empty.")
        if not start.startswith(("{", "[", "\x1e")):
            refusals.by_text(start, name)
            return Map("text", text=text)
        documents = json_documents(text)
        first = documents[0] if len(documents) == 1 and isinstance(documents[0], dict) else {}
        if isinstance(first.get("elements"), list):
            return overpass.read_overpass(first, self.findings)
        if isinstance(first.get("scenario"), dict) or "topography" in first:
            return vadere.read_vadere(first, self.findings)
        refusals.of_json(first)
        return parse_geojson(documents, self.findings, unpack_tags=self.unpack_tags)

    def _gis(self, path: Path, name: str, *, is_database: bool) -> Map:
        """GDAL looks for files beside the one that it opens, so it gets a folder with ours alone."""
        from abm.maps.formats import geopackage, shapefile

        main = self.scratch / ("map.gpkg" if is_database else "0.shp")
        for source, target in [
            (path, main),
            *((each, main.with_suffix(each.suffix.lower())) for each in companions(path)),
        ]:
            _require_size(source.stat().st_size, MOST_BYTES)
            try:
                os.link(source, target)
            except OSError:
                shutil.copyfile(source, target)
        if not is_database:
            return shapefile.open_shapefiles({Path(name).stem: main}, self.findings)
        if (log := path.with_name(f"{path.name}-wal")).is_file() and log.stat().st_size:
            self.findings.note("ignored", "edits that a GIS has not yet written to it. Close it there", doubt=True)
        return geopackage.open_geopackage(main, self.findings)

    def _zip(self, path: Path, depth: int) -> Map:
        from abm.maps.formats import jupedsim, shapefile

        with zipfile.ZipFile(path) as archive:
            if len(archive.infolist()) > _MOST_MEMBERS:
                raise InputError(f"holds more than {_MOST_MEMBERS:,} files. Pack only the map.")
            members = {PurePosixPath(entry.filename.replace("\\", "/").lower()): entry for entry in archive.infolist()}
            members = {
                name: entry
                for name, entry in members.items()
                if not entry.is_dir() and "__macosx" not in name.parts and not name.name.startswith(".")
            }
            refusals.of_zip([str(name) for name in members])

            def unpack(name: PurePosixPath, to: str, most: int = MOST_BYTES) -> Path:
                if members[name].flag_bits & 1:
                    raise InputError("is locked by a password. Unpack it.")
                with archive.open(members.pop(name)) as packed:
                    return self._unpack(packed, to, most)

            def with_suffix(*suffixes: str) -> list[PurePosixPath]:
                return sorted(name for name in members if name.suffix in suffixes)

            plans, configs = with_suffix(".wkt"), [name for name in members if name.name == "config.json"]
            if len(plans) == len(configs) == 1:
                texts = (_text_of(unpack(name, name.suffix, MOST_TEXT_BYTES)) for name in (*plans, *configs))
                found = jupedsim.read_jupedsim(next(texts), next(texts), self.findings)
            elif shapes := with_suffix(".shp"):
                layers = {}
                for number, shape in enumerate(shapes):
                    for suffix in (".shx", ".dbf", ".prj", ".cpg"):
                        if shape.with_suffix(suffix) in members:
                            unpack(shape.with_suffix(suffix), f"{number}{suffix}")
                    layers[str(shape.with_suffix("")) if shape.stem in layers else shape.stem] = unpack(
                        shape, f"{number}.shp"
                    )
                found = shapefile.open_shapefiles(layers, self.findings)
            elif len(maps := [n for n in members if n.name == "doc.kml"] or with_suffix(*_SUFFIXES) or [*members]) == 1:
                found = self.open(unpack(maps[0], f"member-{depth}"), maps[0].name, depth + 1)
            else:
                held = brief(", ".join(name.name for name in maps)) if maps else "nothing"
                raise InputError(f"is a zip that holds {held}, and not one map. Unpack it and give the map's file.")
        for name in members:
            self.findings.note("ignored", "other files in the zip", brief(name.name), doubt=name.suffix in _SUFFIXES)
        return found

    def _unpack(self, packed: IO[bytes] | Any, name: str, most: int) -> Path:
        with (self.scratch / name).open("wb") as file:
            while piece := packed.read(2**20):
                self.unpacked += file.write(piece)
                _require_size(file.tell(), most, " when unpacked")
                _require_size(self.unpacked, MOST_BYTES, " when unpacked")
        return self.scratch / name


def _text_of(path: Path) -> str:
    _require_size(path.stat().st_size, MOST_TEXT_BYTES)
    if (text := decoded(path.read_bytes())) is None:
        raise InputError(f"is in no format that is read. {refusals.FORMATS}")
    return text


def _require_size(size: int, most: int, when: str = "") -> None:
    if size > most:
        raise InputError(f"is larger than the limit of {most / 1e6:,g} MB{when}. Cut out the part that you need.")
