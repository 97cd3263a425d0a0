"""Playing trials of a game that are no part of any run, for a player that tunes itself."""

import itertools
import threading
from collections.abc import Callable

import numpy as np
import torch

from simtorch.game.crew import Crew
from simtorch.game.faults import nested_state
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.game.match import Match
from simtorch.protocol.game import Cast, Game, Rehearsal
from simtorch.protocol.threads import why_one_thread
from simtorch.randomness.trials import Trials

FIRST_TRIAL = 2**61  # Numbered apart from a run's trials, and from a bound's draws.
STEP = 32  # Rounds between two reports of progress.


def rehearse(game: Game, casts: list[Cast], on_step: Callable[[float], None]) -> list[Rehearsal]:
    """Play each cast under the ordinary rules: on the CPU with one seed, so that every run gets the same.

    The large ones share the game's threads, if all their parts may. `on_step` is told what share is done.
    """
    parts = game.hypotheses, game.loss, *(player for cast in casts for player in (cast.learner, cast.adversary))
    threads = 1 if any(why_one_thread(part, game) for part in parts) else game.threads
    threaded = [index for index, cast in enumerate(casts) if cast.is_large and threads > 1]
    steps = [range(t, min(t + STEP, game.horizon + 1)) for t in range(1, game.horizon + 1, STEP)]
    done, setting_up = itertools.count(1), threading.Lock()

    def play(cast: Cast) -> Rehearsal:
        with setting_up:  # A part's `init` never runs on two threads at once.
            loop = _loop(game, cast)
        for rounds in steps:
            loop.play(rounds)
            on_step(next(done) / (len(casts) * len(steps)))
        return Rehearsal(loop.referee.outcomes()["regret"][:, -1], nested_state(loop.state()).get("learner", {}))

    crew, torch_threads = Crew(threads), torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        played = dict(zip(threaded, crew.map(play, [casts[index] for index in threaded]), strict=True))
        return [played[index] if index in played else play(cast) for index, cast in enumerate(casts)]
    finally:
        crew.shutdown()
        torch.set_num_threads(torch_threads)


def _loop(game: Game, cast: Cast) -> Loop:
    match = Match(game, cast.learner, cast.adversary, 0, game.oracle_slack, np.array([game.horizon]))
    trials = Trials(match.seed, FIRST_TRIAL + torch.from_numpy(cast.trial), accelerated=True)
    kernel = find_kernel(match, trials.device, trials.target)
    return Loop(match, trials, None if isinstance(kernel, str) else kernel)
