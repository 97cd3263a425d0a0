"""The CPU's routines for sums of signs and normals, against their definitions in plain torch."""

import numpy as np
import pytest
import torch

from simtorch import hypotheses, routines
from simtorch.losses import LOSSES
from simtorch.noise.base import Block
from simtorch.noise.counts import PoissonHints, ResampledHints, Samples, UnplayedHints, Visits
from simtorch.noise.counts import cpu as counts_cpu
from simtorch.noise.sums import Normals, Signs
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game, Hints
from simtorch.protocol.measure import WeightedMeasure
from simtorch.protocol.oracle import Oracle
from simtorch.randomness.trials import Trials
from simtorch.routines import NoKernel, routine

TRIALS, HORIZON, HINTS = 3, 5, 3
SOURCES = {
    "few samples": lambda game: Samples(300),
    "many samples": lambda game: Samples(HORIZON * 10**6, spent=10**6),
    "visits": lambda game: Visits(),
    "unplayed": lambda game: UnplayedHints(),
    "poisson": lambda game: PoissonHints(200.0),
    "resampled": lambda game: ResampledHints(game, 30),
}
CASES = [(name, True) for name in SOURCES] + [(name, False) for name in ("unplayed", "poisson", "resampled")]


def seated(points, fixed):
    """Return a game's batch without routines and with them, and its points [B, T]."""
    generator = np.random.default_rng(0)
    hints = generator.integers(points, size=(TRIALS, HORIZON, HINTS))
    if fixed:
        hints[:] = hints[0, np.arange(HORIZON) % 3]
    measure = WeightedMeasure(generator.random(points) ** 3 + 1e-4, points)
    announced = Hints.of_rounds(hints[0]) if fixed else None
    game = Game(hypotheses.Thresholds(points), LOSSES["zero_one"], HORIZON, 1.0, measure, True, HINTS, announced)

    def decoys(rounds):
        return torch.from_numpy(hints[:, rounds.start - 1 : rounds.stop - 1])

    both = (Trials(3, torch.arange(TRIALS), accelerated) for accelerated in (False, True))
    return *(Batch.of(each, game, Oracle(game, each), None if fixed else decoys) for each in both), hints[:, :, 1]


def defined(noise, batch, x):
    state, draws = noise.init(batch), []
    for t in range(1, HORIZON + 1):
        draws.append(noise.draw(batch, t, state))
        noise.observe(batch, state, torch.from_numpy(x[:, t - 1]))
    return torch.stack(draws, dim=1).numpy(), state


def filled(noise, batch, x, local, tall, wide):
    filler, state = routine(noise, "cpu", "filler")(noise, batch.game, local), noise.init(batch)
    draws = np.empty((TRIALS, HORIZON, 1 if local else batch.game.hypotheses.cells))
    for b in range(0, TRIALS, tall):
        for c in range(0, HORIZON, wide):
            trials, rounds = slice(b, b + tall), slice(c, c + wide)
            out = np.full(draws[trials, rounds].shape, 77, filler.dtype)
            filler.fill(Block(batch, state, trials, range(1, HORIZON + 1)[rounds], x[trials, rounds]), out)
            draws[trials, rounds] = out
    return draws, state


@pytest.mark.parametrize("points", [4, *(pytest.param(size, marks=pytest.mark.slow) for size in (1, 137))])
@pytest.mark.parametrize(("kind", "scale"), [(Signs, 2), (Normals, 0.3)])
@pytest.mark.parametrize(("source", "fixed"), CASES)
def test_blocks_of_any_shape_give_the_defined_draws_and_state(source, fixed, kind, scale, points, monkeypatch):
    monkeypatch.setattr(counts_cpu, "RESAMPLED_ENTRIES", 100)
    plain, fast, x = seated(points, fixed)
    noise = kind(SOURCES[source](plain.game), scale)
    expected, final = defined(noise, plain, x)
    for local in (False, True):
        for shape in ((1, HORIZON), (TRIALS, 1), (2, 4)):
            draws, state = filled(noise, fast, x, local, *shape)
            np.testing.assert_array_equal(draws, np.take_along_axis(expected, x[:, :, None], 2) if local else expected)
            assert all(torch.equal(state[name], final[name]) for name in final)


@pytest.mark.parametrize(
    ("total", "scale", "dtype"), [(16383, 2, np.int16), (16384, 2, np.float64), (9, 0.5, np.float64)]
)
def test_signs_are_short_integers_only_where_every_value_fits(total, scale, dtype):
    noise = Signs(Samples(total), scale)
    assert routine(noise, "cpu", "filler")(noise, seated(4, True)[1].game, False).dtype is dtype


def test_a_source_that_draws_for_itself_has_no_routine():
    class Doubled(Visits):
        def draw(self, batch, t, state=None):
            return 2 * super().draw(batch, t, state)

    noise = Signs(Doubled())
    with pytest.raises(NoKernel, match="Doubled has its own `draw`"):
        routine(noise, "cpu", "filler")(noise, seated(4, True)[1].game, False)


def test_visited_cells_may_fill_several_tiles(monkeypatch):
    plain, fast, x = seated(1500, True)
    visits = torch.arange(1500, dtype=torch.float64) % 5
    monkeypatch.setattr(Normals, "init", lambda self, batch: {"visits": visits.repeat(batch.size, 1)})
    monkeypatch.setitem(routines._REGISTERED, Normals, routines.Definition(Normals))
    noise = Normals(Visits())
    np.testing.assert_array_equal(filled(noise, fast, x, False, 2, 4)[0], defined(noise, plain, x)[0])
