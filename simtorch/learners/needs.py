"""What learners need of a game, each with the message that says what would work instead."""

from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.hypotheses.base import LARGEST_LIST
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.randomness.binomial import LARGEST_CELLS, LARGEST_COUNT
from simtorch.routines import overridden
from simtorch.rules.weights import structure_of


def classification(game: Game, name: str) -> None:
    """Need ±1 hypotheses, ±1 labels and a loss that counts mistakes."""
    if not game.hypotheses.binary:
        raise UnsuitedError(
            f"learner={name} needs a class with values of ±1, and this one is real-valued. "
            "Use learner=relaxation or learner=hedge, or a binary class."
        )
    if not game.binary_labels:
        raise UnsuitedError(
            f"learner={name} needs labels of ±1, and this adversary's are real-valued. "
            "Use learner=relaxation or learner=ftl, or an adversary with labels of ±1."
        )
    if not game.loss.counts_mistakes:
        raise UnsuitedError(
            f"learner={name} needs a loss that counts mistakes. Use loss=zero_one or learner=relaxation."
        )


def listed_class(game: Game, name: str) -> None:
    """Need a class whose members can be scored one by one."""
    if not game.hypotheses.listable:
        raise UnsuitedError(
            f"learner={name} keeps a weight for each hypothesis, and this class is too large to list (the limit is "
            f"{LARGEST_LIST:,}), or has only an oracle. Use a smaller class, learner=ftpl or learner=relaxation. "
            "A class of your own is listed through `listable = True`, `size`, `gains` and `member`."
        )
    if not game.hypotheses.size:
        kind = type(game.hypotheses).__name__
        raise SimtorchError(f"{kind} is `listable`, so it needs `size`, the number of its hypotheses.")


def weighed_class(game: Game, learner: Learner, name: str) -> None:
    """Need a class that can be drawn from by weight. A subclass with its own `choose` is promised a list."""
    if not structure_of(game.hypotheses) or overridden(learner, ["choose"]):
        listed_class(game, name)


def hints(game: Game, name: str) -> None:
    """Need an adversary that announces hints."""
    if game.hints is None:
        raise UnsuitedError(
            f"learner={name} needs hints, and this adversary announces none. Set hints=K, which adds decoys to an "
            "oblivious adversary, or replay a file with hint columns."
        )


def dealable(game: Game, total: float, remedy: str) -> None:
    """Need `total` samples and the class's cells to be within reach of the multinomial sampler."""
    if total > LARGEST_COUNT:
        raise SimtorchError(f"A round would draw {total:.3g} samples, and the limit is {LARGEST_COUNT:.0e}. {remedy}")
    if game.hypotheses.cells > LARGEST_CELLS and game.perturbation == "whole":
        raise UnsuitedError(
            f"This learner takes at most {LARGEST_CELLS:,} distinct points. Lower hypotheses.domain_size, or use "
            "learner=ftpl. On thresholds, relaxation and gaussian_ftpl take more with perturbation=on_demand."
        )
