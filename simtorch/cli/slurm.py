"""Sending a sweep's jobs to Slurm as arrays, and waiting for each of them, however it ends."""

import contextlib
import io
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from simtorch.api.signals import HeldSignals
from simtorch.cli.cluster import DROPPED, Cluster, NoAnswerError
from simtorch.cli.worker import Task
from simtorch.errors import SimtorchError

POLL_SECONDS = (2, 60)  # Between looks at the queue: the least, while the jobs are young, and the most.
DOUBT_SECONDS = 10  # The most, while some job seems over.
DEFAULT_AT_ONCE = 256  # submitit's.
# submitit takes these keys as they are, and the launcher's others with the prefix `slurm_`.
COMMON_KEYS = {
    "name", "timeout_min", "mem_gb", "nodes", "cpus_per_task", "gpus_per_node", "tasks_per_node", "stderr_to_stdout",
}  # fmt: skip
OF_A_JOB = re.compile(r"(SLURM|SLURMD|SRUN|SUBMITIT|PMI|PMIX)_")
# These say how to reach Slurm or how to use it at this site, as the SBATCH_ variables do.
OF_THE_SITE = {
    "SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_SACK_SOCKET", "SLURM_ACCOUNT", "SLURM_QOS",
    "SUBMITIT_PREEMPT_SIGNAL",
}  # fmt: skip
Keys = Mapping[str, Any]  # Those of `hydra.launcher`.


class Array(NamedTuple):
    """Some of a sweep's jobs, which Slurm takes in one go."""

    indices: range
    at_once: int
    after: int | None  # The earlier array that it waits for.


def split(jobs: int, largest: int, at_once: int) -> list[Array]:
    """Deal the jobs out to the fewest arrays that hold them, so that all together run `at_once` at most.

    The arrays divide that allowance. Where there are too many for each to have a part, the later ones wait their turn.
    """
    count = math.ceil(jobs / largest)
    lanes = min(count, at_once)
    shares = [len(range(lane, at_once, lanes)) for lane in range(lanes)]
    return [Array(range(k, jobs, count), shares[k % lanes], k - lanes if k >= lanes else None) for k in range(count)]


def asks_for_gpu(keys: Keys) -> bool:
    """Return whether each job will hold a GPU."""
    options = {name.replace("-", "_"): value for name, value in {**keys, **_options(keys)}.items()}
    resources = [entry.removeprefix("gres/").split(":") for entry in str(options.get("gres")).split(",")]
    counts = (options.get(name) for name in ("gpus", "gpus_per_node", "gpus_per_task", "gpus_per_socket"))
    return any(counts) or any(words[0] == "gpu" and words[-1] != "0" for words in resources)


def run(tasks: list[Task], keys: Keys) -> dict[int, str]:
    """Submit the tasks and wait for all. Return, by number, what became of those that were lost."""
    keys = {"array_parallelism": DEFAULT_AT_ONCE, **{key: value for key, value in keys.items() if value is not None}}
    queue = _Queue(Cluster(_options(keys)))
    with HeldSignals() as signals:  # A submission that is cut in two would leave jobs without their input.

        def heed_signals() -> None:
            if signals.pending:
                signals.deliver(queue.what_goes_on())

        queue.submit(tasks, keys, heed_signals)
        queue.wait(heed_signals)
    return queue.lost


@dataclass(frozen=True)
class _Requeued:
    """A task that submitit requeues before its time limit. It carries on from its own checkpoint."""

    task: Task

    def __call__(self) -> None:
        self.task()

    def checkpoint(self) -> Any:
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self)


