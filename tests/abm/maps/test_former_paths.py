"""The modules of `abm.maps` had no subpackages in release 0.2, and a checkpoint names a value's class by its module."""

import sys

import abm
from abm.maps import Drawn, SiteRole
from abm.runs.packing import Unpacker


def test_a_checkpoint_finds_a_class_whose_module_has_moved(monkeypatch):
    for name in ("abm.maps.plan", "abm.maps.site"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    unpacker, role = Unpacker(abm.create("locusts", count=1), {}, knows_sharing=True), next(iter(SiteRole))
    stored = Drawn("exit", None, "north")
    assert unpacker.unpack(["named tuple", "abm.maps.plan", "Drawn", *stored[:-1], None])[:3] == stored[:3]
    assert unpacker.unpack(["member", "abm.maps.site", "SiteRole", role.name]) is role


def test_a_former_path_still_imports():
    from abm.maps.wkt import shape_of

    assert shape_of is abm.maps.shape_of
