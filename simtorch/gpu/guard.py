"""Trying a kernel before trusting it."""

import contextlib
import warnings
from collections.abc import Callable

import torch


def passes(what: str, device: torch.device, agrees: Callable[[], bool]) -> bool:
    """Return whether a kernel runs and `agrees` with torch. If not, warn that torch will take its place."""
    try:
        if agrees():
            return True
        cause = "it gave other numbers than torch"
    except Exception as error:  # No Triton, no C compiler, a GPU that is too old: each raises something else.
        cause = f"{type(error).__name__}: {(str(error).strip().splitlines() or ['no message'])[-1]}"
    warnings.warn(
        f"The Triton kernel for {what} failed its check on {device} ({cause}). Plain torch takes its place: the "
        "results are the same, but come more slowly.",
        RuntimeWarning,
        stacklevel=2,
    )
    return False


def launching_on(device: torch.device) -> contextlib.AbstractContextManager[object]:
    """Triton launches on the current device, whichever holds the tensors. Its interpreter takes CPU tensors."""
    return torch.cuda.device(device) if device.type == "cuda" else contextlib.nullcontext()
