"""Asking Slurm about its limits and its jobs. What it does not say is never taken for an answer."""

import os
import re
import subprocess
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

DEFAULT_ARRAY_SIZE = 1001  # Slurm's own.
ANSWER_SECONDS = 120
FINAL_STATES = {
    "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT",
}  # fmt: skip
DROPPED = "DROPPED"  # Ours, for a job that the queue held and then let go, as it does a cancelled one that never began.
LOOKS_TO_END = 3  # A job that is being requeued shows a final state for a moment.


class NoAnswerError(Exception):
    """One of Slurm's commands failed."""


class Cluster:
    """The cluster, or clusters, that sbatch sends jobs to when given `options`."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        from_environment = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
        self._names = str(from_environment or options.get("clusters") or options.get("cluster") or "")
        self.seen: set[str] = set()  # The jobs that the queue has listed.
        self._looks_over: Counter[str] = Counter()

    @property
    def flags(self) -> list[str]:
        """What points Slurm's commands at it."""
        return _flags(self._names)

    def largest_array(self) -> int:
        """Return how many jobs one array may hold. Where arrays are turned off, that is 1."""
        limits: list[int] = []
        for name in self._names.split(","):
            try:
                config = _ask("scontrol", *_flags(name), "show", "config")
            except NoAnswerError:
                config = ""
            found = re.findall(r"\b(?:MaxArraySize|max_array_tasks) *= *(\d+)", config)
            limits += map(int, found or [DEFAULT_ARRAY_SIZE])
        return max(1, min(limits))

    def ended(self, job_ids: Collection[str]) -> dict[str, str]:
        """Look at the queue, and return the last state of those jobs that are surely over.

        A job that the queue has never listed is not among them: it may wait where squeue does not look.
        """
        listing = _ask("squeue", *self.flags, "--me", "--all", "--array", "--states=all", "--format=%i %T", "-h")
        states: dict[str, str] = {}
        for job_id, state in re.findall(r"^(\S+) (\S+)$", listing, re.MULTILINE):
            if job_id not in states or state not in FINAL_STATES:  # Two clusters may have given out one number.
                states[job_id] = state
        self.seen |= states.keys() & job_ids
        last = {job_id: states.get(job_id, DROPPED) for job_id in job_ids if job_id in self.seen}
        over = (job_id for job_id, state in last.items() if state in FINAL_STATES or state == DROPPED)
        self._looks_over = Counter({job_id: self._looks_over[job_id] + 1 for job_id in over})
        return {job_id: last[job_id] for job_id, looks in self._looks_over.items() if looks >= LOOKS_TO_END}

    @property
    def is_in_doubt(self) -> bool:
        """Whether some job seems over, and a further look would tell."""
        return any(looks < LOOKS_TO_END for looks in self._looks_over.values())


def _flags(names: str) -> list[str]:
    return [f"--clusters={names}"] if names else []


def _ask(*words: str) -> str:
    """Return a command's output. The user's SQUEUE_ variables would hide jobs, so it gets none."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            words, capture_output=True, text=True, errors="replace", env=environment, timeout=ANSWER_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NoAnswerError(str(error)) from error
    if answer.returncode or "error:" in answer.stderr:  # Of several clusters, one may fail and the rest be listed.
        raise NoAnswerError(answer.stderr.strip().split("\n")[0] or f"exit code {answer.returncode}")
    return answer.stdout
