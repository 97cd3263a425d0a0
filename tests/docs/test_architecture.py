"""The class that docs/architecture.md adds, built from the page itself."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from simtorch import adversaries, check, hypotheses, learners, simulate

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
FILES = re.findall(
    r"^`simtorch/hypotheses/(singletons/[^`]+)`:\n\n```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL
)


@pytest.mark.slow
def test_the_new_class_gets_a_kernel_and_plays_as_its_table(tmp_path):
    (tmp_path / "singletons").mkdir()
    for name, text in FILES:
        (tmp_path / name).write_text(text.replace("simtorch.hypotheses.singletons", "singletons"), encoding="utf-8")
    sys.path.insert(0, str(tmp_path))
    space, table = importlib.import_module("singletons").Singletons(9), hypotheses.Table(2 * np.eye(9) - 1)
    game = {"adversary": adversaries.Replay(list(range(9)) * 3, [1, 1, -1] * 9), "trials": 8}
    for learner, has_kernel in ((learners.FTPL(n=20), True), (learners.Hedge(), False)):
        result = simulate(space, learner, **game)
        assert bool(result.summary["engine"]["kernel"]) == has_kernel
        np.testing.assert_array_equal(result.regret, simulate(table, learner, **game, backend="torch").regret)
        check(space, learner, adversaries.IID(0.2), horizon=6, trials=8)
