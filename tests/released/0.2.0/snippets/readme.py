import abm


class Bird(abm.ContinuousSpaceAgent):
    direction: abm.Vector

    def step(self):  # Ordinary Python, which runs compiled.
        for other in self.neighbors(1):
            self.direction += other.direction
        self.direction = self.direction.unit().turned(self.random.uniform(-0.5, 0.5))
        self.position += 0.1 * self.direction


class Flock(abm.Model):
    def setup(self):
        self.space = abm.ContinuousSpace([[0, 50], [0, 50]], torus=True)
        Bird.create_agents(self, 5000, direction=self.rng.normal(size=(5000, 2)))

    def tick(self):
        self.agents.shuffle_do("step")
