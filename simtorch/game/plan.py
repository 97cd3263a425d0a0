"""How a match is laid out on this machine. No choice made here can change a result."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.game.comparison import compared
from simtorch.game.join import find_kernel
from simtorch.game.machine import find_device, free_memory, limit_on_memory, usable_threads
from simtorch.game.match import Match
from simtorch.game.perturbation import memory_advice
from simtorch.gpu.sizes import held_bytes
from simtorch.noise.tree import POSITIONS
from simtorch.protocol.kernel import Kernel
from simtorch.protocol.players import has_replies
from simtorch.protocol.threads import why_one_thread
from simtorch.randomness.trials import JIT_IS_OFF, TARGETS, Trials
from simtorch.settings import Settings

BACKENDS = {"cpu": "numba", "cuda": "triton"}
NO_JIT = "NUMBA_DISABLE_JIT is set, so plain torch plays in place of the compiled kernels. That is much slower."
BYTES_COMPILED, BYTES_TORCH = 32, 160  # For each number of a trial's width, with the temporaries of a round.
LOOP_ENTRIES = 2**19  # On the CPU, trials × width of one thread: enough to hide Python, and still near the cache.
LOOP_TRIALS = (128, 2**14)
THREADED_WORK = 2**16  # Trials × cost of a round, below which threads only fight over the GIL.
ADAPTIVE_WORK = 2**21  # The same, where an adversary is asked in every round.
SEARCH_COST = 2**16  # What a round on demand costs, on that scale.


@dataclass(frozen=True)
class Plan:
    """Where and in what portions trials are played."""

    device: torch.device
    dtype: torch.dtype
    accelerated: bool
    kernel: Kernel | None
    no_kernel: str | None  # The reason.
    threads: int
    one_thread: str | None  # Why a part's code may run on only one of them.
    batch_size: int
    least_loop: int | None  # The fewest trials that are worth a thread of their own; None for one loop only.

    @property
    def backend(self) -> str:
        """Whose routines stand in for plain torch. `engine` says how far they reach."""
        return BACKENDS.get(self.device.type, "torch") if self.accelerated else "torch"

    @property
    def engine(self) -> dict[str, Any]:
        """The summary's word on the kernel that plays the learner and on the threads, or on why there are none."""
        return {"kernel": self.kernel and self.kernel.name, "reason": self.no_kernel, "one_thread": self.one_thread}

    def loops(self, trials: int) -> int:
        """Return how many threads share a batch of that size."""
        return max(1, min(self.threads, trials // self.least_loop)) if self.least_loop else 1

    def trials(self, seed: int, trial: np.ndarray) -> Trials:
        """Put those trial numbers on the device."""
        return Trials(seed, torch.tensor(trial, dtype=torch.int64, device=self.device), self.accelerated, self.dtype)


def device_of(match: Match, settings: Settings) -> torch.device:
    """Return where the match is played. Only the CPU can draw on demand."""
    return find_device("cpu" if match.game.perturbation == "on_demand" else settings.device)


def make_plan(match: Match, settings: Settings) -> Plan:
    """Choose the device, the kernel and the batch size, or say why the run cannot fit."""
    game, device, accelerated = match.game, device_of(match, settings), settings.backend == "auto"
    if accelerated and device.type == "cpu" and JIT_IS_OFF:
        warnings.warn(NO_JIT, RuntimeWarning, stacklevel=1)
        accelerated = False
    found = find_kernel(match, device, TARGETS.get(device.type) if accelerated else None)
    if accelerated and device.type == "cuda":
        accelerated, found = compared(match, device, found)
    kernel, no_kernel = (None, found) if isinstance(found, str) else (found, None)

    threads, compiled = settings.threads or usable_threads(), accelerated and device.type == "cpu"
    width = match.width + game.hypotheses.width(game.horizon)
    if game.perturbation == "on_demand" and not compiled:
        width += POSITIONS * game.hypotheses.cells  # The definition opens the whole tree.
    playing = width * (BYTES_COMPILED if compiled else BYTES_TORCH)
    if device.type != "cpu":
        playing += held_bytes(game.horizon, (game.hints or 1) if match.hinted else 1, kernel.width if kernel else 0)
    fitting = _trials_that_fit(match, settings, device, playing)
    batch_size = settings.batch_size or max(1, fitting // 2)
    if device.type == "cpu" and not settings.batch_size:
        batch_size = min(batch_size, threads * _trials_a_thread(width, 8 if kernel else 2 if compiled else 1))

    one_thread = _why_one_thread(match) if compiled and threads > 1 else None
    least_loop = _least_loop(match, kernel, width) if compiled and not one_thread else None
    dtype = _real_type(match, device)
    return Plan(device, dtype, accelerated, kernel, no_kernel, threads, one_thread, batch_size, least_loop)


def _trials_a_thread(width: int, room: int) -> int:
    """The temporaries of torch's operations should stay in cache. A kernel has none, and so gets more `room`."""
    in_cache = int(np.clip(room * LOOP_ENTRIES // width, *LOOP_TRIALS))
    return min(in_cache, max(1, 2**24 // width))


def _least_loop(match: Match, kernel: Kernel | None, width: int) -> int:
    """Return the fewest trials that are worth a thread. Python's share of a round cannot be split between threads."""
    game, adversary = match.game, match.adversary
    by_round = adversary.adaptive and not (kernel and kernel.follows_replies and has_replies(adversary))
    work = ADAPTIVE_WORK if by_round else 1 if kernel else THREADED_WORK
    cost = SEARCH_COST if game.perturbation == "on_demand" else width + game.hypotheses.cost
    return -(-work // cost)


def _why_one_thread(match: Match) -> str | None:
    """Return what keeps the trials from being shared among threads. torch's own operations still use them all."""
    game = match.game
    parts = game.hypotheses, match.learner, match.adversary, game.loss
    return next(filter(None, (why_one_thread(part, game) for part in parts)), None)


def _trials_that_fit(match: Match, settings: Settings, device: torch.device, playing: int) -> int:
    """Return how many trials can be held at once, given the bytes of one in play."""
    kept = 8 * (len(match.rounds) + 3) + 4 * len(match.game.hypotheses.names or ())  # The bytes of one's results.
    total, playing = -(-(settings.max_trials or settings.trials) // settings.shards), playing + kept
    results, host = 2 * total * kept, free_memory(torch.device("cpu"))
    limit = limit_on_memory()
    if results > host:
        raise SimtorchError(
            f"The results of {total:,} trials need {_size(results)} of memory, and {_size(host)} is free{limit}. "
            f"Lower {'max_trials' if settings.max_trials else 'trials'} to {host // (2 * kept):,} or fewer, "
            "or use shards."
        )
    free, limit = (host - results, limit) if device.type == "cpu" else (free_memory(device), "")
    if playing > free:
        raise SimtorchError(
            f"One trial needs about {_size(playing)} of memory, and {device} has {_size(free)} free{limit}. "
            f"Use a smaller class: lower hypotheses.domain_size, for example.{memory_advice(match.learner, match.game)}"
        )
    if settings.batch_size and (held := min(settings.batch_size, total)) * playing > free:
        raise SimtorchError(
            f"batch_size={settings.batch_size} needs about {_size(held * playing)} of memory, and {device} has "
            f"{_size(free)} free{limit}. Set it to {free // playing:,} or less, or leave it unset."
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
