"""The classic models against independent loops' results, percolation theory, and ordinary Mesa agents."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import brentq

import abm

# Mean and standard deviation over 400 runs of separately written loops.
TRIAL = {
    ("boids", "small"): {"polarisation": (0.219, 0.112)},
    ("boids", "large"): {"polarisation": (0.142, 0.069)},
    ("schelling", "small"): {"happy": (0.9980, 0.0016)},
    ("schelling", "large"): {"happy": (0.9995, 0.0005)},
    ("wolf-sheep", "small"): {"sheep": (86, 16), "wolves": (21, 10), "grass": (243, 37)},
    ("wolf-sheep", "large"): {"sheep": (1343, 107), "wolves": (2404, 159), "grass": (5984, 213)},
}
RUNS = 150


def finished(name, **keywords):
    model = abm.create(name, **keywords)
    model.run_model()
    return model


@pytest.mark.parametrize(("name", "preset"), TRIAL)
def test_the_results_are_those_of_the_trial(name, preset):
    summaries = [finished(name, preset=preset, rng=seed).summary() for seed in range(RUNS)]
    for measure, (mean, spread) in TRIAL[name, preset].items():
        values, rounding = [summary[measure] for summary in summaries], 0.5 if mean > 1 else 0.00005
        assert np.mean(values) == pytest.approx(mean, abs=3.5 * spread * (1 / RUNS + 1 / 400) ** 0.5 + rounding)
        assert np.std(values) == pytest.approx(spread, rel=0.35)


@pytest.mark.parametrize("name", ["boids", "schelling", "wolf-sheep", "epidemic"])
def test_the_engines_agree(name):
    states = [finished(name, preset="small", rng=2, duration=8, engine=e).state() for e in ("python", "compiled")]
    np.testing.assert_equal(*states)


@pytest.mark.parametrize("infection", [0.02, 0.06, 0.1, 0.3])
def test_an_epidemic_on_a_random_network_has_the_size_of_percolation(infection):
    count, degree, seeds = 40_000, 6, 200
    passing = 1 - (1 - infection) ** 4
    exact = brentq(lambda size: 1 - size - (1 - seeds / count) * np.exp(-degree * passing * size), 0, 1)
    model = finished("epidemic", count=count, degree=degree, infection=infection, illness=4, seeds=seeds, rng=1)
    assert model.summary()["final_size"] == pytest.approx(exact, abs=0.003 if exact < 0.1 else 0.025)
    assert model.summary()["infected"] == 0


def test_an_epidemic_on_a_file_has_the_size_of_its_percolation_clusters(tmp_path):
    graph, rng = nx.karate_club_graph(), np.random.default_rng(0)
    nx.write_edgelist(graph, tmp_path / "club.txt", data=False)

    def cluster():
        kept = nx.Graph([edge for edge in graph.edges if rng.random() < 1 - 0.85**2])
        kept.add_nodes_from(graph)
        return len(nx.node_connected_component(kept, rng.integers(34))) / 34

    values = {"graph": tmp_path / "club.txt", "infection": 0.15, "illness": 2, "seeds": 1, "sample_every": 1000}
    sizes = [finished("epidemic", rng=seed, **values).summary()["final_size"] for seed in range(500)]
    assert np.mean(sizes) == pytest.approx(np.mean([cluster() for _ in range(3000)]), abs=0.04)
