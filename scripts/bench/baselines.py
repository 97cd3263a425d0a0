"""One round of each game in plain batched PyTorch, and the floor of each tuned path."""

from collections.abc import Callable

import torch
from torch import Tensor

from simtorch.randomness.trials import Trials

Round = Callable[[], object]


def ftpl(table: Tensor, trials: int, rate: float) -> Round:
    """Two `torch.poisson` calls, a float32 product and an argmax."""
    columns = table.float().T.contiguous()
    rates, net = torch.full((trials, len(columns)), rate), torch.zeros(trials, len(columns))
    return lambda: ((net + torch.poisson(rates) - torch.poisson(rates)) @ columns).argmax(dim=1)


def relaxation(table: Tensor, trials: int, hints: int) -> Round:
    """A multinomial by halving with float64 `torch.binomial`, a float64 product and two minima."""
    columns = table.T.contiguous()
    losses, x = torch.zeros(trials, len(table), dtype=torch.float64), torch.randint(len(columns), (trials,))

    def play() -> object:
        counts = torch.full((trials, 1), float(hints), dtype=torch.float64)
        while counts.shape[1] < 2 * len(columns):
            left = torch.binomial(counts, torch.full_like(counts, 0.5))
            counts = torch.stack([left, counts - left], dim=2).flatten(1)
        scores = losses - (counts[:, ::2] - counts[:, 1::2])[:, : len(columns)] @ columns
        half = columns[x] / 2
        return (scores + half).amin(dim=1) - (scores - half).amin(dim=1)

    return play


def hedge(table: Tensor, trials: int) -> Round:
    """A softmax, `torch.multinomial`, and adding a row of losses."""
    rows = ((1 - table.float()) / 2).T.contiguous()
    losses, x = torch.zeros(trials, len(table)), torch.randint(len(rows), (trials,))
    return lambda: (torch.multinomial(torch.softmax(-0.1 * losses, dim=1), 1), losses.add_(rows[x]))


def random_bits(trials: int, blocks: int) -> Round:
    """The generator alone, on one thread: `blocks` of 64 bits for each trial."""
    stream = Trials(0, torch.arange(trials), accelerated=True).stream("floor")
    return lambda: stream.integers(1, blocks)


def int8_product(trials: int, cells: int, size: int) -> Round:
    """The int8 matrix product alone."""
    left, right = (torch.randint(-9, 9, shape, dtype=torch.int8) for shape in ((trials, cells), (cells, size)))
    return lambda: torch._int_mm(left, right)
