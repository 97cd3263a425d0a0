"""The Triton kernels against the definitions on the CPU. test_triton.py runs this file in a process of its own, as
Triton reads TRITON_INTERPRET on import: with it the kernels run on CPU tensors, and without it on a CUDA device."""

import os

import numpy as np
import pytest
import torch
from support.gpu_games import GAMES, WITH_KERNELS, loop_on_gpu

from simtorch.game.loop import Loop
from simtorch.randomness.trials import Trials

DEVICE = torch.device("cpu" if os.environ.get("TRITON_INTERPRET") == "1" else "cuda:0")


def played(loop, stretches, cuts):
    for rounds in cuts:
        loop.play(rounds)
    loop.faults.raise_first()
    seen = {name: torch.cat([getattr(part, name) for part in stretches], dim=1) for name in ("x", "y", "prediction")}
    return {name: tensor.cpu() for name, tensor in (seen | loop.state()).items()}


@pytest.mark.parametrize("name", GAMES)
def test_a_game_has_the_bits_of_the_cpu(name):
    match, ours, theirs = GAMES[name](), [], []
    rounds = range(1, match.game.horizon + 1)
    loop, kernel = loop_on_gpu(match, DEVICE, watch=ours.append)
    assert isinstance(kernel, str) != (name in WITH_KERNELS), kernel
    found = played(loop, ours, [rounds[:1], rounds[1:]])
    plain = Loop(match, Trials(match.seed, torch.arange(3), accelerated=False), watch=theirs.append)
    for key, expected in played(plain, theirs, [rounds]).items():
        np.testing.assert_array_equal(found[key], expected, err_msg=key, strict=True)
