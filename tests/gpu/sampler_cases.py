"""The short cuts of the GPU's samplers, against the definitions. test_triton.py runs this file with triton_cases.py."""

import os

import numpy as np
import pytest
import torch
import triton
import triton.language as tl
from scipy import stats

from simtorch.gpu import product
from simtorch.gpu.launching import launch
from simtorch.randomness import binomial, laws
from simtorch.randomness.binomial import gpu as binomial_gpu
from simtorch.randomness.laws import gpu as laws_gpu
from simtorch.randomness.stream import Stream

DEVICE = torch.device("cpu" if os.environ.get("TRITON_INTERPRET") == "1" else "cuda:0")
KEYS = torch.arange(8).reshape(4, 2)
OURS, THEIRS = Stream(KEYS.to(DEVICE), "gpu"), Stream(KEYS, None)
LANES = 2**15 if DEVICE.type == "cpu" else 64  # The interpreter's time goes with the number of tiles.


@pytest.mark.parametrize(("dtype", "bits"), [(torch.int8, 7), (torch.int64, 56)])
def test_the_product_is_exact_on_a_card_without_int8(monkeypatch, dtype, bits):
    monkeypatch.setattr(product, "multiplies_int8", lambda _: False)
    rng = np.random.default_rng(0)
    table, weights = rng.integers(-1, 2, (5, 71)), rng.integers(-(2**bits), 2**bits, (3, 71))
    table[0], weights[0], weights[1] = 1, -(2**bits), 2**bits - 1
    factors = torch.tensor(weights, device=DEVICE).to(dtype), torch.tensor(table, device=DEVICE).char()
    np.testing.assert_array_equal(product.whole_product(*factors).cpu(), weights @ table.T)


@pytest.mark.parametrize("rates", [[16], [0.5, 3e4], 1 + np.arange(laws_gpu.MOST_LOOKED_UP + 1)])
def test_draws_that_are_looked_up_or_searched_are_the_cpus(rates):
    law = laws.Laws(laws.skellam(np.array(rates, dtype=float)), np.arange(1027) % len(rates), 1027)
    assert (laws_gpu._look_up(law) is None) == (len(rates) > laws_gpu.MOST_LOOKED_UP)
    assert torch.equal(law.draw(OURS, 1).cpu(), law.draw(THEIRS, 1))


def test_binomials_of_every_size_are_the_cpus(monkeypatch):
    monkeypatch.setattr(binomial_gpu, "LANES", LANES)
    rng = np.random.default_rng(0)
    q = torch.from_numpy(0.5 ** rng.choice([1, 1, 1.5, 4, 12, 32], (1, 2**15)))
    n = (10 ** torch.from_numpy(1 + 10 * rng.random((len(KEYS), 2**15)) ** 3) / q).ceil()
    found = binomial.binomial(OURS, 1, n.to(DEVICE), q.to(DEVICE))
    assert torch.equal(found.cpu(), binomial.binomial(THEIRS, 1, n, q))


@triton.jit
def _judge(given, out, SIZE: tl.constexpr, LANES: tl.constexpr):
    at = tl.program_id(0) * LANES + tl.arange(0, LANES)
    n, q, edge = tl.load(given + at), tl.load(given + SIZE + at), tl.load(given + 2 * SIZE + at)
    v, k = tl.load(given + 3 * SIZE + at), tl.load(given + 4 * SIZE + at)
    excess, margin = binomial_gpu._rough_excess(n, q, tl.sqrt(n * q * (1 - q)), tl.floor((n + 1) * q), edge, v, k)
    tl.store(out + at, excess)
    tl.store(out + SIZE + at, margin)


@pytest.mark.parametrize(
    ("n", "q"), [(20, 0.5), (1001, 0.01), (300, 0.5), (1e6, 0.3), (50 * 2**32, 2**-32), (1e10, 0.5)]
)
def test_the_rough_test_of_a_proposal_errs_within_its_margin_and_decides_nearly_all(n, q):
    size, spread = 2**15, np.sqrt(n * q * (1 - q))
    u, v = np.random.default_rng(0).random((2, size)) - [[0.5], [0]]
    b, edge = 1.15 + 2.53 * spread, 0.5 - abs(u)
    a = -0.0873 + 0.0248 * b + 0.01 * q
    k = np.floor((2 * a / edge + b) * u + n * q + 0.5).clip(0, n)
    with np.errstate(divide="ignore"):
        log_ratio = np.log(stats.binom.pmf(k, n, q) / stats.binom.pmf(np.floor((n + 1) * q), n, q))
    exact = np.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b)) - log_ratio
    given = torch.tensor(np.stack(np.broadcast_arrays(n, q, edge, v, k)), device=DEVICE)
    launch(_judge, size // LANES, DEVICE, given, out := given.new_empty(2, size), size, LANES)
    excess, margin = out.cpu().numpy()
    is_decided, is_near = abs(excess) > margin, abs(exact) < 1
    assert (abs(excess - exact) < margin)[is_near].all()
    assert ((excess > 0) == (exact > 0))[is_decided].all()
    assert is_decided[(k > 0) & (k < n)].mean() > 0.997
