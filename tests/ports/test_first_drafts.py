"""Models of other kinds, as they were first written, with no thought for the compiler.

One line had to change, as its message advised: `list(self.children) or [...]` lacked the `list`.
"""

import heapq
import math
import statistics
from collections import Counter
from enum import IntEnum
from typing import ClassVar

import numpy as np
import pytest

import abm

# A labour market.


class Firm(abm.Agent):
    cash: float = 50.0
    wage: float = 1.0
    productivity: float
    profits: list[float]
    applicants: list["Worker"]
    workers = abm.referrers("Worker", "employer")

    @property
    def output(self):
        return self.productivity * sum(worker.skill for worker in self.workers) ** 0.8

    def hire(self):
        self.applicants.sort(key=lambda worker: (-worker.skill, worker.unique_id))
        vacancies = max(0, int(self.cash // (10 * self.wage)) - len(self.workers))
        for worker in self.applicants[:vacancies]:
            if worker.employer is None or worker.employer.wage < self.wage:
                worker.employer = self
        self.wage *= 1.02 if len(self.applicants) < vacancies else 0.99
        self.applicants = []

    def produce(self):
        payroll = self.wage * len(self.workers)
        for worker in self.workers:
            worker.savings += self.wage
        revenue = self.output * self.rng.lognormal(0, 0.2) - 0.5
        self.model.revenue += revenue
        self.cash += revenue - payroll
        self.profits.append(revenue - payroll)
        del self.profits[:-4]
        if self.workers and len(self.profits) == 4 and statistics.mean(self.profits) < 0:
            min(self.workers, key=lambda worker: worker.skill).employer = None
        if self.cash < 0:
            self.model.written_off -= self.cash
            self.model.bankruptcies += 1
            Firm(self.model, productivity=self.random.uniform(0.8, 2), cash=0.0)
            self.remove()


class Worker(abm.Agent):
    skill: float
    savings: float = 0
    employer: Firm | None
    spells: list[int]
    idle: int = 0

    def search(self):
        if not self.employer:
            self.idle += 1
        elif self.idle:
            self.spells += [self.idle]
            self.idle = 0
        if self.employer is None or self.random.random() < 0.1:
            firms = self.random.sample(list(self.model.agents_by_type[Firm]), 3)
            best = max(firms, key=lambda firm: firm.wage)
            if best != self.employer and self not in best.applicants:
                best.applicants.append(self)


class LabourMarket(abm.Model):
    bankruptcies: int = 0
    revenue: float = 0
    written_off: float = 0

    def setup(self):
        Firm.create_agents(
            self, 20, productivity=self.rng.uniform(0.1, 2, 20), cash=self.rng.uniform(10, 50, 20), wage=3
        )
        Worker.create_agents(self, 150, skill=self.rng.gamma(9, 1 / 9, 150))
        self.capital = self.agents_by_type[Firm].agg("cash", sum)

    def tick(self):
        self.agents_by_type[Worker].shuffle_do("search")
        self.agents_by_type[Firm].shuffle_do("hire").do("produce")


# Kinship and heredity.


class Sex(IntEnum):
    FEMALE, MALE = range(2)


MORTALITY = {0: 0.01, 1: 0.002, 2: 0.02, 3: 0.15}


class Villager(abm.Agent):
    sex: Sex
    age: int = 0
    genome: np.ndarray
    land: float = 0.0
    mother: "Villager | None"
    father: "Villager | None"
    spouse: "Villager | None"
    children: list["Villager"]

    def ancestors(self, depth):
        found = [self.unique_id]
        for parent in (self.mother, self.father):
            if parent is not None and depth > 0:
                found.extend(parent.ancestors(depth - 1))
        return found

    def is_kin(self, other):
        return bool(set(self.ancestors(2)) & set(other.ancestors(2)))

    def gamete(self):
        cut = self.rng.integers(len(self.genome[0]))
        return np.concatenate((self.genome[0, :cut], self.genome[1, cut:]))

    def live(self):
        self.age += 1
        if self.random.random() < MORTALITY.get(self.age // 20, 0.5):
            heirs = list(self.children) or ([self.spouse] if self.spouse else [])
            for heir in heirs:
                heir.land += self.land / len(heirs)
            if not heirs:
                self.model.commons += self.land
            self.remove()
        elif self.sex == Sex.FEMALE and 18 <= self.age < 45:
            if self.spouse is None:
                self.marry()
            elif self.random.random() < 0.15:
                child = Villager(self.model, sex=self.random.choice(list(Sex)), mother=self, father=self.spouse)
                child.genome = np.vstack([self.gamete(), self.spouse.gamete()])
                for parent in [self, self.spouse]:
                    parent.children.append(child)

    def marry(self):
        men = self.model.agents.select(lambda one: one.sex == Sex.MALE and one.age >= 18 and one.spouse is None)
        suitors = [man for man in men if not self.is_kin(man)]
        if suitors:
            weights = [math.exp(-abs(man.age - self.age) / 5) for man in suitors]
            self.spouse = self.random.choices(suitors, weights=weights)[0]
            self.spouse.spouse = self


class Village(abm.Model):
    commons: float = 0.0

    def setup(self):
        sex, age, genome = (
            self.rng.integers(0, 2, 60),
            self.rng.integers(0, 50, 60),
            self.rng.integers(0, 2, (60, 2, 8)),
        )
        Villager.create_agents(self, 60, sex=sex, age=age, genome=genome, land=1.0)

    def tick(self):
        self.agents.shuffle_do("live")


# Science: papers cite papers, and authors talk their words into agreement.


class Paper(abm.Agent):
    author: "Author"
    year: int
    references: list["Paper"]
    citations: int = 0


class Author(abm.Agent):
    PRODUCTIVITY: ClassVar = {"junior": 0.3, "senior": 0.6}
    words: list[int]
    reading: list[tuple[float, int]]
    papers = abm.referrers("Paper", "author")

    @property
    def h_index(self):
        counts = sorted((paper.citations for paper in self.papers), reverse=True)
        return sum(count >= rank for rank, count in enumerate(counts, start=1))

    def write(self):
        rank = "senior" if self.h_index >= 2 else "junior"
        library = self.model.agents_by_type[Paper]
        for _ in range(self.rng.poisson(self.PRODUCTIVITY[rank])):
            seen = [self.random.choice(library) for _ in range(5)] if library else []
            for paper in seen:
                heapq.heappush(self.reading, (-paper.citations - self.random.random(), paper.unique_id))
            chosen = {heapq.heappop(self.reading)[1] for _ in range(min(3, len(self.reading)))}
            cited = [library.by_id(number) for number in sorted(chosen)]
            new = Paper(self.model, author=self, year=self.model.ticks, references=cited)
            for paper in new.references:
                paper.citations += 1

    def talk(self):
        hearer = self.random.choice(self.model.agents_by_type[Author])
        if not self.words:
            self.words.append(self.unique_id)
        word = self.random.choice(self.words)
        if word in hearer.words:
            self.words = hearer.words = [word]
        else:
            hearer.words.append(word)
        votes = {}
        for each in self.words + hearer.words:
            votes[each] = votes.get(each, 0) + 1
        self.model.favourite = max(votes, key=votes.get)


class Science(abm.Model):
    favourite: int = 0

    def setup(self):
        Author.create_agents(self, 30)

    def tick(self):
        self.agents_by_type[Author].shuffle_do("write").shuffle_do("talk")


@pytest.mark.parametrize("model_class", [LabourMarket, Village, Science])
def test_the_engines_agree(engines_agree, model_class):
    engines_agree(model_class, 30)


def test_money_is_accounted_for_and_nobody_works_for_a_dead_firm(ran):
    model = ran(LabourMarket, 100, 1)
    firms, workers = (model.agents_by_type[kind] for kind in (Firm, Worker))
    money = firms.agg("cash", sum) + workers.agg("savings", sum)
    assert money == pytest.approx(model.capital + model.revenue + model.written_off)
    assert set(workers.column("employer")) <= {0, *firms.column("unique_id")}
    assert model.bankruptcies > 0


def test_land_is_handed_down_whole_and_marriage_is_mutual(ran):
    model = ran(Village, 150, 1)
    assert model.agents.agg("land", sum) + model.commons == pytest.approx(60)
    assert all(one.spouse.spouse is one for one in model.agents if one.spouse)
    assert min(model.agents.column("unique_id")) > 60


def test_citations_are_the_references_and_one_word_wins(ran):
    model = ran(Science, 100, 1)
    papers = model.agents_by_type[Paper]
    counted = Counter(papers.column("references").tolist())
    assert papers.get("citations") == [counted[paper.unique_id] for paper in papers]
    assert set(model.agents_by_type[Author].column("words")) == {model.favourite}
