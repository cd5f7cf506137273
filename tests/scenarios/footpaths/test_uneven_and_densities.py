"""Ground that varies in space, and the densities of eq. 49, against exact results."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import abm
from scenarios.footpaths import Footpaths, wear

LEFT = "POLYGON ((-99 -99, 30.2 -99, 30.2 99, -99 99, -99 -99))"
ALL = "POLYGON ((-99 -99, 99 -99, 99 99, -99 99, -99 -99))"
LAWN = [(shapely.box(0, 0, 60, 30), {"leisure": "park"})] + [
    (shapely.Point(x, 15.5), {"role": "entrance"}) for x in (2.5, 57.5)
]
factors = st.floats(0.3, 3)


@settings(max_examples=10)
@given(factors, factors, factors, st.floats(0.1, 3))
def test_each_side_wears_by_equations_1_and_15_with_its_own_values(intensity, durability, saturation, time):
    patch = {"where": LEFT, "intensity": intensity, "durability": durability, "saturation": saturation}
    model = Footpaths(preset="triangle", patches=[patch])
    p, terrain, ground = model.parameters, model.terrain, np.zeros(model.terrain.grid.shape)
    wear.wear(ground, np.full_like(ground, 0.01), time * p.durability, terrain, p)
    for x, (i, t, g) in {10: (intensity, durability, saturation), 50: (1, 1, 1)}.items():
        laid = p.sight * i * p.intensity * 0.01
        rate = 1 / (t * p.durability) + laid / (g * p.saturation)
        assert ground[terrain.grid.cell_at(x, 20)] == approx(laid / rate * -np.expm1(-rate * time * p.durability))


def test_the_pull_is_that_of_equation_20_with_the_sight_of_the_place_where_one_stands():
    model = Footpaths(preset="triangle", patches=[{"where": LEFT, "sight": 0.4}])
    grid, ground = model.terrain.grid, np.random.default_rng(1).random(model.terrain.grid.shape) ** 8
    pull = wear.pull_of(ground, model.terrain, model.parameters)
    for x, sight in {28: 0.4 * 7, 32: 7}.items():
        towards = grid.x + 1j * grid.y[:, None] - complex(*grid.centre(*grid.cell_at(x, 20)))
        exact = (ground / 7 * np.exp(-abs(towards) / sight) * np.sign(towards)).sum() / sight
        assert pull[grid.cell_at(x, 20)] == approx(exact, rel=1e-3)


def test_a_patch_over_everything_is_the_same_as_other_values():
    patched = Footpaths(
        preset="triangle", patches=[{"where": ALL, "intensity": 3, "durability": 0.5, "saturation": 0.5}]
    )
    plain = Footpaths(preset="triangle", attractiveness=1.5, saturation=2.25)
    patched.advance(10), plain.advance(10)
    assert patched.state()["ground"] == approx(plain.state()["ground"], abs=1e-4)


@pytest.mark.parametrize(
    "where", ["natural=wood", "Natural = Wood", "the copse", "POLYGON ((20 0, 40 0, 40 30, 20 30, 20 0))"]
)
def test_a_patch_is_found_by_tag_name_or_polygon(plan, where):
    wood = shapely.box(20, 0, 40, 30), {"natural": "wood", "name": "The Copse"}
    model = plan([*LAWN, wood], coordinates="metres", patches=[{"Where": where, "intensity": 0}])
    ground, x = model.state()["ground"], model.terrain.grid.x
    assert ground[:, (x > 20) & (x < 40)].max() == 0 < ground[:, x < 20].max()
    assert "m² with intensity × 0" in model.input_findings().lists["Patches"][0]


def test_a_polygon_is_in_the_maps_own_coordinates(plan):
    def degrees(points):
        return points / (55_800, 111_400) + (24.9, 60)

    where = shapely.transform(shapely.box(20, 0, 40, 30), degrees).wkt
    model = plan(LAWN, convert=degrees, patches=[{"where": where, "intensity": 0}])
    assert model.terrain.zones[0].shape.area == approx(600, rel=0.01)


@pytest.mark.parametrize(
    ("patches", "message"),
    [
        ([{"where": "natural=wood"}], "is no polygon, nor a feature"),
        ([{"where": "POLYGON ((500 0, 510 0, 510 9, 500 0))"}], "covers no open ground"),
        ([{"where": LEFT}, {"where": ALL}], "covers no open ground of its own"),
        ([{"where": "POLYGON ((0 0, 1"}], "patches: "),
        ([{"intensity": 2}], 'needs one "where"'),
        ([{"where": LEFT, "intensty": 2}], "Did you mean 'intensity'"),
        ([{"where": LEFT, "durability": 0}], "durability must be a factor"),
        ([{"where": LEFT, "sight": float("nan")}], "sight must be a factor"),
        ([{"where": LEFT, "sight": 0.01}], "too coarse"),
        (["wood"], "patches"),
    ],
)
def test_a_bad_patch_is_refused_with_its_cause(patches, message):
    with pytest.raises(abm.InputError, match=message):
        Footpaths(preset="triangle", patches=patches)


def test_densities_keep_every_person_and_travel_at_walking_speed(plan):
    model = plan(LAWN, coordinates="metres", method="densities", count=10, attractiveness=0, pace=14, duration=0)
    x, assumed = model.terrain.grid.x, 0.7 * 30  # Metres walked in 30 ticks.
    model.running = True
    model.advance(30)
    people = model.state()["density"].sum(axis=0)
    assert people.sum() == approx(10 * assumed / 55)
    assert np.average(x[x < 30] - 2.5, weights=people[x < 30]) == approx(assumed / 2, rel=0.05)
    model.advance(400)
    assert model.state()["density"].sum() == approx(10, abs=1e-6)


def test_densities_spread_sideways_as_equation_50_says(plan):
    wide = [(shapely.box(0, 0, 2000, 40), {"leisure": "park"})] + [
        (shapely.Point(x, 20.5), {"role": "entrance"}) for x in (2.5, 1997.5)
    ]
    model = plan(wide, coordinates="metres", method="densities", attractiveness=0, noise=0.04, duration=0)
    model.running = True
    model.advance(120)
    grid = model.terrain.grid
    variance = np.average((grid.y - 20.5) ** 2, weights=model.state()["density"][:, grid.cell_at(42.5, 20)[1]])
    assert variance == approx(2 * 0.04 * 5 * 40, rel=0.06)


def test_densities_settle_on_the_stationary_solution():
    values = {"preset": "triangle", "attractiveness": 0.3, "pace": 30, "duration": 20}
    moving, still = Footpaths(method="densities", **values), Footpaths(**values)
    moving.run_model(), still.run_model()
    ours, theirs = moving.state()["ground"], still.state()["ground"]
    assert np.abs(ours - theirs).sum() < 0.02 * theirs.sum()


def test_densities_go_on_while_the_young_trails_hold_people_back():
    model = Footpaths(preset="triangle", method="densities", attractiveness=2.5, pace=30, duration=12)
    model.run_model()
    assert min(row["arrived"] for row in model.series[1:]) < 0.9 and model.elapsed == pytest.approx(12, abs=0.01)
    assert model.summary()["arrived"] > 0.99
