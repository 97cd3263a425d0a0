"""Parts that remember their files, so that predictions and labels can meet on one scale.

Each has `corrections(game)`: the ways in which this game differs from what the first release made of the same files.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simtorch import checks
from simtorch.adversaries import replay, rows
from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.table import Table
from simtorch.losses import Loss
from simtorch.protocol.game import Game
from simtorch.protocol.players import Adversary
from simtorch.readers.classes import ClassFile, ClassRequest
from simtorch.readers.datasets import DatasetFile
from simtorch.readers.keys import times_of
from simtorch.readers.observed import Observed, Rounds
from simtorch.readers.predictions import NOT_CLIPPED, ONE_MAP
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
    observed: Observed | None
    file: ClassFile
    dim: int | None

    def table(self) -> Table:
        hypotheses = Table(self.file.values, self.file.names, self.dim)
        checks.assign(
            hypotheses, notes=tuple(self.file.notes), corrections=Corrections(self.file.corrections), _origin=self
        )
        return hypotheses


def make_table(request: ClassRequest, observed: Observed | None, dim: int | None) -> Table:
    """Return the class of a file, on the scale of the outcomes if they are known already."""
    return _Origin(request, observed, request.read(observed), dim).table()


def _origin_of(hypotheses: Hypotheses) -> _Origin | None:
    origin = getattr(hypotheses, "_origin", None)
    return origin if isinstance(origin, _Origin) else None


class Rows(rows.Rows):
    """The rows of a data set's file. Beside a class from a file, it plays the `rounds` that both have, on one scale."""

    def __init__(self, dataset: DatasetFile, order: str) -> None:
        observed = dataset.outcomes
        unedited = observed and np.array_equal(observed.labels.values[observed.kept], dataset.labels)
        self._observed, self._corrections = observed if unedited else None, Corrections(dataset.corrections)
        self._notes = dataset.notes
        self.rounds: Rounds | None = None
        if observed and unedited:
            self._play(observed.rounds(np.flatnonzero(observed.kept)), observed, order, dataset.notes)
        else:
            super().__init__(dataset.labels, order, remarks=dataset.notes)

    def _play(self, rounds: Rounds, observed: Observed, order: str, notes: list[str]) -> None:
        times = None
        try:
            if order in ("file", "date"):
                times = next((found for keys in rounds.keys if (found := times_of(keys, observed.dates))), None)
        except SimtorchError:  # Dates that cannot be read matter only if they are to decide the order.
            if order == "date":
                raise
        if times and order == "file" and times.are_unsorted:
            notes = [*notes, f"The rounds are not in the order of {times.name}; adversary.order=date sorts them by it."]
        super().__init__(rounds.labels.values, order, remarks=notes, times=times and times.ranks)
        self.rounds = rounds

    def on_own_scale(self, hypotheses: Hypotheses, loss: Loss) -> tuple[Hypotheses, Adversary]:
        origin, observed = _origin_of(hypotheses), self._observed
        if not origin or not observed:
            return hypotheses, self
        file = origin.file if origin.observed is observed else origin.request.read(observed)
        if NOT_CLIPPED in file.corrections and not (loss.built_in and loss.name in _POWERS):
            file = origin.request.read(observed, clip=True)
        assert file.rounds
        # The class's own notes say which rounds were left out, and give the map of labels and predictions alike.
        stale = [observed.dropped, observed.labels.mapping if file.rounds.labels.shared else None]
        seated = copy.copy(self)
        seated._play(file.rounds, observed, self.order, [note for note in self._notes if note not in stale])
        return hypotheses if file is origin.file else replace(origin, observed=observed, file=file).table(), seated

    def check(self, game: Game) -> None:
        super().check(game)
        origin = _origin_of(game.hypotheses)
        is_regression = origin and self.rounds and self.rounds.labels.shared and ONE_MAP in origin.file.corrections
        if is_regression and game.loss.built_in and game.loss.name == "zero_one":
            raise UnsuitedError(
                "The models predict numbers, and loss=zero_one would favour the most extreme of them over a perfect "
                "one. Set loss=squared or loss=absolute."
            )

    def notes(self, game: Game) -> list[str]:
        mapped = self.rounds and self.rounds.labels.line not in (None, Line(-1, 1))
        if mapped and isinstance(game.hypotheses, Table) and not _origin_of(game.hypotheses):
            return [
                *super().notes(game),
                "The table's values are taken to be on the scale of the mapped labels already.",
            ]
        return super().notes(game)

    def units(self, game: Game) -> dict[str, Any] | None:
        origin = _origin_of(game.hypotheses)
        rounds = origin.file.rounds if origin else self.rounds
        line = rounds and rounds.labels.line
        if not (self._observed and line and game.loss.built_in and game.loss.name in _POWERS):
            return None
        factor = math.prod([abs(line.high - line.low)] * _POWERS[game.loss.name])
        units = {"label": self._observed.name, "measure": f"{game.loss.name} error", "factor": factor}
        return units if 0 < factor < math.inf else None

    def corrections(self, game: Game) -> list[str]:
        return [*self._corrections(game), *super().corrections(game)]


class Replay(replay.Replay):
    """A sequence's file. A class from a file reads 0 and 1 as its labels do."""

    def __init__(self, file: SequenceFile, source: str) -> None:
        super().__init__(file.x, file.y, file.hints, source=source, remarks=file.notes)
        self._file = file

    def on_own_scale(self, hypotheses: Hypotheses, loss: Loss) -> tuple[Hypotheses, Adversary]:
        """Return the class, read again if it is a file's and only the sequence shows how to."""
        origin, x, y = _origin_of(hypotheses), self._file.x, self._file.y
        if not origin or origin.observed:
            return hypotheses, self
        request, file = origin.request, origin.file
        height, width = file.values.shape
        if not (request.choices.models or file.names) and width < height and np.array_equal(x, np.arange(height)):
            request = replace(request, choices=replace(request.choices, models="columns"))
            file = request.read()
        undecided = request.source.options.zero_one is None and request.choices.units != "game"
        if undecided and file.zero_one != self._file.zero_one:
            unmapped = y if file.zero_one else file.values
            if 0 <= unmapped.min() < 1:
                options = replace(request.source.options, zero_one=self._file.zero_one)
                file = replace(request, source=replace(request.source, options=options)).read()
                file.notes.append("The predictions are on the scale of the sequence's labels, from 0 to 1.")
                file.corrections.append(ONE_MAP)
        return hypotheses if file is origin.file else replace(origin, file=file).table(), self
