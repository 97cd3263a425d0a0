"""Hedge over other learners."""

import dataclasses
from abc import abstractmethod
from typing import NamedTuple

import torch
from torch import Tensor

from simtorch.protocol.answers import prediction_of, teach
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner, Prediction, value_of
from simtorch.randomness.trials import State
from simtorch.routines import has_routines
from simtorch.rules.weights import sample_expert, tuned_rate


class Expert(NamedTuple):
    """A learner, and the terms that it is told."""

    name: str
    learner: Learner
    game: Game

    def view(self, batch: Batch) -> Batch:
        """Return the batch as it sees it, with randomness of its own. What it logs is named after it."""

        def log(name: str, values: Tensor, cumulative: bool) -> None:
            batch.log(f"{name} (expert {self.name})", values, cumulative)

        return dataclasses.replace(batch.fork(f"expert {self.name}"), game=self.game, logger=log)


@has_routines
class Mixture(Learner):
    """Every expert plays every round, and one that Hedge draws is followed."""

    threadsafe = True

    @abstractmethod
    def panel(self, game: Game) -> list[Expert]:
        """Return the experts."""

    def init(self, batch: Batch) -> State:
        experts = {expert.name: expert.learner.init(expert.view(batch)) for expert in self.panel(batch.game)}
        return {"experts": experts, "losses": batch.zeros(len(experts)), "advice": batch.zeros(len(experts))}

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:
        panel = self.panel(batch.game)
        advice = [prediction_of(one.learner, one.view(batch), own_state(state, one), t, x) for one in panel]
        state["advice"] = torch.stack([value_of(one).to(batch.dtype) for one in advice], dim=1)
        rate = tuned_rate(len(panel), batch.game.horizon)
        chosen = batch.arange(batch.size), sample_expert(batch, t, state["losses"], rate)
        if proper := [one.hypothesis for one in advice if isinstance(one, Prediction)]:
            return Prediction(state["advice"][chosen], torch.stack(proper, dim=1)[chosen])
        return state["advice"][chosen]

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        state["losses"] += batch.game.loss(state["advice"], y[:, None])
        for expert in self.panel(batch.game):
            teach(expert.learner, expert.view(batch), own_state(state, expert), t, x, y)

    def check(self, game: Game) -> None:
        for expert in self.panel(game):
            expert.learner.check(expert.game)

    def _inner_parts(self, game: Game) -> list[Learner]:
        return [expert.learner for expert in self.panel(game)]

    def width(self, game: Game) -> int:
        return sum(expert.learner.width(expert.game) for expert in self.panel(game))


def own_state(state: State, expert: Expert) -> State:
    """Return an expert's state. A checkpoint leaves out one that is empty."""
    return state.setdefault("experts", {}).setdefault(expert.name, {})
