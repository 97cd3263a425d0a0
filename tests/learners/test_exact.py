"""Expected regrets and bounds against exact values."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.tolerance import LIMIT, agrees, stderr

from simtorch import simulate
from simtorch.adversaries import IID, Alternating, Contrarian, HiddenPoints, HintedAlternating, Replay
from simtorch.hypotheses import Blocks, HazanKoren, Table
from simtorch.learners import FTL, FTPL, Hedge, Hinted, Relaxation

EXACT = json.loads((Path(__file__).parent / "exact_values.json").read_text())
LEARNERS = {"ftl": FTL, "ftpl": FTPL, "hedge": Hedge, "hinted": Hinted, "relaxation": Relaxation}
CASES = [(game, case) for game in EXACT["games"] for case in game["expected_regret"]]


def final(*parts, **settings):
    return simulate(*parts, **settings).regret[:, -1]


def play(game, learner, **settings):
    return simulate(Table(game["table"]), learner, Replay(game["x"], game["y"], game["hints"]), **settings)


@pytest.mark.parametrize(("game", "case"), CASES, ids=[f"{g['name']}-{c['learner']}-{c['value']}" for g, c in CASES])
def test_small_games_meet_their_exact_values(game, case):
    options = {key: value for key, value in case.items() if key not in ("learner", "loss", "value", "bound")}
    result = play(game, LEARNERS[case["learner"]](**options), loss=case["loss"], trials=60_000)
    assert agrees(result.regret[:, -1], case["value"])
    if "bound" in case:
        bound = result.summary["bound"]
        assert abs(bound["value"] - case["bound"]) <= LIMIT * bound["stderr"] < 0.05 * case["bound"]


@pytest.mark.parametrize(
    ("wrong", "value"), [(FTPL(n=4), 1.966554), (Hedge(rate=0.5), 2.329095), (Hinted(copies=1), 2.743186)]
)
def test_a_mistuned_learner_misses_them(wrong, value):
    assert not agrees(play(EXACT["games"][0], wrong, trials=60_000).regret[:, -1], value)


@pytest.mark.parametrize("case", EXACT["ftpl_on_blocks"], ids=lambda case: str(case["horizon"]))
def test_ftpl_on_both_instances_of_appendix_f(case):
    size = {"horizon": case["horizon"], "sigma": case["sigma"], "trials": 4096}
    instances = {
        "realizable": (Blocks(1024, case["dim"]), IID(whole_domain=True)),
        "alternating": (Blocks(1024, case["dim"], case["sigma"]), Alternating()),
    }
    for name, (hypotheses, adversary) in instances.items():
        result = simulate(hypotheses, FTPL(), adversary, **size)
        assert result.summary["parameters"]["n"] == case["n"]
        assert agrees(result.regret[:, -1], case[name])
        assert not agrees(final(hypotheses, FTPL(n=2 * case["n"]), adversary, **size), case[name])


def test_perturbations_are_fresh_in_every_round():
    """On a fixed sequence a reused draw has the same mean. The variance shows it: fresh mistakes are independent."""
    y = np.resize([1, 1, -1], 30)
    says_minus = stats.skellam.cdf(-(np.cumsum(y) - y), 20, 20)
    variance = (says_minus * (1 - says_minus)).sum()
    for fresh in (True, False):
        regret = final(Blocks(1, 1), FTPL(n=40, fresh=fresh), Replay(np.zeros(30), y), trials=20_000)
        assert agrees((regret - regret.mean()) ** 2, variance) == fresh


def test_ftpl_against_the_contrarian_meets_a_dynamic_program():
    horizon, rate, mistakes = 40, 8, 0.0
    chances = {(0, 1): 1.0}  # Of (net label, the standing reply).
    for _ in range(horizon):
        after = {}
        for (net, y), chance in chances.items():
            for prediction, p in ((1, stats.skellam.sf(-net, rate, rate)), (-1, stats.skellam.cdf(-net, rate, rate))):
                mistakes += chance * p * (prediction != y)
                after[net + y, -prediction] = after.get((net + y, -prediction), 0) + chance * p
        chances = after
    exact = mistakes - sum(chance * (horizon - abs(net)) / 2 for (net, _), chance in chances.items())
    for fresh in (True, False):
        regret = final(Blocks(1, 1), FTPL(n=2 * rate, fresh=fresh), Contrarian(), horizon=horizon, trials=20_000)
        assert agrees(regret, exact) == fresh


def test_sampled_hints_in_one_epoch():
    case = EXACT["hinted_alternating_one_epoch"]
    blocks, size = Blocks(case["hints"], 1, 1 / case["hints"]), {"horizon": case["rounds"], "trials": 40_000}
    assert agrees(final(blocks, Hinted(samples=case["samples"]), HintedAlternating(), **size), case["value"])
    assert not agrees(final(blocks, Hinted(samples=2 * case["samples"]), HintedAlternating(), **size), case["value"])


def test_with_one_copy_and_one_hint_regret_equals_the_bound_on_every_label_sequence():
    table, x = np.array(EXACT["games"][2]["table"]), np.array([3, 1, 0, 3, 2])
    sequences = np.array(list(itertools.product([-1, 1], repeat=len(x))))
    bound = (sequences @ table[:, x].T).max(axis=1).mean() / 2
    for y in sequences:
        regret = final(Table(table), Hinted(copies=1), Replay(x, y, x[:, None]), trials=4000)
        assert agrees(regret, bound)
        assert stderr(regret) < 0.02 * bound
    assert not agrees(final(Table(table), Hinted(copies=2), Replay(x, np.ones(5), x[:, None]), trials=4000), bound)


def test_follow_the_leader_learns_nothing_from_the_hazan_koren_oracle():
    result = simulate(HazanKoren(groups=12), FTL(), HiddenPoints(), horizon=12, trials=4000)
    assert result.summary["best_loss"]["mean"] == 0
    assert agrees(result.regret[:, -1], 12 / 2)


@pytest.mark.slow
def test_the_relaxation_stays_accurate_past_a_billion_hints():
    """With 10^10 signs on one cell the noise is normal to 1e-5, and no hint may cost time or digits."""
    horizon, hints = 50, 2 * 10**8
    result = simulate(
        Table([[0.3], [-0.1]]), Relaxation(hints=hints), Replay([0] * horizon, [1] * horizon), trials=4000
    )
    predictions = result.trace(0)["prediction"][:-1]
    assert np.isclose(predictions[:, None], [0.3, -0.1], rtol=0, atol=1e-9).any(axis=1).all()
    t = np.arange(1, horizon)
    wrong = stats.norm.cdf(-(t - 1) / (2 * np.sqrt((horizon - t) * hints)))
    assert agrees(result.regret[:, -2], 0.2 * wrong.sum())
