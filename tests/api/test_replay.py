"""A change that no digest sees, such as a retrained model, is noticed by playing stored trials again."""

import os
import signal
import sys
import types

import numpy as np
import pytest
import torch

from simtorch import Result, SimtorchError, adversaries, hypotheses, learners, simulate, sweep
from simtorch.api import replay, resume
from simtorch.api.fingerprint import fingerprint
from simtorch.api.session import make_run
from simtorch.cli import catalog
from simtorch.cli.build import instantiate
from simtorch.exploiter.search import Search
from simtorch.storage.shards import merge

LINE, NOISY = hypotheses.Thresholds(8), adversaries.IID(0.3)
SMALL = {"horizon": 40, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}
outside = types.SimpleNamespace()  # What the parts read, as they would a file or another module.

pytestmark = pytest.mark.usefixtures("without_pictures")


@pytest.fixture(autouse=True)
def as_first_written():
    vars(outside).update(scale=0.5, since=1, trial=None, saving=0.0, stop_at=None, logs=1.0, searches=0, far=1.0)
    outside.trial_rounds = 0


class Reader(learners.Learner):
    """Repeats the last label, scaled by `outside.scale` from the round `since` on, or in one `trial` alone."""

    def init(self, batch):
        return {"last": batch.zeros() + 1, "saved": batch.zeros()}

    def predict(self, batch, state, t, x):
        outside.trial_rounds += batch.size
        if outside.stop_at and (t, int(batch.trial[0])) == outside.stop_at:
            outside.stop_at = None
            os.kill(os.getpid(), signal.SIGINT)
        applies = (batch.trial == outside.trial) if outside.trial is not None else batch.trial >= 0
        scale = torch.where(applies & (t >= outside.since), outside.scale, 0.5)
        batch.log("mood", batch.zeros() + outside.logs)
        return state["last"] * scale * torch.where(x == 7, outside.far, 1.0)

    def update(self, batch, state, t, x, y):
        state["last"] = y
        state["saved"] += outside.saving


def play(trials=4, **keywords):
    return simulate(LINE, Reader(), NOISY, trials=trials, **{**SMALL, **keywords})


def interrupt(at, **keywords):
    outside.stop_at = at
    with pytest.raises(KeyboardInterrupt):
        play(**keywords)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scale": 1.0}, "has regret .* in round 1,"),
        ({"scale": 1.0, "since": 40}, "in round 40,"),
        ({"scale": 1.0, "trial": 17}, "trial 17 has"),
        ({"logs": 2.0}, "has 'mood' 2 in round 1, where 1 is stored"),
    ],
)
def test_a_finished_run_is_neither_returned_nor_extended(tmp_path, change, words):
    before = play(20, out=tmp_path)
    assert play(20, out=tmp_path).summary == before.summary
    vars(outside).update(change)
    for trials in (20, 25):
        with pytest.raises(SimtorchError, match=f"code of the learner.*{words}.*on_change=restart.*on_change=continue"):
            play(trials, out=tmp_path, batch_size=trials - 13)
    assert np.array_equal(Result.load(tmp_path).regret, before.regret)
    assert np.array_equal(play(20, out=tmp_path, on_change="restart").regret, play(20).regret)


@pytest.mark.parametrize(("change", "words"), [({"scale": 1.0}, "has regret"), ({"saving": 1.0}, "learner/saved")])
def test_a_part_played_batch_is_not_resumed(tmp_path, change, words):
    interrupt((2, 0), out=tmp_path)
    before = dict(vars(outside))
    vars(outside).update(change)
    with pytest.raises(SimtorchError, match=words):
        play(out=tmp_path)
    vars(outside).update(before)
    assert np.array_equal(play(out=tmp_path).regret, play().regret)


@pytest.mark.parametrize("at", [(2, 0), (2, 2)])
def test_what_an_interrupted_call_left_in_memory_is_dropped(at):
    interrupt(at, batch_size=2)
    outside.scale = 1.0
    assert np.array_equal(play(batch_size=2).regret, play().regret)


