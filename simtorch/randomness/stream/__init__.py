"""The generator, Threefry-2x32-20, and the simplest draws from it."""

import hashlib
from dataclasses import dataclass
from typing import TypeVar

import torch
from torch import Tensor

from simtorch.errors import ContractError, UnsuitedError
from simtorch.gpu.order import running_sums
from simtorch.kernels.threefry import PARITY, ROTATIONS, ROUNDS
from simtorch.routines import accelerated

Word = TypeVar("Word", int, Tensor)
WORD = 2**32 - 1
NO_FLOAT64 = "This game draws real numbers, which need float64, and MPS lacks it. Use device=cpu."


def threefry(k0: Word | int, k1: Word | int, c0: Word, c1: Word) -> tuple[Word, Word]:
    """Encrypt the counter (c0, c1) under the key (k0, k1): 32-bit words, as ints or int64 tensors that broadcast."""
    keys = (k0, k1, k0 ^ k1 ^ PARITY)
    x0, x1 = c0 + k0, (c1 + k1) & WORD
    for step in range(ROUNDS):  # x0 stays below 2^40, so it is cut to 32 bits only at the end.
        turn = ROTATIONS[step % 8]
        x0 = x0 + x1
        x1 = ((x1 << turn | x1 >> 32 - turn) ^ x0) & WORD
        if step % 4 == 3:
            group = step // 4 + 1
            x0, x1 = x0 + keys[group % 3], (x1 + (keys[(group + 1) % 3] + group)) & WORD
    return x0 & WORD, x1


@dataclass(frozen=True)
class Stream:
    """One named source of randomness for B trials. The same round and position always give the same draw.

    `rounds` is one round, for a result of shape [B, P], or a range of C rounds, for [B, C, P]. Without
    `positions` there is one draw a round, and no last axis.
    """

    keys: Tensor  # [B, 2]
    target: str | None  # As `Trials.target`.
    float64: bool = True

    @staticmethod
    def open(seed: int, name: str, trial: Tensor, target: str | None, float64: bool = True) -> "Stream":
        """Derive the key of each `trial` [B]. Two trials of a stream never share one."""
        digest = hashlib.sha256(name.encode()).digest()
        key = threefry(seed & WORD, seed >> 32, *(int.from_bytes(digest[i : i + 4], "little") for i in (0, 4)))
        return Stream(trial_keys(Stream(trial.new_empty(0, 2), target), key, trial), target, float64)

    @accelerated()
    def words(self, rounds: range, positions: range) -> tuple[Tensor, Tensor]:
        """Return the generator's two 32-bit words, each [B, C, P]."""
        t, position = (torch.arange(r.start, r.stop, device=self.keys.device) for r in (rounds, positions))
        return threefry(self.keys[:, 0, None, None], self.keys[:, 1, None, None], t[:, None], position)

    @accelerated()
    def integers(self, rounds: int | range, positions: int | range | None = None) -> Tensor:
        """Return 63 random bits a draw, as int64."""
        high, low = self.words(*spans(rounds, positions))
        return shaped((high >> 1) << 32 | low, rounds, positions)

    @accelerated()
    def below(self, limit: int | Tensor, rounds: int | range, positions: int | None = None) -> Tensor:
        """Return uniform integers in [0, `limit`). The bias is under `limit` / 2^63."""
        return self.integers(rounds, positions) % limit

    @accelerated()
    def coins(self, chance: float, rounds: int | range, positions: int | None = None) -> Tensor:
        """Return booleans that are true with probability `chance`."""
        return self.integers(rounds, positions) >> 1 < round(chance * 2**62)

    @accelerated()
    def uniform(self, rounds: int | range, positions: int | range | None = None) -> Tensor:
        """Return float64 numbers strictly between 0 and 1."""
        if not self.float64:
            raise UnsuitedError(NO_FLOAT64)
        return ((self.integers(rounds, positions) >> 11).double() + 0.5) * 2.0**-52

    @accelerated()
    def normal(self, rounds: int | range, positions: int | None = None) -> Tensor:
        """Return standard normal float64 numbers."""
        return torch.special.ndtri(self.uniform(rounds, positions))

    def poisson(self, rate: float | Tensor, rounds: int | range, positions: int | None = None) -> Tensor:
        """Return Poisson counts, as int64. `rate` is a number, or a tensor that broadcasts to the result.

        A rate may be up to 10^11. A count is within 2 × 10^-8 of its law in total variation, at a cost that does not
        grow with the rate.
        """
        from simtorch.randomness.poisson import poisson  # The samplers are built on this class.

        return poisson(self, rate, rounds, positions)

    @accelerated()
    def categorical(self, weights: Tensor, t: int) -> Tensor:
        """Return an index [B], drawn in proportion to `weights` [B, N]."""
        cumulative = running_sums(weights).contiguous()
        target = self.uniform(t, 1) * cumulative[:, -1:]
        return torch.searchsorted(cumulative, target, right=True)[:, 0].clamp(max=weights.shape[1] - 1)


@accelerated()
def trial_keys(stream: Stream, key: tuple[int, int], trial: Tensor) -> Tensor:
    """Return the keys [B, 2] of each `trial` [B] under a stream's `key`. `stream` only names the target."""
    return torch.stack(threefry(*key, trial & WORD, trial >> 32), dim=1)


def spans(rounds: int | range, positions: int | range | None) -> tuple[range, range]:
    """Return a draw's arguments as ranges."""
    if isinstance(rounds, tuple | list) or isinstance(positions, tuple | list):
        raise ContractError("A draw takes the round and a count, not a shape: `normal(t, n)` is [trials, n].")
    places = positions if isinstance(positions, range) else range(1 if positions is None else positions)
    return range(rounds, rounds + 1) if isinstance(rounds, int) else rounds, places


def shaped(draws: Tensor, rounds: int | range, positions: int | range | None) -> Tensor:
    """Drop the axes of `draws` [B, C, P] that the arguments did not ask for."""
    draws = draws[:, :, 0] if positions is None else draws
    return draws[:, 0] if isinstance(rounds, int) else draws
