"""Which way a game draws its noise, what the user is told, and what is refused."""

from pathlib import Path

import pytest
from support.tolerance import alike

from simtorch import Online, Result, SimtorchError, simulate, sweep
from simtorch.adversaries import IID, Bisection
from simtorch.errors import UnsuitedError
from simtorch.game.perturbation import perturbation_notes
from simtorch.game.seating import make_match
from simtorch.hypotheses import Blocks, Thresholds
from simtorch.learners import (
    FTL,
    FTPL,
    GaussianFTPL,
    Hedge,
    Hinted,
    LaplaceNoise,
    NormalNoise,
    PerturbedLeader,
    PoissonNoise,
    Relaxation,
    UnknownSigma,
)
from simtorch.settings import Settings

SMALL = {"horizon": 6, "trials": 4}


class Own(PerturbedLeader):
    def __init__(self, noise):
        self._noise = noise

    def noise_for(self, game):
        return self._noise


class Fading(FTPL):
    def update(self, batch, state, t, x, y):
        state["history"]["net"] *= 0.9
        super().update(batch, state, t, x, y)


class Mirrored(Thresholds):
    def cell_of(self, x):
        return self.domain_size - 1 - x


class Doubled(NormalNoise):
    def draw(self, batch, t, state=None):
        return 2 * super().draw(batch, t, state)


def match_of(hypotheses, learner, **settings):
    return make_match(hypotheses, learner, IID(), "zero_one", None, Settings(**settings))


@pytest.mark.parametrize(
    ("size", "learner", "way", "said"),
    [
        (2**10, Relaxation(), "whole", ""),
        (2**20, FTPL(), "whole", "ten times faster"),
        (2**20, FTL(), "whole", ""),
        (2**24, Relaxation(), "whole", "ten times faster"),
        (2**24 + 1, Relaxation(), "on_demand", "too large to draw whole"),
        (2**24 + 1, GaussianFTPL(), "on_demand", "too large to draw whole"),
        (2**30, FTPL(), "whole", "ten times faster"),  # Its samples are a list.
        (2**30, FTPL(n=16), "whole", ""),
        (2**30, FTPL(n=10**8), "on_demand", "too large to draw whole"),
        (2**30, UnknownSigma(), "on_demand", "too large to draw whole"),
        (2**30, Own(NormalNoise(1.0)), "on_demand", "too large to draw whole"),
    ],
)
def test_the_default_is_the_whole_draw_wherever_it_can_play(size, learner, way, said):
    game = match_of(Thresholds(size), learner).game
    notes = perturbation_notes(learner, game)
    assert game.perturbation == way
    assert [said in note for note in notes] == [True] * bool(said)


def test_the_summary_says_which_way_was_played():
    summary = simulate(Thresholds(2**30), GaussianFTPL(), IID(), **SMALL).summary
    assert summary["config"]["perturbation"] == "on_demand"
    assert any("too large to draw whole" in note for note in summary["notes"])
    with pytest.raises(SimtorchError, match="perturbation=on_demand"):
        simulate(Thresholds(2**30), GaussianFTPL(), IID(), perturbation="whole", **SMALL)


@pytest.mark.parametrize(
    ("hypotheses", "learner", "settings", "cause"),
    [
        (Blocks(), FTPL(), {}, "needs hypotheses=thresholds"),
        (Mirrored(), FTPL(), {}, "Mirrored has its own `cell_of`"),
        (Thresholds(), Fading(), {}, "Fading has its own `update`"),
        (Thresholds(), FTL(), {}, "FTL is none of these"),
        (Thresholds(), Hedge(), {}, "Hedge is none of these"),
        (Thresholds(), Hinted(), {"hints": 2}, "Hinted is none of these"),
        (Thresholds(), UnknownSigma(Hedge()), {}, "Hedge is none of these"),
        (Thresholds(), Own(LaplaceNoise(1.0)), {}, "NormalNoise or a PoissonNoise"),
        (Thresholds(), Own(Doubled(1.0)), {}, "NormalNoise or a PoissonNoise"),
        (Thresholds(), Own(PoissonNoise(lambda t: t, fresh=False)), {}, "fresh, if its n changes"),
        (Thresholds(), Own(PoissonNoise(1e30)), {}, "samples"),
        (Thresholds(), FTPL(), {"oracle_slack": 1}, "needs an exact oracle"),
        (Thresholds(), FTPL(), {"device": "cuda"}, "runs on the CPU"),
        (Thresholds(2**20), FTPL(), {"backend": "torch"}, "Use backend=auto"),
    ],
)
def test_a_game_that_cannot_draw_on_demand_is_refused(hypotheses, learner, settings, cause):
    with pytest.raises(UnsuitedError, match=cause):
        match_of(hypotheses, learner, perturbation="on_demand", **settings)


def test_a_misspelt_way_is_refused():
    with pytest.raises(SimtorchError, match="on_demand"):
        Settings(perturbation="ondemand")


@pytest.mark.parametrize(("first", "second"), [(None, "on_demand"), ("on_demand", None)])
def test_a_run_of_one_way_is_not_resumed_as_the_other(first, second, tmp_path, without_pictures):
    parts = Thresholds(16), FTPL(), IID()
    simulate(*parts, perturbation=first, out=tmp_path, **SMALL)
    with pytest.raises(SimtorchError, match="perturbation"):
        simulate(*parts, perturbation=second, out=tmp_path, horizon=6, trials=8)
    assert len(simulate(*parts, perturbation=first or "whole", out=tmp_path, horizon=6, trials=8).regret) == 8


def test_a_sweep_takes_the_key_and_online_plays_as_its_first_trial():
    _, result = sweep(
        Thresholds(2**20), FTPL(), IID(0.2), {"perturbation": ["whole", "on_demand"]}, horizon=9, trials=2
    )
    trace, player = result.trace(), Online(Thresholds(2**20), FTPL(), horizon=9, perturbation="on_demand")
    for x, y, prediction in zip(trace["x"], trace["y"], trace["prediction"], strict=True):
        assert player.predict(x) == prediction
        player.update(y)


@pytest.mark.slow
def test_shards_of_a_huge_game_merge_and_trace(cli):
    game = "hypotheses.domain_size=1073741824", "learner=relaxation", "adversary=bisection", "horizon=50", "trials=6"
    for shard in range(2):
        assert "perturbation=on_demand" in cli(*game, "shards=2", f"shard={shard}", f"out=parts/{shard}").out
    cli("merge", "parts", "--out", "merged")
    cli("trace", "merged")
    cli("report", "merged")
    whole = simulate(Thresholds(2**30), Relaxation(), Bisection(), horizon=50, trials=6)
    assert Result.load("merged").regret.tobytes() == whole.regret.tobytes()


@pytest.mark.slow
def test_the_experiment_shows_smooth_regret_level_off(cli):
    sizes = "hypotheses.domain_size=16384,1073741824"
    cli("experiment=huge_domain", sizes, "horizon=256", "trials=256", "out=out")
    final = {
        (config["instance"], config["hypotheses"]["domain_size"]): result.regret[:, -1]
        for result in map(Result.load, Path("out").glob("instance=*"))
        for config in [result.summary["config"]]
    }
    assert alike(final["smooth_search", 2**14], final["smooth_search", 2**30])
    small, huge = final["unconstrained_search", 2**14], final["unconstrained_search", 2**30]
    assert not alike(small, huge) and final["smooth_search", 2**30].mean() < small.mean() < huge.mean()
