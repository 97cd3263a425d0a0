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


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """Return the median time of `work`."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def round_cost(play: Callable[[], object], trials: int) -> float:
    """Return the µs for each trial of one baseline round."""
    play()
    return seconds(play, 9) / trials * 1e6


def game_cost(*parts: Any, trials: int, horizon: int, repeats: int = REPEATS, **settings: Any) -> float:
    """Return the µs for each trial and round of a whole `simulate` call, its set-up and bound included."""
    simtorch.simulate(*parts, trials=2, horizon=min(horizon, 4096), device="cpu", **settings)  # Compiles.
    whole = seconds(
        lambda: simtorch.simulate(*parts, trials=trials, horizon=horizon, device="cpu", **settings), repeats
    )
    return whole / trials / horizon * 1e6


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
