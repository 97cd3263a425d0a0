"""Real sums on a GPU are taken in the CPU's order, so that ties fall the same way."""

import numpy as np
import pytest
import torch
from support.gpu_games import FEW, NOISY, STUMPS, Tenths, game
from support.scripts import bench
from torch.utils._python_dispatch import TorchDispatchMode

from simtorch import adversaries, hypotheses, learners
from simtorch.game.loop import Loop
from simtorch.gpu import order
from simtorch.randomness.trials import Trials


class CudaScans(TorchDispatchMode):
    """`cumsum` as CUDA takes it: by a tree along the last axis or a lone column, and otherwise in order."""

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        if operation.overloadpacket.__name__ == "cumsum" and arguments[0].is_floating_point():
            sums, axis = arguments[0].clone(), arguments[1] % arguments[0].dim()
            if axis == sums.dim() - 1 or sums.numel() == sums.shape[axis]:
                line = sums.movedim(axis, 0)
                for step in 2 ** np.arange((len(line) - 1).bit_length()):
                    line[step:] = line[step:] + line[:-step]
                return sums
        return operation(*arguments, **keywords or {})


def regret(match, trials=range(45)):
    loop = Loop(match, Trials(match.seed, torch.tensor(trials), accelerated=False))
    loop.play(range(1, match.game.horizon + 1))
    return loop.referee.outcomes()["regret"]


@pytest.mark.parametrize(
    "chosen",
    [hypotheses.Thresholds(7), *(pytest.param(c, marks=pytest.mark.slow) for c in (hypotheses.Intervals(7), STUMPS))],
    ids=["thresholds", "intervals", "stumps"],
)
def test_ftl_in_tenths_has_the_cpus_regret_under_cudas_scans(chosen, monkeypatch):
    match = game(chosen, learners.FTL(), Tenths(), loss="absolute", horizon=30)()
    expected = regret(match)
    with CudaScans():
        assert np.abs(regret(match) - expected).max() > 0.05  # Where sums are taken as on the CPU, ties move.
        monkeypatch.setattr(order, "_scans_in_order", lambda terms: False)
        np.testing.assert_array_equal(regret(match), expected)
        np.testing.assert_array_equal(regret(match, [7]), expected[7:8])


@pytest.mark.parametrize(
    "chosen", [hypotheses.Thresholds(7), hypotheses.Intervals(7), STUMPS, FEW], ids=lambda c: type(c).__name__
)
def test_kernels_scan_real_sums_one_by_one_and_whole_numbers_by_the_tile(chosen):
    """Triton's interpreter sums a tile in order, so it cannot tell."""
    pytest.importorskip("triton")

    def widths(adversary):
        given, match = [], game(chosen, learners.FTL(), adversary, loss="absolute")()
        bench("launches").play_on_meta(match, 3, 2, lambda *arguments, **_: given.extend(arguments))
        return {
            scan.WIDTH.value for scan in given if hasattr(scan, "CELLS") and not scan.solve.__name__.endswith("own")
        }

    assert widths(Tenths()) == {1}
    assert min(widths(NOISY)) > 1


def test_alternating_labels_of_a_whole_stretch_alternate_in_each_cell():
    match, stretches = game(hypotheses.Thresholds(5), learners.FTL(), adversaries.Alternating(), horizon=12)(), []
    loop = Loop(match, Trials(0, torch.arange(4), accelerated=False), watch=stretches.append)
    loop.play(range(1, 6))
    loop.play(range(6, 13))
    x, y = (torch.cat([getattr(stretch, name) for stretch in stretches], dim=1).tolist() for name in "xy")
    assert y == [[(-1) ** points[:t].count(point) for t, point in enumerate(points)] for points in x]
