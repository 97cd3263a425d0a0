"""What a player is handed with every call."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from torch import Tensor

from simtorch.errors import ContractError
from simtorch.gpu.sizes import stretch_rounds
from simtorch.protocol.game import Game
from simtorch.protocol.oracle import Oracle
from simtorch.pulse import pulse
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials

Logger = Callable[[str, Tensor, bool], None]
STRETCH = 2**17  # Entries of a tensor over trials and rounds. At this size it stays in cache.


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch(Trials):
    """B trials of a game, as one player sees them: the terms, the oracle, the hints and its own randomness."""

    game: Game  # The terms of the game.
    oracle: Oracle  # This player's oracle. A learner's calls are counted.
    decoys: Callable[[range], Tensor] | None = None  # Gives hints that differ between trials.
    scope: str = ""
    logger: Logger | None = None  # Takes what `log` is given. Outside a run's own trials there is none.

    @staticmethod
    def of(
        trials: Trials,
        game: Game,
        oracle: Oracle,
        decoys: Callable[[range], Tensor] | None = None,
        logger: Logger | None = None,
    ) -> "Batch":
        """Seat `trials` at a game."""
        shared = {field.name: getattr(trials, field.name) for field in dataclasses.fields(Trials)}
        return Batch(**shared, game=game, oracle=oracle, decoys=decoys, logger=logger)

    def fork(self, name: str) -> "Batch":
        """Return the same batch with independent randomness, for a part of a player."""
        return dataclasses.replace(self, scope=f"{self.scope}{name}/")

    def stream(self, name: str) -> Stream:
        """Return this player's randomness of that name. A name that starts with "/" is shared by all players."""
        return super().stream(name if name.startswith("/") else self.scope + name)

    def log(self, name: str, values: Tensor, cumulative: bool = False) -> None:
        """Record `values` [B], one for each trial. They go wherever regret goes, and into `Result.logged[name]`.

        At each recorded round a run keeps the latest values, which are NaN until there are any. With `cumulative`
        it keeps their sum so far. An adversary that logs is given one round at a time.
        """
        if self.logger:
            self.logger(name, values, bool(cumulative))

    def stretches(self, rounds: range, width: int = 1) -> Iterator[range]:
        """Cut `rounds` into nearly equal pieces, short enough for tensors of shape [B, C, `width`]."""
        on_host = self.device.type == "cpu" and not self.as_gpu
        longest = max(1, STRETCH // (self.size * width)) if on_host else stretch_rounds(width)
        pieces = -(-len(rounds) // longest)
        return (rounds[len(rounds) * i // pieces : len(rounds) * (i + 1) // pieces] for i in range(pieces))

    def hints(self, rounds: range) -> Tensor:
        """Return the points [B, C, K] that the adversary announced for those rounds."""
        if self.decoys:
            return self.decoys(rounds)
        if not self.game.fixed_hints:
            raise ContractError(
                "`batch.hints` was called in a game without hints. Give the run hints=K, and set `reads_hints = True` "
                "in the learner's class."
            )
        return self.game.fixed_hints.of(rounds, self)

    def hint_counts(self) -> Tensor:
        """Return how many of all TK hints lie in each cell: [B, A], or [1, A] where they are the same in all trials."""
        game = self.game
        if game.fixed_hints:
            return game.fixed_hint_counts().on(self.device)
        counts = self.zeros(game.hypotheses.cells)
        for rounds in self.stretches(range(1, game.horizon + 1), game.hints or 1):
            pulse("counting the hints", rounds.start, game.horizon)
            cell = game.hypotheses.cell_of(self.hints(rounds)).flatten(1)
            counts.scatter_add_(1, cell, counts.new_ones(()).expand(cell.shape))
        return counts