class _Queue:
    """The jobs of one launch, from their submission to their end."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._arrays: list[str] = []  # Slurm's numbers.
        self._waiting: dict[str, tuple[Task, Any]] = {}  # With submitit's job, by Slurm's number.
        self._said: set[str] = set()
        self.lost: dict[int, str] = {}

    def submit(self, tasks: list[Task], keys: Keys, heed_signals: Callable[[], None]) -> None:
        """Send array after array. If Slurm refuses a later one, as under a quota, the earlier ones go on."""
        at_once = int(keys["array_parallelism"] or len(tasks))  # To Slurm, 0 is no limit.
        arrays = split(len(tasks), self._cluster.largest_array(), at_once)
        for position, array in enumerate(arrays):
            heed_signals()
            members = [tasks[index] for index in array.indices]
            after = None if array.after is None else self._arrays[array.after]
            try:
                jobs = _submit(members, keys, array.at_once, after)
            except SimtorchError as refusal:
                heed_signals()
                if not self._arrays:
                    raise SimtorchError(f"Slurm did not take the jobs: {refusal}") from refusal
                left = [index for later in arrays[position:] for index in later.indices]
                self._say_once(f"Slurm did not take {len(left)} of the jobs, and the others go on: {refusal}")
                self.lost |= dict.fromkeys(left, "Slurm did not take it.")
                return
            self._arrays.append(jobs[0].job_id.partition("_")[0])
            self._waiting |= {job.job_id: (task, job) for task, job in zip(members, jobs, strict=True)}
            with contextlib.suppress(NoAnswerError):
                self._cluster.ended(self._waiting)  # So a job that fails at its start has been seen in the queue.

    def wait(self, heed_signals: Callable[[], None]) -> None:
        """Return once each job has answered, or Slurm has ended it."""
        began, (least, most) = time.monotonic(), POLL_SECONDS
        while self._waiting:
            pause = min(
                max(least, (time.monotonic() - began) / 10), DOUBT_SECONDS if self._cluster.is_in_doubt else most
            )
            for _ in _ticks(pause):
                heed_signals()
            self._collect_answers()
            try:
                self._collect_ended()
            except NoAnswerError as error:
                heed_signals()
                self._say_once(f"squeue failed ({error}). The wait goes on.", kind="squeue")

    def what_goes_on(self) -> str:
        """Say what the end of the launching command leaves behind."""
        if not self._arrays:
            return "No job is known to be submitted."
        cancel = shlex.join(["scancel", *self._cluster.flags, *self._arrays])
        return f"Slurm goes on with the jobs; `{cancel}` ends them."

    def _collect_answers(self) -> None:
        """Only a job's own answer shows that it will never read its input again, so no other input is deleted."""
        for folder in {job.paths.folder for _, job in self._waiting.values()}:
            with contextlib.suppress(OSError):
                os.listdir(folder)  # NFS remembers that a file was missing until its folder is listed.
        for job_id, (task, job) in list(self._waiting.items()):
            if job.paths.result_pickle.exists():
                del self._waiting[job_id]
                self.lost[task.index] = f"See its log, {job.paths.stdout}."  # Told only if its run is unfinished.
                if reason := task.failure():
                    self._say_once(f"{task.job.name} failed: {reason}", kind=reason)
                for path in (job.paths.submitted_pickle, job.paths.result_pickle):
                    path.unlink(missing_ok=True)

    def _collect_ended(self) -> None:
        if not self._waiting:
            return
        for job_id, state in self._cluster.ended(self._waiting).items():
            task, job = self._waiting.pop(job_id)
            end = f"Job {job_id} left Slurm's queue" if state == DROPPED else f"Slurm ended job {job_id} as {state}"
            self.lost[task.index] = (
                f"{end}: see its log, {job.paths.stdout}." if job.paths.stdout.exists() else f"{end}."
            )
        if unseen := self._waiting.keys() - self._cluster.seen:
            self._say_once(
                f"squeue does not list {len(unseen)} of the jobs, so they may be on another cluster. This command "
                "waits for their results, and cannot tell if one is killed. Ctrl-C ends the wait, and not the jobs.",
                kind="unseen",
            )

    def _say_once(self, message: str, kind: str = "") -> None:
        if (kind or message) not in self._said:
            self._said.add(kind or message)
            print(f"warning: {message}", file=sys.stderr, flush=True)


def _submit(tasks: list[Task], keys: Keys, at_once: int, after: str | None) -> list[Any]:
    """Submit one array, and return submitit's jobs. The keys mean what they do to Hydra's submitit launcher."""
    import submitit

    given = {**keys, "array_parallelism": at_once}
    if after:  # That array has waited for any dependency of the user's.
        given["additional_parameters"] = {**_options(keys), "dependency": f"afterany:{after}"}
    del given["_target_"]
    try:
        requeues = {"slurm_max_num_timeout": given.pop("max_num_timeout")} if "max_num_timeout" in given else {}
        executor = submitit.AutoExecutor(given.pop("submitit_folder"), cluster="slurm", **requeues)
        executor.update_parameters(**{key if key in COMMON_KEYS else f"slurm_{key}": given[key] for key in given})
        # submitit prints sbatch's refusal as well as raising it.
        with _outside_any_job(), contextlib.redirect_stderr(io.StringIO()):
            return executor.submit_array([_Requeued(task) for task in tasks])
    except Exception as error:  # submitit has no one type for a refusal, or for a bad key.
        cause = str(error).strip().splitlines() or [type(error).__name__]
        raise SimtorchError(" ".join(cause[:3])) from error


@contextlib.contextmanager
def _outside_any_job() -> Iterator[None]:
    """Hide the variables that describe the job in which this command runs, if it runs in one.

    The new jobs would inherit them, and their `srun` would take them for requests that clash with their own.
    """
    is_in_job = "SLURM_JOB_ID" in os.environ or "SLURM_JOBID" in os.environ
    names = [name for name in os.environ if is_in_job and OF_A_JOB.match(name) and name not in OF_THE_SITE]
    hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _options(keys: Keys) -> Keys:
    return keys.get("additional_parameters") or {}


def _ticks(seconds: float) -> Iterator[None]:
    """Sleep for that long, and yield five times a second."""
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(0.2, left))
        yield
