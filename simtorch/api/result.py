"""What `simulate` returns."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simtorch.analysis.record import Record
from simtorch.api import views
from simtorch.api.trace import trace
from simtorch.errors import SimtorchError
from simtorch.game.match import Match
from simtorch.storage.folder import require_vacant
from simtorch.storage.results import read_record, write_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """A finished run. Its public attributes are `trial` [B], `rounds` [R], `regret` [B, R] and `summary`."""

    _match: Match | None = None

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

    def plot(self, *others: "Result", band: str = "pointwise") -> "Figure":
        """Return a matplotlib figure of this regret curve and any `others`. `band` may also be "simultaneous"."""
        from simtorch.reports.figures import regret_figure

        figure = regret_figure([self, *others], band)

        def png() -> bytes:
            figure.savefig(buffer := io.BytesIO(), format="png")
            return buffer.getvalue()

        vars(figure)["_repr_png_"] = png  # A notebook then shows it, without pyplot.
        return figure

    def table(self) -> dict[str, np.ndarray]:
        """Return a tidy table, one row for each trial and recorded round: `pandas.DataFrame(result.table())`."""
        config, (trials, rounds) = self.info["config"], self.regret.shape
        names = {part: np.full(trials * rounds, config[part]["name"], object) for part in ("learner", "adversary")}
        rows = {
            "trial": self.trial.repeat(rounds),
            "round": np.tile(self.rounds, trials),
            "regret": self.regret.ravel(),
        }
        return {**names, **rows}

    def trace(self, trial: int = 0) -> dict[str, np.ndarray]:
        """Replay one trial. Returns the columns [T] round, x, y, prediction, hypothesis, loss and regret."""
        if self._match is None:
            raise SimtorchError("A loaded result holds no code to replay. Use the command `simtorch trace DIR`.")
        return trace(self._match, trial)

    def __repr__(self) -> str:
        summary = self.summary
        regret, name = summary["regret"], summary["config"]["learner"]["name"]
        error = "" if regret["stderr"] is None else f", standard error {regret['stderr']:.2g}"
        size = f"{summary['trials']:,} trials of {summary['horizon']:,} rounds"
        return f"<Result: {name}, {size}, regret {regret['mean']:.5g}{error}>"
