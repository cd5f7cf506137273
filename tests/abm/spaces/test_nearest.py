"""Neighbours and the nearest, in two and three dimensions, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm import Vector, Vector3
from abm.errors import told


class Speck(abm.ContinuousSpaceAgent):
    near: list[int]
    closest: list[int]
    distances: list[float]
    checksum: int = 0

    def look(self, radius, k):
        self.near = sorted(other.unique_id for other in self.neighbors(radius))
        self.closest = [other.unique_id for other in self.nearest(k)]
        self.distances = list(self.get_nearest_neighbors(k)[1])

    def look_and_jump(self, radius, k, goals):
        self.look(radius, k)
        self.position = goals[self.unique_id - 1]

    def sum_up(self, radius, k):
        self.checksum = sum(other.unique_id for other in self.neighbors(radius))
        for other in self.nearest(k):
            self.checksum = (31 * self.checksum + other.unique_id) % 1_000_003


class Mote(Speck):
    def look_for_motes(self):
        self.closest = [other.unique_id for other in self.nearest(3, Mote)]


def points(rng, shape, count, sides):
    unit = rng.random((count, len(sides)))
    if shape == "clumps":
        centres = rng.integers(0, 4, count)
        unit = (unit[centres % count] + rng.normal(size=unit.shape) * 0.03 ** (1 + centres[:, None])) % 1
    elif shape == "lattice":  # With many ties, and agents in the very same place.
        unit = np.floor(4 * unit) / 4
    return unit * sides


def by_brute_force(places, own, sides, torus, radius, k):
    gaps = np.abs(places - places[own])
    gaps = np.where(torus, np.minimum(gaps, sides - gaps), gaps)
    squares = sum(gaps.T**2)
    order = np.argsort(squares, kind="stable")
    order = order[order != own]
    return sorted(order[squares[order] <= radius * radius] + 1), list(order[:k] + 1), np.sqrt(squares[order[:k]])


def world(sandbox, sides, torus, places, **keywords):
    def setup(model):
        model.space = abm.ContinuousSpace([[0, side] for side in sides], torus=tuple(torus))
        Speck.create_agents(model, len(places), position=places)

    return sandbox(setup, **keywords)


@pytest.mark.parametrize("axes", [2, 3])
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from(["even", "clumps", "lattice"]),
    count=st.sampled_from([1, 2, 9, 300]),
    radius=st.sampled_from([0.0, 0.01, 1.0, 4.0, 100.0]),
    k=st.sampled_from([0, 1, 7, 150, 1000]),
    engine=st.sampled_from(["compiled", "compiled", "python"]),
)
def test_they_are_exact_while_agents_move_within_a_pass(sandbox, axes, seed, shape, count, radius, k, engine):
    rng = np.random.default_rng(seed)
    sides, torus = rng.choice([1.0, 16.0, 20.0], axes), [True, *(rng.random(axes - 1) < 0.5).tolist()]
    count = min(count, 40) if engine == "python" else count
    places, goals = (points(rng, shape, count, sides) for _ in range(2))
    agents = world(sandbox, sides, torus, places, engine=engine).agents.do("look_and_jump", radius, k, goals)
    for own, agent in enumerate(agents):
        near, closest, distances = by_brute_force(places, own, sides, torus, radius, k)
        assert (agent.near, agent.closest) == (near, closest)
        np.testing.assert_allclose(agent.distances, distances)
        places[own] = goals[own]


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("shape", ["even", "clumps"])
def test_they_are_exact_in_a_large_simultaneous_pass_on_two_threads(sandbox, axes, shape):
    sides, torus = np.array([50.0, 40, 30][:axes]), [False] * axes
    places = points(np.random.default_rng(1), shape, 6000, sides)
    agents = world(sandbox, sides, torus, places, threads=2).agents
    for _ in range(2):  # The second runs on a copy that is sorted by place.
        sums = agents.simultaneous_do("sum_up", 2.0, 5).column("checksum")
        for own in range(0, 6000, 37):
            near, closest, _ = by_brute_force(places, own, sides, torus, 2, 5)
            expected = sum(near)
            for other in closest:
                expected = (31 * expected + other) % 1_000_003
            assert sums[own] == expected


def test_the_nearest_of_one_class_are_found_beyond_open_edges(in_both_engines):
    def setup(model):
        model.space = abm.ContinuousSpace([[0, 1]] * 3, walls=False)
        Speck.create_agents(model, 50)
        Mote.create_agents(model, 3, position=[(0, 0, 0), (0, 0, -500), (0, 90, 0)])

    model = in_both_engines(setup, lambda model: model.agents_by_type[Mote].do("look_for_motes"))
    assert model.agents_by_type[Mote].get("closest") == [[53, 52], [51, 53], [51, 52]]


class Flyer(abm.ContinuousSpaceAgent):
    velocity: Vector3 = Vector3(1, 0.5, 0.25)
    marks: list[Vector3]
    angle: float = 0

    def step(self):
        for other in self.nearest(2):
            self.angle += self.velocity.angle_to(self.offset_to(other))
            self.velocity = (self.velocity - 0.3 * self.velocity.cross(other.velocity) + (0, 0, 0.1)).unit()
        self.position -= -self.velocity / 2
        self.marks.append(self.position)
        if self.random.random() < 0.2:
            Flyer(self.model, position=self.position + self.velocity), Flyer(self.model), self.spawn()
            self.remove()

    def flatten(self):
        self.position = Vector(1, 2)  # here

    def mix(self):
        self.velocity += Vector(1, 2)  # here

    def project(self):
        self.angle = self.velocity.dot(Vector(1, 2))  # here

    def from_array(self):
        self.position = np.zeros(2)  # here

    def store(self):
        self.velocity = Vector(1, 2)  # here


def sky(model):
    model.space = abm.ContinuousSpace([[0, 5], [0, 4], [-3, 0]], torus=True)
    Flyer.create_agents(model, 20)


def test_the_engines_agree_in_three_dimensions(sandbox):
    models = [sandbox(sky, engine=engine) for engine in ("python", "compiled")]
    python, compiled = (model.run_model() or model.state() for model in models)
    for name in python:
        np.testing.assert_allclose(compiled[name], python[name], rtol=1e-9)
    assert compiled["position"].shape[1] == 3 and len(compiled["position"]) > 20
    assert isinstance(models[1].agents[0].position, Vector3)


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize("rule", ["flatten", "mix", "project", "from_array", "store"])
def test_a_vector_of_the_wrong_dimension_is_refused_with_its_line(sandbox, rule, engine):
    with pytest.raises((ValueError, TypeError), match=r"dimensions|takes a Vector3") as caught:
        sandbox(sky, engine=engine).agents.do(rule)
    assert engine == "python" or "# here" in told(caught.value)


@given(st.lists(st.floats(-9, 9), min_size=6, max_size=6))
def test_a_vector_in_space_computes_like_numpy(numbers):
    (a, b), (one, other) = np.reshape(numbers, (2, 3)), (Vector3(*numbers[:3]), Vector3(*numbers[3:]))
    np.testing.assert_allclose([one.cross(other), one - 2 * other], [np.cross(a, b), a - 2 * b], atol=1e-12)
    assert one.length * other.length * np.cos(one.angle_to(other)) == pytest.approx(a @ b, abs=1e-9)
