"""Exponential weights on unions of k intervals, in O(k|X|). See `linear/weights.py`.

A union is an even number of ends, at rising places among 0..|X|. With P the prefix sums of the net labels, each start
adds P(place) to its loss and each stop takes it away, up to a constant. So the weights are summed one end at a time.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from simtorch.hypotheses.intervals import Intervals
from simtorch.hypotheses.linear import prefix_sums
from simtorch.hypotheses.linear.weights import FAR, ONE_DRAW, Weight
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials

BELOW_ONE = 1 - 2.0**-53


def sample(intervals: Intervals, trials: Trials, net: Tensor, rate: Tensor, stream: Stream, t: int) -> Tensor:
    """Return the ends [B, 2k] of a union, drawn by weight."""
    draws = stream.uniform(t, 1 if intervals.size <= ONE_DRAW else 2 * intervals.pieces)
    place, free, ends = trials.arange(intervals.cells + 2), trials.zeros(1, dtype=torch.int64), []
    for used, rest in enumerate(_completions(intervals, prefix_sums(net), rate)[:-1]):
        if used < draws.shape[1]:
            u = draws[:, used, None]
        # The chance that this end lies at each place or beyond. The last place stands for no end.
        beyond = pad(rest.share_of(_at(rest, free), rate).masked_fill(place <= free, 1.0), (0, 1))
        end = (beyond[:, 1:] > u).sum(dim=1, keepdim=True)
        high, low = beyond.gather(1, end), beyond.gather(1, end + 1)
        # The table lists starts falling and stops rising, so what is left of the draw is turned round.
        u = ((high - u) / (high - low)).nan_to_num().clamp(0, BELOW_ONE)
        free = (end + 1).clamp(max=intervals.cells + 1)
        ends.append(end.clamp(max=intervals.cells))
    return torch.cat(ends, dim=1)


def split(intervals: Intervals, trials: Trials, net: Tensor, rate: Tensor, cell: Tensor) -> tuple[Weight, Tensor]:
    """Return the weights [B, 2k + 1] of the unions with 0, 1, ..., 2k ends up to the cell, and their values."""
    sums, after = prefix_sums(net), cell[:, None] + 1
    begun, sets = Weight.of(trials.zeros(intervals.cells + 2)), []  # The ways to put `used` ends before each place.
    for used, rest in enumerate(_completions(intervals, sums, rate)):
        if used:
            last = begun.each(lambda part: part[:, :-1]).charged(sums if used % 2 else -sums)
            begun = _led_by(FAR, last).running(rate)
        left, right = _at(begun, after), _at(rest, after)
        sets.append(Weight(left.least + right.least, left.log_mass + right.log_mass))
    values = trials.signs(trials.arange(len(sets)) % 2 == 1).expand(trials.size, -1)
    return Weight(*(torch.cat(parts, dim=1) for parts in zip(*sets, strict=True))), values


def _completions(intervals: Intervals, sums: Tensor, rate: Tensor) -> list[Weight]:
    """Return, for 0, 1, ..., 2k ends used, the weight [B, |X| + 2] of the ways to put the rest from each place on."""
    backwards = sums.flip(1)
    layers = [Weight.of(sums.new_zeros(len(sums), intervals.cells + 2))]
    for used in reversed(range(2 * intervals.pieces)):
        is_open = used % 2  # An open interval must stop. Otherwise the union may end here, at no cost.
        first = layers[-1].each(lambda part: part[:, :-1]).charged(-backwards if is_open else backwards)
        layers.append(_led_by(FAR if is_open else 0.0, first).running(rate))
    return [layer.each(lambda part: part.flip(1)) for layer in reversed(layers)]


def _led_by(loss: float, sets: Weight) -> Weight:
    return Weight(pad(sets.least, (1, 0), value=loss), pad(sets.log_mass, (1, 0)))


def _at(sets: Weight, place: Tensor) -> Weight:
    return sets.each(lambda part: part.gather(1, place))
