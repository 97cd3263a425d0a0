"""Watching what a learner draws, for `check`: its randomness must be its own, and none of it may be drawn twice."""

import dataclasses
from collections.abc import Callable, Collection
from dataclasses import dataclass

from torch import Tensor

from simtorch.errors import ContractError
from simtorch.protocol.answers import prediction_of, teach
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Learner, Prediction
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import State

OnDraw = Callable[[str, range, range], None]  # Takes a stream's name, and the rounds and positions that were drawn.


@dataclass(frozen=True, kw_only=True)
class _WatchedStream(Stream):
    name: str
    on_draw: OnDraw

    def words(self, rounds: range, positions: range) -> tuple[Tensor, Tensor]:
        """Without routines, every draw comes through here."""
        self.on_draw(self.name, rounds, positions)
        return super().words(rounds, positions)


@dataclass(frozen=True, eq=False, kw_only=True)
class _WatchedBatch(Batch):
    on_draw: OnDraw

    def stream(self, name: str) -> Stream:
        own, whole_name = super().stream(name), name if name.startswith("/") else self.scope + name
        return _WatchedStream(own.keys, own.target, own.float64, name=whole_name, on_draw=self.on_draw)


class Watched(Learner):
    """Plays as `learner` does, and stops at a draw that breaks a rule. `of_class` are the class's own streams."""

    def __init__(self, learner: Learner, of_class: Collection[str]) -> None:
        self._learner, self._of_class = learner, of_class
        vars(self)["reads_hints"] = learner.reads_hints

    def init(self, batch: Batch) -> State:
        return self._learner.init(self._watching(batch))

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:
        return prediction_of(self._learner, self._watching(batch), state, t, x)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        teach(self._learner, self._watching(batch), state, t, x, y)

    def _watching(self, batch: Batch) -> Batch:
        """Return the batch for one call. `update` may well draw again what `predict` drew, to see what has changed."""
        drawn: list[tuple[str, range, range]] = []

        def on_draw(name: str, rounds: range, positions: range) -> None:
            if name in self._of_class:
                return
            if name.startswith("/"):
                raise ContractError(
                    f'The learner draws from the stream "{name}". A name that starts with "/" is shared by all '
                    "players, so the adversary could read those coins. Drop the slash."
                )
            if any(name == other and _meet(rounds, before) and _meet(positions, at) for other, before, at in drawn):
                raise ContractError(
                    f'The learner draws from the stream "{name.removeprefix(batch.scope)}" twice at t = {rounds[0]}, '
                    "and so gets the same random numbers twice. For independent draws, give each stream a name of its "
                    "own. To use one draw twice, keep its tensor."
                )
            drawn.append((name, rounds, positions))

        fields = {field.name: getattr(batch, field.name) for field in dataclasses.fields(Batch)}
        return _WatchedBatch(**fields, on_draw=on_draw)


def _meet(one: range, other: range) -> bool:
    return max(one.start, other.start) < min(one.stop, other.stop)
