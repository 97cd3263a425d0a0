"""The Triton kernels against the definitions on the CPU. test_triton.py runs this file in a process of its own, as
Triton reads TRITON_INTERPRET on import: with it the kernels run on CPU tensors, and without it on a CUDA device."""

import contextlib
import os
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import triton
import triton.language as tl
from support.gpu_games import FEW, GAMES, LINE, NOISY, WITH_KERNELS, Tenths, game, loop_on_gpu

from simtorch import adversaries, hypotheses, learners
from simtorch.errors import ContractError
from simtorch.game import comparison
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.gpu import sizes
from simtorch.gpu.launching import launch
from simtorch.gpu.product import whole_product
from simtorch.protocol.measure import Window
from simtorch.randomness import binomial, laws
from simtorch.randomness.stream import Stream
from simtorch.randomness.stream import gpu as stream_gpu
from simtorch.randomness.trials import Trials
from simtorch.rules.leader import gpu as leader_gpu

INTERPRETED = os.environ.get("TRITON_INTERPRET") == "1"
DEVICE = torch.device("cpu" if INTERPRETED else "cuda:0")
KEYS = torch.tensor([[0, 0], [2**32 - 1, 2**32 - 1], [0x13198A2E, 0x03707344]])
OURS, THEIRS = Stream(KEYS.to(DEVICE), "gpu"), Stream(KEYS, None)


@pytest.fixture(autouse=True, scope="module")
def _patch_the_language_once():
    """The interpreter patches Triton's language at every call of a function, which takes most of its time."""
    from triton.runtime import interpreter

    patch_lang, modules = getattr(interpreter, "_patch_lang", None), set()

    def once(function):
        if function.__module__ not in modules:
            modules.add(function.__module__)
            patch_lang(function)
        return SimpleNamespace(restore=lambda: None)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interpreter, "_patch_lang", once, raising=False)
        yield


def played(loop, stretches, cuts):
    for rounds in cuts:
        loop.play(rounds)
    loop.faults.raise_first()
    seen = {name: torch.cat([getattr(part, name) for part in stretches], dim=1) for name in ("x", "y", "prediction")}
    return {name: tensor.cpu() for name, tensor in (seen | loop.state()).items()}


def assert_the_bits_of_the_cpu(match, trials):
    """Compare every point, label, prediction and entry of the state. Return what `find_kernel` found."""
    ours, theirs, rounds = [], [], range(1, match.game.horizon + 1)
    loop, kernel = loop_on_gpu(match, DEVICE, trials, ours.append)
    found = played(loop, ours, [rounds[:1], rounds[1:]])
    plain = Loop(match, Trials(match.seed, torch.arange(trials), accelerated=False), watch=theirs.append)
    for key, expected in played(plain, theirs, [rounds]).items():
        is_mean = getattr(match.learner, "average", None) and key not in ("x", "y")
        rounding = 1e-12 if key == "learner/gap" or is_mean else 0  # They sum logarithms or exponentials.
        np.testing.assert_allclose(found[key], expected, rtol=rounding, atol=rounding, err_msg=key, strict=True)
    return kernel


@pytest.mark.parametrize("name", GAMES)
def test_a_game_has_the_bits_of_the_cpu(name, monkeypatch):
    monkeypatch.setattr(sizes, "SHORTEST_BLOCK", 3)  # So that a stretch has several blocks.
    monkeypatch.setattr(sizes, "BLOCK_ENTRIES", 1)
    match = GAMES[name]()
    is_wide = max(match.game.hypotheses.cells, match.game.hypotheses.size if "table" in name else 0) > 16
    kernel = assert_the_bits_of_the_cpu(match, trials=2 if is_wide else 7)
    assert isinstance(kernel, str) != (name in WITH_KERNELS), kernel


def test_ties_in_tenths_fall_as_on_the_cpu():
    """Some of these trials meet a tie that another order of the sums would break the other way: see test_order.py."""
    assert_the_bits_of_the_cpu(game(LINE, learners.FTL(), Tenths(), loss="absolute", horizon=30)(), trials=45)


def test_only_the_recorded_rounds_are_scored():
    match = game(FEW, learners.FTL(), NOISY, horizon=140)()
    assert len(match.rounds) < 140
    assert_the_bits_of_the_cpu(match, trials=3)


def test_sums_beyond_32_bits_are_exact():
    assert_the_bits_of_the_cpu(game(LINE, learners.Relaxation(hints=10**11, copies=900), NOISY, horizon=3)(), 3)


def test_the_generator_has_the_bits_of_the_cpu():
    for span in ((range(2), range(261)), (range(2**31 - 3, 2**31 - 1), range(2**32 - 7, 2**32))):
        assert torch.equal(torch.stack(OURS.words(*span)).cpu(), torch.stack(THEIRS.words(*span)))
        assert torch.equal(OURS.uniform(*span).cpu(), THEIRS.uniform(*span))
    trial = torch.arange(259) * 2**31 + 2**62
    assert torch.equal(Stream.open(7, "x", trial.to(DEVICE), "gpu").keys.cpu(), Stream.open(7, "x", trial, None).keys)


@triton.jit
def _quantiles(u, out):
    tl.store(out + tl.arange(0, 128), stream_gpu.normal_quantile(tl.load(u + tl.arange(0, 128))))


