"""The kernels: the generator, and many rounds of FTPL in one launch. Every tensor that they take is contiguous."""

import triton
import triton.language as tl

from simtorch.kernels import laws, threefry

_ROUNDS = tl.constexpr(threefry.ROUNDS)
_PARITY = tl.constexpr(threefry.PARITY)
_ROTATIONS = tl.constexpr(sum(turn << 5 * step for step, turn in enumerate(threefry.ROTATIONS)))  # 5 bits each.
_FINE = tl.constexpr(laws.FINE)
_FAR = tl.constexpr(2**62)


@triton.jit
def _threefry(k0: tl.tensor, k1: tl.tensor, c0: tl.tensor, c1: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Encrypt the counter (c0, c1) under the key (k0, k1). All are int64 that broadcast, and hold 32-bit words."""
    ka, kb = k0.to(tl.uint32), k1.to(tl.uint32)
    kc = ka ^ kb ^ _PARITY
    x0, x1 = tl.broadcast(c0.to(tl.uint32) + ka, c1.to(tl.uint32) + kb)
    for step in tl.static_range(_ROUNDS):
        x0 = x0 + x1
        x1 = (x1 << (_ROTATIONS >> 5 * (step % 8) & 31) | x1 >> 32 - (_ROTATIONS >> 5 * (step % 8) & 31)) ^ x0
        if step % 4 == 3:
            ka, kb, kc = kb, kc, ka
            x0, x1 = x0 + ka, x1 + kb + (step // 4 + 1)
    return x0.to(tl.int64), x1.to(tl.int64)


@triton.jit(do_not_specialize=["first_round", "rounds", "first_position", "positions", "total"])
def fill_words(
    keys: tl.tensor, low: tl.tensor, high: tl.tensor, first_round: tl.tensor, rounds: tl.tensor,
    first_position: tl.tensor, positions: tl.tensor, total: tl.tensor, TILE: tl.constexpr,
) -> None:  # fmt: skip
    """Fill `low` and `high` [B, C, P], of `total` entries each, with the generator's words under `keys` [B, 2]."""
    entry = tl.program_id(0).to(tl.int64) * TILE + tl.arange(0, TILE)
    live, row = entry < total, entry // positions
    key = keys + 2 * (row // rounds)
    k0, k1 = tl.load(key, live, 0), tl.load(key + 1, live, 0)
    x0, x1 = _threefry(k0, k1, first_round + row % rounds, first_position + entry % positions)
    tl.store(low + entry, x0, live)
    tl.store(high + entry, x1, live)


@triton.jit
def _search(cdf: tl.tensor, below: tl.tensor, above: tl.tensor, u: tl.tensor, STEPS: tl.constexpr) -> tl.tensor:
    """Return the first index in below..above at which `cdf` exceeds `u`."""
    for _ in tl.static_range(STEPS):
        middle = (below + above) >> 1
        beyond = tl.load(cdf + middle) <= u
        below, above = tl.where(beyond, middle + 1, below), tl.where(beyond, above, middle)
    return below


@triton.jit
def _draw(
    law: tl.tensor, start: tl.tensor, low: tl.tensor, cdf: tl.tensor, last_law: tl.tensor,
    k0: tl.tensor, k1: tl.tensor, t: tl.tensor, cell: tl.tensor, leading: tl.tensor, STEPS: tl.constexpr,
) -> tl.tensor:  # fmt: skip
    """Return each cell's draw, as `Laws.draw` defines it. The trailing 32 bits are made only where one needs them."""
    which = tl.load(law + tl.minimum(cell, last_law))
    first, last = tl.load(start + which).to(tl.int32), tl.load(start + which + 1).to(tl.int32) - 1
    zero = tl.zeros(leading.shape, tl.int32)
    at = _search(cdf, first + zero, last + zero, leading << 32, STEPS)
    if tl.max((tl.load(cdf + at) < (leading + 1) << 32).to(tl.int32)) > 0:
        trailing, _ = _threefry(k0, k1, t, cell + _FINE)
        at = _search(cdf, at, last + zero, leading << 32 | trailing, STEPS)
    return tl.load(low + which) + (at - first)


@triton.jit(do_not_specialize=["last_law", "trials", "rounds", "cells", "blocks", "first", "stride"])
def play_ftpl(
    net: tl.tensor, cell: tl.tensor, y: tl.tensor, replies: tl.tensor, out: tl.tensor, keys: tl.tensor,
    law: tl.tensor, start: tl.tensor, low: tl.tensor, cdf: tl.tensor, last_law: tl.tensor,
    trials: tl.tensor, rounds: tl.tensor, cells: tl.tensor, blocks: tl.tensor, first: tl.tensor, stride: tl.tensor,
    STEPS: tl.constexpr, ON_BLOCKS: tl.constexpr, REPLIES: tl.constexpr, ROWS: tl.constexpr, WIDTH: tl.constexpr,
) -> None:  # fmt: skip
    """Play C rounds of FTPL on thresholds or on blocks, ROWS trials a program, as `kernels.leader` does on the CPU.

    `net` [B, A] is the history, `cell` and `y` [B, C] the examples, and `out` [B, C] gets the predictions. Round c
    draws its perturbation at round `first + c * stride`. With REPLIES, labels come from `replies` [B, A].
    """
    trial = tl.program_id(0).to(tl.int64) * ROWS + tl.arange(0, ROWS)[:, None]
    live, trial = trial < trials, tl.minimum(trial, trials - 1)  # Spare rows read the last trial, and write nothing.
    k0, k1, history = tl.load(keys + 2 * trial), tl.load(keys + 2 * trial + 1), net + trial * cells
    c = tl.zeros((), tl.int64)
    while c < rounds:
        t, now = first + c * stride, trial * rounds + c
        x = tl.load(cell + now)
        before = tl.load(history + x)
        if ON_BLOCKS:  # The leader's sign on a block depends on that block alone.
            w0, w1 = _threefry(k0, k1, t, x >> 2)
            bits = tl.where((x & 2) != 0, w1, w0) >> 16 * (x & 1) & 0xFFFF
            perturbed = before.to(tl.int64) + _draw(law, start, low, cdf, last_law, k0, k1, t, x, bits, STEPS)
            positive = (perturbed > 0) | (x >= blocks)
        else:  # The leader says +1 at x if the first least prefix sum ends before x.
            total, left = tl.zeros((ROWS, 1), tl.int64), tl.zeros((ROWS, 1), tl.int64)
            right, base = tl.full((ROWS, 1), _FAR, tl.int64), tl.zeros((), tl.int64)
            while base < cells:
                a = base + tl.arange(0, WIDTH)[None, :]
                w0, w1 = _threefry(k0, k1, t, base // 4 + tl.arange(0, WIDTH // 4)[None, :])
                bits = tl.interleave(tl.interleave(w0 & 0xFFFF, w1 & 0xFFFF), tl.interleave(w0 >> 16, w1 >> 16))
                drawn = _draw(law, start, low, cdf, last_law, k0, k1, t, a, bits, STEPS)
                weight = tl.where(a < cells, tl.load(history + a, a < cells, 0).to(tl.int64) + drawn, 0)
                sums = total + tl.cumsum(weight, 1)  # Past the last cell, its sum repeats.
                left = tl.minimum(left, tl.min(tl.where(a < x, sums, _FAR), 1, keep_dims=True))
                right = tl.minimum(right, tl.min(tl.where(a < x, _FAR, sums), 1, keep_dims=True))
                total += tl.sum(weight, 1, keep_dims=True)
                base += WIDTH
            positive = left <= right
        prediction = tl.where(positive, 1.0, -1.0)
        label = tl.load(replies + trial * cells + x if REPLIES else y + now)
        tl.debug_barrier()  # Threads share a trial: all must have read its state before one writes, and the reverse.
        if REPLIES:
            tl.store(y + now, label, live)
            tl.store(replies + trial * cells + x, -prediction, live)
        tl.store(out + now, prediction, live)
        tl.store(history + x, before + label, live)
        tl.debug_barrier()
        c += 1
