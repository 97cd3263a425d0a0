"""The generator in one launch, where plain torch takes over a hundred."""

import functools
from collections.abc import Callable

import torch
from torch import Tensor

from simtorch.gpu.guard import launching_on, passes

# Takes keys [B, 2], the rounds and the positions. Returns the generator's two words, each [B, C, P].
Words = Callable[[Tensor, range, range], tuple[Tensor, Tensor]]

TILE = 1024


def triton_words(keys: Tensor, rounds: range, positions: range) -> tuple[Tensor, Tensor]:
    """The `Words` of the Triton kernel."""
    from simtorch.gpu.kernels import fill_words

    low, high = (keys.new_empty(len(keys), len(rounds), len(positions)) for _ in range(2))
    if total := low.numel():
        spans = (rounds.start, len(rounds), positions.start, len(positions))
        with launching_on(keys.device):
            fill_words[(-(-total // TILE),)](keys.contiguous(), low, high, *spans, total, TILE)
    return low, high


@functools.cache
def checked_words(device: torch.device, definition: Words) -> Words:
    """Return the kernel if it gives the words of `definition` on that device, and otherwise `definition`."""

    def agrees() -> bool:
        keys = torch.tensor([[0, 0], [2**32 - 1, 2**32 - 1], [0x13198A2E, 0x83707344]], device=device)
        spans = ((range(5), range(71)), (range(2**31 - 3, 2**31 - 1), range(2**32 - 7, 2**32)))
        return all(torch.equal(*(torch.stack(f(keys, *span)) for f in (triton_words, definition))) for span in spans)

    return triton_words if passes("the generator", device, agrees) else definition
