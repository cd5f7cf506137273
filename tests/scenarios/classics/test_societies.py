"""Culture, market, Sugarscape and town against plain Python, theory, and Mesa's own example."""

import inspect
import random
from math import comb
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from mesa.examples import SugarscapeG1mt
from scipy.optimize import brentq

import abm
from abm.mesa.plain_models import construct
from scenarios.classics.sugarscape import Sugarscape
from scenarios.classics.town import Household, Person, Workplace


def finished(name, **keywords):
    model = abm.create(name, **keywords) if isinstance(name, str) else name(**keywords)
    model.run_model()
    return model


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("culture", {"side": 6, "traits": 3}),
        ("market", {"count": 41, "units": 2, "day": 5}),
        ("market", {"count": 40, "day": 5, "resting": True}),
        ("sugarscape", {"count": 60, "side": 20}),
        ("town", {"count": 200, "seeds": 20}),
        ("opinions", {"count": 60}),
        ("queue", {}),
        ("slime", {"side": 20}),
    ],
)
def test_the_engines_agree(name, values):
    python, compiled = (finished(name, rng=2, duration=8, engine=e, **values) for e in ("python", "compiled"))
    np.testing.assert_equal(compiled.state(), python.state())
    assert compiled.datacollector.tables == python.datacollector.tables


def axelrods_regions(traits, seed):
    """One border at a time, by the paper's words, until none is open."""
    draw, land = random.Random(seed), nx.grid_2d_graph(10, 10)
    sites, cultures = list(land), {site: [draw.randrange(traits) for _ in range(5)] for site in land}
    neighbours = {site: list(land[site]) for site in land}

    def differing(site, other):
        return [k for k in range(5) if cultures[site][k] != cultures[other][k]]

    while any(0 < len(differing(*border)) < 5 for border in land.edges):
        for site in draw.choices(sites, k=2000):
            features = differing(site, other := draw.choice(neighbours[site]))
            if features and draw.random() < 1 - len(features) / 5:
                feature = draw.choice(features)
                cultures[site][feature] = cultures[other][feature]
    land.remove_edges_from([border for border in land.edges if differing(*border)])
    return nx.number_connected_components(land)


def stable_regions(traits):
    values = {"side": 10, "traits": traits, "sample_every": 10**5}
    summaries = [finished("culture", rng=seed, **values).summary() for seed in range(200)]
    assert all(summary["open_borders"] == 0 for summary in summaries)
    return [summary["regions"] for summary in summaries]


def test_as_many_cultures_survive_as_in_plain_python(same_mean):
    same_mean(stable_regions(15), [axelrods_regions(15, seed) for seed in range(40)])


@pytest.mark.parametrize(("traits", "published"), [(5, 1.0), (10, 3.2), (15, 20.0)])
def test_as_many_cultures_survive_as_axelrod_found_in_ten_runs(traits, published):
    regions = stable_regions(traits)
    assert np.mean(regions) == pytest.approx(published, abs=0.05 + 3 * np.std(regions) * (1 / 10 + 1 / 200) ** 0.5)


def efficiency(**values):
    return np.mean([finished("market", rng=seed, duration=200, day=200, **values).summary()["efficiency"]
                    for seed in range(40)])  # fmt: skip


def test_traders_with_a_budget_take_nearly_all_the_surplus_and_others_none():
    assert efficiency() >= 0.97
    assert efficiency(budget=False) == pytest.approx(0, abs=1e-9)  # All trade, and values add up to the costs.


@pytest.mark.parametrize("resting", [False, True])
def test_the_table_of_trades_accounts_for_the_surplus_and_nobody_loses(resting):
    market = finished("market", rng=1, duration=400, day=200, resting=resting)
    trades, limits = market.datacollector.get_table_dataframe("trades"), market.agents.column("limits")
    today = trades[trades.tick >= 200]
    value, cost = (limits[today[side] - 1, today.groupby(side).cumcount()] for side in ("buyer", "seller"))
    assert ((cost <= today.price) & (today.price <= value)).all()
    assert (value - cost).sum() == pytest.approx(market.surplus)
    assert today.price.tolist() == market.prices
    assert len(trades) > len(today) > 20


class OnMesasMap(Sugarscape):
    def landscape(self):
        return np.loadtxt(Path(inspect.getfile(SugarscapeG1mt)).with_name("sugar-map.txt"))


def trade_of(agents, partners_of):
    prices = np.log([price for agent in agents for price in agent.prices])
    network = nx.Graph([(agent.unique_id, other) for agent in agents for other in partners_of(agent)])
    largest = max(map(len, nx.connected_components(network)))
    return len(agents), len(prices), np.exp(prices.mean()), prices.std(), network.number_of_edges(), largest


