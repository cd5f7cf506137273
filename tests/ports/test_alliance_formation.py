"""Mesa makes an alliance a meta-agent. Here it is an agent that its members refer to."""

import numpy as np
import pytest
from mesa.examples.advanced.alliance_formation.model import MultiLevelAllianceModel

import abm
from abm.mesa.plain_models import construct


class Power(abm.Agent):
    power: float
    position: float
    level: int = 0
    alliance: "Power | None"
    members = abm.referrers("Power", "alliance")
    partner: "Power | None"  # The best so far, with what the two would have together.
    promise: float = 0.0
    since: int = 0  # Its place in the original's dict of partners, in whose order the pairs unite.

    def closeness(self, other):
        return 1 - abs(self.position - other.position)

    def court(self):
        for other in self.model.agents:
            if other.unique_id <= self.unique_id or other.level != self.level:
                continue
            together = (self.power + other.power) * 1.2 * self.closeness(other)
            is_best = all(one.partner is None or together > one.promise for one in (self, other))
            if together > self.power + other.power and is_best:  # Then each one's Shapley value beats its power.
                self.engage(other, together)

    def engage(self, other, together):
        """Like the original, it frees the higher id of this one's former pair, and the lower id of the other's."""
        if self.partner is not None:
            self.pair()[1].partner = None
        if other.partner is not None:
            other.pair()[0].partner = None
        for one in (self, other):
            if one.partner is None:
                self.model.engagements += 1
                one.since = self.model.engagements
        self.partner, other.partner = other, self
        self.promise = other.promise = together

    def pair(self):
        return sorted([self, self.partner], key=lambda one: one.unique_id)

    def unite(self):
        other = self.partner
        if other is not None and not (other.partner is self and other.since < self.since):
            if self.alliance is None and other.alliance is None:
                self.alliance = other.alliance = Power(self.model, level=self.level + 1)
            elif self.alliance is None or other.alliance is None:
                self.alliance = other.alliance = self.alliance or other.alliance
            changed = self.random.choice([self, other]).alliance
            changed.power, changed.position = self.promise, self.closeness(other)


class Alliances(abm.Model):
    engagements: int = 0

    def setup(self):
        power, position = np.clip(self.rng.normal(0.5, 0.1, (2, 50)), 0, 1)
        Power.create_agents(self, 50, power=power, position=position)

    def tick(self):
        for level in range(max(self.agents.get("level")) + 1):
            peers = self.agents.select(lambda one, level=level: one.level == level)
            peers.set("partner", None).do("court").sort("since", ascending=True).do("unite")


def test_the_engines_agree(engines_agree):
    engines_agree(Alliances, 3)


@pytest.mark.parametrize("steps", [1, 3])
def test_as_many_alliances_form_as_in_the_original_and_as_strong(ran, stepped, same_mean, steps):
    ours = [ran(Alliances, steps, seed) for seed in range(60)]
    theirs = [stepped(construct(MultiLevelAllianceModel, {}, seed), steps) for seed in range(12)]
    for level in range(1, steps + 1):
        found = [[[one.power for one in m.agents if one.level == level] for m in models] for models in (ours, theirs)]
        same_mean(*([len(powers) for powers in each] for each in found))
        same_mean(*([np.mean(powers) for powers in each] for each in found))


def test_an_alliance_has_those_as_members_who_refer_to_it(ran):
    agents = ran(Alliances, 3, 1).agents
    assert max(agents.column("level")) == 3
    for one in agents:
        assert list(one.members) == [other for other in agents if other.alliance is one]
