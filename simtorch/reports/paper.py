"""A table for a paper: learners as rows, one setting as columns, and the clearly best in bold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from simtorch import checks
from simtorch.reports import tables, words
from simtorch.reports.comparisons import clear_winner
from simtorch.reports.figures import setting_of
from simtorch.reports.labels import caption, one_each
from simtorch.reports.runs import REPLICATION, Reported, grouped, is_number, most_trials, of_learner, sharing
from simtorch.storage import atomic


@dataclass(frozen=True, repr=False)
class PaperTable:
    """Rows of text, the first of which is the header, with a `caption` that says what the cells hold."""

    rows: list[list[str]]
    caption: str
    footnote: str

    @property
    def latex(self) -> str:
        """A `tabular` that needs no package, under a comment that holds the caption."""
        return f"% {tables.latex_of(self.caption)}\n{tables.as_latex(self.rows[0], self.rows[1:], self.footnote)}"

    @property
    def markdown(self) -> str:
        """The table, with the caption under it."""
        return tables.as_markdown(self.rows[0], self.rows[1:], f"{self.caption} {self.footnote}")

    def save(self, path: str | Path) -> None:
        """Write a .tex or a .md file."""
        path, texts = Path(path).expanduser(), {".tex": self.latex, ".md": self.markdown}
        suffix = checks.choice("The suffix of a table's file", path.suffix, texts)
        atomic.replace_all({path: texts[suffix].encode(errors="replace")})

    def __repr__(self) -> str:
        return self.markdown

    _repr_markdown_ = __repr__


def paper_table(
    runs: Sequence[Reported], columns: str | None = None, headings: Sequence[str] | None = None, best: str | None = None
) -> PaperTable:
    """Lay out `runs`, with the rows in their order. `Study.paper_table` describes the arguments."""
    runs = most_trials(runs)
    keys = _column_keys(runs, columns)
    groups = sharing(runs, keys.__contains__)
    if keys and all(is_number(group[0].place.get(keys[0])) for group in groups):
        groups.sort(key=lambda group: group[0].place[keys[0]])
    names = [words.label({key: group[0].place[key] for key in keys if key in group[0].place}) for group in groups]
    names = [name or ("other" if keys else f"mean {runs[0].quantity}") for name in names]
    rows = [["learner", *(names if headings is None else one_each("headings", headings, len(groups), "column"))]]

    if best is None and runs[0].logged is None:
        best = "lowest"
    games = sharing(runs, lambda key: not of_learner(key) and key not in REPLICATION)
    winners = {clear_winner(game, best) for game in games} if best else set()
    hidden = [*keys, *REPLICATION]
    for rivals in sharing(runs, lambda key: not of_learner(key) and key not in hidden):
        for row in grouped(rivals, lambda run: (caption(run, hidden), *run.named(*hidden).items())):
            cells = [next((_cell(run, run in winners) for run in row if run in group), "") for group in groups]
            rows.append([caption(row[0], hidden), *cells])

    about = ", ".join(filter(None, [setting_of(runs, *keys), words.trials([run.summary["trials"] for run in runs])]))
    text = f"Mean {runs[0].quantity} at the horizon, ± the half-width of its 95% interval ({about})."
    if any(winners):
        text += f" Bold marks a mean that is the {best} in its game, by more than the Monte Carlo error."
    return PaperTable(rows, text, "† The worst found: a lower bound." * any(run.lower_bound for run in runs))


def _column_keys(runs: Sequence[Reported], chosen: str | None) -> list[str]:
    """Return the setting that heads the columns, and after it the settings of the game that just follow it."""
    varied = list(dict.fromkeys(key for run in runs for key in run.place if key not in ("learner", *REPLICATION)))
    of_game = [key for key in varied if not of_learner(key)]

    def count(*keys: str) -> int:
        return len(sharing(runs, keys.__contains__))

    if chosen is None:
        chosen = max(of_game, key=count, default=None)
    else:
        checks.choice("columns", chosen, dict.fromkeys([*varied, "hypotheses", "adversary", "horizon", "sigma"]))
    if chosen is None or chosen not in varied:
        return []
    return [chosen, *(key for key in of_game if key != chosen and count(chosen, key) == count(chosen))]


def _cell(run: Reported, bold: bool) -> str:
    mean, _, ends = run.regret
    text = "undefined" if math.isnan(mean) else words.plus_minus(mean, ends[1] - mean if ends else None)
    text = text.replace("-", "−") + "†" * run.lower_bound
    return tables.Bold(text) if bold else text
