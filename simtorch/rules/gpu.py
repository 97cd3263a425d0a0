"""The loop over rounds on a GPU. A rule gives its prediction, a class its scan, and a noise the draws of each block."""

from collections.abc import Callable
from typing import NamedTuple

import torch
import triton.language as tl
from torch import Tensor

from simtorch.gpu.functions import Learn, Predict
from simtorch.gpu.launching import kernel, launch
from simtorch.gpu.sizes import block_rounds
from simtorch.hypotheses.gpu import (
    LOSSES,
    Scan,
    ScanNeeds,
    held_as,
    load_offset,
    own_trials,
    scan_of,
    spread,
    store_offset,
    whole_type,
)
from simtorch.noise.gpu import Filler, GpuBlock
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel, Stretch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State
from simtorch.routines import NoKernel


class Rule(NamedTuple):
    """A rule in one game. The `noise` of its `predict` points to the trial's row of what `draw` returned."""

    name: str
    predict: Predict[Scan]
    draw: Callable[[GpuBlock], Tensor] | None  # Returns [B, c, N].
    width: int  # The numbers that a trial takes for each round of a block.
    terms: ScanNeeds
    calls: int = 1  # Of the oracle, in each round.
    scale: float = 1.0  # Of the losses in the history.
    given: Callable[[Batch, State], tuple[object, ...]] | None = None  # Returns what its Triton functions read.
    learn: Learn[Scan] | None = None
    is_proper: bool = True


def perturbed(
    name: str,
    predict: Predict[Scan],
    filler: Filler | None,
    game: Game,
    device: torch.device,
    scale: float = 1,
    local: bool = False,
) -> Rule:
    """Return a rule that calls the oracle on the history and a draw of `filler`."""
    hypotheses, grid = game.hypotheses, filler.grid if filler else 1
    largest = game.horizon + (filler.largest if filler else 0)
    exact = game.counts_mistakes and grid is not None and largest * grid < 2**50
    terms = ScanNeeds(1, device, whole_type(largest) if exact and grid == scale == 1 else torch.float64, exact, local)
    if filler is None:
        return Rule(name, predict, None, 0, terms, scale=scale)

    def draw(block: GpuBlock) -> Tensor:
        return spread(hypotheses, block.batch, filler.fill(block), grid if largest * (grid or 1) < 2**62 else None)

    width = filler.width if local else max(filler.width, scan_of(hypotheses, terms).CELLS.value)
    return Rule(f"{name}, {filler.name}", predict, draw, width, terms, scale=scale)


def joined(rule: Rule, game: Game) -> Kernel:
    """Return the kernel that plays `rule` on the game's class, or raise `NoKernel`."""
    hypotheses = game.hypotheses
    if not game.loss.built_in:
        raise NoKernel("a loss of your own has no gpu routine")
    scan_of(hypotheses, rule.terms)  # A class with none says so here.

    def play(batch: Batch, state: State, stretch: Stretch) -> Tensor | Prediction:
        scan, history = scan_of(hypotheses, rule.terms._replace(trials=batch.size)), state["history"]
        rounds, out = stretch.rounds, torch.empty_like(stretch.y)
        rows = torch.empty_like(stretch.cell) if hypotheses.names and rule.is_proper else None
        given = rule.given(batch, state) if rule.given else None
        step = block_rounds(rule.width) if rule.draw else len(rounds)
        with held_as(history, rule.terms.dtype, hypotheses.cells, rounds, stretch.cell, stretch.y) as sums:
            for start in range(0, len(rounds), step):
                part = slice(start, start + step)
                draws = rule.draw(GpuBlock(batch, state, rounds[part], stretch.cell[:, part])) if rule.draw else None
                launch(
                    _play, scan.programs(batch.size), batch.device, rule.predict, rule.learn, scan, given, sums,
                    history.get("offset"), draws, stretch.cell, stretch.y, stretch.replies, out, rows,
                    batch.size, len(rounds), start, len(rounds[part]), hypotheses.cells,
                    0 if draws is None else draws.shape[2], LOSSES[game.loss.name], float(rule.scale),
                )  # fmt: skip
        batch.oracle.calls += rule.calls * len(rounds)
        return out if rows is None else Prediction(out, rows)

    return Kernel(rule.name, play, width=rule.width)


@kernel
def _play(
    PREDICT: tl.constexpr, LEARN: tl.constexpr, scan: Scan, given: tl.tuple, sums: tl.tensor, offsets: tl.tensor,
    draws: tl.tensor, cell: tl.tensor, y: tl.tensor, replies: tl.tensor, out: tl.tensor, rows: tl.tensor,
    trials: tl.int64, stretch: tl.int64, start: tl.int64, rounds: tl.int64, cells: tl.int64,
    DRAWS: tl.constexpr, LOSS: tl.constexpr, SCALE: tl.constexpr,
) -> None:  # fmt: skip
    """Play a block: `rounds` of a stretch, from its column `start` on."""
    trial, c = own_trials(scan, trials), tl.zeros((), tl.int64)
    history, offset = sums + trial * scan.CELLS, load_offset(offsets, trial)
    while c < rounds:
        now = trial * stretch + start + c
        x = tl.load(cell + now).to(tl.int32)
        prediction = PREDICT(
            scan, given, trial, history, offset, None if draws is None else draws + (trial * rounds + c) * DRAWS,
            x, None if rows is None else rows + now,
        )  # fmt: skip
        tl.store(out + now, prediction)
        if replies is None:
            label = tl.load(y + now)
        else:
            label = tl.load(replies + trial * cells + x)
            tl.debug_barrier()
            tl.store(y + now, label)
            tl.store(replies + trial * cells + x, tl.where(prediction <= 0, 1, -1))
        if LEARN is not None:
            LEARN(scan, given, trial, history, x, label, LOSS)
        offset = scan.record(scan, history, offset, x, label, LOSS, SCALE)
        c += 1
    store_offset(offsets, trial, offset)
