"""The referee on the CPU: one pass over a stretch, which asks the oracle at each recorded round."""

import math
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor

from simtorch.game.referee import Referee
from simtorch.hypotheses.examples_cpu import Charges, Span, both_signs, charges_for, spans
from simtorch.hypotheses.oracle_cpu import OracleRoutine, Questions, oracle_routine
from simtorch.hypotheses.thresholds.sums_cpu import ROOT, Mirror, catch_up, mirror_of
from simtorch.kernels.jit import inline, lean_kernel
from simtorch.protocol.game import Game
from simtorch.randomness.trials import Trials
from simtorch.routines import NoKernel


class _Sheet(NamedTuple):
    """A stretch, and the score that it goes into."""

    start: int
    cell: np.ndarray  # [B, C]
    y: np.ndarray  # [B, C]
    losses: np.ndarray  # [B, C]
    recorded: np.ndarray  # [R]
    total: np.ndarray  # [B]
    regret: np.ndarray  # [B, R]
    best_loss: np.ndarray  # [B]
    best_model: np.ndarray  # [B], or empty


def _routine(game: Game) -> OracleRoutine | None:
    try:
        largest = game.horizon if game.counts_mistakes else math.inf
        return oracle_routine(game.hypotheses, Questions(largest=largest, listed=game.horizon))
    except NoKernel:
        return None


def keep_score(trials: Trials, referee: Referee, rounds: range, cell: Tensor, y: Tensor, losses: Tensor) -> Any:
    game, state, outcomes = referee.game, referee.state, referee.state["outcomes"]
    has_tree = game.perturbation == "on_demand" and game.counts_mistakes and "cell" in state["history"]
    found = None if has_tree else game.once(keep_score, lambda: _routine(game))
    if not (found or has_tree):
        return NotImplemented
    sheet = _Sheet(
        rounds.start,
        cell.contiguous().numpy(),
        y.contiguous().numpy(),
        losses.contiguous().numpy(),
        trials.once(_Sheet, lambda: np.array(referee.recorded)),
        state["loss"].numpy(),
        outcomes["regret"].numpy(),
        outcomes["best_loss"].numpy(),
        outcomes["best_model"].numpy() if game.hypotheses.names else np.empty(0, np.int64),
    )
    if not found:
        history, span = state["history"], Span(0, trials.size, 0, len(rounds))
        mirror = trials.once((Mirror, history["net"].data_ptr()), lambda: mirror_of(history, game.measure.size))
        return _score_listed(mirror, charges_for(game.loss, 1.0, span, cell, y, both_signs), sheet)
    oracle = found.ready(trials, found.history(trials, state["history"]), found.no_weights())
    waiting = np.empty((oracle.slots, 2), np.int64)
    for span in spans(trials.size, len(rounds), found.example_bytes(game.loss)):
        _score(oracle, charges_for(game.loss, 1.0, span, cell, y, found.values), span, sheet, waiting)
    if not game.loss.built_in:
        referee.check_value(outcomes["best_loss"], rounds[-1])
    return None


@inline
def _first_recorded(recorded: np.ndarray, t: int) -> int:
    first = 0
    while recorded[first] < t:
        first += 1
    return first


@lean_kernel
def _score_listed(mirror: Mirror, charges: Charges, sheet: _Sheet) -> None:
    """On many thresholds, the best loss is read off a tree of the history, at a cost that hardly grows with t."""
    first = _first_recorded(sheet.recorded, sheet.start)
    for b in range(len(sheet.cell)):
        index = first
        for c in range(sheet.cell.shape[1]):
            sheet.total[b] += sheet.losses[b, c]
            mirror.listed.record(b, sheet.start + c, sheet.cell[b, c], sheet.y[b, c], charges, b, c)
            if sheet.start + c == sheet.recorded[index]:
                catch_up(mirror, b, sheet.start + c)
                root = mirror.parts[b, ROOT]
                sheet.best_loss[b] = mirror.listed.offset[b] - root.total / 2 + root.least
                sheet.regret[b, index], index = sheet.total[b] - sheet.best_loss[b], index + 1


@lean_kernel
def _score(oracle: Any, charges: Charges, span: Span, sheet: _Sheet, waiting: np.ndarray) -> None:
    """`waiting` [slots, 2] notes whose question is in each slot, and for which recorded round."""
    first = _first_recorded(sheet.recorded, sheet.start + span.column)
    used = np.int64(0)
    for i in range(span.trials):
        b, index = span.trial + i, first
        for c in range(span.columns):
            column = span.column + c
            sheet.total[b] += sheet.losses[b, column]
            oracle.history.record(b, sheet.start + column, sheet.cell[b, column], sheet.y[b, column], charges, i, c)
            if sheet.start + column == sheet.recorded[index]:
                oracle.ask(used, b, np.int64(0), np.int64(0))
                sheet.regret[b, index], waiting[used, 0], waiting[used, 1] = sheet.total[b], b, index
                used, index = used + 1, index + 1
            if used == oracle.slots or (used and i + 1 == span.trials and c + 1 == span.columns):
                oracle.answer(used)
                for slot in range(used):
                    asker = waiting[slot, 0]
                    sheet.regret[asker, waiting[slot, 1]] -= oracle.minimum[slot]
                    sheet.best_loss[asker] = oracle.minimum[slot]
                    if sheet.best_model.size:
                        sheet.best_model[asker] = oracle.found[0, slot]
                used = np.int64(0)
