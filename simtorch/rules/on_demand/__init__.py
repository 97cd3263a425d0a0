"""The perturbed leader and the random playout on thresholds, with their noise drawn on demand.

Threshold θ's objective is, up to a constant, the sum F(θ) of the history's and the noise's weights on the points below
θ. A prediction at x needs only the least F on either side of x. The definitions here open the noise's whole tree, and
call the oracle. The CPU's routines open only the nodes that may hold the least F.
"""

from torch import Tensor

from simtorch.hypotheses.base import Solution
from simtorch.hypotheses.thresholds import listed_history
from simtorch.noise.base import Noise
from simtorch.noise.tree import Tree, tree_of
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.trials import State
from simtorch.routines import accelerated


def demanded(noise: Noise | None, game: Game) -> Tree | None:
    """Return the tree that stands for a learner's `noise`, in a game that draws on demand."""
    return tree_of(noise) if game.perturbation == "on_demand" else None


def init(batch: Batch) -> State:
    """Return a learner's state before round 1."""
    return {"history": listed_history(batch, batch.game.horizon)}


def width(game: Game) -> int:
    """Return roughly the numbers that a trial holds: its list of examples, and the tree of their sums."""
    return 2 * game.horizon + 8 * min(game.horizon, game.measure.size)


@accelerated()
def leader(batch: Batch, tree: Tree, history: State, t: int) -> Solution:
    """Call the oracle on a listed history of the rounds before `t`, and on round `t`'s noise."""
    return batch.oracle(history, tree.draw(batch, t))


@accelerated()
def playout(batch: Batch, tree: Tree, history: State, t: int, x: Tensor) -> Tensor:
    """Return the playout's predictions [B] at `x` [B]."""
    if_negative, if_positive = batch.oracle.both_labels(history, tree.draw(batch, t), x)
    return (if_negative - if_positive).clamp(-1, 1)


def best_fit(batch: Batch, tree: Tree) -> Tensor:
    """Return a draw [B] of max_h ½ Σ_x r(x) h(x), for the noise r of round 0."""
    return -leader(batch, tree, listed_history(batch, 1), 0).value
