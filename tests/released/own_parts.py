"""A user's parts, as the stored runs name them. An edit here is an edit to the code of those runs."""

from simtorch import Loss, adversaries, hypotheses, learners, simulate

SCALE = 1.0


class NoisyLeader(learners.ProperLearner):
    def choose(self, batch, state, t):
        weights = SCALE * t**0.5 * batch.stream("noise").normal(t, batch.game.hypotheses.cells)
        return batch.oracle(state["history"], weights).hypothesis


class Fading(learners.Learner):
    def __init__(self, memory=0.75):
        self.memory = memory

    def init(self, batch):
        return {"mean": batch.zeros()}

    def predict(self, batch, state, t, x):
        return state["mean"] * SCALE

    def update(self, batch, state, t, x, y):
        state["mean"] = self.memory * state["mean"] + (1 - self.memory) * y


class Spiteful(adversaries.Adversary):
    def init(self, batch):
        return {"last": batch.zeros()}

    def distribution(self, batch, state, rounds):
        return adversaries.Window(0, batch.game.hypotheses.domain_size)

    def labels(self, batch, state, rounds, x):
        return batch.signs(state["last"][:, None] <= 0)

    def observe(self, batch, state, rounds, x, y, prediction):
        state["last"] = prediction[:, -1].clone()


def parities(domain_size):
    return hypotheses.Table([[1 - 2 * ((x & mask).bit_count() % 2) for x in range(domain_size)] for mask in range(8)])


class Counting(Fading):
    def __init__(self, memory, shrink):
        self.memory, self.shrink, self.calls = memory, shrink, 0

    def predict(self, batch, state, t, x):
        self.calls += 1
        return self.shrink(state["mean"])


def call(**keywords):
    """A run from Python, whose learner holds a function and a counter, under a loss of its own."""
    learner = Counting(0.5, lambda value: 0.9 * value)
    loss = Loss(lambda prediction, y: (prediction - y).abs() / 4, 0.25)
    game = {"horizon": 30, "sigma": 0.5, "device": "cpu", "loss": loss}
    return simulate(parities(8), learner, adversaries.IID(0.2), **game, **keywords)
