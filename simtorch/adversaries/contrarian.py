"""An adversary that adapts to the learner."""

from dataclasses import dataclass

from torch import Tensor

from simtorch.adversaries.shared import cell_index, entries_of, first_window, remembered_cells
from simtorch.kernels.labels import reply_to
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State
from simtorch.routines import has_routines, overridden


@has_routines
@dataclass(frozen=True)
class Contrarian(Adversary):
    """Points come from the first σ-window. The label opposes the sign of the learner's last prediction on that cell.

    It is +1 on a cell's first visit, and after a prediction of 0.

    >>> from simtorch import hypotheses, learners, simulate
    >>> play = simulate(hypotheses.Blocks(8, 1), learners.FTL(), Contrarian(), horizon=4, trials=1).trace()
    >>> play["prediction"].tolist(), play["y"].tolist()
    ([-1.0, 1.0, 1.0, 1.0], [1.0, 1.0, -1.0, -1.0])
    """

    threadsafe = True

    def init(self, batch: Batch) -> State:
        return {"replies": batch.zeros(remembered_cells(batch.game)) + 1} | cell_index(batch)

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        return first_window(batch)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return state["replies"].gather(1, entries_of(batch, state, x))

    def observe(self, batch: Batch, state: State, rounds: range, x: Tensor, y: Tensor, prediction: Tensor) -> None:
        state["replies"].scatter_(1, entries_of(batch, state, x), reply_to(prediction).to(batch.dtype))

    def standing_replies(self, state: State) -> Tensor | None:
        return None if "met" in state or overridden(self, ("distribution", "labels", "observe")) else state["replies"]

    def width(self, game: Game) -> int:
        return remembered_cells(game) // 2
