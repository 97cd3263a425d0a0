"""Splitting the trials between jobs, and joining them again."""

import csv
import json
import shutil
import signal
from pathlib import Path

import pytest
from cli.processes.support import GAME, HORIZON, assert_holds, order, rounds_played

from simtorch.cli.main import main

SWEEP = ("-m", *GAME, "trials=10", "shards=3", "shard=0,1,2")


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main([*SWEEP, "out=parts"]) == 0
    return folder


@pytest.fixture
def parts(cli, played):
    """Three uneven shards, in the working folder."""
    shutil.copytree(played, ".", dirs_exist_ok=True)


def test_merged_shards_are_the_unsharded_run_and_can_be_extended(cli, parts):
    cli("merge", "parts", "--out", "merged")
    cli(*GAME, "trials=10", "out=whole")
    assert_holds("merged", 10)
    assert Path("merged/curve.csv").read_bytes() == Path("whole/curve.csv").read_bytes()
    merged, whole = (json.loads(Path(name, "summary.json").read_text()) for name in ("merged", "whole"))
    assert {key for key in whole if merged[key] != whole[key]} <= {"seconds", "config"}
    assert {**merged["config"], "out": "whole"} == whole["config"]
    Path("played.log").unlink()
    cli(*GAME, "trials=11", "out=merged")
    assert rounds_played() == {10: HORIZON}


def test_a_report_counts_shards_as_one_run(parts):
    with Path("parts/runs.csv").open() as file:
        assert [row["trials"] for row in csv.DictReader(file)] == ["10"]


def test_missing_and_repeated_shards_are_named(cli, parts):
    shutil.rmtree("parts/shard=1")
    shutil.copytree("parts/shard=2", "parts/again")
    err = cli("merge", "parts", "--out", "merged", code=1).err
    assert "shard 2 is repeated, in parts/again and parts/shard=2" in err
    assert "missing shard 1" in err
    assert not Path("merged").exists()


def test_mismatched_and_unfinished_shards_are_named(cli, parts):
    shutil.rmtree("parts/shard=1")
    other = (*GAME, "trials=10", "shards=3", "shard=1", "seed=5", "out=parts/other")
    order(signal=signal.SIGTERM, trial=1, at=1)
    cli(*other, code=143)
    assert "parts/other holds an unfinished run" in cli("merge", "parts", "--out", "merged", code=1).err
    order()
    cli(*other)
    err = cli("merge", "parts", "--out", "merged", code=1).err
    assert all(words in err for words in ("Mismatched shards", "parts/other", "seed")), err


def test_a_merge_replaces_nothing(cli, parts):
    assert "already holds other results" in cli("merge", "parts", "--out", "parts/shard=0", code=1).err


@pytest.mark.slow
def test_more_trials_extend_every_shard(cli, parts):
    cli(*SWEEP, "trials=14", "out=parts")
    cli("merge", "parts", "--out", "merged")
    assert_holds("merged", 14)
    assert rounds_played() == dict.fromkeys(range(14), HORIZON)
