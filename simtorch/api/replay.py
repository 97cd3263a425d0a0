"""Finding out whether a user's code is what made a stored run, by playing some of its trials again.

A trial follows from its seed and its number, so this needs to know nothing about the code. The time that is spent here
decides how much is compared, and never a result.
"""

import contextlib
import dataclasses
import json
import math
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import torch

from simtorch.adversaries.iid import IID
from simtorch.analysis.record import LOGGED
from simtorch.api.clock import Clock
from simtorch.api.run import Run
from simtorch.errors import SimtorchError
from simtorch.game.loop import Loop
from simtorch.game.plan import Plan
from simtorch.game.scheduler import STEP_SECONDS
from simtorch.pulse import pulse
from simtorch.storage.folder import Remembered, Saved
from simtorch.storage.shards import Outcomes, join
from simtorch.storage.witness import Witness, agree, curves, disputed, partly_checked, witness_of

LEAST_SECONDS = 3.0
SHARE = 0.1  # Of the original play's time and of its trials, where that is more.
FEW = 32  # Trials. A batch of so many seldom takes longer than one trial.
CHECKING = "playing trials again to check your code"


class Finding(NamedTuple):
    """What came of playing stored trials again."""

    difference: str | None = None  # The first that was found.
    notes: tuple[str, ...] = ()


def compare(run: Run, saved: Saved) -> Finding:
    """Compare today's code with what is `saved` of the run. If they agree, the game gets back what it remembered."""
    remembered, finding = saved.remembered, Finding()
    if run.origin.code or saved.has_code:
        replaying = run
        if remembered:  # A game of its own, so that nothing is left of those values if they prove stale.
            game = dataclasses.replace(run.match.game, remembered=dict(remembered["values"]))
            replaying = dataclasses.replace(run, match=dataclasses.replace(run.match, game=game))
        with run.origin.playing():
            finding = _compare_remembered(replaying, remembered) or _compare_trials(replaying, saved)
    if remembered and not finding.difference:
        run.match.game.remembered.update(remembered["values"])
    return finding


