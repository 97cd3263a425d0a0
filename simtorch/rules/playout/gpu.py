"""The random playout of Algorithms 1 and 3 on a GPU."""

import torch
import triton
import triton.language as tl

from simtorch.hypotheses.gpu import Scan
from simtorch.noise.gpu import filler_of
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.rules.gpu import joined, perturbed
from simtorch.rules.playout import Playout, loss_scale, signs_of


def join(learner: Playout, game: Game, device: torch.device) -> Kernel:
    filler = filler_of(signs_of(learner, game), game, local=False)
    rule = perturbed("random playout", _predict, filler, game, device, loss_scale(game))
    return joined(rule._replace(calls=2, is_proper=False), game)


@triton.jit
def _predict(
    scan: Scan, given: tl.tuple, trial: tl.tensor, history: tl.tensor, offset: tl.tensor, signs: tl.tensor,
    x: tl.tensor, out: tl.tensor,
) -> tl.tensor:  # fmt: skip
    _, if_negative = scan.solve(scan, trial, history, signs, x, -1, None)
    _, if_positive = scan.solve(scan, trial, history, signs, x, 1, None)
    difference = (offset + if_negative.to(tl.float64) / 2) - (offset + if_positive.to(tl.float64) / 2)
    return tl.minimum(tl.maximum(difference, -1), 1)
