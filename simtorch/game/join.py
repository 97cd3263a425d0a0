"""Joining a learner's rule, its noise and the class into one kernel."""

import torch

from simtorch.game.match import Match
from simtorch.protocol.kernel import Kernel
from simtorch.routines import NoKernel
from simtorch.rules.stated import stated_kernel


def find_kernel(match: Match, device: torch.device, target: str | None) -> Kernel | str:
    """Return the kernel for this match from the `target`'s routines, or the reason why there is none."""
    if target is None:
        return "only plain torch runs on this backend and device"
    if match.oracle_slack:
        return "oracle_slack needs the class's own search"
    try:
        return stated_kernel(match.learner, match.game, device, target)
    except NoKernel as reason:
        return str(reason)
