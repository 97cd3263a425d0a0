"""Checking a window of the uniform measure, and drawing from it, in one launch."""

from typing import Any

import triton.language as tl
from torch import Tensor

from simtorch.game.dealer import Dealer
from simtorch.game.faults.gpu import lower
from simtorch.gpu.launching import Tile, kernel, launch, own_rounds, tiled
from simtorch.protocol.measure import Measure
from simtorch.randomness.stream.gpu import ENTRIES, WARPS, integer_at
from simtorch.randomness.trials import Trials


def from_window(trials: Trials, dealer: Dealer, start: Tensor, stop: Tensor, rounds: range) -> Any:
    game = dealer.game
    if type(game.measure) is not Measure:
        return NotImplemented
    x, size = start.new_empty(trials.size, len(rounds)), game.measure.size
    start, stop, (tile, programs) = start.expand_as(x), stop.expand_as(x), tiled(x.numel(), 1, ENTRIES)
    firsts, sizes = map(dealer.faults.first, dealer.bad_windows), (*x.shape, rounds.start, size, dealer.narrowest)
    launch(
        _deal, programs, trials.device, tile, trials.stream("points").keys, start, stop, x, *firsts,
        *start.stride(), *stop.stride(), *sizes, warps=WARPS,
    )  # fmt: skip
    return x


@kernel
def _deal(
    tile: Tile, keys: tl.tensor, starts: tl.tensor, stops: tl.tensor, x: tl.tensor,
    outside: tl.tensor, narrow: tl.tensor,
    start_row: tl.int64, start_step: tl.int64, stop_row: tl.int64, stop_step: tl.int64,
    trials: tl.int64, rounds: tl.int64, first: tl.int64, size: tl.int64, narrowest: tl.int64,
) -> None:  # fmt: skip
    trial, c, live = own_rounds(tile, trials, rounds)
    start = tl.load(starts + trial * start_row + c * start_step, live, 0)
    stop = tl.load(stops + trial * stop_row + c * stop_step, live, 0)
    lower(outside, trial, first + c, live & ((start < 0) | (stop > size) | (stop <= start)))
    start = tl.minimum(tl.maximum(start, 0), size - 1)
    width = tl.maximum(tl.minimum(stop, size) - start, 1)
    lower(narrow, trial, first + c, live & (width < narrowest))
    k0, k1 = tl.load(keys + 2 * trial, live, 0), tl.load(keys + 2 * trial + 1, live, 0)
    bits = integer_at(k0, k1, first + c, tl.zeros((), tl.int32))
    tl.store(x + trial * rounds + c, start + bits % width, live)