def remembered_by(run: Run) -> Remembered:
    """Return what the game has remembered, with evidence of the code that it was made for."""
    try:
        values = json.loads(json.dumps(run.match.game.remembered, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise SimtorchError(f"What `game.remember` keeps must be a JSON value: {error}.") from error
    if not run.origin.code:
        return {"values": values, "witness": None}
    witness = _witness(_against_noise(run), np.arange(FEW), LEAST_SECONDS)
    return {"values": values if witness else {}, "witness": witness}


def shard_witness(run: Run, seconds: float) -> Witness | None:
    """Play the first trials of the other shards, so that `merge` can tell whether they had the same code."""
    settings = run.settings
    first = np.arange(min(settings.trials, 2 * FEW))
    others, budget = first[first % settings.shards != settings.shard], max(LEAST_SECONDS, SHARE * seconds)
    count = _affordable(run, budget, seconds, settings.trials // settings.shards)
    return _witness(run, others[: min(count, FEW)], budget)


def _against_noise(run: Run) -> Run:
    """Return the run with points from the whole domain and noisy labels, where its hints allow that.

    A search's answer may be stale though the learner meets it as before, since the learner may have changed elsewhere.
    """
    if run.match.game.fixed_hints:
        return run
    return dataclasses.replace(run, match=dataclasses.replace(run.match, adversary=IID(0.3, whole_domain=True)))


def _witness(run: Run, trial: np.ndarray, budget: float) -> Witness | None:
    """Those trials are no part of this run, so if the code fails in them, there is only no witness."""
    with run.origin.playing(), contextlib.suppress(SimtorchError):
        *_, (t, loop) = _play(run, trial[: _plan(run).batch_size], run.match.game.horizon, budget)
        return witness_of(loop.outcomes(), run.match.rounds, t)
    return None


def _compare_remembered(run: Run, remembered: Remembered | None) -> Finding | None:
    if not (remembered and (witness := remembered["witness"])):
        return None
    *_, (_, loop) = _play(_against_noise(run), np.array(witness["trial"]), witness["round"], math.inf)
    if disputed(witness, loop.outcomes(), run.match.rounds):
        return Finding("test trials against random labels go otherwise than when the run began")
    return None


def _compare_trials(run: Run, saved: Saved) -> Finding:
    """Finished trials are compared if there are any, and otherwise those that are furthest on."""
    budget = max(LEAST_SECONDS, SHARE * saved.recent_seconds)
    if any((part["trial"] >= saved.mixed_trials).any() for part in saved.finished):
        stored, last, state = join(list(saved.finished)), run.match.game.horizon, {}
    elif groups := [group for group in saved.paused if group.t and (group.trial >= saved.mixed_trials).any()]:
        group = max(groups, key=lambda group: group.t)
        last, state = group.t, group.state or {}
        stored = {"trial": group.trial, "regret": state["referee/outcomes/regret"]}
    else:
        return Finding()

    rows = np.flatnonzero(stored["trial"] >= saved.mixed_trials)
    rows = rows[_sample(stored["regret"][rows], _affordable(run, budget, saved.seconds, len(stored["trial"])))]
    batches, began = -(-len(rows) // _plan(run).batch_size), time.monotonic()
    for number in range(batches):
        some, left = rows[number::batches], budget - (time.monotonic() - began)
        finding = _compare_batch(run, _rows(stored, some), _rows(state, some), last, left if number else budget)
        if finding.difference or finding.notes:  # Running out of time matters only if no batch got to the end.
            return Finding(finding.difference) if number else finding
    return Finding()


def _compare_batch(run: Run, stored: Outcomes, state: Mapping[str, np.ndarray], last: int, budget: float) -> Finding:
    """Compare trials up to round `last`. Those that are part played have a `state` there, and only `regret` stored."""
    for t, loop in _play(run, stored["trial"], last, budget):
        found, past = loop.outcomes(), run.match.rounds[run.match.rounds <= t]
        if difference := _other_curve(stored, {"regret": found["regret"]} if state else found, past):
            return Finding(difference)
    if t < last:
        return Finding(notes=(*partly_checked(int(past[-1]), last),))
    return Finding(_other_state(run, state, loop, t) if state else None)


def _rows(arrays: Mapping[str, np.ndarray], rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: array[rows] for name, array in arrays.items()}


def _affordable(run: Run, budget: float, seconds: float, trials: int) -> int:
    """Return how many trials one thread should play in half the `budget`, where `trials` took `seconds`."""
    each = seconds * run.match.game.threads / trials
    return int(np.clip(budget / 2 / max(each, 1e-9), 2, max(FEW, SHARE * trials)))


def _sample(regret: np.ndarray, count: int) -> np.ndarray:
    """Return `count` rows of `regret` [B, R], from the least to the greatest, so that unusual trials are among them."""
    order = np.argsort(regret.sum(axis=1), kind="stable")
    return np.unique(order[np.linspace(0, len(order) - 1, count).round().astype(int)])


def _other_curve(stored: Outcomes, found: Outcomes, past: np.ndarray) -> str | None:
    """Describe the earliest value at the recorded rounds `past` that is not as `stored`, if there is one."""
    for key, either in (curves(stored) | curves(found)).items():
        never_logged = np.where(np.isnan(either), np.nan, 0)
        before, now = (outcomes.get(key, never_logged)[:, : len(past)] for outcomes in (stored, found))
        for column, row in np.argwhere(~agree(before, now, past).T)[:1]:
            name = repr(key.removeprefix(LOGGED)) if key != "regret" else key
            return (
                f"played again, trial {stored['trial'][row]} has {name} {now[row, column]:.8g} in round "
                f"{past[column]:,}, where {before[row, column]:.8g} is stored"
            )
    return None


def _other_state(run: Run, stored: Mapping[str, np.ndarray], loop: Loop, t: int) -> str | None:
    """A player may already hold something else, though that has not yet shown in its regret."""
    for name, tensor in loop.state().items():
        if name.startswith(LOGGED) and name not in stored:
            return "played again, the trials log a quantity that is not stored"
        if name in stored and name.partition("/")[0] in (*run.origin.code, "logged"):
            before, now = stored[name], tensor.cpu().numpy()
            if before.shape != now.shape or not agree(before, now, t).all():
                return f"played again, the state {name} after round {t:,} is not the one that is stored"
    return None


def _plan(run: Run) -> Plan:
    """Return a plan that needs no room for the whole run's results."""
    few = dataclasses.replace(run.settings, trials=1, shard=0, shards=1, target_stderr=None, max_trials=None)
    return dataclasses.replace(run, settings=few).plan


def _play(run: Run, trial: np.ndarray, last: int, budget: float) -> Iterator[tuple[int, Loop]]:
    """Play those trials to round `last`, or for `budget` seconds. Yield the round and the loop after each step."""
    plan, threads = _plan(run), torch.get_num_threads()
    torch.set_num_threads(1 if plan.least_loop else plan.threads)
    try:
        loop = Loop(run.match, plan.trials(run.match.seed, trial), plan.kernel)
        clock, t, span = Clock(), 0, 1
        with clock.watching():
            while t < last and (not t or clock.seconds < budget):
                pulse(CHECKING, t, last)
                began, rounds = clock.seconds, range(t + 1, min(last, t + span) + 1)
                loop.play(rounds)
                loop.faults.raise_first()
                pace = STEP_SECONDS * span / max(clock.seconds - began, 1e-9)
                t, span = rounds[-1], int(np.clip(pace, 1, 8 * span))
                yield t, loop
    finally:
        torch.set_num_threads(threads)
