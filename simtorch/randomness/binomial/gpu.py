"""Exact binomial and multinomial draws, each in one launch. A tile stops as soon as all its draws are accepted."""

import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.launching import WARP, Tile, anywhere, by_rows, kernel, launch, own_tile, pieces, tiled
from simtorch.randomness.binomial import ATTEMPTS, RARE, SIGN_NODE, SMALL_MEAN, STEPS, STIRLING
from simtorch.randomness.stream import Stream
from simtorch.randomness.stream.gpu import counter_of, uniform_at
from simtorch.randomness.trials import Constant

WARPS = 2
LANES = WARPS * WARP  # One draw a thread: a draw fills its registers.
TREE_ENTRIES = 4096  # The leaves of one program's multinomials. With several, their first levels fill the lanes too.
_ATTEMPTS, _SMALL_MEAN, _STEPS, _TABULATED = map(tl.constexpr, (ATTEMPTS, SMALL_MEAN, STEPS, len(STIRLING)))
_STIRLING = Constant(STIRLING)
_MARGIN = tl.constexpr(4e-4)  # Of `_rough_excess`, whose error near the mode is under half of that.


def binomial(stream: Stream, t: int, counts: Tensor, chance: Tensor, first_node: int = 0) -> Tensor:
    out = counts.new_empty(counts.shape)
    return _launch_draws(stream, range(t, t + 1), counts, by_rows(chance.expand(counts.shape)), first_node, 1, out)


def sum_of_signs(stream: Stream, t: int, counts: Tensor) -> Tensor:
    return signs_block(stream, range(t, t + 1), counts[:, None], 1, torch.int64)[:, 0]


def multinomial(stream: Stream, t: int, total: Tensor, chances: Tensor, cells: int) -> Tensor:
    return deal_block(stream, range(t, t + 1), total[:, None], chances)[:, 0, :cells]


def poisson_counts(stream: Stream, rounds: range, rates: Tensor) -> Tensor:
    chance = rates.new_full((1, rates.shape[2]), RARE).expand(len(rates) * len(rounds), -1)
    out = rates.new_empty(rates.shape, dtype=torch.int64)
    return _launch_draws(stream, rounds, (rates / RARE).round(), chance, 0, 1, out)


def signs_block(stream: Stream, rounds: range, counts: Tensor, scale: int, dtype: torch.dtype) -> Tensor:
    """Return `scale` times the sums of `counts` [B, C, A] fair signs."""
    return _launch_draws(stream, rounds, counts, None, SIGN_NODE, scale, counts.new_empty(counts.shape, dtype=dtype))


