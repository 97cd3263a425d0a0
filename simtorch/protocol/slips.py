"""The likely slips in a user's learner, each with a message that says what to write.

A learner that works seldom comes here: its callers make one cheap test, or wait for an exception.
"""

import numbers
from collections.abc import Mapping
from typing import Any

from torch import Tensor

from simtorch.errors import ContractError
from simtorch.hypotheses.base import Hypotheses, Solution
from simtorch.randomness.trials import State, Trials

FROM_CHOOSE = '`choose` must return `batch.oracle(state["history"], weights).hypothesis`'
FROM_PREDICT = (
    "`predict` must return a number in [-1, 1] for each trial, such as `batch.oracle.evaluate(answer.hypothesis, x)`. "
    "To return a hypothesis, derive from `learners.ProperLearner` and write `choose`."
)
NO_HISTORY = 'The state has no "history". Start `init` from the base\'s: `return super().init(batch) | {...}`.'


def described(value: Any) -> str:
    """Name what a learner gave."""
    if isinstance(value, Tensor):
        return f"a tensor of {str(value.dtype).removeprefix('torch.')} and shape {list(value.shape)}"
    if isinstance(value, Solution):
        return "the oracle's whole answer"
    return "None" if value is None else f"of type {type(value).__name__}"


def broadcast_weights(weights: Any, history: Any, hypotheses: Hypotheses, trials: Trials) -> Tensor:
    """Return `weights`, which are not a tensor [B, A], as one row for each of the history's."""
    require_history(history, hypotheses, trials)
    cells, points = hypotheses.cells, hypotheses.domain_size
    first = next(iter(history.values()), None)
    rows = len(first) if isinstance(first, Tensor) else trials.size
    if isinstance(weights, Tensor) and weights.shape in ((), (1,), (cells,), (1, 1), (1, cells), (rows, 1)):
        return weights.expand(rows, cells).contiguous()
    if isinstance(weights, Tensor) and weights.shape == (rows, cells):
        return weights
    remedy = 'Draw them as in `batch.stream("noise").normal(t, batch.game.hypotheses.cells)`.'
    if isinstance(weights, Tensor) and weights.shape[-1] == points != cells:
        remedy = (
            f"That is one for each point, and this class groups its {points:,} points into {cells:,} cells. Use "
            "`batch.game.hypotheses.cells`, not `domain_size`; `cell_of(x)` there gives a point's cell."
        )
    elif not isinstance(weights, Tensor):
        remedy += " For a NumPy array, use `torch.as_tensor(weights, device=batch.device)`."
    raise ContractError(
        f"The oracle's weights must be a tensor of shape [trials, cells], here [{rows}, {cells}], but are "
        f"{described(weights)}. {remedy}"
    )


def scale_by_trial(scale: Any, y: Tensor) -> float | Tensor:
    """Return the `scale` of the examples `y` [B] as a number, or as [B, 1]."""
    if isinstance(scale, Tensor) and scale.shape in ((), (1,), (1, 1), (len(y),), (len(y), 1)):
        return scale.to(y.dtype if y.is_floating_point() else scale.dtype).reshape(-1, 1).expand(len(y), 1)
    if isinstance(scale, numbers.Real):
        return float(scale)
    raise ContractError(
        f"The `scale` of `oracle.record` must be a number, or a tensor of shape [{len(y)}] with one weight for each "
        f"trial, but is {described(scale)}."
    )


def require_numbers(weights: Tensor, trials: Trials) -> None:
    """Raise if a weight is NaN, which a minimum would pass over. A GPU is not waited for."""
    if weights.is_cpu and not trials.as_gpu and weights.isnan().any():
        raise ContractError("A weight for the oracle is NaN. Look for the logarithm or root of a negative number.")


def require_history(history: Any, hypotheses: Hypotheses, trials: Trials) -> None:
    """Raise unless `history` has the entries of one that the class made."""
    forms = (hypotheses.history(trials, rounds) for rounds in (None, 1))
    if not isinstance(history, Mapping) or not any(form.keys() <= history.keys() for form in forms):
        found = "the whole state" if isinstance(history, Mapping) and "history" in history else described(history)
        raise ContractError(
            f'The oracle\'s first argument must be a history, but is {found}. Give `state["history"]`, which '
            "`batch.oracle.history()` makes in `init`."
        )


def require_hypothesis(hypothesis: Any, hypotheses: Hypotheses, trials: Trials) -> None:
    """Raise unless `hypothesis` has the form of the oracle's own."""
    model = hypotheses.erm(trials, hypotheses.history(trials)).hypothesis
    if not isinstance(hypothesis, Tensor) or (hypothesis.shape, hypothesis.dtype) != (model.shape, model.dtype):
        raise ContractError(
            f"A hypothesis of this class is {described(model)}, but this one is {described(hypothesis)}. {FROM_CHOOSE}."
        )


def require_in_place(returned: Any, state: State) -> None:
    """Raise if `update` returned a state with changes that the real one lacks."""
    if isinstance(returned, Mapping) and any(state.get(name) is not value for name, value in returned.items()):
        raise ContractError("`update` must change `state` in place, as in `state[name] = value`, and return nothing.")
