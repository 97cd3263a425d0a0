"""What `simulate` returns."""

import copy
import html
import pickle
import warnings
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simtorch import checks
from simtorch.analysis.logged import require_logged
from simtorch.analysis.record import LOGGED, Record
from simtorch.api import outcome, views
from simtorch.api.forecasts import forecasts
from simtorch.api.trace import require_room, trace, traces
from simtorch.errors import SimtorchError
from simtorch.game.match import Match
from simtorch.storage.folder import require_vacant
from simtorch.storage.results import read_record, write_record
from simtorch.storage.witness import agree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """A finished run. It can be copied and pickled.

    Attributes:
        trial: [B] The trials' numbers.
        rounds: [R] The rounds at which regret was recorded. There are at most 128, and the last is the horizon.
        regret: [B, R] Each trial's regret after those rounds.
        logged: The arrays [B, R] that the players recorded with `batch.log`, by name.
        summary: The mean regret with its interval, the bound, the settings and the notes, as in summary.json.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> result = simulate(hypotheses.Blocks(dim=1), learners.FTL(), adversaries.Alternating(), horizon=10, trials=4)
    >>> result.summary["trials"], result.regret.shape, len(result.trace(0)["loss"])
    (4, (4, 10), 10)
    """

    _match: Match | bytes | None = None  # What `trace` replays. An unpickled result has it as bytes.

    @classmethod
    def load(cls, folder: str | Path) -> "Result":
        """Read a run's folder. No code is run."""
        record = read_record(Path(folder).expanduser())
        return cls(record.info, record.rounds, record.outcomes)

    def save(self, folder: str | Path) -> None:
        """Write the files of a run's folder. A folder that holds a run is refused."""
        path = Path(folder).expanduser()
        require_vacant(path)
        write_record(self, path)
        views.draw(self, path)

    def plot(
        self,
        *others: "Result",
        band: str = "pointwise",
        ax: "Axes | None" = None,
        labels: Sequence[str] | Mapping[str, str] | None = None,
        of: str | None = None,
    ) -> "Figure":
        """Return a matplotlib figure of this regret curve and any `others`.

        Args:
            band: "pointwise" or "simultaneous".
            ax: Axes to draw in.
            labels: A name for each result, or a dict of new names by learner. They may hold $mathematics$.
            of: The name of a logged quantity, to draw in place of regret.
        """
        from simtorch.reports.figures import regret_figure

        if strays := [type(other).__name__ for other in others if not isinstance(other, Record)]:
            raise SimtorchError(f"plot takes results, but got a {strays[0]}. Name the rest: ax=, labels= or band=.")
        return regret_figure([self, *others], band, ax, labels, of)

    def table(self, of: str | None = None) -> dict[str, np.ndarray]:
        """Return a tidy table, one row for each trial and recorded round: `pandas.DataFrame(result.table())`.

        Args:
            of: The name of a logged quantity, whose column takes the place of `regret`.
        """
        config, (trials, rounds) = self.info["config"], self.regret.shape
        table = {part: np.full(trials * rounds, config[part]["name"], object) for part in ("learner", "adversary")}
        table |= {"trial": self.trial.repeat(rounds), "round": np.tile(self.rounds, trials)}
        if of is None:
            return table | {"regret": self.regret.ravel()}
        values = self.logged[require_logged(of, self.logged)]
        return table | {LOGGED + of if of in (*table, "regret") else of: values.ravel()}

    def trace(self, trial: int = 0) -> dict[str, np.ndarray]:
        """Replay one trial. Returns the columns [T] round, x, y, prediction, hypothesis, loss and regret."""
        columns = trace(self._replayable(), trial)
        self._warn_unless_as_played(np.array([trial]), columns["regret"][None])
        return columns

    def traces(self, trials: int | Iterable[int] | None = None) -> Mapping[str, np.ndarray]:
        """Replay many trials as one batch. Returns the columns of `trace` by name, each of shape [trials, T].

        For a learner that a kernel plays, the column `hypothesis` takes a second, slower replay when it is first read.

        Args:
            trials: The trials' numbers, in any order, or a count for that many from the first. Default: all.

        >>> from simtorch import adversaries, hypotheses, learners, simulate
        >>> result = simulate(hypotheses.Blocks(dim=1), learners.FTL(), adversaries.Alternating(), horizon=4, trials=8)
        >>> result.traces([0, 5])["y"].tolist()
        [[1.0, -1.0, 1.0, -1.0], [1.0, -1.0, 1.0, -1.0]]
        """
        if isinstance(trials, Iterable) and not isinstance(trials, str) and getattr(trials, "ndim", None) != 0:
            trials = trials if isinstance(trials, Sized) else list(trials)
            require_room(len(trials), self.info["horizon"])
            trial = np.array([checks.count("Each of trials", number, 0) for number in trials], np.int64)
        else:
            trial = self.trial[: None if trials is None else checks.count("trials", trials, 1, len(self.trial))]
        columns = traces(self._replayable(), trial)
        self._warn_unless_as_played(trial, columns["regret"])
        return columns

    def forecasts(self, trial: int = 0) -> dict[str, np.ndarray]:
        """Replay one trial on a data set's rows, and return what the learner forecast, in the outcomes' own units.

        The columns [T] are `round`, the files' dates and other keys, `outcome` and `forecast`. A learner that follows
        one model in each round adds its name as `followed`. Hedge and its relatives add `weight of NAME` for each
        model of a table. `pandas.DataFrame(result.forecasts())` shows them.
        """
        return forecasts(self._replayable(), trial, self.trace(trial))

    def _replayable(self) -> Match:
        if self._match is None:
            raise SimtorchError("A loaded result holds no code to replay. Use the command `simtorch trace DIR`.")
        return _unpacked(self._match) if isinstance(self._match, bytes) else self._match

    def _warn_unless_as_played(self, trial: np.ndarray, regret: np.ndarray) -> None:
        """Compare the `regret` [B, T] of a replay with this result's, for those of the trials [B] that it has."""
        held, in_replay, rows = np.intersect1d(trial, self.trial, return_indices=True)
        same = agree(regret[np.ix_(in_replay, self.rounds - 1)], self.regret[rows], self.rounds).all(axis=1)
        if not same.all():
            warnings.warn(
                f"The replay of trial {held[~same][0]} does not give this result's regret. Your code, or something "
                "that it reads, has changed since, or it does not repeat its own trials.",
                RuntimeWarning,
                stacklevel=3,
            )

    def __copy__(self) -> "Result":
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Result":
        return type(self)(*copy.deepcopy((self.info, self.rounds, self.outcomes), memo), self._match)

    def __reduce__(self) -> tuple[Any, ...]:
        """The parts are pickled apart, so the numbers arrive even where the user's code cannot."""
        parts = _packed(self._match) if isinstance(self._match, Match) else self._match
        return type(self), (self.info, self.rounds, self.outcomes, parts)

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th style="text-align: left">{topic}</th><td style="text-align: left">{_markup(text)}</td></tr>'
            for topic, text in outcome.facts(self.summary)
        )
        return f"<table>{''.join(rows)}</table>"

    def __repr__(self) -> str:
        summary = self.summary
        regret, name = summary["regret"], summary["config"]["learner"]["name"]
        error = "" if regret["stderr"] is None else f", standard error {regret['stderr']:.2g}"
        size = f"{summary['trials']:,} trials of {summary['horizon']:,} rounds"
        return f"<Result: {name}, {size}, regret {regret['mean']:.5g}{error}>"


def _markup(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")  # MathJax would read what lies between two of them.


def _packed(match: Match) -> bytes:
    try:
        return pickle.dumps(match)
    except Exception:  # Such as a lambda, or a class defined in a function.
        return b""


def _unpacked(match: bytes) -> Match:
    try:
        return pickle.loads(match)
    except Exception as error:
        raise SimtorchError(
            "This result's parts did not survive pickling, so it cannot be replayed here. Define them at the top of "
            "a module, or call trace in the process that played them."
        ) from error
