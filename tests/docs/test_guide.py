"""docs/extending.md, followed from top to bottom in a folder outside the package."""

import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simtorch import Result, SimtorchError, adversaries, check, hypotheses, learners, simulate

GUIDE = Path(__file__).parents[2] / "docs" / "extending.md"
BLOCK = re.compile(r"(?:^`([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
BLOCKS = BLOCK.findall(GUIDE.read_text(encoding="utf-8"))


def summary(path):
    return json.loads(Path(path, "summary.json").read_text(encoding="utf-8"))


def defined(name):
    """Return a class of the guide, without running the lines that play it."""
    [source] = [found[0] for *_, text in BLOCKS if (found := re.search(rf"class {name}\(.*?\n\n\n", text, re.DOTALL))]
    names = {"hypotheses": hypotheses, "learners": learners}
    exec(source, names)
    return names[name]


@pytest.mark.slow
def test_guide(cli, tmp_path):
    sys.path.insert(0, str(tmp_path))
    names = {"__name__": "guide"}
    for name, language, text in BLOCKS:
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        else:
            for line in text.splitlines():
                cli(*shlex.split(line)[1:])

    bounded, fast = names["bounded"], names["fast"]
    assert summary("runs/mine/learner.scale=0.25")["config"]["learner"]["scale"] == 0.25
    assert 0 < bounded.summary["regret"]["mean"] < bounded.summary["bound"]["value"]
    assert bounded.summary["engine"]["one_thread"] is None
    assert fast.summary["engine"]["kernel"] and fast.summary["engine"]["one_thread"] is None
    assert summary("runs/spite")["config"]["loss"]["cost"] == 0.5
    traced = Path("runs/mine/learner.scale=1")
    cli("trace", str(traced), "--trial", "3", "--allow", "mine.MyFTPL")
    assert pd.read_csv(traced / "trace-3.csv").regret.iloc[-1] == Result.load(traced).regret[3, -1]

    # On one cell, the class fits a weight of deviation s by E |w| / 2 = s / √(2π). So the bound is exactly known.
    one_cell, learner = hypotheses.Thresholds(1), names["Bounded"]()
    result = simulate(one_cell, learner, adversaries.Alternating(), horizon=100, trials=256)
    bound = result.summary["bound"]
    assert bound["value"] == pytest.approx(2 * 10 / np.sqrt(2 * np.pi), abs=4 * bound["stderr"])
    assert result.summary["regret"]["mean"] < bound["value"]
    check(names["line"], learners.UnknownSigma(base=learner, sigma_min=0.5), names["noisy"])


@pytest.mark.parametrize("learner", [learners.Hedge(), learners.FTL()], ids=["hedge", "ftl"])
def test_the_guides_class_plays_as_its_table(learner):
    game = {"learner": learner, "adversary": adversaries.IID(0.2), "horizon": 30, "trials": 8, "backend": "torch"}
    table = hypotheses.Table(2 * np.eye(16) - 1)
    np.testing.assert_array_equal(simulate(defined("Singletons")(), **game).regret, simulate(table, **game).regret)


@pytest.mark.parametrize("member", ["listable", "size", "gains", "member"])
def test_a_class_that_lacks_a_member_is_told_which(member):
    singletons, kind = defined("Singletons"), defined("Singletons")
    kind.maximise = lambda _, trials, weights: singletons().maximise(trials, weights)
    delattr(kind, member)
    with pytest.raises(SimtorchError, match=f"(needs|through) `{member}"):
        simulate(kind(), learners.Hedge(), adversaries.Alternating(), horizon=3, trials=2, backend="torch")
