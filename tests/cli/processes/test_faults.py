"""A full disk, damaged files and a second process: each gets one message, and costs no finished work."""

import errno
import fcntl
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from cli.processes.support import GAME, HORIZON, assert_holds, contents, order, rounds_played

from simtorch.errors import SimtorchError
from simtorch.storage import atomic
from simtorch.storage.formats import as_npz, read_npz
from simtorch.storage.lock import Lock

RUN = (*GAME, "trials=10", "batch_size=4", "out=run")


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture
def stopped(cli):
    """A run with its first batch finished and its second begun."""
    order(signal=signal.SIGTERM, trial=5, at=1, pause=0.001)
    cli(*RUN, code=143)
    order()


@pytest.mark.parametrize("name", [pytest.param("playing.npz", marks=pytest.mark.slow), "summary.json"])
def test_a_disk_that_fills_leaves_the_finished_run_whole(cli, monkeypatch, name):
    cli(*RUN)
    results = {path: content for path, content in contents("run").items() if path.name != "run.json"}
    longer, sync = (*RUN, "trials=13", "checkpoint_seconds=0"), os.fsync
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda f: (failing(errno.ENOSPC) if [*Path().rglob(f".{name}*")] else sync)(f))
        err = cli(*longer, code=1).err
    assert f"{name}: No space left on device. What was saved before is whole." in err
    assert results.items() <= contents("run").items()
    assert not list(Path("run").rglob("*.partial"))
    cli(*longer)
    assert_holds("run", 13)


@pytest.mark.parametrize(("name", "spared"), [("playing.npz", 0), ("done-0.npz", 5)])
def test_a_damaged_checkpoint_is_named_and_costs_only_its_own_trials(cli, stopped, name, spared):
    path = Path("run/checkpoint", name)
    path.write_bytes(path.read_bytes()[:-100])
    before = contents("run")
    err = cli(*RUN, code=1).err
    assert f"{path} is damaged" in err
    assert "Delete that file" in err
    assert contents("run") == before
    path.unlink()
    cli(*RUN)
    assert_holds("run", 10)
    assert rounds_played()[spared] == HORIZON


@pytest.mark.slow
def test_no_damaged_byte_changes_what_is_read(tmp_path):
    path, arrays = tmp_path / "some.npz", {"first": np.arange(600.0), "second": np.arange(3)}
    atomic.replace(path, as_npz(arrays))
    whole, refused = path.read_bytes(), 0
    for place in (*range(250), *range(len(whole) - 650, len(whole))):  # The headers and the list of members.
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :])
        try:
            np.testing.assert_equal(read_npz(path), arrays)
        except SimtorchError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("arrays", "message"),
    [({"format_version": 2}, "has format version 2"), ({"format_version": 1, "x": np.array([{}])}, "is damaged")],
)
def test_a_later_format_and_a_pickle_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "some.npz", **arrays)
    with pytest.raises(SimtorchError, match=message):
        read_npz(tmp_path / "some.npz")


def test_a_second_process_is_turned_away(cli, stopped):
    before = contents("run")
    with Path("run/.lock").open("a") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "Another process is running in run" in cli(*RUN, code=1).err
    assert contents("run") == before


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_gets_a_warning_and_blocks_no_restart(tmp_path, monkeypatch, number):
    monkeypatch.setattr(fcntl, "flock", failing(number))
    locks = [Lock(tmp_path / ".lock") for _ in range(2)]  # The first is never released, like a killed job's.
    for lock in locks:
        with pytest.warns(RuntimeWarning, match="has no locks"):
            assert lock.take()
