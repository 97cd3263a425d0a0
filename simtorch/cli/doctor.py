"""`simtorch doctor`: what this machine has, whether a device gives the right numbers, and how fast."""

import functools
import importlib.metadata
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from scipy import special, stats

from simtorch import adversaries, hypotheses, learners
from simtorch.api.result import Result
from simtorch.api.simulate import simulate
from simtorch.cli.speeds import speed_table
from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.game import comparison
from simtorch.game.cards import why_none
from simtorch.game.machine import count_gpus, find_device, free_memory, usable_threads
from simtorch.randomness.stream import Stream
from simtorch.settings import Settings
from simtorch.version import versions

Finding = tuple[bool, str]  # Whether a check passed, and what it saw.

OPTIONAL = ("triton", "hydra-submitit-launcher", "hydra-joblib-launcher")
# Random123's known answer for Threefry-2x32-20: the key, the counter and the result.
KNOWN_ANSWER = ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0))
ROUNDING = 1e-9  # By which a real-valued regret may differ between devices.
TOLERANCE = 4  # Standard errors by which a mean may miss its exact value.


class _TritonFailed(Exception):
    """A game came out right, but only because slower code took Triton's place."""


def examine(device: str) -> None:
    """Print the machine, the checks of `device` and its speed. Raise if a check fails."""
    chosen = find_device(Settings(device=device).device)
    name = "mps" if chosen.type == "mps" else str(chosen)
    print("versions", ", ".join(f"{package} {version}" for package, version in _versions().items()))
    for line in _devices():
        print("device  ", line)
    print(f"\nChecking {name}", flush=True)
    failed = by_triton = 0
    for title, check in _checks(chosen, name):
        try:
            passed, seen = check()
            verdict = "ok" if passed else "FAILED"
        except _TritonFailed as error:
            verdict, seen = "FAILED", str(error)
            by_triton += 1
        except UnsuitedError as error:
            verdict, seen = "refused", str(error).split(". ")[0]
        except Exception as error:  # A broken driver raises anything, and the other checks may still tell more.
            verdict, seen = "FAILED", f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        failed += verdict == "FAILED"
        print(f"{verdict:<8} {title}: {seen}", flush=True)
    if failed > by_triton:
        raise SimtorchError(f"{name} failed {failed} of the checks. Do not trust its results.")
    _require_triton(chosen)
    print(f"\nTiming {name}", flush=True)
    for line in speed_table(name):
        print(line, flush=True)
    _require_triton(chosen)  # These games are larger, so their kernels are other ones.


def _require_triton(device: torch.device) -> None:
    """A run that cannot use Triton only warns. Whoever asks the doctor is about to rely on the card's speed."""
    if causes := comparison.failures(device):
        raise SimtorchError(
            f"Triton failed on {device}: {'; '.join(causes).rstrip('.')}. Runs there still give the right results, "
            "but by much slower code. Triton needs Linux, a C compiler and Python.h on the machine that plays."
        )


def _versions() -> dict[str, str]:
    found = versions()
    for package in OPTIONAL:
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def _devices() -> Iterator[str]:
    yield f"cpu: {usable_threads()} threads, {free_memory(torch.device('cpu')) / 1e9:.1f} GB free"
    for index in range(count_gpus()):
        gpu = torch.cuda.get_device_properties(index)
        yield f"cuda:{index}: {gpu.name}, sm_{gpu.major}{gpu.minor}, {gpu.total_memory / 1e9:.1f} GB"
    if not count_gpus():
        yield f"cuda: none. {why_none()}"
    if torch.backends.mps.is_available():
        yield "mps: for ftpl and ftl in games of ±1 labels"


def _checks(device: torch.device, name: str) -> Iterator[tuple[str, Callable[[], Finding]]]:
    yield "the generator", functools.partial(_known_answer, device)
    noisy = adversaries.IID(noise=0.2)
    games = {
        "ftpl on thresholds": (hypotheses.Thresholds(300), learners.FTPL(), noisy),
        "ftpl on blocks": (hypotheses.Blocks(60, 5), learners.FTPL(), adversaries.Contrarian()),
        "ftpl on a table": (hypotheses.Halfspaces(5), learners.FTPL(), noisy),
        "hedge on thresholds": (hypotheses.Thresholds(40), learners.Hedge(), noisy),
        "relaxation on thresholds": (hypotheses.Thresholds(12), learners.Relaxation(hints=30), noisy),
        "gaussian_ftpl on intervals": (hypotheses.Intervals(12), learners.GaussianFTPL(), noisy),
        "hinted on a real-valued table": (hypotheses.Ramps(12, 7), learners.Hinted(), adversaries.Regression()),
    }
    for title, parts in games.items():
        yield title, functools.partial(_against_the_cpu, name, parts)

    # Labels alternate on one block. In each pair of rounds the best hypothesis errs once, and a learner errs
    # once more with a chance that is known: where FTPL's perturbation is 0, or by Hedge's softmax.
    n, rate = 20, 0.5
    for title, learner, excess in (
        ("ftl", learners.FTL(), 1.0),
        ("ftpl", learners.FTPL(n=n), stats.skellam.pmf(0, n / 2, n / 2)),
        ("hedge", learners.Hedge(rate=rate), special.expit(rate) - 0.5),
    ):
        yield f"{title}'s exact regret", functools.partial(_against_exact, name, learner, float(excess))


def _known_answer(device: torch.device) -> Finding:
    key, counter, answer = KNOWN_ANSWER
    stream = Stream(torch.tensor([key], device=device), target=None)
    right = tuple(int(word) for word in stream.words(*(range(c, c + 1) for c in counter))) == answer
    return right, f"{'gives' if right else 'does not give'} Threefry's published answer"


def _against_the_cpu(device: str, parts: tuple[Any, Any, Any]) -> Finding:
    """Compare the device's fastest code, in two batches, with the CPU's plain torch, which is the definition."""
    whole = parts[0].binary
    play = functools.partial(
        simulate, *parts, horizon=24, trials=37, sigma=0.5, hints=3, loss="zero_one" if whole else "squared"
    )
    found: Result = play(device=device, batch_size=20)
    gap = float(np.abs(found.regret - play(device="cpu", backend="torch").regret).max())
    seen = "has the bits of" if gap == 0 else f"differs by up to {gap:.2g} from"
    reason = found.info["engine"]["reason"] or ""
    is_right = gap <= (0 if whole else ROUNDING)
    if is_right and reason.startswith((comparison.ROUTINES_FAILED, comparison.KERNEL_FAILED)):
        raise _TritonFailed(reason)
    return is_right, f"{found.info['backend']} {seen} plain torch on the CPU"


def _against_exact(device: str, learner: Any, excess: float, horizon: int = 64, trials: int = 4096) -> Finding:
    game = (hypotheses.Blocks(1, 1), learner, adversaries.Alternating())
    regret = simulate(*game, horizon=horizon, trials=trials, sigma=1, device=device).regret[:, -1]
    exact, stderr = excess * horizon / 2, regret.std(ddof=1) / math.sqrt(trials)
    close = bool(abs(regret.mean() - exact) <= TOLERANCE * stderr)
    return close, f"{regret.mean():.3f} ± {stderr:.3f}, against {exact:.3f}"
