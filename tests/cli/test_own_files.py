"""Users' files and modules through the command: digests, traces, and names that must stay text."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = "size,y\n1,no\n2,no\n3,yes\n4,no\n5,yes\n"
GAME = ("experiment=dataset", "data.path=data.csv", "data.label=y", "trials=4")
MODULE = """
from sklearn.tree import DecisionTreeClassifier
from simtorch.hypotheses import Classifier

def trees(dataset, depth):
    return Classifier(DecisionTreeClassifier(max_depth=depth), dataset.features)
"""


def test_a_changed_file_is_noticed(cli):
    Path("data.csv").write_text(DATA)
    cli(*GAME, "shards=2", "out=parts/0")
    Path("data.csv").write_text(DATA.replace("4,no", "4,yes"))
    assert "data.path (a file with SHA-256" in cli(*GAME, "shards=2", "out=parts/0", code=1).err
    assert "has changed since the run" in cli("trace", "parts/0", code=1).err
    cli(*GAME, "shards=2", "shard=1", "out=parts/1")
    assert "data.path (a file with SHA-256" in cli("merge", "parts", "--out", "whole", code=1).err


def test_data_keys_are_never_ignored(cli):
    Path("data.csv").write_text(DATA)
    assert "Add experiment=dataset" in cli("data.path=data.csv", "data.label=y", code=1).err
    assert "data.label to one of 'size', 'y'" in cli("experiment=dataset", "data.path=data.csv", code=1).err
    assert "Did you mean data.label?" in cli(*GAME, "data.lable=y", code=1).err


@pytest.mark.slow
def test_own_class_gets_the_data_and_shards(cli):
    Path("data.csv").write_text(DATA)
    Path("mine/hypotheses").mkdir(parents=True)
    Path("mine/hypotheses/trees.yaml").write_text("_target_: my_trees.trees\ndepth: 3\n")
    Path("mine/my_trees.py").write_text(MODULE)
    game = ("--config-dir", "mine", *GAME, "hypotheses=trees")
    assert "best hypothesis that it found" in cli(*game, "out=whole").out
    assert json.loads(Path("whole/summary.json").read_bytes())["best_loss"]["mean"] == 0
    cli(*game, "shards=2", "shard=1", "batch_size=1", "out=part")
    whole, part = np.load("whole/trials.npz"), np.load("part/trials.npz")
    np.testing.assert_array_equal(part["regret"], whole["regret"][part["trial"]])
    assert "--config-dir" in cli("trace", "whole", code=1).err
    assert "as stored" in cli("trace", "whole", "--config-dir", "mine").out


def test_trace_of_named_models(cli):
    names, rows = ["=1+1", "<script>$x_1 & 50%"], np.array([[1, 1, 1], [-1, 1, -1]])
    pd.DataFrame(rows, index=names).to_csv("models.csv")
    Path("rounds.csv").write_text("x,y\n0,-1\n2,-1\n1,1\n0,1\n")
    files = ("hypotheses=table", "hypotheses.path=models.csv", "adversary=replay", "adversary.path=rounds.csv")
    cli(*files, "learner=ftl", "trials=3", "out=run")
    cli("trace", "run", "--trial", 2)
    assert pd.read_csv("run/trace-2.csv").to_dict("list") == {
        "round": [1, 2, 3, 4],
        "x": [0, 2, 1, 0],
        "y": [-1, -1, 1, 1],
        "prediction": [1, -1, 1, -1],
        "hypothesis": ["'=1+1", names[1], names[1], names[1]],
        "loss": [1, 0, 0, 1],
        "regret": [1, 1, 1, 1],
    }
    models = json.loads(Path("run/summary.json").read_bytes())["models"]
    assert [(model["best"], model["followed"]) for model in models] == [(0, 0.25), (1, 0.75)]
    assert "no trial 3" in cli("trace", "run", "--trial", 3, code=1).err

    cli("report", "run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;$x_1" in page and "<script>$x_1" not in page
    cells = {
        cell
        for path in Path("run").rglob("*.csv")
        for row in csv.reader(path.read_text("utf-8").splitlines())
        for cell in row
    }
    assert "'=1+1" in cells and "=1+1" not in cells
    assert any(
        r"\textless{}script\textgreater{}\$x\_1 \& 50\%" in path.read_text("utf-8")
        for path in Path("run").rglob("*.tex")
    )
