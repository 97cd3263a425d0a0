"""A tuning from start to end, for Python and the command line, and its answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from simtorch import checks
from simtorch.analysis.lower_bound import is_lower_bound
from simtorch.analysis.statistics import Estimate, estimate
from simtorch.analysis.tuning import Axis, Point, Range, Search, Value, default_tries
from simtorch.api import grid, resume, views
from simtorch.api.progress import Progress
from simtorch.api.result import Result
from simtorch.api.run import Run
from simtorch.api.session import play_all, renamed
from simtorch.api.study import Study
from simtorch.storage import atomic
from simtorch.storage.formats import as_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Values = dict[str, Value]  # By key.
# Takes the settings and a seed. Returns a run against each adversary, by its name in a folder's, or "" for a lone one.
RunsAt = Callable[[Values, int], dict[str, Run]]

SEED_OFFSET = 10**9  # The search plays on the run's seed plus this.
STEEP = 0.1  # A search that ends with a neighbour this much above its best gets a warning.
SEARCH, WINNER, SUMMARY = "search", "winner", "tuning.json"


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What `tune` found.

    Attributes:
        settings: The best settings, by key.
        result: Their run on trials that the search did not use. With several adversaries it is the worst one's run.
        study: Every run of the search. The least regret there is too low on average, as it was picked for being low.
        notes: What limits the answer, such as a best value at the edge of its range.
    """

    settings: Values
    result: Result
    study: Study
    notes: list[str]
    _axes: Mapping[str, Axis] = field(kw_only=True)
    _tried: list[tuple[Values, dict[str, Estimate]]] = field(kw_only=True)  # With the regret by adversary.

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Return a matplotlib figure of regret against each setting. One setting can be drawn in your own `ax`."""
        from simtorch.reports import style

        return style.for_user(lambda: self._figure(ax))

    def _figure(self, ax: "Axes | None" = None) -> "Figure":
        from simtorch.reports.tuning import tuning_figure

        return tuning_figure(self._axes, self._tried, self.settings, self.result.summary, ax)

    def __repr__(self) -> str:
        lines = [f"<Tuning: {spelled(self.settings)} is the best of {len(self._tried)} tried"]
        lines += [f"On fresh trials: {repr(self.result)[1:-1].removeprefix('Result: ')}", *self.notes]
        return "\n  ".join(lines) + ">"


def spelled(settings: Values) -> str:
    """Write settings as the command line takes them.

    >>> spelled({"learner.n": 40.0, "learner.fresh": True, "learner.sigma": None})
    'learner.n=40.0 learner.fresh=true learner.sigma=null'
    """
    return " ".join(f"{key}={text_of(value)}" for key, value in settings.items())


def text_of(value: Value) -> str:
    """Write one value as the command line takes it."""
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


class Tuner:
    """Plays the search, and then its winner on fresh trials. Both ends of every range are checked first."""

    def __init__(self, axes: Mapping[str, Axis], runs_at: RunsAt, seed: int, tries: int | None) -> None:
        self._axes, self._runs_at, self._seed = axes, runs_at, seed
        self._search_seed = (seed + SEED_OFFSET) % 2**64
        spans = list(axes.values())
        self._search = Search(spans, default_tries(spans) if tries is None else checks.count("tries", tries))
        self._names: list[str] = []
        for end in (0, -1):
            settings = {key: axis.at(-end) if isinstance(axis, Range) else axis[end] for key, axis in axes.items()}
            self._names += self._checked(settings, self._search_seed, None)

    def run(
        self, out: Path | None, bar: bool | None, on_try: Callable[[Values, Result], None] = lambda *_: None
    ) -> Tuning:
        """Tune. `bar` shows progress, or with None chooses how. `on_try` gets each setting with its worst result."""
        tried: list[tuple[Values, dict[str, Result]]] = []

        def regret_at(point: Point) -> Estimate:
            settings = dict(zip(self._axes, point, strict=True))
            label = f"try {len(tried) + 1} of at most {self._search.tries}"
            tried.append((settings, self._play(settings, self._search_seed, out and out / SEARCH, label, bar)))
            on_try(settings, worst := _worst(tried[-1][1]))
            return _regret(worst)

        if out:
            grid.require_same_keys(self._names, out)
            grid.require_same_keys(self._names, out / SEARCH)
        self._search.run(regret_at)
        best = dict(zip(self._axes, self._search.best, strict=True))
        result = _worst(self._play(best, self._seed, out and out / WINNER, "the winner, on fresh trials", bar))
        study = Study._of_sweep(played for _, results in tried for played in results.values())
        regrets = [(settings, {name: _regret(one) for name, one in results.items()}) for settings, results in tried]
        notes = [*self.doubts(), *_lower_bound(study)]
        tuning = Tuning(best, result, study, notes, _axes=self._axes, _tried=regrets)
        if out:
            _write(tuning, out)
        return tuning

    def _checked(self, settings: Values, seed: int, folder: Path | None) -> dict[str, tuple[str, Run]]:
        """Return each adversary's name and run, by the name of its folder."""
        runs = {}
        for adversary, run in self._runs_at(settings, seed).items():
            texts = {key: text_of(value) for key, value in settings.items()}
            name = grid.folder_name(texts | ({"adversary": adversary} if adversary else {}))
            run = renamed(run, {}, {**settings, **run.origin.swept})
            resume.check(run, folder and folder / name)
            runs[name] = adversary or run.origin.config["adversary"]["name"], run
        return runs

    def _play(
        self, settings: Values, seed: int, folder: Path | None, label: str, bar: bool | None
    ) -> dict[str, Result]:
        checked = self._checked(settings, seed, folder)
        adversaries, runs = zip(*checked.values(), strict=True)
        progress = None if bar is False else Progress(label, bar)
        results = play_all(runs, [folder and folder / name for name in checked], progress)
        return dict(zip(adversaries, results, strict=True))

    def doubts(self) -> list[str]:
        """After `run`, return the reasons to think that a better setting was missed."""
        search, doubts = self._search, []
        best = dict(zip(self._axes, search.best, strict=True))
        means = [regret.mean for regret in search.regrets.values()]
        if len(means) > 1 and min(means) == max(means):
            return ["Every setting that was tried gave the same regret, so this game cannot tell them apart."]
        for index, (key, axis) in enumerate(self._axes.items()):
            for side, end in _ends(axis).items():
                if search.ties((*search.best[:index], end, *search.best[index + 1 :])):
                    where = "is at" if end == best[key] else "has about the regret of"
                    doubts.append(
                        f"The best {key}, {best[key]:g}, {where} the {side} edge of its range, so a better value may "
                        "lie beyond. Widen the range if the learner allows it."
                    )
        if not search.is_level(STEEP):
            doubts.append(
                f"After {len(means)} tries, a setting next to the best still has over {STEEP:.0%} more regret, so a "
                "better one may lie between them. Narrow the ranges, or raise `tries`."
            )
        return doubts