def test_normal_draws_agree_to_the_last_digits_far_into_the_tails():
    torch.testing.assert_close(OURS.normal(3, 259).cpu(), THEIRS.normal(3, 259), rtol=1e-14, atol=0)
    u = torch.logspace(-53, -1.01, 64, base=2, dtype=torch.float64)
    u = torch.cat([u, 1 - u]).to(DEVICE)
    launch(_quantiles, 1, DEVICE, u, found := torch.empty_like(u))
    torch.testing.assert_close(found.cpu(), torch.special.ndtri(u.cpu()), rtol=1e-14, atol=0)


def test_binomials_are_those_of_the_cpu_at_every_size_and_chance():
    sizes, chances = [0, 1, 2, 9, 19, 20, 21, 33, 100, 1e3, 1e6, 1e9, 1e12], [0, 1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6, 1]
    n, p = (torch.tensor(column)[None] for column in np.reshape(np.meshgrid(sizes, chances), (2, -1)))
    n = n.expand(len(KEYS), -1)
    for t in (1, 2):
        found = binomial.binomial(OURS, t, n.to(DEVICE), p.to(DEVICE), 5)
        assert torch.equal(found.cpu(), binomial.binomial(THEIRS, t, n, p, 5))


@pytest.mark.parametrize("roots", [1, 4])
def test_multinomials_are_those_of_the_cpu(roots):
    chances = binomial.halvings(torch.from_numpy(np.random.default_rng(0).integers(0, 4, (3, 45)) * 1.0))
    total = torch.tensor([[0.0], [70.0], [3e7]], dtype=torch.float64).expand(-1, roots)
    found = binomial.multinomial(OURS, 2, total.to(DEVICE), chances.to(DEVICE), 45)
    assert torch.equal(found.cpu(), binomial.multinomial(THEIRS, 2, total, chances, 45))


def test_a_wide_law_takes_the_trailing_bits():
    wide = laws.Laws(laws.skellam(np.array([3e8, 0.5])), np.arange(259) % 2, 259)
    assert torch.equal(wide.draw(OURS, 1).cpu(), wide.draw(THEIRS, 1))


@pytest.mark.parametrize(("dtype", "bits"), [(torch.int8, 7), (torch.int32, 31), (torch.int64, 8), (torch.int64, 56)])
def test_the_product_is_exact(dtype, bits):
    rng = np.random.default_rng(bits)
    table, weights = rng.integers(-1, 2, (67, 71)), rng.integers(-(2**bits), 2**bits, (65, 71))
    weights[0], weights[1], weights[64] = -(2**bits), 2**bits - 1, rng.integers(-128, 128, 71)
    found = whole_product(torch.tensor(weights, device=DEVICE).to(dtype), torch.tensor(table, device=DEVICE).char())
    np.testing.assert_array_equal(found.cpu(), weights @ table.T)


class Cheat(adversaries.IID):
    """Breaks one rule, from round 3 on, in trial 2 alone."""

    def __init__(self, start=0, stop=7, label=1.0):
        super().__init__()
        vars(self).update(start=start, stop=stop, label=label)

    def _late(self, batch, rounds):
        return (batch.arange(rounds) >= 3) & (batch.trial[:, None] == 2)

    def distribution(self, batch, state, rounds):
        late = self._late(batch, rounds)
        return Window(late * self.start, torch.where(late, self.stop, 7))

    def labels(self, batch, state, rounds, x):
        return torch.where(self._late(batch, rounds), self.label, 1.0)


@pytest.mark.parametrize(
    ("cheat", "words"),
    [
        ({"start": -4}, "not a range"),
        ({"start": 9, "stop": 99}, "not a range"),
        ({"stop": 2}, "not σ-smooth"),
        ({"label": 2.0}, "outside"),
        ({"label": float("nan")}, "NaN"),
        ({"label": 0.5}, "not ±1"),
    ],
)
def test_a_fault_is_reported_as_on_the_cpu(cheat, words):
    match = game(LINE, learners.FTL(), Cheat(**cheat), horizon=4)()
    with pytest.raises(ContractError, match=f"{words}.* in round 3 of trial 2") as expected:
        Loop(match, Trials(match.seed, torch.arange(3), accelerated=False)).play(range(1, 5))
    loop, _ = loop_on_gpu(match, DEVICE)
    loop.play(range(1, 5))  # Nothing waits for the device, so nothing is raised yet.
    with pytest.raises(ContractError) as found:
        loop.faults.raise_first()
    assert str(found.value) == str(expected.value).partition(" It was")[0]  # By then a GPU has let the value go.


@triton.jit
def _always_positive(scan, given, trial, history, offset, noise, x, out):
    return tl.full(x.shape, 1, tl.int32)


@pytest.mark.parametrize(
    ("broken", "accelerated", "reason"),
    [
        (None, True, None),
        ((leader_gpu, "_predict", _always_positive), True, "its Triton kernel failed its check: the predictions diff"),
        ((stream_gpu, "integer_at", stream_gpu._first_word), False, "Triton's routines failed their check"),
    ],
)
def test_the_comparison_on_first_use_drops_what_is_wrong(monkeypatch, broken, accelerated, reason):
    monkeypatch.setattr(comparison, "_failures", {})
    if broken:
        monkeypatch.setattr(*broken)
    match = game(hypotheses.Blocks(4, 2), learners.FTL(), NOISY, horizon=3)()
    with pytest.warns(RuntimeWarning, match="Slower code") if broken else contextlib.nullcontext():
        verdict = comparison.compared(match, DEVICE, kernel := find_kernel(match, DEVICE, "gpu"))
    assert verdict[0] is accelerated
    assert verdict[1].startswith(reason) if broken else verdict[1] is kernel