def deal_block(stream: Stream, rounds: range, total: Tensor, chances: Tensor) -> Tensor:
    """Return the multinomial counts [B, C, leaves] of a `total` that broadcasts to [B, C, 2^j]."""
    keys, leaves, roots = stream.keys.contiguous(), chances.shape[1], total.shape[-1]
    counts = chances.new_empty(len(keys), len(rounds), leaves)
    counts[:, :, :: leaves // roots] = total
    chances, rows, trees = by_rows(chances.expand(len(keys), -1)), len(keys) * len(rounds), pieces(TREE_ENTRIES, leaves)
    launch(
        _deal, pieces(rows, trees), keys.device, keys, _STIRLING.on(keys.device), counts, chances, chances.stride(0),
        rounds.start, len(rounds), rows, trees, roots.bit_length() - 1, leaves.bit_length() - 1, LANES, warps=WARPS,
    )  # fmt: skip
    return counts


def _launch_draws(
    stream: Stream, rounds: range, counts: Tensor, chance: Tensor | None, first_node: int, scale: int, out: Tensor
) -> Tensor:
    counts, device = by_rows(counts), out.device
    tile, programs = tiled(len(counts), counts.shape[1], LANES)
    launch(
        _fill, programs, device, tile, stream.keys.contiguous(), _STIRLING.on(device), counts, chance, out,
        counts.stride(0), 0 if chance is None else chance.stride(0), rounds.start, len(rounds), *counts.shape,
        first_node, scale, warps=WARPS,
    )  # fmt: skip
    return out


@kernel
def _fill(
    tile: Tile, keys: tl.tensor, stirling: tl.tensor, counts: tl.tensor, chance: tl.tensor, out: tl.tensor,
    stride: tl.int64, chance_stride: tl.int64, first: tl.int64, rounds: tl.int64, rows: tl.int64, columns: tl.int64,
    first_node: tl.int64, scale: tl.int64,
) -> None:  # fmt: skip
    """Draw binomials; or, without a `chance`, `scale` times sums of fair signs."""
    row, column, live = own_tile(tile, rows, columns)
    k0, k1, t = counter_of(keys, row, first, rounds)
    n = tl.load(counts + row * stride + column, live, 0).to(tl.float64)
    if chance is None:
        heads = _draw(stirling, k0, k1, t, first_node + column, n, tl.full(n.shape, 0.5, tl.float64))
        drawn = (2 * heads - n).to(tl.int64) * scale
    else:
        drawn = _draw(
            stirling, k0, k1, t, first_node + column, n, tl.load(chance + row * chance_stride + column, live, 0)
        )
    tl.store(out + row * columns + column, drawn, live)


@kernel
def _deal(
    keys: tl.tensor, stirling: tl.tensor, counts: tl.tensor, chances: tl.tensor, chance_stride: tl.int64,
    first: tl.int64, rounds: tl.int64, rows: tl.int64, trees: tl.int64, top: tl.int64, levels: tl.int64,
    LANES: tl.constexpr,
) -> None:  # fmt: skip
    """Halve `counts` [rows, leaves] in place, level by level. A node's count stands at the first of its leaves."""
    first_row, level = tl.program_id(0).to(tl.int64) * trees, top
    held = tl.minimum(trees, rows - first_row)
    while level < levels:
        start = tl.zeros((), tl.int64)
        while start < held << level:
            entry = start + tl.arange(0, LANES)
            live, row = entry < held << level, first_row + tl.minimum(entry >> level, held - 1)
            place = entry & (1 << level) - 1
            node, at = (1 << level) + place, counts + (row << levels) + (place << levels - level)
            k0, k1, t = counter_of(keys, row, first, rounds)
            n = tl.load(at, live, 0)
            left = _draw(stirling, k0, k1, t, node, n, tl.load(chances + row // rounds * chance_stride + node))
            tl.debug_barrier()
            tl.store(at, left, live)
            tl.store(at + (1 << levels - level - 1), n - left, live)
            start += LANES
        tl.debug_barrier()
        level += 1


@triton.jit
def _draw(
    stirling: tl.tensor, k0: tl.tensor, k1: tl.tensor, t: tl.tensor, node: tl.tensor, n: tl.tensor, chance: tl.tensor
) -> tl.tensor:
    """Return the draws of `binomial` at those nodes."""
    q, position = tl.minimum(chance, 1 - chance), node * (2 * _ATTEMPTS)
    u, small = uniform_at(k0, k1, t, position), n * q < _SMALL_MEAN
    drawn = tl.zeros(n.shape, tl.float64)
    if anywhere(small & (n * q > 0)):
        drawn = _invert(tl.where(small, n, 0), q, u)
    if anywhere(~small):  # The small ones get harmless numbers meanwhile.
        large = _reject(stirling, k0, k1, t, position, tl.where(small, 64, n), tl.where(small, 0.5, q), u, ~small)
        drawn = tl.where(small, drawn, large)
    return tl.where(chance > 0.5, n - drawn, drawn)


@triton.jit
def _invert(n: tl.tensor, q: tl.tensor, u: tl.tensor) -> tl.tensor:
    mass, odds, k = tl.exp(n * _log1p(-q)), q / (1 - q), tl.zeros(n.shape, tl.int32)
    step, going = tl.full((), 1, tl.int32), (u > mass) & (n >= 1)
    while anywhere(going):
        k += going.to(tl.int32)
        u, mass = u - mass, mass * (tl.maximum(n - step + 1, 0) / step * odds)
        step += 1
        going = (u > mass) & (n >= step) & (step <= _STEPS)
    return k.to(tl.float64)


@triton.jit
def _reject(
    stirling: tl.tensor, k0: tl.tensor, k1: tl.tensor, t: tl.tensor, position: tl.tensor,
    n: tl.tensor, q: tl.tensor, uniform: tl.tensor, pending: tl.tensor,
) -> tl.tensor:  # fmt: skip
    """Return the first accepted proposal of each `pending` draw. `uniform` is the first one's."""
    spread = tl.sqrt(n * q * (1 - q))
    b = 1.15 + 2.53 * spread
    a, over_b, mode = -0.0873 + 0.0248 * b + 0.01 * q, 1 / b, tl.floor((n + 1) * q)
    drawn, attempt = mode, tl.zeros((), tl.int32)
    while anywhere(pending) & (attempt < _ATTEMPTS):
        if attempt > 0:
            uniform = uniform_at(k0, k1, t, position + 2 * attempt)
        u, v = uniform - 0.5, uniform_at(k0, k1, t, position + 2 * attempt + 1)
        edge = 0.5 - tl.abs(u)
        over_edge = 1 / edge
        k = tl.floor((2 * a * over_edge + b) * u + (n * q + 0.5))
        accepted = (edge - 0.07 >= 0) & (v <= 0.92 - 4.2 * over_b)
        unsure = pending & ~accepted & (k >= 0) & (k <= n)
        excess, margin = _rough_excess(n, q, spread, mode, edge, v, tl.where(unsure, k, mode))
        accepted |= unsure & (excess < -margin)
        unsure &= ~(tl.abs(excess) > margin)
        if anywhere(unsure):  # About one tile in twenty needs the logarithms in float64.
            height = v * (2.83 + 5.1 * over_b) * spread / (a * over_edge * over_edge + b)
            accepted |= unsure & (tl.log(height) <= _log_ratio(stirling, n, q, mode, tl.where(unsure, k, mode)))
        drawn, pending = tl.where(pending & accepted, k, drawn), pending & ~accepted
        attempt += 1
    return drawn


@triton.jit
def _rough_excess(
    n: tl.tensor, q: tl.tensor, spread: tl.tensor, mode: tl.tensor, edge: tl.tensor, v: tl.tensor, k: tl.tensor
) -> tuple[tl.tensor, tl.tensor]:
    """Return by how much a proposal's log height exceeds ln p(k)/p(mode), in float32, and a margin for its error.

    It is the CPU's `judge`: Stirling's series about k + 1/2 gives ln p(k) from the deviances of the heads and tails.
    """
    centre = (n + 1) * q
    gap, mode_gap = (k - centre).to(tl.float32) + 0.5, (mode - centre).to(tl.float32)
    total, q, spread = (n + 1).to(tl.float32), q.to(tl.float32), spread.to(tl.float32)
    edge, v = edge.to(tl.float32), v.to(tl.float32)
    b, square = 1.15 + 2.53 * spread, edge * edge
    a = -0.0873 + 0.0248 * b + 0.01 * q
    level = tl.log(v * (2.83 * b + 5.1) * spread * square / (b * (b * square + a)))
    heads = total * q
    tails = total - heads
    of_heads, head_error = _deviance(gap, heads)
    of_tails, tail_error = _deviance(-gap, tails)
    at_mode = (1 / 12 + 0.5 * mode_gap * (1 + mode_gap)) / (heads * tails)
    product = (heads + gap) * (tails - gap)
    excess = level + of_heads + of_tails - (at_mode + 1 / 24 / product) * total
    is_trusted = (level > -30) & (product > 0)
    return excess, tl.where(is_trusted, _MARGIN + 0.25 * (head_error + tail_error), float("inf"))


@triton.jit
def _deviance(gap: tl.tensor, mean: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Return x ln(x/`mean`) - `gap` for x = `mean` + `gap`, and 4 times a bound on its error while it is under 40."""
    v = gap / (2 * mean + gap)
    square, leading = v * v, gap * v
    series = 1 + (v + square) * (1 / 3 + square * (1 / 5 + square * (1 / 7)))
    return leading * series, leading * square * square * square


@triton.jit
def _log_ratio(stirling: tl.tensor, n: tl.tensor, q: tl.tensor, mode: tl.tensor, k: tl.tensor) -> tl.tensor:
    """Return ln p(k)/p(mode)."""
    at_mode = _stirling(stirling, mode) + _stirling(stirling, n - mode)
    return (
        (k - mode) * tl.log(q / (1 - q) * (n - mode + 1) / (mode + 1))
        - (k + 0.5) * _log1p((k - mode) / (mode + 1))
        - (n - k + 0.5) * _log1p((mode - k) / (n - mode + 1))
        + (at_mode - _stirling(stirling, k) - _stirling(stirling, n - k))
    )


@triton.jit
def _stirling(table: tl.tensor, k: tl.tensor) -> tl.tensor:
    over = 1 / (k + 1)
    series = (1 / 12 - (1 / 360 - 1 / 1260 * over * over) * over * over) * over
    return tl.where(k < _TABULATED, tl.load(table + tl.minimum(k, _TABULATED - 1).to(tl.int32)), series)


@triton.jit
def _log1p(x: tl.tensor) -> tl.tensor:
    """Return ln(1 + x): the logarithm of the rounded sum, and a first-order term for what the rounding lost."""
    rounded = 1 + x
    return tl.log(rounded) + (x - (rounded - 1)) / rounded
