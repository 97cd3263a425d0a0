"""Timing rounds and whole games, and printing the results as Markdown tables."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import simtorch

REPEATS = 3
Cost = Callable[[], float]  # Measures once, and returns µs for each trial and round.


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """Return the median time of `work`."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def round_cost(play: Callable[[], object], trials: int) -> Cost:
    """Return the timer of a baseline round."""
    play()
    return lambda: seconds(play, 5) / trials * 1e6


def game_cost(*parts: Any, trials: int, horizon: int, **settings: Any) -> Cost:
    """Return the timer of a whole `simulate` call, its set-up and bound included."""

    def play(trials: int) -> object:
        return simtorch.simulate(*parts, trials=trials, horizon=horizon, device="cpu", **settings)

    play(2)  # Compiles.
    return lambda: seconds(lambda: play(trials), 1) / trials / horizon * 1e6


def in_turn(*costs: Cost) -> list[float]:
    """Return each timer's median. They take turns, so that a change in the machine's load touches all alike."""
    return [
        statistics.median(times) for times in zip(*([cost() for cost in costs] for _ in range(REPEATS)), strict=True)
    ]


def in_new_process(arguments: Sequence[str]) -> tuple[float, float]:
    """Run the command with `out=` last. Return the seconds that its summary records, and its peak memory in MB."""
    code = (
        "import resource, sys; from simtorch.cli.main import main; assert not main(sys.argv[1:]); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    if sys.platform == "linux":  # There ru_maxrss starts from the parent's peak.
        code += "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    output = subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True, text=True).stdout
    with open(arguments[-1].removeprefix("out=") + "/summary.json") as file:
        return json.load(file)["seconds"], int(output.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def show(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        cells = (f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}" for cell in row if not isinstance(cell, str))
        print("| " + " | ".join(cell if isinstance(cell, str) else next(cells) for cell in row) + " |", flush=True)
    print()
