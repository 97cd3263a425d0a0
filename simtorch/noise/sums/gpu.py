"""Sums of signs and of normals, for a block of trials and rounds."""

import torch
import triton.language as tl
from torch import Tensor

from simtorch.gpu.launching import Tile, by_rows, kernel, launch, own_tile, tiled
from simtorch.noise.counts.gpu import counter
from simtorch.noise.gpu import Filler, GpuBlock, at_own_cells
from simtorch.noise.sums import GAUSSIAN_GRID, Normals, Signs
from simtorch.protocol.game import Game
from simtorch.randomness.binomial.gpu import signs_block
from simtorch.randomness.stream.gpu import ENTRIES, WARPS, counter_of, normal_at
from simtorch.randomness.trials import Constant
from simtorch.routines import NoKernel

LARGEST_NORMAL = 8.3  # The quantile of the last 53-bit uniform.
_GRID = tl.constexpr(GAUSSIAN_GRID)


def filler(noise: Signs | Normals, game: Game, local: bool) -> Filler:
    source = counter(noise.counts, game)
    return _signs(noise, source, local) if isinstance(noise, Signs) else _normals(noise, source, game, local)


def _signs(noise: Signs, source: Filler, local: bool) -> Filler:
    if noise.scale != int(noise.scale):
        raise NoKernel("signs with a fractional scale have no gpu routine")
    largest = source.largest * abs(noise.scale)
    dtype = torch.int32 if largest < 2**30 else torch.int64

    def fill(block: GpuBlock) -> Tensor:
        signs = signs_block(block.batch.stream("signs"), block.rounds, source.fill(block), int(noise.scale), dtype)
        return at_own_cells(block, signs, local)

    return Filler(f"signs of {source.name}", fill, source.width, largest)


def _normals(noise: Normals, source: Filler, game: Game, local: bool) -> Filler:
    scale = Constant(torch.tensor([noise.scale * GAUSSIAN_GRID], dtype=torch.float64, device="cpu").numpy())

    def fill(block: GpuBlock) -> Tensor:
        batch, rounds, counts = block.batch, block.rounds, by_rows(source.fill(block))
        out = counts.new_empty(batch.size, len(rounds), counts.shape[1])
        tile, programs = tiled(len(counts), counts.shape[1], ENTRIES)
        launch(
            _fill_normals, programs, batch.device, tile, batch.stream("gaussians").keys, counts, scale.on(batch.device),
            out, counts.stride(0), rounds.start, len(rounds), *counts.shape, warps=WARPS,
        )  # fmt: skip
        return at_own_cells(block, out, local)

    largest = LARGEST_NORMAL * abs(noise.scale) * (source.largest * game.hypotheses.cells) ** 0.5
    return Filler(f"normals of {source.name}", fill, source.width, largest, GAUSSIAN_GRID)


@kernel
def _fill_normals(
    tile: Tile, keys: tl.tensor, counts: tl.tensor, scale: tl.tensor, out: tl.tensor,
    stride: tl.int64, first: tl.int64, rounds: tl.int64, rows: tl.int64, columns: tl.int64,
) -> None:  # fmt: skip
    row, column, live = own_tile(tile, rows, columns)
    k0, k1, t = counter_of(keys, row, first, rounds)
    steps = tl.sqrt(tl.load(counts + row * stride + column, live, 0)) * normal_at(k0, k1, t, column) * tl.load(scale)
    shift = tl.where(steps < 0, -(2.0**52), 2.0**52).to(tl.float64)  # Adding it rounds to a whole number, half to even.
    whole = tl.where(tl.abs(steps) < 2.0**52, steps + shift - shift, steps)
    tl.store(out + row * columns + column, whole / _GRID, live)
