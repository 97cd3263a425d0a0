"""Scoring a stretch in one launch, however many recorded rounds it holds."""

import bisect
from typing import Any

import numpy as np
import torch
import triton.language as tl
from torch import Tensor

from simtorch.game.referee import Referee
from simtorch.gpu.launching import kernel, launch
from simtorch.hypotheses.base import ORACLE_METHODS
from simtorch.hypotheses.gpu import (
    LOSSES,
    Scan,
    ScanNeeds,
    held_as,
    load_offset,
    own_trials,
    require_dense,
    scan_of,
    store_offset,
    whole_type,
)
from simtorch.randomness.trials import Constant, Trials
from simtorch.routines import NoKernel, require_inherited


def keep_score(trials: Trials, referee: Referee, rounds: range, cell: Tensor, y: Tensor, losses: Tensor) -> Any:
    game, history, outcomes = referee.game, referee.state["history"], referee.state["outcomes"]
    hypotheses, recorded = game.hypotheses, referee.recorded
    # For a single round, turning the history into integers and back would cost more than it saves.
    dtype = whole_type(game.horizon) if game.counts_mistakes and len(rounds) > 1 else torch.float64
    try:
        require_inherited(hypotheses, *ORACLE_METHODS)
        require_dense(hypotheses, game.horizon, game.counts_mistakes)
        scan = scan_of(hypotheses, ScanNeeds(trials.size, trials.device, dtype, game.counts_mistakes))
    except NoKernel:
        return NotImplemented
    if not game.loss.built_in:
        return NotImplemented
    due = game.once((keep_score, *recorded), lambda: Constant(np.array([*recorded, 0]))).on(trials.device)
    with held_as(history, dtype, hypotheses.cells, rounds, cell, y) as sums:
        launch(
            _score, scan.programs(trials.size), trials.device, scan, sums, history.get("offset"),
            referee.state["loss"], outcomes["regret"], outcomes["best_loss"], outcomes.get("best_model"),
            cell.contiguous(), y.contiguous(), losses.contiguous(), due, bisect.bisect_left(recorded, rounds.start),
            len(recorded), trials.size, rounds.start, len(rounds), LOSSES[game.loss.name],
        )  # fmt: skip
    return None


@kernel
def _score(
    scan: Scan, sums: tl.tensor, offsets: tl.tensor, totals: tl.tensor, regret: tl.tensor, best_loss: tl.tensor,
    best_model: tl.tensor, cell: tl.tensor, y: tl.tensor, losses: tl.tensor, due: tl.tensor,
    index: tl.int64, recorded: tl.int64, trials: tl.int64, first: tl.int64, rounds: tl.int64, LOSS: tl.constexpr,
) -> None:  # fmt: skip
    trial, c = own_trials(scan, trials), tl.zeros((), tl.int64)
    history, offset, total = sums + trial * scan.CELLS, load_offset(offsets, trial), tl.load(totals + trial)
    while c < rounds:
        now = trial * rounds + c
        x, total = tl.load(cell + now).to(tl.int32), total + tl.load(losses + now)
        offset = scan.record(scan, history, offset, x, tl.load(y + now), LOSS, 1.0)
        if first + c == tl.load(due + index):
            _, cost = scan.solve(scan, trial, history, None, x, 0, None if best_model is None else best_model + trial)
            best = offset + cost.to(tl.float64) / 2
            tl.store(regret + trial * recorded + index, total - best)
            tl.store(best_loss + trial, best)
            index += 1
        c += 1
    tl.store(totals + trial, total)
    store_offset(offsets, trial, offset)
