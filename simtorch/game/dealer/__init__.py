"""Drawing the points from the adversary's distribution, and holding it to its smoothness and its hints."""

import contextlib
import dataclasses
import functools
import weakref
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import ContractError
from simtorch.game.faults import Faults, blamed_on, expect, when
from simtorch.game.logbook import Logbook
from simtorch.game.match import Match
from simtorch.gpu.order import running_sums
from simtorch.protocol.measure import Probabilities, Window
from simtorch.protocol.players import observes
from simtorch.randomness.trials import State, Trials
from simtorch.routines import accelerated

ROUNDING = 1e-6  # Forgiven in probabilities, which may have been computed in float32.


class Dealer:
    """Gets the examples of B trials from the adversary."""

    def __init__(
        self, match: Match, trials: Trials, faults: Faults, state: State | None = None, logbook: Logbook | None = None
    ) -> None:
        self.game, self._adversary, self._trials, self.faults = match.game, match.adversary, trials, faults
        self._hints: tuple[range, Tensor] | None = None  # The last that were made.
        self._muted = logbook.muted if logbook else contextlib.nullcontext
        self.observes = observes(match.adversary)
        self.narrowest = checks.ceil(self.game.sigma * self.game.measure.size)  # Of a window, under the uniform μ.
        self.rough = f"The adversary's distribution was not σ-smooth {{when}}, for σ = {self.game.sigma:g}"
        self.bad_windows = (
            f"The adversary's window was not a range within 0..{self.game.measure.size} {{when}}.",
            f"{self.rough}: its window holds less than that share of the domain.",
        )
        self._fixed_end = functools.lru_cache(16)(lambda end: trials.trial.new_full((1, 1), end))
        dealer = weakref.proxy(self)  # In a cycle, a finished batch's tensors would wait for the garbage collector.
        has_decoys = match.hinted and not match.game.fixed_hints
        batch = match.adversary_batch(trials, (lambda rounds: dealer.decoys(rounds)) if has_decoys else None)
        self._batch = dataclasses.replace(batch, logger=logbook.for_adversary) if logbook else batch
        self.state: State = {}  # The adversary's `init` may read the hints.
        with blamed_on("The adversary"):
            self.state = self._adversary.init(self._batch) if state is None else state

    @functools.cached_property
    def ceiling(self) -> Tensor:
        """The greatest probability [X] that each point may have."""
        measure, trials = self.game.measure, self._trials
        mass = torch.as_tensor(measure.of_points(trials.device), dtype=trials.dtype, device=trials.device)
        return (mass * (1 + ROUNDING) / self.game.sigma).expand(measure.size).contiguous()

    def points(self, rounds: range) -> Tensor:
        """Return those rounds' points [B, C]."""
        trials = self._trials
        with blamed_on("The adversary", rounds.start):
            named = self._adversary.distribution(self._batch, self.state, rounds)
        if isinstance(named, Window):
            return from_window(trials, self, self._end(named.start, rounds), self._end(named.stop, rounds), rounds)
        if isinstance(named, Probabilities):
            rows = 1 if isinstance(named.values, Tensor) and named.values.shape[:1] == (1,) else trials.size
            shape = rows, self.game.measure.size
            values = expect("The adversary's probabilities", rounds.start, named.values, shape, trials)
            return from_probabilities(trials, self, values, rounds)
        raise ContractError(
            f"The adversary's distribution {when(rounds.start)} must be a Window or Probabilities, "
            f"but is {type(named).__name__}."
        )

    def labels(self, rounds: range, x: Tensor) -> Tensor:
        """Return those rounds' labels [B, C]."""
        with blamed_on("The adversary", rounds.start):
            y = self._adversary.labels(self._batch, self.state, rounds, x)
        y = expect("The adversary's labels", rounds.start, y, (self._trials.size, len(rounds)), self._trials)
        check_labels(self._trials, self, y, rounds)
        return y

    def show(self, rounds: range, x: Tensor, y: Tensor, prediction: Tensor) -> None:
        """Let the adversary see rounds that are over."""
        with blamed_on("The adversary", rounds.start):
            self._adversary.observe(self._batch, self.state, rounds, x, y, prediction)

    def standing_replies(self) -> Tensor | None:
        """Return the adversary's `standing_replies`."""
        return self._adversary.standing_replies(self.state)

    def decoys(self, rounds: range) -> Tensor:
        """Return hints [B, C, K]: each round's point, in a random place among K - 1 decoys from μ."""
        with self._muted():
            return self._decoys(rounds)

    def _decoys(self, rounds: range) -> Tensor:
        with blamed_on("The adversary", rounds.start):
            own = self._adversary.trial_hints(self._batch, self.state, rounds)
        if own is not None:
            return own
        known = self._hints
        if not (known and known[0].start <= rounds.start and rounds.stop <= known[0].stop):
            count, trials = self.game.hints or 1, self._trials
            decoys = self.game.measure.sample(trials.stream("decoys"), rounds, count)
            place = trials.stream("place among decoys").below(count, rounds, 1)
            known = self._hints = (rounds, decoys.scatter_(2, place, self.points(rounds)[:, :, None]))
        return known[1][:, rounds.start - known[0].start : rounds.stop - known[0].start]

    def steady_window(self, stretches: Iterable[range]) -> Window | None:
        """Return the window that all those rounds' points come from, if there is one and the other hints are decoys."""
        steady = None
        for rounds in stretches:
            with blamed_on("The adversary", rounds.start):
                own = self._adversary.trial_hints(self._batch, self.state, rounds)
                named = self._adversary.distribution(self._batch, self.state, rounds) if own is None else None
            if not isinstance(named, Window):
                return None
            ends = [self._end(end, rounds) for end in named]
            steady = steady or [end[:, :1].clone() for end in ends]
            if not all((end == first).all() for end, first in zip(ends, steady, strict=True)):
                return None
        return Window(*(end.clamp(0, self.game.measure.size) for end in steady)) if steady else None

    def hold_to(self, hints: Tensor, rounds: range, x: Tensor) -> None:
        """Check that each point [B, C] is among its `hints` [B, C, K]."""
        missed = (hints != x[:, :, None]).all(dim=2)
        self.faults.flag(missed, rounds, "The adversary's point was not among the hints that it announced {when}.")

    def _end(self, end: Any, rounds: range) -> Tensor:
        """Return one end of a window as an int64 tensor that broadcasts to [B, C]."""
        trials = self._trials
        if isinstance(end, int):
            return self._fixed_end(end)
        if isinstance(end, Tensor) and not end.is_floating_point() and end.dim() <= 2 and end.device == trials.device:
            if end.dim() < 2 or end.dtype != torch.int64:
                end = end.long()[(None,) * (2 - end.dim())]
            height, width = end.shape
            if height in (1, trials.size) and width in (1, len(rounds)):
                return end
        found = f"{end.dtype} of shape {list(end.shape)}" if isinstance(end, Tensor) else type(end).__name__
        raise ContractError(
            f"The ends of the adversary's window {when(rounds.start)} must be ints, or integer tensors on "
            f"{trials.device} that broadcast to [{trials.size}, {len(rounds)}], but one is {found}."
        )


