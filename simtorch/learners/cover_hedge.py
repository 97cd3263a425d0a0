"""Theorems G.1 and G.3: Hedge on an ε-cover of the class."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import UnsuitedError
from simtorch.hypotheses.table.dimension import unique_rows
from simtorch.learners import needs
from simtorch.learners.averaging import NOT_CONVEX, Averaging, lacks_convexity
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.pulse import pulse
from simtorch.randomness.trials import Constant, State
from simtorch.routines import Definition
from simtorch.rules.weights import cell_table, tuned_bound

LARGEST_WORK = 10**11  # H²A, the cost of one greedy cover.
ROUNDING = 1 + 1e-9  # A distance of exactly ε counts as within ε, however its sum was rounded.


@dataclass(frozen=True)
class CoverHedge(Averaging):
    """Hedge on a subset of the class that comes within ε of every hypothesis. The subset is chosen greedily.

    Distance is the mean absolute difference on the hints if the game has them, and otherwise under μ.

    Attributes:
        epsilon: Default: 1/(KT) with hints, and otherwise ln(s)/s with s = T ln T / (dσ).
        sigma: The σ that the learner is told. Default: the adversary's.
        average: Whether to predict the weighted mean of the hypotheses, in place of drawing one. The bound then needs
            a convex loss.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Thresholds(100), CoverHedge(epsilon=0.2), adversaries.IID(), horizon=9, trials=2)
    >>> result.summary["parameters"]["cover_size"]
    10
    """

    epsilon: float | None = None
    sigma: float | None = None
    reads_hints = True
    threadsafe = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.optional(self, "learner", epsilon=checks.number, sigma=checks.share)

    def chosen_experts(self, batch: Batch) -> State:
        return {"member": self._cover(batch).expand(batch.size, -1)}

    def rate_for(self, batch: Batch, state: State) -> Tensor:
        size = state["member"].sum(dim=1, keepdim=True)
        return (8 / batch.game.horizon * size.clamp(min=2).double().log()).sqrt()

    def experts_in(self, state: State) -> Tensor:
        return state["member"]

    def expert_pool(self, game: Game) -> np.ndarray:
        if (game.hints and not game.fixed_hints) or _AS_WRITTEN.changed_in(self, ["_cover", "chosen_experts"]):
            return np.arange(game.hypotheses.size or 1)
        return np.flatnonzero(self._shared_cover(game)[0].array)

    def _epsilon(self, game: Game) -> float:
        if self.epsilon is not None:
            return self.epsilon
        if game.hints:
            return 1 / (game.hints * game.horizon)
        scale = game.horizon * math.log(game.horizon) / (game.dim * (self.sigma or game.sigma))
        return math.log(scale) / scale if scale > 1 else 0.0

    def _cover(self, batch: Batch) -> Tensor:
        """Return which hypotheses are in the cover: [1, H], or [B, H] where each trial has hints of its own."""
        game = batch.game
        if game.hints and not game.fixed_hints:
            mass = batch.hint_counts() / (game.hints * game.horizon)
            return greedy_cover(cell_table(game).on(batch.device), mass, self._epsilon(game))[0]
        return self._shared_cover(game)[0].on(batch.device)

    def _shared_cover(self, game: Game) -> tuple[Constant, float]:
        """Return the cover that all trials share, and its measured radius."""

        def build() -> tuple[Constant, float]:
            mass = game.fixed_hint_counts().array[0] / (game.hints * game.horizon) if game.hints else game.cell_masses()
            member, radius = greedy_cover(
                torch.from_numpy(cell_table(game).array), torch.tensor(mass[None], device="cpu"), self._epsilon(game)
            )
            assert float(radius) <= self._epsilon(game) * ROUNDING, "The greedy cover does not cover."
            return Constant(member.numpy()), float(radius)

        return game.once(("cover", self._epsilon(game)), build)

    def check(self, game: Game) -> None:
        super().check(game)
        needs.listed_class(game, "cover_hedge")
        if (game.hypotheses.size or 1) ** 2 * game.hypotheses.cells > LARGEST_WORK:
            raise UnsuitedError(
                f"learner=cover_hedge compares all pairs of hypotheses, so H² × points must be under "
                f"{LARGEST_WORK:.0e}. Use a smaller class, learner=hedge or learner=ftpl."
            )
        cell_table(game)

    def bound(self, batch: Batch) -> Bound | str:
        """Hedge's bound on the cover, plus G times what a hypothesis can gain over its proxy (see docs/paper.md)."""
        if lacks_convexity(self, batch.game):
            return NOT_CONVEX
        game, lipschitz = batch.game, batch.game.loss.lipschitz
        if game.hints and not game.fixed_hints:
            size, gain = self._cover(batch).sum(dim=1).double(), self._epsilon(game) * game.hints * game.horizon
            return Bound((game.horizon / 2 * size.log()).sqrt() + lipschitz * gain, "Theorem G.3", {"cover_size": size})
        member, radius = self._shared_cover(game)
        hedge_bound = tuned_bound(int(member.array.sum()), game.horizon)
        if game.hints:
            return Bound(hedge_bound + lipschitz * radius * game.hints * game.horizon, "Theorem G.3")
        worst_case = game.horizon * radius / game.measure.least
        smoothed = 2 * math.log(member.array.size) + (math.e - 1) * game.horizon * radius / game.sigma
        return Bound(hedge_bound + lipschitz * min(worst_case, smoothed), "Theorem G.1, with explicit constants")

    def parameters(self, game: Game) -> dict[str, float]:
        if game.hints and not game.fixed_hints:
            return {"epsilon": self._epsilon(game)}
        member, radius = self._shared_cover(game)
        return {"epsilon": self._epsilon(game), "cover_size": int(member.array.sum()), "cover_radius": radius}

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5, "hypotheses.dim": 0.5, "hints" if game.hints else "sigma": 0.0}

    def logarithms(self, game: Game) -> float:
        """√ln(TK) in Theorem G.3, and √ln(T/(dσ)) in Theorem G.1. A given ε fixes the cover."""
        scale = game.horizon * game.hints if game.hints else game.horizon / (game.dim * (self.sigma or game.sigma))
        return 1.0 if self.epsilon is not None else math.sqrt(math.log(max(math.e, scale)))

    def set_up_cost(self, game: Game) -> int:
        return (game.hypotheses.size or 1) ** 2 * game.hypotheses.cells // 16

    def width(self, game: Game) -> int:
        return game.hypotheses.cells + 2 * (game.hypotheses.size or 1)


