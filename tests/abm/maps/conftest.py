"""One small place with a bit of everything, written in each format."""

import gzip
import json
import zipfile
from xml.sax.saxutils import quoteattr

import numpy as np
import osmium
import pyogrio
import pytest
import shapely


def ring(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]


def degrees(points):
    return [(round(24.9 + x / 55_400, 7), round(60.2 + y / 111_400, 7)) for x, y in points]


POND = {"type": "multipolygon", "natural": "water"}, [ring(60, 30, 80, 50), ring(66, 36, 74, 44)]
WAYS = [
    ({"leisure": "park", "name": "Östra parken"}, ring(0, 0, 100, 60)),
    ({"leisure": "park", "name": "Far Square"}, ring(900, 0, 930, 30)),
    ({"highway": "footway", "width": "4"}, [(-10, 20), (50, 22), (110, 20)]),
    ({"highway": "footway"}, [(50, 22), (50, 70)]),
    ({"highway": "primary", "tunnel": "yes"}, [(-10, 50), (110, 5)]),
    ({"building": "yes", "name": "Café"}, ring(15, 35, 30, 45)),
    ({"barrier": "hedge"}, [(10, 10), (40, 10)]),
    ({"highway": "footway"}, ring(80, 4, 94, 14)),
]
NODES = [({"entrance": "main"}, (22, 35)), ({"natural": "tree"}, (5, 5))]


def shapes():
    def shape(tags, points):
        return (shapely.Polygon if points[0] == points[-1] and "highway" not in tags else shapely.LineString)(
            degrees(points)
        )

    pond = shapely.Polygon(degrees(POND[1][0]), [degrees(POND[1][1])])
    nodes = [(tags, shapely.Point(degrees([at]))) for tags, at in NODES]
    return [*((tags, shape(tags, points)) for tags, points in WAYS), (POND[0], pond), *nodes]


def elements():
    """The pond's shore is two ways."""
    ids, (shore, island) = {}, POND[1]
    ways = [*WAYS, ({}, shore[:3]), ({}, shore[2:]), ({}, island)]
    lists = [[ids.setdefault(point, len(ids) + 1) for point in degrees(points)] for _, points in ways]
    tagged = {ids.setdefault(degrees([at])[0], len(ids) + 1): tags for tags, at in NODES}
    members = [{"type": "way", "ref": len(WAYS) + k, "role": "inner" if k == 3 else "outer"} for k in (1, 2, 3)]
    return [
        *({"type": "node", "id": id, "lon": x, "lat": y, "tags": tagged.get(id, {})} for (x, y), id in ids.items()),
        *({"type": "way", "id": k + 1, "nodes": lists[k], "tags": tags} for k, (tags, _) in enumerate(ways)),
        {"type": "relation", "id": 1, "members": members, "tags": POND[0]},
    ]


def as_xml(element):
    def written(values):
        return " ".join(f"{key}={quoteattr(str(v))}" for key, v in values.items() if not isinstance(v, list | dict))

    inner = [f'<nd ref="{id}"/>' for id in element.get("nodes", ())]
    inner += [f"<member {written(member)}/>" for member in element.get("members", ())]
    inner += [f"<tag {written({'k': key, 'v': value})}/>" for key, value in element["tags"].items()]
    return f"<{element['type']} {written({**element, 'type': []})}>{''.join(inner)}</{element['type']}>"


def write_layers(path_of, driver, crs=4326):
    for kind in ("Point", "LineString", "Polygon"):
        rows = [(tags, shape) for tags, shape in shapes() if shape.geom_type == kind]
        keys = sorted({key for tags, _ in rows for key in tags})
        columns = [np.array([tags.get(key) for tags, _ in rows], object) for key in keys]
        geometry = shapely.to_wkb([shape for _, shape in rows])
        options = {"driver": driver, "layer": kind, "geometry_type": kind, "crs": f"EPSG:{crs}", "encoding": "UTF-8"}
        pyogrio.raw.write(path_of(kind), geometry, columns, keys, **options)


def as_kml(tags, shape):
    def listed(line):
        return f"<coordinates>{' '.join(f'{x},{y},0' for x, y in line.coords)}</coordinates>"

    inner = listed(shape) if not shape.area else "".join(
        f"<{side}BoundaryIs><LinearRing>{listed(line)}</LinearRing></{side}BoundaryIs>"
        for side, line in [("outer", shape.exterior), *(("inner", hole) for hole in shape.interiors)]
    )  # fmt: skip
    data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in tags.items())
    return f"<Placemark><ExtendedData>{data}</ExtendedData><{shape.geom_type}>{inner}</{shape.geom_type}></Placemark>"


@pytest.fixture(scope="session")
def place(tmp_path_factory):
    """The folder with the files."""
    folder = tmp_path_factory.mktemp("place")

    def write(name, text, encoding="utf-8"):
        (folder / name).write_text(text, encoding=encoding)

    features = [
        {"type": "Feature", "properties": tags, "geometry": shape.__geo_interface__} for tags, shape in shapes()
    ]
    write("place.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    write("place.json", json.dumps({"elements": elements()}))
    for name, order, encoding in [("place", 1, "utf-8"), ("backwards", -1, "utf-16")]:
        lines = "\n".join(map(as_xml, elements()[::order]))
        write(f"{name}.osm", f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{lines}\n</osm>', encoding)
    (folder / "place.osm.gz").write_bytes(gzip.compress((folder / "place.osm").read_bytes()))
    with osmium.SimpleWriter(str(folder / "place.osm.pbf")) as writer:
        for element in osmium.FileProcessor(str(folder / "place.osm")):
            writer.add(element)
    write_layers(lambda kind: folder / "place.gpkg", "GPKG")
    write_layers(lambda kind: folder / f"{kind}.shp", "ESRI Shapefile")
    for layer in ("points", "lines", "multipolygons"):  # As ogr2ogr and QGIS convert it, with `other_tags`.
        meta, _, geometry, columns = pyogrio.raw.read(folder / "place.osm", layer=layer)
        options = {"layer": layer, "geometry_type": meta["geometry_type"], "crs": meta["crs"]}
        pyogrio.raw.write(folder / "converted.gpkg", geometry, columns, meta["fields"], **options)
    marks = "\n".join(as_kml(*pair) for pair in shapes())
    write("place.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>')
    with zipfile.ZipFile(folder / "place.kmz", "w") as archive:
        archive.write(folder / "place.kml", "doc.kml")
    with zipfile.ZipFile(folder / "shapes.zip", "w") as archive:
        for part in folder.glob("[PL]*.*"):
            archive.write(part, f"export/{part.name}")
    return folder
