"""Results and `Online` as Python objects: copied, pickled, shown and drawn."""

import copy
import multiprocessing
import pickle
from multiprocessing.reduction import ForkingPickler

import numpy as np
import pytest
from matplotlib.figure import Figure

import simtorch
from simtorch import Loss, Online, Result, SimtorchError, Study, adversaries, hypotheses, learners, simulate

LINE = hypotheses.Thresholds(8)
SMALL = {"horizon": 12, "trials": 5, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def sent(value):
    """As `Pool.map` sends it."""
    return pickle.loads(ForkingPickler.dumps(value))


COPIERS = [copy.copy, copy.deepcopy, pickled, sent]


@pytest.fixture(scope="module")
def result():
    return simulate(LINE, learners.Hedge(), adversaries.IID(0.3), **SMALL)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_has_the_same_numbers_and_replays(result, copier):
    for twin in (copier(copier(result)), copier(Study([result]))[0]):
        assert twin.summary == result.summary
        assert np.array_equal(twin.trace(3)["regret"], result.regret[3])


def play_on_two_threads(seed):
    return simulate(LINE, learners.FTL(), adversaries.IID(0.3), seed=seed, **{**SMALL, "threads": 2})


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_pool_forked_after_a_run_plays_and_returns_results(monkeypatch):
    monkeypatch.setattr(play_on_two_threads, "__module__", "__main__")  # Where pickle can look it up.
    monkeypatch.setattr("__main__.play_on_two_threads", play_on_two_threads, raising=False)
    here = play_on_two_threads(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        (there,) = pool.map_async(play_on_two_threads, [1]).get(timeout=300)
    assert np.array_equal(there.regret, here.regret)


def test_the_numbers_are_pickled_even_if_a_part_cannot_be():
    loss = Loss(lambda prediction, y: (prediction - y).abs() / 2, 0.5)
    result = simulate(LINE, learners.FTL(), adversaries.IID(0.3), loss=loss, **SMALL)
    assert np.array_equal(pickled(result).regret, result.regret)
    assert np.array_equal(copy.deepcopy(result).trace(1)["regret"], result.regret[1])
    with pytest.raises(SimtorchError, match="did not survive pickling"):
        pickled(result).trace(1)


def test_saved_files_hold_no_pickle(result, tmp_path, without_pictures):
    pickled(result).save(tmp_path)
    with np.load(tmp_path / "trials.npz", allow_pickle=False) as arrays:
        assert all(arrays[name].dtype.kind in "if" for name in arrays)
    assert Result.load(tmp_path).summary == result.summary


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_of_online_plays_on_by_itself(copier):
    def play(player, labels):
        return [(player.predict(3), player.update(y))[0] for y in labels]

    player, fresh = (Online(LINE, learners.FTL(), horizon=9) for _ in range(2))
    start, rest = [1, 1], [-1, -1, -1, -1]
    play(player, start)
    twin = copier(player)
    assert play(twin, rest) == play(player, rest) == play(fresh, start + rest)[2:]


def test_a_notebook_shows_a_table_with_names_escaped(result):
    config = {**result.info["config"], "learner": {"name": "<mine>"}}
    page = Result({**result.info, "config": config}, result.rounds, result.outcomes)._repr_html_()
    assert page.startswith("<table>") and "&lt;mine&gt; against iid" in page and "95% interval" in page


def test_plot_draws_into_given_axes_under_given_names(result):
    other = simulate(LINE, learners.FTL(), adversaries.IID(0.3), **SMALL)
    left, right = (figure := Figure()).subplots(1, 2)
    assert result.plot(other, ax=right, labels=["ours", "theirs"]) is figure
    lines = {line.get_label(): line.get_ydata() for line in right.lines}
    assert np.allclose(lines["ours"], result.regret.mean(0)) and np.allclose(lines["theirs"], other.regret.mean(0))
    assert not left.lines


def test_the_summary_says_what_ran_and_with_which_version(result, cli):
    assert result.summary["engine"]["kernel"] is None and "torch" in result.summary["engine"]["reason"]
    assert result.summary["logarithms"] == 1
    assert cli("--version").out.split() == ["simtorch", simtorch.__version__]
    assert result.summary["versions"]["simtorch"] == simtorch.__version__ != "not installed"