def test_after_going_on_regardless_only_the_later_trials_are_held_to_the_code(tmp_path):
    old = play(3, out=tmp_path).regret
    outside.scale = 1.0
    assert np.array_equal(play(3, out=tmp_path, on_change="continue").regret, old)
    play(5, out=tmp_path, on_change="continue")
    mixed = play(6, out=tmp_path)
    assert np.array_equal(mixed.regret, [*old, *play(6).regret[3:]])
    assert ["not all of one experiment" in note for note in mixed.summary["notes"]] == [True]
    outside.scale = 0.25
    with pytest.raises(SimtorchError, match="trial 3 has"):
        play(6, out=tmp_path)


def test_only_a_few_trials_are_played_again_and_only_once(tmp_path):
    play(1000, out=tmp_path)
    outside.trial_rounds = 0
    play(1000, out=tmp_path)
    assert 2 * 40 <= outside.trial_rounds <= 100 * 40


def test_a_check_that_runs_out_of_time_says_so_and_changes_no_number(tmp_path, monkeypatch):
    before = play(out=tmp_path)
    monkeypatch.setattr(replay, "LEAST_SECONDS", 0)
    monkeypatch.setattr(replay, "SHARE", 0)
    with pytest.warns(RuntimeWarning, match="only to round 1 of 40"):
        returned = play(out=tmp_path)
    extended = play(6, out=tmp_path, on_change="restart")
    assert all("only to round 1 of 40" in result.summary["notes"][-1] for result in (returned, extended))
    assert np.array_equal(returned.regret, before.regret) and np.array_equal(extended.regret, play(6).regret)


def test_a_sweep_gains_no_values_from_changed_code(tmp_path):
    def call(horizons):
        return sweep(LINE, Reader(), NOISY, {"horizon": horizons}, trials=2, out=tmp_path, **SMALL)

    call([4])
    call([5])
    outside.scale = 1.0
    with pytest.raises(SimtorchError, match=r"horizon=4 is of this sweep too.*played again"):
        call([6])
    assert not (tmp_path / "horizon=6").exists()


def shard(folder, number, trials=6, **keywords):
    game = {"hypotheses": LINE, "learner": Reader(), "adversary": NOISY, "loss": "zero_one", "measure": None}
    run = make_run({**game, **SMALL, "trials": trials, "shards": 3, "shard": number, **keywords})
    resume.complete(run, folder / str(number), lambda *_: None)
    return folder / str(number)


@pytest.mark.parametrize("change", [{"scale": 1.0, "since": 40}, {"logs": 2.0}])
def test_merge_notices_a_shard_of_other_code_and_runs_none(tmp_path, change):
    folders = [shard(tmp_path, number) for number in range(3)]
    whole = merge(folders)
    assert np.array_equal(whole.regret, play(6).regret) and not whole.info["notes"]
    vars(outside).update(change)
    shard(tmp_path, 2, on_change="restart")
    outside.trial_rounds = 0
    with pytest.raises(SimtorchError, match=r"0 differs from .*2 in your code.*--regardless"):
        merge(folders)
    assert "not all of one experiment" in merge(folders, regardless=True).info["notes"][-1]
    assert not outside.trial_rounds


def test_shards_that_all_went_on_regardless_merge_with_their_note(tmp_path):
    for number in range(3):
        shard(tmp_path, number)
    outside.scale = 1.0
    merged = merge([shard(tmp_path, number, 9, on_change="continue") for number in range(3)])
    assert merged.info["mixed_trials"] == 6 and "not all of one experiment" in merged.info["notes"][0]


def test_merge_says_if_the_shards_were_compared_only_in_part(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "LEAST_SECONDS", 0)
    monkeypatch.setattr(replay, "SHARE", 0)
    assert "only to round 1 of 40" in merge([shard(tmp_path, number) for number in range(3)]).info["notes"][0]


