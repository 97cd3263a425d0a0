"""Predicting the weighted mean: published values, and what the loss must be."""

import numpy as np
import pytest

from simtorch import Loss, SimtorchError, adversaries, hypotheses, learners, simulate

ROOT = Loss(lambda prediction, y: ((prediction - y).abs() / 2 + 1).log2(), lipschitz=1)


def published_game(first_loss, target):
    """De Rooij, van Erven, Grünwald and Koolen, section 5. Each later round keeps L₁ - L₂ closest to `target`."""
    lead, y = first_loss, [1]
    for t in range(2, 1001):
        step = min((1, -1), key=lambda step: abs(lead + step - target(t)))
        lead, y = lead + step, [*y, -step]
    experts = hypotheses.Table([[1 - 2 * first_loss, 1, 0], [1, -1, 0]])  # The unused point keeps it real-valued.
    return experts, adversaries.Replay([0] + [1] * 999, y)


@pytest.mark.parametrize(
    ("game", "hedge", "adahedge"), [((0.5, lambda t: 0), 9.56, 13.17), ((1, lambda t: t**0.4), 13.51, 14.67)]
)
def test_one_trial_gives_the_published_regret(game, hedge, adahedge):
    """The values were read from their figures, to about 0.02."""
    experts, losses = published_game(*game)
    for learner, published in ((learners.Hedge, hedge), (learners.AdaHedge, adahedge)):
        backend = "auto" if learner.adapts else "torch"
        summary = simulate(experts, learner(average=True), losses, loss="absolute", trials=1, backend=backend).summary
        assert summary["regret"]["mean"] == pytest.approx(published, abs=0.02)
        assert summary["regret"]["mean"] < summary["bound"]["value"]
        assert bool(summary["engine"]["kernel"]) == learner.adapts


@pytest.mark.parametrize("kind", [learners.Hedge, learners.AdaHedge, learners.CoverHedge])
def test_it_draws_nothing_and_has_no_bound_for_a_loss_that_is_not_convex(kind):
    game = hypotheses.Thresholds(3), kind(average=True), adversaries.Replay([0, 2, 1], [1, -1, 1])
    with pytest.raises(SimtorchError, match=r"learner\.average=true .* convex=False"):
        simulate(*game, loss=ROOT)
    result = simulate(*game, loss=Loss(ROOT.function, 1, convex=False), trials=4, backend="torch")
    assert np.ptp(result.regret, axis=0).max() == 0
    assert not result.summary["bound"] and "not convex" in result.summary["no_bound"]


def test_a_choose_that_would_be_ignored_is_refused():
    class First(learners.Hedge):
        def choose(self, batch, state, t):
            return batch.zeros().long()

    with pytest.raises(SimtorchError, match="would not be called"):
        simulate(hypotheses.Thresholds(3), First(average=True), adversaries.IID())
    with pytest.raises(SimtorchError, match="true or false"):
        learners.AdaHedge(average="yes")
