"""`Study.worst`, on made-up runs whose means are known."""

import pickle

import pytest
from support.made_up_runs import made_up_result as result

from simtorch import Study


def against(adversary, learner, mean, horizon=64, **config):
    adversary = {"name": adversary} if isinstance(adversary, str) else adversary
    return result(learner, horizon, mean=mean, spread=0, adversary=adversary, **config)


def rows(table, *names):
    return sorted(zip(*(table[name] for name in names), strict=True))


@pytest.mark.parametrize("swept", [False, True])
def test_the_worst_adversary_can_change_along_a_rate_and_between_rivals(swept):
    """The worst of `mine` is 2√T throughout, and that of `ftl` is T."""
    means = {
        ("mine", "a"): (8, 16, 1), ("mine", "b"): (1, 2, 32),
        ("ftl", "a"): (3, 3, 256), ("ftl", "b"): (16, 64, 3),
    }  # fmt: skip
    results = [
        against(adversary, name, mean, T, info={"swept": {"learner": name, "adversary": adversary, "horizon": T}})
        for (name, adversary), row in means.items()
        for T, mean in zip((16, 64, 256), row, strict=True)
    ]
    worst = (Study._of_sweep if swept else Study)(results).worst()
    assert all(any(kept is one for one in results) for kept in worst)
    for study in (worst, worst.worst(), pickle.loads(pickle.dumps(worst))):
        assert [row[2] for row in rows(study.table(), "learner", "horizon", "adversary")] == list("bbaaab")
        assert rows(study.rates(), "learner", "exponent") == [("ftl", pytest.approx(1)), ("mine", pytest.approx(0.5))]
        assert list(study.compare()["difference"]) == [8, 48, 224]


def test_settings_tell_learners_adversaries_and_games_apart_but_seeds_do_not():
    mild, harsh = ({"name": "iid", "noise": noise} for noise in (0.1, 0.4))
    close = [{"name": "ftpl", "n": n} for n in (4.0000001, 4.0000002)]
    results = [against(mild, close[0], 5), against(harsh, close[0], 7), against(mild, close[1], 9)]
    results += [against(harsh, close[1], 2), against(harsh, close[1], 99, seed=1, trials=2)]
    results += [against(mild, close[0], 3, hypotheses={"name": "ramps"})]
    assert rows(Study(results).worst().table(), "regret", "adversary.noise") == [(3, 0.1), (7, 0.4), (9, 0.1)]
