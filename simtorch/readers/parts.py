"""Parts that remember their files, so that predictions and labels can meet on one scale.

Each has `corrections(game)`: the ways in which this game differs from what the first release made of the same files.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simtorch import checks
from simtorch.adversaries import replay, rows
from simtorch.errors import UnsuitedError
from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.table import Table
from simtorch.protocol.game import Game
from simtorch.randomness.trials import Constant
from simtorch.readers.classes import ClassFile, ClassRequest
from simtorch.readers.datasets import DatasetFile
from simtorch.readers.forecasts import Outcomes
from simtorch.readers.predictions import ONE_MAP
from simtorch.readers.scales import Line
from simtorch.readers.sequences import SequenceFile

_POWERS = {"absolute": 1, "squared": 2}  # Of the labels' unit, in each loss that has one.


@dataclass(frozen=True)
class Corrections:
    """The method `corrections` of a part that has the same ones in every game."""

    phrases: Sequence[str]

    def __call__(self, game: Game) -> list[str]:
        """Return the phrases."""
        return list(dict.fromkeys(self.phrases))


@dataclass(frozen=True)
class _Origin:
    """What a table was made from."""

    request: ClassRequest
    outcomes: Outcomes | None
    file: ClassFile
    dim: int | None

    def table(self) -> Table:
        hypotheses = Table(self.file.values, self.file.names, self.dim)
        checks.assign(
            hypotheses, notes=tuple(self.file.notes), corrections=Corrections(self.file.corrections), _origin=self
        )
        return hypotheses


def make_table(request: ClassRequest, outcomes: Outcomes | None, dim: int | None) -> Table:
    """Return the class of a file, on the scale of `outcomes` if they are known already."""
    return _Origin(request, outcomes, request.read(outcomes), dim).table()


def _origin_of(hypotheses: Hypotheses) -> _Origin | None:
    origin = getattr(hypotheses, "_origin", None)
    return origin if isinstance(origin, _Origin) else None


class Rows(rows.Rows):
    """The rows of a data set's file. A class from a file goes through their labels' map."""

    def __init__(self, dataset: DatasetFile, order: str) -> None:
        super().__init__(dataset.labels, order, remarks=dataset.notes)
        outcomes = dataset.outcomes
        unedited = outcomes and np.array_equal(outcomes.labels.values, dataset.labels)
        self._outcomes, self._corrections = outcomes if unedited else None, Corrections(dataset.corrections)

    def on_own_scale(self, hypotheses: Hypotheses, loss: object) -> tuple[Hypotheses, Any]:
        return self._rescaled(hypotheses), self

    def _rescaled(self, hypotheses: Hypotheses) -> Hypotheses:
        """Return the class, read again beside these labels if it is a file's and was not yet."""
        origin = _origin_of(hypotheses)
        if not origin or not self._outcomes or origin.outcomes is self._outcomes:
            return hypotheses
        return make_table(origin.request, self._outcomes, origin.dim)

    def _widened(self, game: Game) -> Line | None:
        """Return the map of labels and predictions, where predictions beyond the labels have changed it."""
        origin = _origin_of(game.hypotheses)
        line = origin.file.line if origin else None
        return line if self._outcomes and line != self._outcomes.labels.line else None

    def labels_in(self, game: Game) -> Constant:
        if not (self._outcomes and (line := self._widened(game))):
            return super().labels_in(game)
        numbers = self._outcomes.labels.numbers
        return game.once("widened labels", lambda: Constant(line(numbers)))

    def check(self, game: Game) -> None:
        super().check(game)
        origin = _origin_of(game.hypotheses)
        is_regression = origin and origin.file.line and ONE_MAP in origin.file.corrections
        if is_regression and game.loss.built_in and game.loss.name == "zero_one":
            raise UnsuitedError(
                "The models predict numbers, and loss=zero_one would favour the most extreme of them over a perfect "
                "one. Set loss=squared or loss=absolute."
            )

    def notes(self, game: Game) -> list[str]:
        notes, origin = super().notes(game), _origin_of(game.hypotheses)
        if not self._outcomes:
            return notes
        labels = self._outcomes.labels
        if origin and origin.file.line:  # The class's own note gives the map of both.
            notes = [note for note in notes if note != labels.mapping]
        elif not origin and isinstance(game.hypotheses, Table) and labels.line not in (None, Line(-1, 1)):
            notes = [*notes, "The table's values are taken to be on the scale of the mapped labels already."]
        return notes

    def units(self, game: Game) -> dict[str, Any] | None:
        """Return the `factor` that turns a loss into a `measure` of error in the units of the column `label`."""
        line = self._outcomes and (self._widened(game) or self._outcomes.labels.line)
        if not (self._outcomes and line and game.loss.built_in and game.loss.name in _POWERS):
            return None
        factor = math.prod([abs(line.high - line.low)] * _POWERS[game.loss.name])
        units = {"label": self._outcomes.name, "measure": f"{game.loss.name} error", "factor": factor}
        return units if 0 < factor < math.inf else None

    def corrections(self, game: Game) -> list[str]:
        return [*self._corrections(game), *super().corrections(game)]


class Replay(replay.Replay):
    """A sequence's file. A class from a file reads 0 and 1 as its labels do."""

    def __init__(self, file: SequenceFile, source: str) -> None:
        super().__init__(file.x, file.y, file.hints, source=source, remarks=file.notes)
        self._file = file

    def on_own_scale(self, hypotheses: Hypotheses, loss: object) -> tuple[Hypotheses, Any]:
        return self._rescaled(hypotheses), self

    def _rescaled(self, hypotheses: Hypotheses) -> Hypotheses:
        """Return the class, read again if it is a file's and only the sequence shows how to."""
        origin, x, y = _origin_of(hypotheses), self._file.x, self._file.y
        if not origin or origin.outcomes:
            return hypotheses
        request, file = origin.request, origin.file
        height, width = file.values.shape
        if not (request.models or file.names) and width < height and np.array_equal(x, np.arange(height)):
            request = replace(request, models="columns")
            file = request.read()
        undecided = request.source.options.zero_one is None and request.units != "game"
        if undecided and file.zero_one != self._file.zero_one:
            unmapped = y if file.zero_one else file.values
            if 0 <= unmapped.min() < 1:
                options = replace(request.source.options, zero_one=self._file.zero_one)
                file = replace(request, source=replace(request.source, options=options)).read()
                file.notes.append("The predictions are on the scale of the sequence's labels, from 0 to 1.")
                file.corrections.append(ONE_MAP)
        return hypotheses if file is origin.file else replace(origin, file=file).table()
