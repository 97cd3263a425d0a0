"""Playing any number of trials, a batch at a time, in steps between which the work can be saved."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np
import torch

from simtorch.errors import SimtorchError
from simtorch.game.allocation import keep_freed_memory, off_the_heap
from simtorch.game.crew import Crew
from simtorch.game.faults import nested_state, out_of_memory
from simtorch.game.loop import Loop
from simtorch.game.match import Match
from simtorch.game.paused import Paused
from simtorch.game.plan import Plan
from simtorch.pulse import setting_up

STEP_SECONDS = 0.25


class Scheduler:
    """Works through a queue of trials. Use it as a context manager, and call `step` while it is `busy`."""

    def __init__(self, match: Match, plan: Plan) -> None:
        self.match, self._plan, self._batch_size = match, plan, plan.batch_size
        self.finished: list[dict[str, np.ndarray]] = []  # Outcomes, for the caller to take.
        self.played = 0  # Trial-rounds, in this scheduler.
        self._queue: deque[Paused] = deque()
        self._current = Paused(np.arange(0))  # The batch in play, as it was when taken from the queue.
        self._loops: list[Loop] = []
        self._t, self._span, self._oracle_was_called = 0, 1, False

    def __enter__(self) -> Self:
        self._threads_before, self._pool = torch.get_num_threads(), Crew(self._plan.threads)
        keep_freed_memory()
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
        torch.set_num_threads(self._threads_before)

    def add(self, paused: Paused) -> None:
        """Queue trials."""
        if len(paused.trial):
            self._queue.append(paused)

    @property
    def busy(self) -> bool:
        """Whether any trial is unfinished."""
        return bool(self._loops or self._queue)

    def step(self) -> None:
        """Play for a fraction of a second. If memory runs out, the batch starts again at half the size."""
        if not self._loops:
            self._take_batch()
        try:
            if not self._loops:
                with setting_up("preparing the players"):
                    self._loops = self._open_loops()
            with contextlib.nullcontext() if self.played else setting_up("playing the first round"):
                self._advance()
        except Exception as error:
            if not out_of_memory(error):
                raise
            if len(self._current.trial) == 1:
                raise SimtorchError(
                    f"{self._plan.device} ran out of memory with one trial. Use a smaller class."
                ) from error
            self._loops, self._batch_size = [], len(self._current.trial) // 2
            self.played -= len(self._current.trial) * (self._t - self._current.t)
            self._queue.appendleft(self._current)

    def paused(self) -> list[Paused]:
        """Return every trial that is part played."""
        playing = [
            Paused(
                loop.trials.trial.cpu().numpy(), self._t, {name: t.cpu().numpy() for name, t in loop.state().items()}
            )
            for loop in self._loops
        ]
        return playing + [paused for paused in self._queue if paused.t]

    def notes(self) -> list[str]:
        """Return what the user should be told of the trials that it has finished."""
        if self.played and self.match.oracle_slack and not self._oracle_was_called:
            return ["The learner never called the oracle, so oracle_slack had no effect. It applies to `batch.oracle`."]
        return []

    def running_mean(self) -> tuple[int, float] | None:
        """Return the last recorded round of the batch in play, and its mean regret there."""
        index = int(np.searchsorted(self.match.rounds, self._t, side="right")) - 1
        if not self._loops or index < 0:
            return None
        regret = torch.cat([loop.referee.state["outcomes"]["regret"][:, index] for loop in self._loops])
        return int(self.match.rounds[index]), float(regret.mean())

    def _each(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Apply `function` on a thread each. With several, torch gets one thread in each, so none is oversubscribed."""
        items = list(items)
        torch.set_num_threads(1 if len(items) > 1 or self._plan.least_loop else self._plan.threads)
        return self._pool.map(function, items) if len(items) > 1 else [function(items[0])]

    def _take_batch(self) -> None:
        whole = self._queue.popleft()
        while self._queue and whole.t and whole.can_join(self._queue[0]):  # Saved loops of one batch.
            whole = whole.joined(self._queue.popleft())
        batches = -(-len(whole.trial) // self._batch_size)
        size = -(-len(whole.trial) // batches)  # Equal batches: a small last one would waste the threads.
        self._current, self._t = whole.part(0, size), whole.t
        if size < len(whole.trial):
            self._queue.appendleft(whole.part(size, None))

    def _open_loops(self) -> list[Loop]:
        size = len(self._current.trial)
        loops = self._plan.loops(size)
        parts = (self._current.part(size * i // loops, size * (i + 1) // loops) for i in range(loops))
        torch.set_num_threads(self._plan.threads)
        return [self._open_loop(part) for part in parts]  # On one thread, since `init` need not be `threadsafe`.

    def _open_loop(self, paused: Paused) -> Loop:
        arrays, device = (paused.state or {}).items(), self._plan.device
        state = nested_state({name: torch.tensor(np.ascontiguousarray(a), device=device) for name, a in arrays})
        return Loop(self.match, self._plan.trials(self.match.seed, paused.trial), self._plan.kernel, state or None)

    def _advance(self) -> None:
        horizon, began = self.match.game.horizon, time.perf_counter()
        rounds = range(self._t + 1, min(horizon, self._t + self._span) + 1)
        self._each(lambda loop: loop.play(rounds), self._loops)
        for loop in self._loops:
            loop.faults.raise_first()
        pace = STEP_SECONDS * len(rounds) / max(time.perf_counter() - began, 1e-9)
        self._t, self._span = rounds[-1], int(np.clip(pace, 1, min(horizon, 16 * self._span)))
        self.played += len(rounds) * len(self._current.trial)
        if self._t == horizon:
            self._oracle_was_called |= bool(self._loops[0].referee.state["outcomes"]["oracle_calls"].any())
            for loop in self._loops:
                self.finished.append({name: off_the_heap(array) for name, array in loop.outcomes().items()})
            self._loops = []
