"""The Triton kernels against the CPU's. test_triton.py runs this file in a process of its own, as Triton reads
TRITON_INTERPRET on import: with it the kernels run on CPU tensors, and without it on a CUDA device."""

import os

import numpy as np
import pytest
import torch

from simtorch import adversaries, hypotheses, learners
from simtorch.game.fused import cuda, find_kernel
from simtorch.game.loop import Loop
from simtorch.game.match import make_match
from simtorch.gpu import words
from simtorch.randomness.stream import Stream, torch_words
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings

DEVICE = torch.device("cpu" if os.environ.get("TRITON_INTERPRET") == "1" else "cuda:0")
pytestmark = pytest.mark.filterwarnings("error:The Triton kernel")

UNEVEN = np.arange(37) % 5  # Five laws, one of them for points of no mass.
GAMES = {
    "thresholds": (hypotheses.Thresholds(37), learners.FTPL(), adversaries.IID(0.3), None),
    "two tiles wide": (hypotheses.Thresholds(301), learners.FTPL(n=40), adversaries.Alternating(), None),
    "replies": (hypotheses.Thresholds(3), learners.SmallDomainFTPL(), adversaries.Contrarian(), None),
    "many laws": (hypotheses.Thresholds(37), learners.FTPL(fresh=False), adversaries.IID(0.3), UNEVEN),
    "blocks": (hypotheses.Blocks(50, 7, 0.8), learners.FTPL(), adversaries.IID(0.3), None),
    "blocks with replies": (hypotheses.Blocks(50, 3), learners.FTPL(n=5), adversaries.Contrarian(), None),
}


def play(match, trial, kernel, device):
    stretches = []
    trials = Trials(match.seed, trial.to(device), accelerated=device.type == "cpu")
    loop = Loop(match, trials, kernel, watch=stretches.append)
    loop.play(range(1, 2))
    loop.play(range(2, match.game.horizon + 1))
    predictions = torch.cat([stretch.prediction for stretch in stretches], dim=1)
    return {name: tensor.cpu() for name, tensor in {**loop.state(), "predictions": predictions}.items()}


@pytest.mark.parametrize("name", GAMES)
def test_ftpl_has_the_bits_of_the_cpu(name):
    *parts, measure = GAMES[name]
    match = make_match(*parts, "zero_one", measure, Settings(horizon=9, sigma=1.0, seed=2**63 + 5))
    kernel = cuda.find_triton_kernel(match, DEVICE, isinstance(match.adversary, adversaries.Contrarian))
    trial = 2**33 + torch.arange(5 if name == "two tiles wide" else 19)
    expected = play(match, trial, find_kernel(match, "cpu"), torch.device("cpu"))
    assert kernel
    assert expected["predictions"].unique().tolist() == [-1, 1]
    torch.testing.assert_close(play(match, trial, kernel, DEVICE), expected, rtol=0, atol=0)


def test_a_draw_is_exact_in_its_trailing_bits():
    """So wide a law leaves most draws to their trailing bits. The history puts each on the edge between the signs."""
    match = make_match(
        hypotheses.Blocks(6, 6), learners.FTPL(n=1e10), adversaries.IID(), "zero_one", None, Settings(sigma=1.0)
    )
    kernel = cuda.find_triton_kernel(match, DEVICE, replying=False)
    trials, edge = Trials(0, torch.arange(200, device=DEVICE), accelerated=False), torch.arange(200, device=DEVICE) % 2
    batch = cuda.Batch.of(trials, match.game, match.learner_oracle(trials))
    state = match.learner.init(batch)
    state["history"]["net"] += edge[:, None] - match.learner.examples(match.game).draw(batch, 7)
    predictions = kernel(batch, state, range(7, 8), trials.trial[:, None] // 2 % 6, trials.zeros(1) + 1, None)
    assert torch.equal(predictions[:, 0], trials.signs(edge == 1))


def test_the_generator_gives_the_published_words_and_those_of_the_cpu():
    keys = torch.tensor([[0x13198A2E, 0x03707344]], device=DEVICE)  # Random123's known answer for the digits of π.
    found = words.triton_words(keys, range(0x243F6A88, 0x243F6A89), range(0x85A308D3, 0x85A308D4))
    assert [int(word) for word in found] == [0xC4923A9C, 0x483DF7A0]

    cpu = Stream.open(11, "a name", torch.arange(7), use_kernels=True)
    stream = Stream(cpu.keys.to(DEVICE), compiled=False, triton=True)
    assert words.checked_words(stream.keys.device, torch_words) is words.triton_words
    for rounds, positions in ((range(3, 16), 23), (1, None), (range(5, 7), range(2**31, 2**31 + 3))):
        assert torch.equal(stream.integers(rounds, positions).cpu(), cpu.integers(rounds, positions))


def test_the_check_catches_a_kernel_that_draws_for_the_wrong_round(monkeypatch):
    right = cuda._play

    def wrong(learner, batch, state, rounds, *examples):
        return right(learner, batch, state, range(rounds.start + 1, rounds.stop + 1), *examples)

    monkeypatch.setattr(cuda, "_play", wrong)
    match = make_match(*GAMES["blocks"][:3], "zero_one", None, Settings(horizon=9))
    with pytest.warns(RuntimeWarning, match="FTPL failed its check.*other numbers"):
        assert cuda.find_triton_kernel(match, DEVICE, replying=False) is None