def test_a_setting_is_swept_on_a_part_only_if_nothing_else_is_lost():
    class Caching(Reader):
        def __init__(self, seen, level=1, width=3):
            self.seen, self.level, self._cache, self._table = seen, level, {}, types.SimpleNamespace(width=width)

        def update(self, batch, state, t, x, y):
            self._cache[t] = self.seen[t] = True

    def call(learner):
        return sweep(LINE, learner, NOISY, {"learner.level": [2]}, trials=1, **SMALL)

    simulate(LINE, played := Caching({}), NOISY, trials=1, **SMALL)
    assert call(played)[0].summary["config"]["learner"]["level"] == 2
    with pytest.raises(SimtorchError, match="cannot be told from its attributes"):
        call(Caching({}, width=4))


class Searching(adversaries.Adversary):
    """Takes long to choose its window, which never holds the point 7."""

    adaptive = False

    def stop(self, game):
        def search():
            outside.searches += 1
            return 4 if outside.far == 1 else 6

        return game.remember("stop", search)

    def parameters(self, game):
        return {"stop": self.stop(game)}

    def distribution(self, batch, state, rounds):
        return adversaries.Window(0, self.stop(batch.game))

    def labels(self, batch, state, rounds, x):
        return batch.signs(x % 2 == 0)


def search(trials=2, **keywords):
    return simulate(LINE, Reader(), Searching(), trials=trials, **SMALL, **keywords)


@pytest.mark.parametrize("in_folder", [True, False])
def test_a_search_is_not_repeated_by_a_restart(tmp_path, in_folder):
    out = tmp_path if in_folder else None
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("simtorch.api.progress.Progress.update", lambda *_: signal.raise_signal(signal.SIGINT))
        search(out=out, progress=True)
    resumed = search(out=out)
    if in_folder:
        search(3, out=out)
        search(3, out=out)
    assert outside.searches == 1 and np.array_equal(resumed.regret, search().regret)


def test_a_search_is_not_trusted_once_the_learner_has_changed_elsewhere(tmp_path):
    assert search(out=tmp_path).summary["parameters"]["stop"] == 4
    outside.far = -1.0
    with pytest.raises(SimtorchError, match="test trials against random labels"):
        search(out=tmp_path)
    assert search(3, out=tmp_path, on_change="continue").summary["parameters"]["stop"] == 6
    assert np.array_equal(search(3, out=tmp_path, on_change="restart").regret, search(3).regret)


def test_a_search_is_saved_before_the_first_round(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("simtorch.api.resume._Saver._save", lambda *_: None)  # As in a kill.
        patch.setattr("simtorch.api.run.Run.play", lambda *_: sys.exit())
        search(out=tmp_path)
    search(out=tmp_path)
    assert outside.searches == 1


def test_no_shipped_choice_is_played_again():
    built = 0
    for group in catalog.PARTS:
        for path in catalog.choices(group, []).values():
            if not (node := catalog.content(path))["_target_"].startswith("simtorch.files"):
                assert fingerprint(group, instantiate(group, node)) == {}, path
                built += 1
    assert built > 25


@pytest.mark.slow
def test_the_exploiter_searches_once_for_each_version_of_a_learner(tmp_path, monkeypatch):
    searches, run = [], Search.run
    monkeypatch.setattr(Search, "run", lambda self: searches.append(self) or run(self))

    def attack(trials, **keywords):
        exploiter = adversaries.Exploiter(effort=0.05)
        return simulate(LINE, Reader(), exploiter, trials=trials, **{**SMALL, "horizon": 16}, **keywords)

    attack(2, out=tmp_path)
    extended = attack(4, out=tmp_path)
    assert np.array_equal(attack(4, out=tmp_path).traces()["regret"], extended.regret) and len(searches) == 1
    assert np.array_equal(extended.regret, attack(4).regret)
    outside.far = -1.0
    with pytest.raises(SimtorchError, match="code of the learner"):
        attack(4, out=tmp_path)
    assert np.array_equal(attack(4, out=tmp_path, on_change="restart").regret, attack(4).regret)
    assert len(searches) == 4
