"""`Study`: several results side by side, as the command line's report sets them."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simtorch.api.result import Result
from simtorch.errors import SimtorchError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simtorch.reports.paper import PaperTable
    from simtorch.reports.runs import Reported

Columns = dict[str, np.ndarray]
Labels = Sequence[str] | Mapping[str, str]
ROWS_SHOWN = 60


class Study:
    """Results to be compared. What varies among them is found from their settings.

    Tables are dicts of columns, so `pandas.DataFrame(study.table())` shows one. They match the report's runs.csv,
    rates.csv, slopes.csv and comparisons.csv. `of` names a logged quantity to show in place of regret.

    Attributes:
        results: In the order given. A study can also be indexed and iterated.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> game = hypotheses.Blocks(), learners.FTPL(), adversaries.IID()
    >>> study = Study([simulate(*game, horizon=T, trials=16) for T in (16, 64)])
    >>> study.table()["horizon"], study.rates()["parameter"]
    (array([16, 64]), array(['horizon'], dtype=object))
    """

    _found_by: Sequence[dict[str, Any]] = ()  # Each result's adversary, in a study of the worst.

    # The methods import the reports, and with them matplotlib, only when they are called.

    def __init__(self, results: Iterable[Result]) -> None:
        if isinstance(results, str | os.PathLike):
            raise SimtorchError(f"Study takes a list of results. To read a folder, use Study.load({str(results)!r}).")
        self.results = list(results) if isinstance(results, Iterable) else [results]
        if not self.results:
            raise SimtorchError("A study needs at least one result.")
        if strays := [type(result).__name__ for result in self.results if not isinstance(result, Result)]:
            raise SimtorchError(f"Study takes a list of what `simulate` returns, but one item is of type {strays[0]}.")
        self._sweeps: list[str] = []  # Which sweep each result is from, where that is known.
        self._problems: list[str] = []

    @classmethod
    def load(cls, folder: str | Path) -> "Study":
        """Read every whole run at or below a folder, with shards joined. Others get a warning. No code is run."""
        from simtorch.reports.collect import collect

        runs, problems = collect([Path(folder).expanduser()])
        for problem in problems:
            warnings.warn(problem, RuntimeWarning, stacklevel=2)
        records = [run.load() for run in runs]
        study = cls([Result(record.info, record.rounds, record.outcomes) for record in records])
        study._sweeps, study._problems = [run.sweep for run in runs], problems
        return study

    @classmethod
    def _of_sweep(cls, results: Iterable[Result]) -> "Study":
        """Join the results of one sweep. Any setting that varies and was not swept just follows one that was."""
        study = cls(results)
        study._sweeps = [""] * len(study)
        return study

    def worst(self) -> "Study":
        """Return a study with, for each learner and game, only the run against the adversary that did most harm.

        Its runs are fitted, compared and drawn together even where their adversaries differ, and `table` names those.
        Its regrets are labelled as lower bounds, since an adversary that was not tried may do more harm.
        """
        from simtorch.reports.opponents import by_game, opponent_of, worst_of_each
        from simtorch.reports.runs import arrange

        arrange(runs := self._as_given())
        worst = [run for game in by_game(runs) for run in worst_of_each(game)]
        kept = [runs.index(run) for run in worst]
        study = Study(self.results[index] for index in kept)
        study._sweeps = [runs[index].sweep for index in kept]
        study._found_by, study._problems = [opponent_of(run) for run in worst], self._problems
        return study

    def table(self, *, of: str | None = None) -> Columns:
        """Return each run's settings, final regret with its 95% interval, bound and cost."""
        from simtorch.reports import outcomes, tables

        return tables.as_arrays(outcomes.runs_section(self._runs(of=of), name_each=False).data)

    def rates(self, *, of: str | None = None) -> Columns:
        """Return the fitted exponent in each swept number, the theory's exponent, and whether a power law fits."""
        from simtorch.reports import rates, tables

        fits = rates.all_fits(runs := self._runs(of=of))
        for note in rates.unfitted(fits, runs):
            warnings.warn(note, RuntimeWarning, stacklevel=2)
        return tables.as_arrays(rates.rate_rows(fits), rates.RATE_COLUMNS)

    def slopes(self, *, of: str | None = None) -> Columns:
        """Return the slope on log axes from each swept value to the next, and the theory's."""
        from simtorch.reports import rates, tables

        return tables.as_arrays(rates.slope_rows(rates.all_fits(self._runs(of=of))), rates.SLOPE_COLUMNS)

    def compare(self, *, of: str | None = None) -> Columns:
        """Return the differences between learners on the same game, paired trial by trial.

        A game's intervals all hold together at least 95% of the time, whichever learner came out best.
        """
        from simtorch.reports import comparisons, tables

        section = comparisons.comparisons_section(self._runs(of=of))
        return tables.as_arrays(section.data if section else [], comparisons.COLUMNS)

    def paper_table(
        self,
        columns: str | None = None,
        *,
        labels: Labels | None = None,
        headings: Sequence[str] | None = None,
        of: str | None = None,
        best: str | None = None,
    ) -> "PaperTable":
        """Return means and intervals with a row for each learner. The table has `latex`, `markdown` and `save(path)`.

        Args:
            columns: The setting that heads the columns, such as "horizon" or "hypotheses". By default it is the
                setting of the game that has most values.
            labels: A dict of new names by learner, or a name for each result. They may hold $mathematics$.
            headings: A name for each column, which may hold mathematics too.
            best: "lowest" or "highest". That mean is bold in each game where its lead is beyond the Monte Carlo error.
                By default it is the lowest regret, and no logged value is bold.
        """
        from simtorch.reports.paper import paper_table

        return paper_table(self._runs(labels, of, in_order_given=True), columns, headings, best)

    def plot(
        self,
        kind: str = "regret",
        *,
        ax: "Axes | None" = None,
        labels: Labels | None = None,
        band: str = "pointwise",
        parameter: str | None = None,
        of: str | None = None,
    ) -> "Figure":
        """Return a matplotlib figure.

        Args:
            kind: Any figure of the report: "regret" by round, "rates" along each swept number, the spread of the
                "runs", the "worst" opponent along a learner's setting, regret against "cost" or oracle "calls", the
                "bracket" around each worst case, the "leaderboard", the "growth" along a number, or the named "models".
            ax: Axes to draw everything in, with the legend under them. Without them, each game gets a panel.
            labels: A name for each result, or a dict of new names by learner. They may hold $mathematics$.
            band: "pointwise" or "simultaneous".
            parameter: For "rates", the one swept number to show, such as "horizon".
        """
        from simtorch.reports.figures import for_user
        from simtorch.reports.report import figure_of

        return for_user(lambda runs: figure_of(kind, runs, ax, band, parameter), self._runs(labels), ax, of)

    def report(self, folder: str | Path, *, band: str | None = None) -> Path:
        """Write report.html with its figures and tables into a folder, and return the page's path."""
        from simtorch.reports.report import report_on

        written = report_on(self._runs(), Path(folder).expanduser(), band, self._problems)
        for problem in written.problems[len(self._problems) :]:
            warnings.warn(problem, RuntimeWarning, stacklevel=2)
        return written.path

    def _as_given(self) -> "list[Reported]":
        from simtorch.reports.opponents import as_worst
        from simtorch.reports.runs import Reported

        sweeps = dict(enumerate(self._sweeps))
        runs = [Reported.of(result, sweep=sweeps.get(index)) for index, result in enumerate(self.results)]
        return list(map(as_worst, runs, self._found_by)) if self._found_by else runs

    def _runs(
        self, labels: Labels | None = None, of: str | None = None, in_order_given: bool = False
    ) -> "list[Reported]":
        from simtorch.reports.labels import apply_labels
        from simtorch.reports.quantities import showing
        from simtorch.reports.runs import arrange

        runs = self._as_given()
        arranged = arrange(runs)
        apply_labels(runs, labels)
        return showing(runs if in_order_given else arranged, of)

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, index: int) -> Result:
        return self.results[index]

    def _shown(self) -> list[dict[str, str]]:
        from simtorch.reports.outcomes import runs_section

        rows = runs_section(self._runs(), name_each=False).shown
        more = [{"run": f"{len(rows) - ROWS_SHOWN:,} more are in table()"}] * (len(rows) > ROWS_SHOWN)
        return rows[:ROWS_SHOWN] + more

    def __repr__(self) -> str:
        rows = self._shown()
        width = max(len(row["run"]) for row in rows)
        lines = [f"  {row['run']:{width}}  {row.get('mean regret', '')}".rstrip() for row in rows]
        return "\n".join([f"<Study of {len(self):,} run{'s' * (len(self) > 1)}, with mean regrets", *lines]) + ">"

    def _repr_html_(self) -> str:
        from simtorch.reports.tables import as_html

        return as_html(self._shown())
