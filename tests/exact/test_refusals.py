"""What cannot be solved is refused, with the reason, and is never solved as if it were something else."""

import numpy as np
import pytest
from support.game_trees import Perturbed

import simtorch
from simtorch.adversaries import IID, BestResponse, Regression
from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.exact.states import States
from simtorch.hypotheses import Blocks, HazanKoren, Intervals, Ramps, Table, Thresholds
from simtorch.learners import (
    FTL,
    FTPL,
    AdaHedge,
    FiniteNoise,
    Hedge,
    Minimax,
    NormalNoise,
    PoissonNoise,
    SmallDomainFTPL,
)

GAME = {"horizon": 6, "sigma": 1 / 2}


class Doubled(PoissonNoise):
    def draw(self, batch, t, state=None):
        return 2 * super().draw(batch, t, state)


def overriding(plain, method):
    return type("Mine", (plain,), {method: lambda self, *given: getattr(plain, method)(self, *given)})()


@pytest.mark.parametrize(
    ("learner", "options", "words"),
    [
        *(
            (overriding(plain, method), {}, f"Mine overrides `{method}`")
            for plain in (FTL, Hedge, FTPL, Minimax)
            for method in ("init", "choose", "predict", "update")
            if hasattr(plain, method)
        ),
        (FTPL(fresh=False), {}, "fresh=false"),
        (overriding(FTPL, "examples"), {}, "Mine has another noise"),
        (overriding(FTPL, "noise_for"), {}, "Mine has another noise"),
        (Perturbed(NormalNoise(1.0)), {}, "Perturbed has another noise"),
        (Perturbed(FiniteNoise([-0.5, 0.5])), {}, "Perturbed has another noise"),
        (Perturbed(FiniteNoise([-1, 1], fresh=False)), {}, "fresh=False"),
        (Perturbed(PoissonNoise(3, fresh=False)), {}, "fresh=False"),
        (Perturbed(Doubled(3)), {}, "Doubled overrides `draw`"),
        (FTL(), {"oracle_slack": 1}, "oracle_slack"),
        (AdaHedge(), {}, "not for AdaHedge"),
    ],
)
def test_a_learner_that_plays_otherwise_gets_only_the_minimax_value(learner, options, words):
    solution = simtorch.solve(Thresholds(2), learner, **GAME, **options)
    assert solution.worst_case is None and words in solution.reasons["worst_case"]
    assert solution.minimax == simtorch.solve(Thresholds(2), **GAME).minimax > 0
    with pytest.raises(UnsuitedError, match=f"{words}.*adversary=exploiter"):
        simtorch.simulate(Thresholds(2), learner, BestResponse(), **GAME, **options)


def test_a_subclass_that_changes_only_a_setting_is_solved_with_it():
    class Noisier(FTPL):
        def sample_size(self, game):
            return 40

    def worst(learner):
        return simtorch.solve(Thresholds(2), learner, horizon=6, sigma=1).worst_case

    assert worst(Noisier()) == worst(FTPL(n=40)) != worst(FTPL())
    assert worst(SmallDomainFTPL()) == pytest.approx(worst(FTPL(n=6 * 2**0.5)))


def test_an_oracle_with_other_ties_is_not_taken_for_the_first_leader():
    class LastLeader(Table):
        def erm(self, trials, history, weights=None):
            value, from_the_end = self.scores(trials, history, weights).flip(1).min(dim=1)
            return super().erm(trials, history, weights)._replace(hypothesis=self.size - 1 - from_the_end, value=value)

    hypotheses = LastLeader(Thresholds(2).table())
    assert "tie" in simtorch.solve(hypotheses, FTL(), **GAME).reasons["worst_case"]
    assert simtorch.solve(hypotheses, Hedge(), **GAME) == simtorch.solve(Thresholds(2), Hedge(), **GAME)


@pytest.mark.parametrize(
    ("hypotheses", "horizon", "size"),
    [
        (Thresholds(1024), 1024, "1,025 hypotheses on 1,024 cells"),
        (Thresholds(2**30), 2, r"1.15e\+18 entries"),
        (Thresholds(3), 1000, r"3.35e\+11 states"),
        (Thresholds(30), 2**31 - 1, "states"),
        (Intervals(256, 4), 8, "entries"),
        (Blocks(2**20, 2**20), 8, r"over 1e\+300 entries"),
        (Blocks(), 10**6, "operations"),
    ],
)
def test_a_large_game_is_refused_with_its_size_before_any_state_is_listed(monkeypatch, hypotheses, horizon, size):
    monkeypatch.delattr(States, "_shells")
    with pytest.raises(UnsuitedError, match=f"too large.*{size}.*adversary=exploiter"):
        simtorch.solve(hypotheses, FTL(), horizon=horizon, sigma=1 / 16)
    for learner, adversary in ((Minimax(), IID()), (FTL(), BestResponse())):
        with pytest.raises(UnsuitedError, match=r"too large.*adversary=exploiter"):
            simtorch.simulate(hypotheses, learner, adversary, horizon=horizon, sigma=1 / 16)


def test_many_moves_in_few_dimensions_are_refused_too():
    table = Table(np.random.default_rng(0).choice([-1, 1], (6, 200)))
    with pytest.raises(UnsuitedError, match="too large"):
        simtorch.solve(table, horizon=12, sigma=1 / 2)


def test_noise_that_reaches_too_far_leaves_the_minimax_value():
    solution = simtorch.solve(Thresholds(4), FTPL(n=1e6), **GAME)
    assert solution.worst_case is None and "FTPL's noise" in solution.reasons["worst_case"] and solution.minimax > 0


def test_a_loss_that_is_not_linear_leaves_the_worst_case_of_a_proper_learner():
    squared, plain = (simtorch.solve(Thresholds(2), Hedge(), **GAME, loss=loss) for loss in ("squared", "absolute"))
    assert squared.worst_case == plain.worst_case > plain.minimax
    assert squared.minimax is None and "linear" in squared.reasons["minimax"]


def test_hedges_mean_prediction_is_solved_only_under_a_linear_loss():
    assert simtorch.solve(Thresholds(2), Hedge(average=True), **GAME) == simtorch.solve(Thresholds(2), Hedge(), **GAME)
    with pytest.raises(UnsuitedError, match=r"learner\.average"):
        simtorch.solve(Thresholds(2), Hedge(average=True), **GAME, loss="squared")


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((Ramps(4, 3),), GAME, "real-valued"),
        ((HazanKoren(2), FTL()), GAME, "listed"),
        ((Thresholds(2),), {**GAME, "loss": simtorch.Loss(lambda p, y: (p - y).abs() / 4, 1)}, "counts mistakes"),
        ((Thresholds(2), FTL), GAME, "learner must be an instance"),
        ((Thresholds(2),), {"horizon": None, "sigma": 1}, "horizon must be"),
        ((Thresholds(2),), {"horizon": 2, "sigma": 0}, "sigma must be"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises(SimtorchError, match=words):
        simtorch.solve(*arguments, **options)


def test_the_minimax_learner_refuses_real_labels():
    with pytest.raises(UnsuitedError, match="labels of ±1"):
        simtorch.simulate(Thresholds(2), Minimax(), Regression(), **GAME)
