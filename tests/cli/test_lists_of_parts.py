"""Adversaries that a config lists under `adversary.also`."""

from pathlib import Path

import pytest

from simtorch import SimtorchError, adversaries
from simtorch.cli.build import find_modules_in, instantiate
from simtorch.cli.composer import Composer
from simtorch.cli.trace import _require_known_code

MINE = "from simtorch.adversaries import IID\n\nclass Walls(IID):\n    pass\n"


def config(also):
    return Composer().compose(["adversary=exploiter", f"adversary.also={also}"])


def test_an_item_is_a_name_an_import_path_or_a_node(cli):
    Path("mine.py").write_text(MINE)
    find_modules_in([])
    built = instantiate("adversary", config("[drifting,mine.Walls,{_target_:mine.Walls,noise:0.25}]")["adversary"])
    assert built.also[0] == adversaries.Drifting()
    assert [(type(item).__name__, item.noise) for item in built.also[1:]] == [("Walls", 0), ("Walls", 0.25)]
    assert "Did you mean drifting?" in cli("adversary=exploiter", "adversary.also=[driftng]", code=1).err


def test_trace_runs_listed_code_only_if_the_user_allows_it():
    _require_known_code(config("[drifting]"), [], [])
    _require_known_code(config("[mine.Walls]"), [], ["mine.Walls"])
    with pytest.raises(SimtorchError, match=r"--allow mine\.Walls"):
        _require_known_code(config("[drifting,mine.Walls]"), [], [])