_AS_WRITTEN = Definition(CoverHedge)


def greedy_cover(rows: Tensor, mass: Tensor, epsilon: float) -> tuple[Tensor, Tensor]:
    """Keep each of the `rows` [H, A] that is farther than ε, in L1 of `mass` [B, A], from all kept before it.

    Returns which are kept [B, H], and the largest distance [B] from a row to the kept ones.
    """
    if rows.device.type == "cpu" and _keeps_distinct_rows(rows.numpy(), mass.numpy(), epsilon):
        return torch.from_numpy(_distinct_rows(rows.numpy(), mass.numpy() > 0)), mass.new_zeros(len(mass))
    nearest, kept = mass.new_full((len(mass), len(rows)), torch.inf), []
    gaps = torch.empty_like(rows)  # Made once: a fresh one for each row fragments the heap, by gigabytes.
    for index, row in enumerate(rows):
        pulse("building the cover", index, len(rows))
        kept.append(nearest[:, index] > epsilon * ROUNDING)
        if rows.device.type != "cpu" or kept[-1].any():
            distance = mass @ torch.sub(rows, row, out=gaps).abs_().T
            nearest = torch.where(kept[-1][:, None], torch.minimum(nearest, distance), nearest)
    return torch.stack(kept, dim=1), nearest.amax(dim=1)


def _keeps_distinct_rows(rows: np.ndarray, mass: np.ndarray, epsilon: float) -> bool:
    """Return whether any difference on a cell with mass puts two rows farther apart than ε."""
    steps = np.diff(np.sort(rows, axis=0), axis=0)
    least_step = steps.min(axis=0, initial=2.0, where=steps > 0)
    return bool(((least_step * mass > epsilon * ROUNDING) | (mass == 0)).all())


def _distinct_rows(rows: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return which rows [B, H] differ from all before them on the `counted` [B, A] cells."""
    narrow, first = rows.astype(np.int8), np.zeros((len(counted), len(rows)), dtype=bool)
    rows = narrow if (narrow == rows).all() else rows
    for own, cells in zip(first, counted, strict=True):
        own[unique_rows(rows.compress(cells, axis=1))[0]] = True
    return first
