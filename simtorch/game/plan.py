"""How a match is laid out on this machine. No choice made here can change a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.game.join import find_kernel
from simtorch.game.machine import find_device, free_memory, usable_threads
from simtorch.game.match import Match
from simtorch.protocol.kernel import Kernel
from simtorch.randomness.trials import TARGETS, Trials
from simtorch.settings import Settings

BYTES_TUNED, BYTES_TORCH = 32, 160  # For each number of a trial's width, with the temporaries of a round.
LOOP_ENTRIES = 2**19  # On the CPU, trials × width of one thread: enough to hide Python, and still near the cache.
LOOP_TRIALS = (128, 2**14)
THREADED_WORK = 2**16  # Trials × cost of a round, below which threads only fight over the GIL.


@dataclass(frozen=True)
class Plan:
    """Where and in what portions trials are played."""

    device: torch.device
    dtype: torch.dtype
    accelerated: bool
    kernel: Kernel | None
    no_kernel: str | None  # The reason.
    threads: int
    batch_size: int
    least_loop: int | None  # The fewest trials that are worth a thread of their own; None for one loop only.

    @property
    def backend(self) -> str:
        """What the summary calls the code that ran."""
        if self.accelerated and self.device.type == "cpu":
            return "numba"
        return "triton" if self.kernel else "torch"

    @property
    def engine(self) -> dict[str, Any]:
        """The summary's word on the kernel that plays the learner, or on why its own code does."""
        return {"kernel": self.kernel and self.kernel.name, "reason": self.no_kernel}

    def loops(self, trials: int) -> int:
        """Return how many threads share a batch of that size."""
        return max(1, min(self.threads, trials // self.least_loop)) if self.least_loop else 1

    def trials(self, seed: int, trial: np.ndarray) -> Trials:
        """Put those trial numbers on the device."""
        return Trials(seed, torch.tensor(trial, dtype=torch.int64, device=self.device), self.accelerated, self.dtype)


def make_plan(match: Match, settings: Settings) -> Plan:
    """Choose the device, the kernel and the batch size, or say why the run cannot fit."""
    game, device, accelerated = match.game, find_device(settings.device), settings.backend == "auto"
    threads, tuned = settings.threads or usable_threads(), accelerated and device.type == "cpu"
    width = match.width + game.hypotheses.width(game.horizon)
    kept = 8 * (len(match.rounds) + 3) + 4 * len(game.hypotheses.names or ())
    total = -(-(settings.max_trials or settings.trials) // settings.shards)
    fitting = _trials_that_fit(settings, device, total, kept, width * (BYTES_TUNED if tuned else BYTES_TORCH) + kept)
    found = find_kernel(match, device, TARGETS.get(device.type) if accelerated else None)
    kernel, no_kernel = (None, found) if isinstance(found, str) else (found, None)

    batch_size = settings.batch_size or max(1, fitting // 2)
    if device.type == "cpu" and not settings.batch_size:
        # Plain torch keeps many temporaries, which should stay in cache; a large table is read once for a batch.
        per_thread = int(np.clip(8 * LOOP_ENTRIES // width if tuned else LOOP_ENTRIES // width, *LOOP_TRIALS))
        batch_size = min(batch_size, threads * min(per_thread, max(1, 2**24 // width)))
    ours = all(type(part).__module__.startswith("simtorch.") for part in (match.learner, match.adversary))
    least_loop = None
    if tuned and ours and game.hypotheses.threadsafe and game.loss.built_in:
        least_loop = 1 if kernel else -(-THREADED_WORK // (width + game.hypotheses.cost))
    return Plan(device, _real_type(match, device), accelerated, kernel, no_kernel, threads, batch_size, least_loop)


def _trials_that_fit(settings: Settings, device: torch.device, total: int, kept: int, playing: int) -> int:
    """Return how many trials can be held at once, given the bytes of one's results and of one in play."""
    results, host = 2 * total * kept, free_memory(torch.device("cpu"))
    if results > host:
        raise SimtorchError(
            f"The results of {total:,} trials need {_size(results)} of memory, and {_size(host)} is free. Lower "
            f"{'max_trials' if settings.max_trials else 'trials'} to {host // (2 * kept):,} or fewer, or use shards."
        )
    free = host - results if device.type == "cpu" else free_memory(device)
    if playing > free:
        raise SimtorchError(
            f"One trial needs about {_size(playing)} of memory, and {device} has {_size(free)} free. "
            "Use a smaller class: lower hypotheses.domain_size, for example."
        )
    if settings.batch_size and (held := min(settings.batch_size, total)) * playing > free:
        raise SimtorchError(
            f"batch_size={settings.batch_size} needs about {_size(held * playing)} of memory, and {device} has "
            f"{_size(free)} free. Set it to {free // playing:,} or less, or leave it unset."
        )
    return free // playing


def _real_type(match: Match, device: torch.device) -> torch.dtype:
    """MPS has no float64, so it takes only games whose sums are integers that float32 holds exactly."""
    if device.type != "mps":
        return torch.float64
    game = match.game
    if game.counts_mistakes and not game.measure.digest and match.learner.largest_sum(game) < 2**22:
        return torch.float32
    raise UnsuitedError(
        "This game needs float64, which device=mps lacks. MPS runs ftpl and ftl with labels of ±1 and the uniform "
        "measure, while their sums stay below 2^22. Use device=cpu."
    )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e8 else f"{count / 1e6:,.1f} MB"
