"""The doctor's table: each headline game on a device, beside plain PyTorch there and beside our CPU path."""

import functools
import time
from collections.abc import Callable, Iterator

import numpy as np
import torch

from simtorch import adversaries
from simtorch.analysis.plain import HEADLINES, HORIZON, POINTS, SIGMA, Headline
from simtorch.errors import UnsuitedError
from simtorch.game.faults import out_of_memory
from simtorch.game.paused import Paused
from simtorch.game.plan import make_plan
from simtorch.game.scheduler import Scheduler
from simtorch.game.seating import make_match
from simtorch.settings import Settings

CPU_TRIALS, DEVICE_TRIALS = 1024, 8192
STEPS = 6  # Of which the quickest counts. The first ones compile, and find how many rounds fill a step.
PLAIN_SECONDS = 0.1  # Of one step of plain rounds.


def speed_table(device: str) -> Iterator[str]:
    """Yield the lines of a Markdown table, each as soon as it is measured."""
    yield (
        f"Microseconds for one round of one trial, on {POINTS:,} points. "
        "Plain PyTorch only draws the noise and calls the oracle.\n"
    )
    others = [f"plain PyTorch, {device}", *(["simtorch, cpu"] if device != "cpu" else [])]
    columns = ["game", f"simtorch, {device}", *others, *["plain / ours", "cpu / ours"][: len(others)], "played by"]
    yield f"| {' | '.join(columns)} |"
    yield "|---" * len(columns) + "|"
    for name, build in HEADLINES.items():
        headline = build()
        ours, engine = _ours(headline, device)
        theirs = [_plain(headline, device), *([_ours(headline, "cpu")[0]] if device != "cpu" else [])]
        ratios = (other / ours if other and ours else None for other in theirs)
        yield f"| {' | '.join([name, *map(_figure, (ours, *theirs, *ratios)), engine])} |"


def _figure(number: float | None) -> str:
    return "–" if number is None else f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _trials_on(device: str) -> int:
    return CPU_TRIALS if device == "cpu" else DEVICE_TRIALS


def _quickest(step: Callable[[], int]) -> float:
    """Return the least µs for each of the trial-rounds that a `step` says it played."""
    costs = []
    for _ in range(STEPS):
        began = time.perf_counter()
        if played := step():
            costs.append((time.perf_counter() - began) / played * 1e6)
    return min(costs)


def _ours(headline: Headline, device: str) -> tuple[float | None, str]:
    """Time the real run, with its adversary and its referee. Also return what played it."""
    settings = Settings(horizon=HORIZON, sigma=SIGMA, device=device, trials=_trials_on(device))
    match = make_match(headline.hypotheses, headline.learner, adversaries.IID(0.1), "zero_one", None, settings)

    def step(scheduler: Scheduler) -> int:
        before = scheduler.played
        if scheduler.busy:
            scheduler.step()  # It ends by reading from the device, so the time is that of finished work.
        return max(0, scheduler.played - before)

    try:
        plan = make_plan(match, settings)
        with Scheduler(match, plan) as scheduler:
            scheduler.add(Paused(np.arange(min(settings.trials, plan.batch_size))))
            cost = _quickest(functools.partial(step, scheduler))
    except UnsuitedError as error:
        return None, f"refused: {str(error).split('. ')[0]}"
    return cost, f"{plan.backend} kernel" if plan.kernel else f"{plan.backend}, round by round: {plan.no_kernel}"


def _plain(headline: Headline, name: str) -> float | None:
    """Time the plain round, if the device has its operations and room for it."""
    device, trials = torch.device(name), _trials_on(name)

    def step() -> int:
        began, rounds = time.perf_counter(), 0
        while not rounds or time.perf_counter() - began < PLAIN_SECONDS:
            play()
            rounds += 1
        if device.type != "cpu":
            torch.accelerator.synchronize(device)
        return rounds * trials

    try:
        play = headline.plain(trials, device)
        return _quickest(step)
    except Exception as error:
        if device.type == "mps" or out_of_memory(error):  # MPS lacks float64 and some of the samplers.
            return None
        raise