@accelerated()
def from_window(trials: Trials, dealer: Dealer, start: Tensor, stop: Tensor, rounds: range) -> Tensor:
    """Return points [B, C] from a window, whose ends broadcast to that shape."""
    measure, faults, (outside, narrow) = dealer.game.measure, dealer.faults, dealer.bad_windows
    faults.flag((start < 0) | (stop > measure.size) | (stop <= start), rounds, outside)
    if not faults.at_once:  # The fault is raised later, so until then keep every index valid.
        start = start.clamp(0, measure.size - 1)
        stop = stop.clamp(max=measure.size).maximum(start + 1)
    faults.flag(measure.too_narrow(start, stop, dealer.game.sigma), rounds, narrow)
    return measure.draw(start, stop, trials.stream("points"), rounds)


@accelerated()
def from_probabilities(trials: Trials, dealer: Dealer, values: Tensor, rounds: range) -> Tensor:
    """Return points [B, C] from the probabilities `values`, [B, X] or [1, X]."""
    faults, cumulative = dealer.faults, running_sums(values).contiguous()
    valid = (values >= 0).all(dim=1, keepdim=True) & ((cumulative[:, -1:] - 1).abs() <= 100 * ROUNDING)
    faults.flag(~valid, rounds, "The adversary's probabilities were negative, NaN or did not sum to 1 {when}.")
    peaked = (values > dealer.ceiling).any(dim=1, keepdim=True)
    faults.flag(peaked, rounds, f"{dealer.rough}: a point's probability was above μ(x)/σ.")
    target = trials.stream("points").uniform(rounds) * cumulative[:, -1:]
    x = torch.searchsorted(cumulative[0] if len(values) == 1 else cumulative, target.contiguous(), right=True)
    return x.clamp(max=dealer.game.measure.size - 1)


@accelerated()
def check_labels(trials: Trials, dealer: Dealer, y: Tensor, rounds: range) -> None:
    """Note where the labels `y` [B, C] are not allowed."""
    dealer.faults.flag_outside(y, -1, 1, rounds, "The adversary's label")
    if dealer.game.binary_labels:
        message = "The adversary's label was not ±1 {when}. For real labels, let `binary_labels` return False."
        dealer.faults.flag(y.abs() < 1, rounds, message)
