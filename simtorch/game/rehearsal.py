"""Playing trials of a game that are no part of any run, for a player that tunes itself."""

import numpy as np
import torch

from simtorch.game.faults import nested_state
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.game.match import Match
from simtorch.protocol.game import Game, Rehearsal
from simtorch.protocol.players import Adversary, Learner
from simtorch.randomness.trials import Trials

FIRST_TRIAL = 2**61  # Numbered apart from a run's trials, and from a bound's draws.


def rehearse(game: Game, learner: Learner, adversary: Adversary, trial: np.ndarray) -> Rehearsal:
    """Play those trials [B] under the ordinary rules: on one CPU thread with one seed, so every run gets the same."""
    match = Match(game, learner, adversary, 0, game.oracle_slack, np.array([game.horizon]))
    trials = Trials(match.seed, FIRST_TRIAL + torch.from_numpy(trial), accelerated=True)
    kernel = find_kernel(match, trials.device, trials.target)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        loop = Loop(match, trials, None if isinstance(kernel, str) else kernel)
        loop.play(range(1, game.horizon + 1))
    finally:
        torch.set_num_threads(threads)
    return Rehearsal(loop.referee.outcomes()["regret"][:, -1], nested_state(loop.state()).get("learner", {}))
