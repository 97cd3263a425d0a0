"""Trying a GPU's routines before trusting them: a few rounds of the very game, beside plain torch on that device."""

import importlib.util
import warnings
from collections.abc import Hashable

import torch
from torch import Tensor

from simtorch.game.loop import Loop, Played
from simtorch.game.match import Match
from simtorch.protocol.kernel import Kernel
from simtorch.randomness.trials import Trials

TRIALS, ROUNDS, ENTRIES = 5, 7, 2**22
ROUNDING = 1e-9  # Two libraries' exp and log differ in their last digits.

_failures: dict[Hashable, str | None] = {}  # By kind of game, for this process.


def compared(match: Match, device: torch.device, found: Kernel | str) -> tuple[bool, Kernel | str]:
    """Return whether Triton's routines may run at all, and the kernel or the reason why there is none.

    `found` is what `find_kernel` returned. A kernel that fails leaves the other routines to the learner's own code.
    """
    if isinstance(found, Kernel):
        if not (cause := _failure(match, device, found)):
            return True, found
        found = f"its Triton kernel failed its check: {cause}"
    if cause := _failure(match, device, None):
        return False, f"Triton's routines failed their check: {cause}"
    return True, found


def _failure(match: Match, device: torch.device, kernel: Kernel | None) -> str | None:
    game, parts = match.game, (match.learner, match.adversary, match.game.hypotheses, match.game.measure)
    terms = (game.hypotheses.cells, game.hypotheses.size, game.loss.name, game.binary_labels, game.hints)
    key = (device, kernel and kernel.name, *map(type, parts), *terms)
    if key not in _failures:
        _failures[key] = _compare(match, device, kernel)
    return _failures[key]


def _compare(match: Match, device: torch.device, kernel: Kernel | None) -> str | None:
    """Return what went wrong, if anything, and warn of it."""
    try:
        expected = _play(match, device, False, None)
    except Exception as error:  # The run will meet it too, and say it in full.
        return f"plain torch raised {_in_a_line(error)}"
    try:
        if not importlib.util.find_spec("triton"):
            raise ModuleNotFoundError("triton is not installed")
        found = _play(match, device, True, kernel)
        if not (differing := [name for name in expected if not _agree(found[name], expected[name])]):
            return None
        cause = f"{differing[0]} differed from plain torch's"
    except Exception as error:  # No C compiler, no Python.h, a card that is too old: each raises something else.
        cause = _in_a_line(error)
    what = f"kernel for {kernel.name}" if kernel else "routines"
    warnings.warn(
        f"The Triton {what} failed the check on {device} ({cause}). Slower code takes over, with the same results.",
        RuntimeWarning,
        stacklevel=2,
    )
    return cause


def _play(match: Match, device: torch.device, accelerated: bool, kernel: Kernel | None) -> dict[str, Tensor]:
    size = max(1, min(TRIALS, ENTRIES // max(1, match.width)))
    stretches: list[Played] = []
    trials = Trials(match.seed, torch.arange(size, device=device), accelerated, as_gpu=True)
    loop = Loop(match, trials, kernel, watch=stretches.append)
    loop.play(range(1, min(ROUNDS, match.game.horizon) + 1))
    loop.faults.raise_first()
    return {"the predictions": torch.cat([played.prediction for played in stretches], dim=1), **loop.state()}


def _agree(found: Tensor, expected: Tensor) -> bool:
    if found.is_floating_point():
        return torch.allclose(found, expected, rtol=ROUNDING, atol=ROUNDING, equal_nan=True)
    return torch.equal(found, expected)


def _in_a_line(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return f"{type(error).__name__}: {(str(error).strip().splitlines() or ['no message'])[-1]}"
