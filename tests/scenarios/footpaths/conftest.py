import json

import pytest
import shapely

from scenarios.footpaths import Footpaths


@pytest.fixture
def plan(tmp_path):
    """Run a map of (geometry, properties) pairs."""

    def run(features, crs=None, convert=None, **values):
        listed = [
            {
                "type": "Feature",
                "properties": tags,
                "geometry": shape
                if not hasattr(shape, "bounds")
                else (shapely.transform(shape, convert) if convert else shape).__geo_interface__,
            }
            for shape, tags in features
        ]
        declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
        (path := tmp_path / "site.geojson").write_text(
            json.dumps({"type": "FeatureCollection", **declared, "features": listed})
        )
        model = Footpaths(rng=1, site=path, **{"alternatives": [], "attractiveness": 1} | values)
        model.run_model()
        return model

    return run
