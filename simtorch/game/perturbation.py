"""Whether a game draws its learner's noise whole or on demand. Nothing about the machine decides that."""

from collections.abc import Iterator

from simtorch.errors import UnsuitedError
from simtorch.hypotheses.base import ORACLE_METHODS
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.noise.base import Noise
from simtorch.noise.sums import Sums
from simtorch.noise.tree import tree_of
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.randomness.binomial import LARGEST_CELLS, LARGEST_COUNT
from simtorch.routines import overridden
from simtorch.rules.leader import PerturbedLeader, noise_of
from simtorch.rules.mixture import Mixture
from simtorch.rules.playout import Playout, signs_of
from simtorch.rules.stated import LEARNER_METHODS
from simtorch.settings import Settings

LARGEST_DRAW = 2**28  # Weights of one whole draw. That is over 8 GB for a trial, and seconds for a round.
LARGEST_OPENED = 2**16  # Points of a tree that backend=torch opens whole.
# Sizes of a whole draw from which on demand is ten times faster: for a noise that deals samples to the cells and sums
# them, for one that is drawn cell by cell, and for a list of samples.
SLOW_SUMS, SLOW_CELLS, SLOW_LIST = 2**13, 2**15, 2**10


def by_default(learner: Learner, game: Game) -> str:
    """Return "whole", unless the game is too large for that and can be played on demand."""
    if game.measure.size <= LARGEST_CELLS or _obstacle(learner, game):
        return "whole"
    too_large = any(isinstance(noise, Sums) or _drawn(noise, game) > LARGEST_DRAW for noise in _noises(learner, game))
    return "on_demand" if too_large else "whole"


def require_on_demand(learner: Learner, game: Game, settings: Settings) -> None:
    """Refuse a game that cannot be played on demand."""
    if obstacle := _obstacle(learner, game):
        raise UnsuitedError(f"perturbation=on_demand {obstacle}. Leave perturbation unset for this game.")
    trees = filter(None, map(tree_of, _noises(learner, game)))
    if (most := max(tree.schedules(game)[0].max() for tree in trees)) > LARGEST_COUNT:
        raise UnsuitedError(
            f"A round would draw {most:.3g} samples, and the limit is {LARGEST_COUNT:.0e}. Ask for fewer."
        )
    if settings.device not in ("auto", "cpu"):
        raise UnsuitedError(f"perturbation=on_demand runs on the CPU, but device is {settings.device}. Use device=cpu.")
    if settings.backend == "torch" and game.measure.size > LARGEST_OPENED:
        raise UnsuitedError(
            f"With backend=torch, perturbation=on_demand draws all of the noise, and so takes at most "
            f"{LARGEST_OPENED:,} points. Use backend=auto."
        )


def perturbation_notes(learner: Learner, game: Game) -> list[str]:
    """Say where the default is to draw on demand, and where doing so would be ten times faster."""
    if game.measure.size < SLOW_SUMS or _obstacle(learner, game):
        return []
    if game.perturbation == "on_demand":
        note = "The noise is too large to draw whole, so this game is played with perturbation=on_demand."
        return [note] if by_default(learner, game) == "on_demand" else []
    note = (
        "perturbation=on_demand would play these rounds about ten times faster, or more. It draws only the part of "
        "the noise that decides a prediction. Regret has the same law, but a seed gives other trials."
    )
    return [note] if all(_is_slow(noise, game) for noise in _noises(learner, game)) else []


def memory_advice(learner: Learner, game: Game) -> str:
    """Return a sentence for a game that does not fit in memory, if it would on demand."""
    if game.perturbation == "on_demand" or _obstacle(learner, game):
        return ""
    return " Or set perturbation=on_demand, whose memory follows the horizon and not the domain."


def _obstacle(learner: Learner, game: Game) -> str | None:
    """Return why the game cannot be played on demand, as the rest of a sentence."""
    hypotheses, name = game.hypotheses, type(learner).__name__
    if not isinstance(hypotheses, Thresholds):
        return f"needs hypotheses=thresholds, but the class is {type(hypotheses).__name__}"
    if own := overridden(hypotheses, (*ORACLE_METHODS, "cells", "cell_of")):
        return f"searches the thresholds itself, but {type(hypotheses).__name__} has its own `{own[0]}`"
    if game.oracle_slack:
        return "needs an exact oracle, but oracle_slack is set"
    if isinstance(learner, Mixture):
        return next(filter(None, (_obstacle(expert.learner, expert.game) for expert in learner.panel(game))), None)
    if isinstance(learner, PerturbedLeader | Playout) and (own := overridden(learner, LEARNER_METHODS)):
        return f"plays the learner's rounds itself, but {name} has its own `{own[0]}`"
    if not tree_of(next(_noises(learner, game))):
        return (
            "takes ftpl, gaussian_ftpl, relaxation, and a PerturbedLeader whose noise is a NormalNoise or a "
            f"PoissonNoise (fresh, if its n changes). {name} is none of these"
        )
    return None


def _noises(learner: Learner, game: Game) -> Iterator[Noise | None]:
    if isinstance(learner, Mixture):
        for expert in learner.panel(game):
            yield from _noises(expert.learner, expert.game)
    elif isinstance(learner, Playout):
        yield signs_of(learner, game)
    else:
        yield noise_of(learner, game) if isinstance(learner, PerturbedLeader) else None


def _drawn(noise: Noise | None, game: Game) -> int:
    """Return the numbers in a whole draw."""
    return noise.width(game) if noise and noise.sparse else game.hypotheses.cells


def _is_slow(noise: Noise | None, game: Game) -> bool:
    least = SLOW_SUMS if isinstance(noise, Sums) else SLOW_LIST if noise and noise.sparse else SLOW_CELLS
    return _drawn(noise, game) >= least
