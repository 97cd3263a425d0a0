"""One suite for every class, learner and adversary that has a file in conf/."""

import itertools
import re

import numpy as np
import pytest
import torch

import simtorch
from simtorch import adversaries, learners
from simtorch.cli import catalog
from simtorch.cli.build import build_match
from simtorch.cli.composer import Composer
from simtorch.cli.schema import check_config
from simtorch.errors import ContractError, UnsuitedError
from simtorch.hypotheses import Blocks
from simtorch.protocol.kernel import Kernel

NAMES = {group: list(catalog.choices(group)) for group in catalog.PARTS}
SMALL = {"domain_size": 12, "dim": 2, "active": 0.75, "side": 3, "shifts": 5, "levels": 3, "groups": 3, "noise": 0.2}
SMALL |= {"effort": 0.01}
HORIZONS = {"minimax": 4}  # On 12 cells, 8 rounds have millions of states.
PAIRS = list(itertools.product(NAMES["hypotheses"], NAMES["adversary"]))


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """Build a part from its config file, at a small size."""
    folder, rng, composer, nodes = tmp_path_factory.mktemp("parts"), np.random.default_rng(0), Composer(), {}
    np.save(folder / "hypotheses.npy", rng.choice([-1, 1], (7, 11)))
    (folder / "adversary.npy").write_text("x,y\n" + "".join(f"{t * t % 7},{(-1) ** (t // 3)}\n" for t in range(9)))
    data = "a,b,label\n" + "".join(f"{t % 4},{t * t % 5},{'yes' if t % 3 else 'no'}\n" for t in range(11))
    (folder / "data.csv").write_text(data)
    base = composer.compose([])

    def node(group, name):
        if (group, name) not in nodes:
            keys = catalog.content(catalog.choices(group)[name])
            small = [f"{group}.{key}={SMALL[key]}" for key in SMALL if keys.get(key) is not None]
            small += [f"{group}.path={folder / group}.npy"] * ("path" in keys)
            nodes[group, name] = composer.compose([f"{group}={name}", *small])[group]
        return nodes[group, name]

    def build(hypotheses, learner, adversary, hints):
        chosen = zip(catalog.PARTS, (hypotheses, learner, adversary), strict=True)
        config = {**base, **{group: node(group, name) for group, name in chosen}, "hints": hints}
        config["horizon"] = HORIZONS.get(learner, 8)
        if hypotheses == "stumps" or adversary == "rows":
            config["data"] = {"path": str(folder / "data.csv"), "label": "label"}
        match, _ = build_match(config, check_config(config))
        return match.game.hypotheses, match.learner, match.adversary

    return build


def keeps_the_contract(parts, hypotheses, learner, adversary, turn):
    """Check one pairing, or that its refusal says what would work. The loss and the hints take turns."""
    hints, loss = (None, 2)[turn % 2], list(catalog.LOSSES)[turn % 3]
    try:
        try:
            built = parts(hypotheses, learner, adversary, hints)
        except UnsuitedError:
            hints = 2 if hints is None else None
            built = parts(hypotheses, learner, adversary, hints)
    except UnsuitedError as error:
        assert re.search(r"\b([Uu]se|Set|Lower|Leave)\b.*\w+=\w+|such as \w+", str(error))
        return False
    simtorch.check(*built, horizon=HORIZONS.get(learner, 8), trials=24, hints=hints, loss=loss)
    return True


@pytest.mark.parametrize("learner", NAMES["learner"])
def test_a_learner_keeps_the_contract(parts, learner):
    """One adversary is oblivious and one adapts. The slow test below has all of them."""
    played = [keeps_the_contract(parts, "blocks", learner, a, turn) for turn, a in enumerate(("iid", "contrarian"))]
    assert any(played)


@pytest.mark.parametrize("adversary", sorted(set(NAMES["adversary"]) - {"hidden_points", "rows"}))
def test_an_adversary_keeps_the_contract(parts, adversary):
    """The two that need a class of their own are left to the slow test below."""
    hypotheses = "thresholds" if adversary in ("bisection", "creeping") else "blocks"
    learner = "hedge" if adversary == "regression" else "ftpl"
    assert keeps_the_contract(parts, hypotheses, learner, adversary, turn=0)


@pytest.mark.slow
@pytest.mark.parametrize("learner", NAMES["learner"])
def test_every_pairing_keeps_the_contract_or_is_refused(parts, learner):
    played = [keeps_the_contract(parts, h, learner, a, turn) for turn, (h, a) in enumerate(PAIRS)]
    assert 0.25 * len(PAIRS) < sum(played) < len(PAIRS)


def test_every_exported_part_has_a_config_file():
    for group, module in (("learner", learners), ("adversary", adversaries)):
        targets = {catalog.content(path)["_target_"].rpartition(".")[2] for path in catalog.choices(group).values()}
        bases = {"Adversary", "Bound", "Learner", "Probabilities", "ProperLearner", "Window"}
        bases |= {"FiniteNoise", "LaplaceNoise", "NormalNoise", "PerturbedLeader", "PoissonNoise", "UniformNoise"}
        assert set(module.__all__) - targets - bases <= {"Replay", "Rows"}  # These two come through simtorch.files.


class UsesTheGlobalGenerator(learners.FTL):
    def predict(self, batch, state, t, x):
        return torch.rand(batch.size)


class MixesTrials(learners.FTL):
    def predict(self, batch, state, t, x):
        return super().predict(batch, state, t, x).value.roll(1)


class KeepsStateOutside(learners.FTL):
    def predict(self, batch, state, t, x):
        seen = batch.once("seen", list)
        seen.append(t)
        return batch.zeros() + 1 / len(seen)


class ClaimsTooMuch(learners.FTL):
    def bound(self, batch):
        return learners.Bound(0.01, "a wish")


class AdaptsInSecret(adversaries.Contrarian):
    adaptive = False


class BreaksItsHints(adversaries.HintedRealizable):
    def distribution(self, batch, state, rounds):
        return adversaries.Window(0, 12)


@pytest.mark.parametrize(
    ("learner", "adversary", "message"),
    [
        (UsesTheGlobalGenerator(), adversaries.IID(), "global generator"),
        (MixesTrials(), adversaries.IID(), "batch of another size"),
        (KeepsStateOutside(), adversaries.IID(), "round 2 changes after a restart"),
        (ClaimsTooMuch(), adversaries.Alternating(), "above the learner's bound"),
        (learners.FTPL(), AdaptsInSecret(), "adaptive = False"),
        (learners.Hinted(), BreaksItsHints(), "not among the hints"),
    ],
)
def test_a_part_that_breaks_the_contract_is_caught(learner, adversary, message):
    with pytest.raises(ContractError, match=message):
        simtorch.check(Blocks(12, 3), learner, adversary)


def test_a_kernel_that_peeks_at_the_label_is_caught(monkeypatch):
    peeks = Kernel("peeks", lambda batch, state, stretch: stretch.y)
    monkeypatch.setattr("simtorch.api.plays.find_kernel", lambda *_: peeks)
    with pytest.raises(ContractError, match="that round's label"):
        simtorch.check(Blocks(12, 3), learners.FTL(), adversaries.IID())
