"""Playing a solved game, for its picture."""

import dataclasses

import numpy as np
import torch

from simtorch.adversaries.best_response import BestResponse
from simtorch.game.loop import Loop, Played
from simtorch.game.match import Match
from simtorch.hypotheses.base import Hypotheses
from simtorch.randomness.trials import Trials
from simtorch.reports.solution import NAMED_CELLS, WorstPlay

TRIALS = (4, 512)
ENTRIES = 2**19  # Trials × the numbers that each holds in a round.
LISTED_POINTS = 2**22  # In a larger domain, cells go by number.


def worst_play(match: Match) -> WorstPlay:
    """Play the match's learner against its best response, in place of the match's own adversary."""
    game, examples = match.game, []
    match = dataclasses.replace(match, adversary=BestResponse().facing(game, match.learner))

    def note(played: Played) -> None:
        examples.append(torch.stack([game.hypotheses.cell_of(played.x).int(), played.y.int()]))

    trial = torch.arange(int(np.clip(ENTRIES // match.width, *TRIALS)), device="cpu")
    loop = Loop(match, Trials(match.seed, trial, accelerated=True), watch=note)
    loop.play(range(1, game.horizon + 1))
    cell, y = torch.cat(examples, dim=2).numpy()
    return WorstPlay(cell, y, _cell_names(game.hypotheses), match.rounds, loop.referee.outcomes()["regret"])


def _cell_names(hypotheses: Hypotheses) -> list[str]:
    """Name each cell by its points, where the cells are few."""
    if hypotheses.cells > NAMED_CELLS or hypotheses.domain_size > LISTED_POINTS:
        return [f"cell {cell}" for cell in range(hypotheses.cells)]
    cell_of_point = hypotheses.cells_of(np.arange(hypotheses.domain_size))
    return [_name(np.flatnonzero(cell_of_point == cell).tolist()) for cell in range(hypotheses.cells)]


def _name(points: list[int]) -> str:
    if len(points) > 2 and points[-1] - points[0] == len(points) - 1:
        return f"x = {points[0]}..{points[-1]}"
    return f"x = {', '.join(map(str, points[:3]))}{', …' * (len(points) > 3)}"
