"""The command as a whole: growth of time and memory, checkpoints and start-up."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

from bench.timing import in_new_process, seconds, show
from simtorch.cli.main import main
from simtorch.storage.folder import RunFolder


def _measure(*arguments: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return in_new_process(["device=cpu", *arguments, f"out={folder}"])


def growth() -> None:
    """FTPL on thresholds with λ = 16, at ten times each size. Each row is a new process."""

    def rows() -> Iterator[list[Any]]:
        _measure("trials=2", "horizon=2048")  # Compiles.
        base = None
        for trials, horizon, points in (
            (1024, 2048, 1024),
            (10240, 2048, 1024),
            (1024, 20480, 1024),
            (1024, 2048, 10240),
        ):
            sizes = (f"trials={trials}", f"horizon={horizon}", f"hypotheses.domain_size={points}")
            took, memory = _measure(*sizes, f"learner.n={32 * points}")
            base = base or took
            yield [f"{trials:,}", f"{horizon:,}", f"{points:,}", took, took / base, memory]

    show(["trials", "horizon", "points", "seconds", "ratio", "peak MB"], rows())


def memory() -> None:
    """Peak memory of a million trials of FTPL on 4 blocks, and of other learners as the horizon grows."""

    def rows() -> Iterator[list[Any]]:
        yield ["ftpl", "1,000,000", "1,000", *_measure("hypotheses=blocks", "trials=1e6", "horizon=1000")]
        for learner in ("relaxation", "hinted"):
            for horizon in (2000, 20000):
                sizes = ("hypotheses=blocks", "hints=16", "trials=512", f"horizon={horizon}")
                yield [learner, "512", f"{horizon:,}", *_measure(f"learner={learner}", *sizes)]

    show(["learner", "trials", "horizon", "seconds", "peak MB"], rows())


def checkpoints() -> None:
    """The time spent saving, in a run long enough to save at the default interval."""
    spent, save = [], RunFolder.save

    def timed(*arguments: Any) -> None:
        spent.append(seconds(lambda: save(*arguments), 1))

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(RunFolder, "save", timed),
        mock.patch("builtins.print"),
    ):
        began = time.perf_counter()
        main(["device=cpu", "trials=24576", f"out={folder}"])
        whole = time.perf_counter() - began
    show(
        ["run, seconds", "checkpoints", "saving, seconds", "percent"],
        [[whole, len(spent), sum(spent), 100 * sum(spent) / whole]],
    )


def start_up() -> None:
    """Seconds to an answer, beside importing torch."""
    commands = {f"simtorch {word}": ["-m", "simtorch", word] for word in ("list", "--help", "horizn=5")}
    commands["import torch"] = ["-c", "import torch"]

    def took(arguments: list[str]) -> float:
        return seconds(lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=False))

    show(["command", "seconds"], ([f"`{name}`", took(arguments)] for name, arguments in commands.items()))
