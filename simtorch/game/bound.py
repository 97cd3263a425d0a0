"""A learner's bound as a number. Where it is an expectation, it is estimated with randomness of its own."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.game.dealer import Dealer
from simtorch.game.dealer.tally import TalliedBatch
from simtorch.game.faults import Faults, blamed_on
from simtorch.game.loop import learner_batch
from simtorch.game.match import Match
from simtorch.protocol.answers import bound_of
from simtorch.protocol.players import Bound
from simtorch.pulse import pulse
from simtorch.randomness.trials import Trials

PRECISION = 0.01  # The standard error to reach, as a share of the bound.
LEAST_DRAWS = 64
LEAST_WORK, MOST_WORK = 2**21, 2**30  # In operations. The draws depend on the game alone, so all shards agree.
FIRST_TRIAL = 2**62  # The draws are numbered apart from the run's trials.
ENTRIES = 2**20
SEARCH_WORK = 2**12


def find_bound(match: Match, most_draws: int = 2**16) -> tuple[dict[str, Any] | None, str | None, dict[str, float]]:
    """Return the summary's `bound`, or why there is none, and the means of parameters that vary by trial."""
    game = match.game
    if match.oracle_slack or not game.hypotheses.exact:
        return None, "The theorems need an exact oracle.", {}
    width = max(1, match.width if match.hinted else match.learner.width(game))
    work = 64 + width + game.hypotheses.cost // 16 + match.learner.set_up_cost(game)
    if game.perturbation == "on_demand":  # A draw is one search, with no history.
        width = work = SEARCH_WORK
    work += game.horizon * (game.hints or 1) // 8 if match.hinted and not game.fixed_hints else 0
    wanted, most = (max(LEAST_DRAWS, min(budget // work, most_draws)) for budget in (LEAST_WORK, MOST_WORK))
    samples: dict[str, np.ndarray] = {}
    drawn, stderr, source = 0, 0.0, ""
    while drawn < wanted:
        count = min(max(1, ENTRIES // width), wanted - drawn)
        bound = _draw(match, range(drawn, drawn + count))
        if isinstance(bound, str):
            return None, bound, {}
        if not isinstance(bound.value, Tensor):
            return {"value": float(bound.value), "stderr": 0.0, "source": bound.source}, None, {}
        for name, values in {"value": bound.value, **(bound.parameters or {})}.items():
            samples[name] = np.append(samples.get(name, []), values.numpy())
        drawn, source = drawn + count, bound.source
        pulse("estimating the bound", drawn, wanted)
        if drawn == wanted:
            stderr = float(samples["value"].std(ddof=1) / np.sqrt(drawn))
            wanted = min(most, _draws_needed(drawn, float(samples["value"].mean()), stderr))
    means = {name: float(values.mean()) for name, values in samples.items()}
    return {"value": means.pop("value"), "stderr": stderr, "source": source}, None, means


def _draw(match: Match, numbers: range) -> Bound | str:
    trials = Trials(match.seed, FIRST_TRIAL + torch.arange(numbers.start, numbers.stop, device="cpu"), accelerated=True)
    dealer = Dealer(match, trials, Faults(trials), None if match.hinted else {})
    batch = TalliedBatch.like(learner_batch(match, trials, dealer), dealer)
    with blamed_on("The learner's bound"), torch.autocast("cpu", enabled=False):
        return bound_of(match.learner, batch)


def _draws_needed(drawn: int, mean: float, stderr: float) -> int:
    """Return how many draws reach the precision, with a fifth to spare; but at most 16 times as many."""
    allowed = PRECISION * abs(mean)
    if not stderr > allowed:
        return drawn
    return int(1.2 * drawn * (stderr / max(allowed, stderr / 4)) ** 2)
