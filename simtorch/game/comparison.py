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
ROUTINES_FAILED, KERNEL_FAILED = "Triton's routines failed their check", "its Triton kernel failed its check"

_failures: dict[tuple[Hashable, ...], str | None] = {}  # By kind of game, for this process.


def compared(match: Match, device: torch.device, found: Kernel | str) -> tuple[bool, Kernel | str]:
    """Return whether Triton's routines may run at all, and the kernel or the reason why there is none.

    `found` is what `find_kernel` returned. A kernel that fails leaves the other routines to the learner's own code.
    """
    try:
        return _verdict(match, device, found)
    except _Unplayable as error:  # A part's own fault. The run will meet it too, and say it in full.
        return False, f"plain torch raised {_in_a_line(error)}"


def failures(device: torch.device) -> list[str]:
    """Return each cause for which Triton has been set aside on `device`, in this process."""
    return list(dict.fromkeys(cause for (where, *_), cause in _failures.items() if cause and where == device))


class _Unplayable(Exception):
    """Plain torch cannot play the game, so there is nothing to compare with."""


def _verdict(match: Match, device: torch.device, found: Kernel | str) -> tuple[bool, Kernel | str]:
    kernel = found if isinstance(found, Kernel) else None
    if kernel and not _failure(match, device, kernel):
        return True, kernel
    if cause := _failure(match, device, None):
        return False, _warned(f"{ROUTINES_FAILED}: {cause}", device)
    if kernel:
        return True, _warned(f"{KERNEL_FAILED}: {_failure(match, device, kernel)}", device)
    return True, found


def _warned(reason: str, device: torch.device) -> str:
    message = f"Slower code plays this game on {device}, because {reason.rstrip('.')}. It gives the same results."
    warnings.warn(message, RuntimeWarning, stacklevel=1)
    return reason


def _failure(match: Match, device: torch.device, kernel: Kernel | None) -> str | None:
    game, parts = match.game, (match.learner, match.adversary, match.game.hypotheses, match.game.measure)
    terms = (game.hypotheses.cells, game.hypotheses.size, game.loss.name, game.binary_labels, game.hints)
    key = (device, kernel and kernel.name, *map(type, parts), *terms)
    if key not in _failures:
        _failures[key] = _compare(match, device, kernel)
    return _failures[key]


def _compare(match: Match, device: torch.device, kernel: Kernel | None) -> str | None:
    """Return what went wrong, if anything."""
    try:
        expected = _play(match, device, False, None)
    except Exception as error:
        raise _Unplayable from error
    try:
        if not importlib.util.find_spec("triton"):
            return "triton is not installed"
        found = _play(match, device, True, kernel)
        return next(
            (f"{name} differed from plain torch's" for name in found if not _agree(found, expected, name)), None
        )
    except Exception as error:  # No C compiler, no Python.h, a card that is too old: each raises something else.
        return _in_a_line(error)


def _play(match: Match, device: torch.device, accelerated: bool, kernel: Kernel | None) -> dict[str, Tensor]:
    size = max(1, min(TRIALS, ENTRIES // max(1, match.width)))
    stretches: list[Played] = []
    trials = Trials(match.seed, torch.arange(size, device=device), accelerated, as_gpu=True)
    loop = Loop(match, trials, kernel, watch=stretches.append)
    loop.play(range(1, min(ROUNDS, match.game.horizon) + 1))
    loop.faults.raise_first()
    return {"the predictions": torch.cat([played.prediction for played in stretches], dim=1), **loop.state()}


def _agree(found: dict[str, Tensor], expected: dict[str, Tensor], name: str) -> bool:
    if found[name].is_floating_point():
        return torch.allclose(found[name], expected[name], rtol=ROUNDING, atol=ROUNDING, equal_nan=True)
    return torch.equal(found[name], expected[name])


def _in_a_line(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return f"{type(error).__name__}: {(str(error).strip().splitlines() or ['no message'])[-1]}"
