"""A user's own evacuation, as it was written for 0.2.0. The runs beside this file are its."""

from scenarios.evacuation import Evacuation, Person


class Hesitant(Person):
    worry: float = 0.0

    def walk(self):
        if self.random.random() < 0.2:
            self.stand()
        else:
            super().walk()

    def fret(self):
        self.worry += self.random.random() + (self.wanted == self.number() + 1)

    def pass_doors(self):
        """As released, but a passage costs a little more."""
        lattice, allowance, link = self.model.lattice, self.model.allowance, 4 * self.number() + self.direction
        crossings = lattice.crossings[lattice.first_crossing[link] : lattice.first_crossing[link + 1]]
        if any(allowance[way] < 1 - 1e-9 for way in crossings):
            return False
        for way in crossings:
            most = 2 + self.model.rules.door_rate * lattice.door_width[way // 2]
            allowance[way], allowance[way ^ 1] = allowance[way] - 1.1, min(allowance[way ^ 1] + 1, most)
        return True

    def gain(self, way):
        """As released."""
        return float(self.model.lattice.gain[int(self.model.traits.way[self.unique_id - 1]) + self.number(), way])


class OwnCrowd(Evacuation):
    agent_class = Hesitant

    def setup(self):
        super().setup()
        self.traits.pace[:5] = 2
        self.oldest = 0

    def age(self, luck):
        cells = super().age(luck)
        self.oldest += int(cells[:3].sum())
        return cells

    def run_rules(self):
        super().run_rules()
        self.agents.do("fret")
        if self.ticks % 7 == 0:
            self.population["busy"][self.population["cell"] % 3 == 0] += 1
            self.fields["dynamic"].flat[self.population["cell"][0]] += 2

    def measure(self):
        return super().measure() | {"oldest": self.oldest, "x": self.population["x"].mean()}
