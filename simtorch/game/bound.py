"""A learner's bound as a number. Where it is an expectation, it is estimated with randomness of its own."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.game.dealer import Dealer
from simtorch.game.faults import Faults, blamed_on
from simtorch.game.loop import learner_batch
from simtorch.game.match import Match
from simtorch.randomness.trials import Trials

LEAST_DRAWS = 32
WORK = 2**24  # Operations to spend on the estimate. The draws depend on the game alone, so all shards agree.
FIRST_TRIAL = 2**62  # The draws are numbered apart from the run's trials.
ENTRIES = 2**20


def find_bound(match: Match, most_draws: int = 2**14) -> tuple[dict[str, Any] | None, str | None, dict[str, float]]:
    """Return the summary's `bound`, or why there is none, and the means of parameters that vary by trial."""
    game = match.game
    if match.oracle_slack or not game.hypotheses.exact:
        return None, "The theorems need an exact oracle.", {}
    width = match.width if match.hinted else match.learner.width(game)
    work = width + game.hypotheses.cost // 16 + match.learner.set_up_cost(game)
    work += game.horizon * (game.hints or 1) // 8 if match.hinted else 0
    draws, step = max(LEAST_DRAWS, min(WORK // work, most_draws)), max(1, ENTRIES // width)
    samples: dict[str, list[Tensor]] = {}
    for start in range(FIRST_TRIAL, FIRST_TRIAL + draws, step):
        trial = start + torch.arange(min(step, FIRST_TRIAL + draws - start), device="cpu")
        trials = Trials(match.seed, trial, accelerated=True)
        batch = learner_batch(match, trials, Dealer(match, trials, Faults(trials), None if match.hinted else {}))
        with blamed_on("The learner's bound"), torch.autocast("cpu", enabled=False):
            bound = match.learner.bound(batch)
        if isinstance(bound, str):
            return None, bound, {}
        if not isinstance(bound.value, Tensor):
            return {"value": float(bound.value), "stderr": 0.0, "source": bound.source}, None, {}
        source = bound.source
        for name, values in {"value": bound.value, **(bound.parameters or {})}.items():
            samples.setdefault(name, []).append(values)
    joined = {name: torch.cat(parts).numpy() for name, parts in samples.items()}
    stderr = float(joined["value"].std(ddof=1) / np.sqrt(draws))
    means = {name: float(values.mean()) for name, values in joined.items()}
    return {"value": means.pop("value"), "stderr": stderr, "source": source}, None, means
