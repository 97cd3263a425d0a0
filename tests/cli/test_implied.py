"""Released commands that give an experiment the key of a part which it does not play by default."""

import pytest

from simtorch.cli.composer import Composer
from simtorch.cli.jobs import expand
from simtorch.errors import SimtorchError


def configs(*arguments):
    return [job.config for job in expand(Composer(), [*arguments, "sigma=1/4"], multirun=False).jobs]


@pytest.mark.parametrize(
    ("group", "part", "key", "value"),
    [
        ("hypotheses", "blocks", "dim", 6),
        ("hypotheses", "blocks", "active", 0.5),
        ("adversary", "iid", "noise", 0.1),
        ("adversary", "iid", "whole_domain", True),
    ],
)
def test_a_released_key_chooses_its_part(group, part, key, value):
    found = configs("experiment=statistical_gap", f"{group}.{key}={value}")
    assert {(config[group]["name"], config[group][key]) for config in found} == {(part, value)}


def test_a_learners_sigma_leaves_out_the_learner_that_has_none():
    found = configs("experiment=statistical_gap", "learner.sigma=0.5")
    told = {config["learner"]["name"]: config["learner"]["sigma"] for config in found}
    assert told == {"cover_hedge": 0.5, "ftpl": 0.5}


def test_a_part_that_the_user_chose_stays():
    with pytest.raises(SimtorchError, match=r"Unknown key hypotheses\.dim"):
        configs("experiment=statistical_gap", "hypotheses=thresholds", "hypotheses.dim=6")


def test_nothing_is_implied_outside_that_experiment():
    with pytest.raises(SimtorchError, match=r"Unknown key hypotheses\.dim"):
        configs("hypotheses.dim=6")