def test_sugarscape_has_the_prices_and_the_trade_network_of_mesas_example(same_mean):
    ours, theirs = {1: [], 15: []}, {1: [], 15: []}
    for seed in range(60):
        model, original = OnMesasMap(rng=seed), construct(SugarscapeG1mt, {}, seed) if seed < 16 else None
        for tick in range(1, 16):
            model.step(), original and original.step()
            if tick in ours:
                ours[tick].append(trade_of(model.agents, lambda agent: [one.unique_id for one in agent.partners]))
            if tick in ours and original:
                theirs[tick].append(trade_of(original.agents, lambda agent: agent.trade_partners))
    for tick in ours:
        for own, other in zip(np.transpose(ours[tick]), np.transpose(theirs[tick]), strict=True):
            same_mean(own, other, 0.15)


def test_trade_lets_more_survive():
    values = {"count": 3200, "side": 200, "duration": 300, "sample_every": 300}
    with_trade, without = (
        [len(finished("sugarscape", rng=seed, trade=trade, **values).agents) for seed in range(4)]
        for trade in (True, False)
    )
    assert min(with_trade) > max(without)


def infected_in_household(size, escape, spared):
    """The mean, by the triangular equations of Addy, Longini and Haber (1991).

    `escape` is the chance to avoid infection from outside, and `spared(m)` the chance that a case infects none of m.
    """
    chances = []
    for k in range(size + 1):
        known = sum(comb(size - j, k - j) * p * spared(size - k) ** (k - j) for j, p in enumerate(chances))
        chances.append(comb(size, k) * escape ** (size - k) * spared(size - k) ** k - known)
    return np.dot(chances, range(size + 1))


@pytest.mark.parametrize(
    ("size", "at_home", "in_town", "shape"),
    [(1, 0.1, 0.3, 4), (4, 0.1, 0.15, 1), (4, 0.1, 0.15, 50), (4, 0.02, 0.05, 4), (8, 0.05, 0.1, 4)],
)
def test_a_household_epidemic_has_the_final_size_of_the_theory(size, at_home, in_town, shape):
    """Ball, Mollison and Scalia-Tomba (1997): each household is an epidemic of its own under the town's pressure."""
    count, seeds, days = 200_000, 2000, 5

    def excess(share):
        escape = (1 - seeds / count) * np.exp(-in_town * days * share)
        return infected_in_household(size, escape, lambda m: (1 + m * at_home * days / shape) ** -shape) / size - share

    values = {"household": size, "at_home": at_home, "in_town": in_town, "at_work": 0, "illness": days, "shape": shape}
    town = finished("town", rng=1, count=count, seeds=seeds, sample_every=1000, **values)
    exact = brentq(excess, 0, 1)
    assert town.summary()["final_size"] == pytest.approx(exact, abs=0.015 if exact > 0.1 else 0.001)


def test_people_from_a_table_live_and_work_where_it_says(tmp_path, caplog):
    (path := tmp_path / "people.csv").write_text(
        "Name;Home;Employer\nAda;b;mill\nBo;a;\nCy;B;inn\nDi;c;Mill.\nEd;a;n/a\nTotal;5;3\n"
    )
    town = abm.create("town", people=path, seeds=1)
    ada, bo, cy, di, _ = town.agents_by_type[Person]
    assert (list(ada.home.members), list(ada.work.staff), bo.work) == ([ada, cy], [ada, di], None)
    assert (len(town.agents_by_type[Household]), len(town.agents_by_type[Workplace])) == (3, 2)
    assert "not used: 'Name'" in caplog.text and "totals are left out, first in line 7" in caplog.text


def test_a_table_needs_no_workplaces(tmp_path):
    (path := tmp_path / "people.csv").write_text("household\n1\n1\n2\n")
    town = finished("town", people=path, seeds=1, at_home=100, in_town=0, rng=1)
    assert town.agents_by_type[Person].column("work").tolist() == [0, 0, 0]
    assert round(3 * town.summary()["final_size"]) in (1, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("household,workplace\n", "no rows"),
        ("household,work\n1,2\n,2\n", "line 3"),
        ("age\n3\n", "columns household"),
    ],
)
def test_a_faulty_table_is_refused(text, cause, tmp_path):
    (path := tmp_path / "people.csv").write_text(text)
    with pytest.raises(abm.InputError, match=cause):
        abm.create("town", people=path, seeds=1)