def _ends(axis: Axis) -> dict[str, float]:
    """Return the ends of a range. A list of three or more numbers counts as one."""
    if isinstance(axis, Range):
        return {"lower": axis.at(0), "upper": axis.at(1)}
    numbers = [item for item in axis if isinstance(item, int | float) and not isinstance(item, bool)]
    return {"lower": min(numbers), "upper": max(numbers)} if len(numbers) >= 3 else {}


def _regret(result: Result) -> Estimate:
    return estimate(result.regret[:, -1])


def _worst(results: Mapping[str, Result]) -> Result:
    return max(results.values(), key=lambda result: _regret(result).mean)


def _lower_bound(study: Study) -> list[str]:
    if any(is_lower_bound(result.info) for result in study):
        return ["These regrets are the worst found, which is a lower bound on each setting's worst case."]
    return []


def _write(tuning: Tuning, out: Path) -> None:
    summary = tuning.result.summary
    content = {
        "settings": tuning.settings,
        "regret": summary["regret"],
        "adversary": summary["config"]["adversary"]["name"],
        "notes": tuning.notes,
        "tried": [
            {"settings": settings, "regret": {name: regret._asdict() for name, regret in regrets.items()}}
            for settings, regrets in tuning._tried
        ],
    }
    atomic.replace(out / SUMMARY, as_json(content))
    with views.optional(f"The picture in {out}"):
        from simtorch.reports import style

        atomic.replace_all({out / name: file for name, file in style.pictures(tuning._figure, "tuning").items()})
