"""A run as a report holds it: its summary and its place among the others, with its trials left on disk."""

import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np

from simtorch.analysis.contrasts import Sample
from simtorch.analysis.lower_bound import is_lower_bound
from simtorch.analysis.record import Record
from simtorch.analysis.statistics import QUANTILES, Estimate
from simtorch.reports import palette, words
from simtorch.storage.identity import INCIDENTAL, SCHEME, SELECTION, definitions, flatten

Item = TypeVar("Item")
# Settings that change the draws, or how they are computed, and not the expected regret.
REPLICATION = ("seed", "trials", "backend", "device")
PARTS = ("learner", "adversary", "hypotheses")
ORDER = ("learner", "instance", "adversary", "hypotheses", "horizon", "sigma", "hints")


@dataclass(eq=False)
class Reported:
    """One whole run.

    Attributes:
        summary: What its summary.json holds.
        quantiles: [5] Of the trials' final regret.
        load: Reads its trials. Nothing keeps the result, so a report holds one run's trials at a time.
        sweep: The same for the jobs of one sweep.
        logs: The names of the quantities that its players logged.
        place: The settings that tell it from the other runs, by config key. `arrange` fills it.
        numbers: For each part that shares its name with another, which of them it is. `arrange` fills it.
        own_label: What the user calls it in a legend.
        own_learner: What the user calls its learner there.
        found_by: The settings of the adversary that played, if the run stands for the worst of several.
        logged: The name of the logged quantity that stands in for its regret, if one does.
        colour: That of its learner, in every figure. `arrange` fills it.
    """

    summary: dict[str, Any]
    quantiles: np.ndarray
    load: Callable[[], Record]
    sweep: str = ""
    logs: Sequence[str] = ()
    place: dict[str, Any] = field(default_factory=dict)
    numbers: dict[str, int] = field(default_factory=dict)
    own_label: str | None = None
    own_learner: str | None = None
    found_by: dict[str, Any] = field(default_factory=dict)
    logged: str | None = None
    colour: str = palette.GREY

    @classmethod
    def of(cls, record: Record, load: Callable[[], Record] | None = None, sweep: str | None = None) -> "Reported":
        """Summarise `record`. Without `load`, the record stays in memory."""
        if sweep is None:
            out = record.info["config"].get("out")
            sweep = str(PurePath(out).parent if out else id(record))
        quantiles = np.quantile(record.regret[:, -1], QUANTILES)
        return cls(record.summary, quantiles, load or (lambda: record), sweep, [*record.logged])

    @property
    def regret(self) -> Estimate:
        """The mean regret at the horizon."""
        return Estimate(**self.summary["regret"])

    @property
    def worst_case(self) -> float | None:
        """The learner's exact worst case, if that is what the adversary played."""
        value = self.summary["parameters"].get("worst_case")
        return value if is_number(value) else None

    @property
    def lower_bound(self) -> bool:
        """Whether its regret is only the worst found."""
        return self.logged is None and is_lower_bound(self.summary)

    @property
    def quantity(self) -> str:
        """What its `regret` measures."""
        return "regret" if self.logged is None else self.logged

    @property
    def terms(self) -> frozenset[tuple[str, Any]]:
        """The settings of its game: all but those of the two players and of the draws."""
        settings = _settings(self.summary) | {"hypotheses": self.name_of("hypotheses")}
        others = ("learner", "adversary", "instance", *REPLICATION)
        return frozenset(item for item in settings.items() if not item[0].startswith(others))

    @property
    def learner(self) -> str:
        """The learner's name, which decides its colour."""
        return self.name_of("learner")

    @property
    def label(self) -> str:
        """Its name in a report."""
        return words.label(self.named())

    @property
    def player(self) -> str:
        """The learner's name, with those of its settings that vary."""
        return words.label({key: value for key, value in self.named().items() if of_learner(key)})

    def name_of(self, part: str) -> str:
        """The name of its learner, adversary or hypotheses."""
        name = str(self.summary["config"][part]["name"])
        return f"{name} #{self.numbers[part]}" if part in self.numbers else name

    def named(self, *without: str) -> dict[str, Any]:
        """Its place, always with the learner, less the keys `without`."""
        return {key: value for key, value in {"learner": self.learner, **self.place}.items() if key not in without}

    def sample(self) -> Sample:
        """Read each trial's final regret."""
        record = self.load()
        return Sample(self.summary["config"].get("seed", 0), record.trial, record.regret[:, -1].astype(float))


def is_number(value: Any) -> bool:
    """Whether a setting can lie on a numeric axis."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def of_learner(key: str) -> bool:
    """Whether a setting belongs to the learner, not to the game that it meets."""
    return key.partition(".")[0] == "learner"


def of_adversary(key: str) -> bool:
    """Whether a setting belongs to the adversary, or to the instance that chose it."""
    return key.lstrip("+").partition(".")[0] in ("adversary", "instance")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Group `items` that have the same key, keeping their order."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def sharing(runs: Iterable[Reported], keep: Callable[[str], bool]) -> list[list[Reported]]:
    """Group the runs that agree on every setting of their place for which `keep` holds."""
    return grouped(runs, lambda run: tuple(item for item in run.place.items() if keep(item[0])))


def most_trials(runs: Iterable[Reported]) -> list[Reported]:
    """Of runs that differ only in their draws, keep the one with most trials."""
    repeats = sharing(runs, lambda key: key not in REPLICATION)
    return [max(same, key=lambda run: run.summary["trials"]) for same in repeats]


def on_equal_terms(game: Sequence[Reported]) -> list[Reported]:
    """Leave out the learners that were shown points in advance in a game without hints, unless all were."""

    def was_shown(run: Reported) -> bool:
        older = run.summary["config"]["learner"]["name"] == "transductive_ftpl"  # Its runs once lacked the mark.
        return bool(run.summary["parameters"].get("shown_hints", older)) and not run.summary["config"].get("hints")

    return [run for run in game if not was_shown(run)] or list(game)


def paint(runs: Sequence[Reported], taken: Iterable[Any] = ()) -> None:
    """Give each learner a colour that is unlike the others', and unlike those already `taken`."""
    colours = palette.colours([run.learner for run in runs], taken)
    for run in runs:
        run.colour = colours[run.learner]


def arrange(runs: Sequence[Reported]) -> list[Reported]:
    """Give each run its place, and return the runs in order of it."""
    _number_namesakes(runs)
    paint(runs)
    settings = {run: _settings(run.summary) | {part: run.name_of(part) for part in PARTS} for run in runs}
    for sweep in grouped(runs, lambda run: (run.sweep, *sorted(_swept(run.summary)))):
        swept = _swept(sweep[0].summary)
        # Jobs of one sweep differ only in what was swept. Any other key that varies just follows those.
        if swept and len({tuple(map(settings[run].get, swept)) for run in sweep}) == len(sweep):
            for key in _varying([settings[run] for run in sweep]) - set(swept):
                for run in sweep:
                    settings[run].pop(key, None)
    keys: list[str] = []
    one_sweep = len({run.sweep for run in runs}) == 1 and all("adversary" in _swept(run.summary) for run in runs)
    for key in sorted(_varying(list(settings.values())), key=_rank):
        if _adds_something(key, keys, list(settings.values()), ("adversary",) if one_sweep else ()):
            keys.append(key)
    for run in runs:
        run.place = {key: settings[run][key] for key in keys if key in settings[run]}
    keys.sort(key=lambda key: of_learner(key) or key in REPLICATION)  # Runs of one game stay together.
    return sorted(runs, key=lambda run: [_sortable(run.place.get(key)) for key in keys])


def _number_namesakes(runs: Sequence[Reported]) -> None:
    """Number the parts that share a name and differ in code, or in something that no summary records."""
    for part in PARTS:
        for namesakes in grouped(runs, operator.methodcaller("name_of", part)):
            _number(part, _by_code(namesakes, part))
    for namesakes in grouped(runs, lambda run: run.learner):
        # Which of them differs is not known. It is the learner far more often than not.
        twins = grouped(namesakes, lambda run: repr((run.numbers, sorted(_settings(run.summary).items()))))
        ranked = [(rank, run) for same in twins for rank, run in enumerate(same)]
        kinds = [[run for _, run in kind] for kind in grouped(ranked, lambda item: item[0])]
        _number("learner", kinds, first=1 + max(run.numbers.get("learner", 0) for run in runs))


def _by_code(runs: list[Reported], part: str) -> list[list[Reported]]:
    """Group the runs by the code of one part. A run that does not record it goes with the first that does."""
    targets = {run: run.summary["config"][part].get("_target_") for run in runs}
    digests = {run: definitions(run.summary, part) for run in runs if "code" in run.summary}
    scheme = max((found.get(SCHEME, "") for found in digests.values()), default="")  # Others cannot be compared.
    comparable = {run: repr(found) for run, found in digests.items() if found.get(SCHEME, scheme) == scheme}
    codes = {run: comparable.get(run) for run in runs}
    target, code = (next(filter(None, recorded.values()), None) for recorded in (targets, codes))
    return grouped(runs, lambda run: (targets[run] or target, codes[run] or code))


def _number(part: str, kinds: list[list[Reported]], first: int = 1) -> None:
    if len(kinds) > 1:
        for number, kind in enumerate(kinds, first):
            for run in kind:
                run.numbers[part] = number


def _swept(summary: dict[str, Any]) -> dict[str, Any]:
    swept = {key.lstrip("+").removesuffix(".name"): value for key, value in (summary.get("swept") or {}).items()}
    return {key: value for key, value in swept.items() if key not in ("shard", "shards")}


def _settings(summary: dict[str, Any]) -> dict[str, Any]:
    """Return what could tell a run from another. A part goes by its name, and a file by its name and digest."""
    ignored = (*INCIDENTAL, *SELECTION)
    flat = flatten({key: value for key, value in summary["config"].items() if key not in ignored})
    flat = {key.removesuffix(".name"): value for key, value in flat.items() if not key.endswith("_target_")}
    flat.update(horizon=summary["horizon"], trials=summary["trials"])
    flat.update({key: value for key, value in _swept(summary).items() if key not in flat})
    for key, digest in (summary.get("inputs") or {}).items():
        flat[key] = f"{PurePath(str(flat.get(key))).name} ({digest[:6]})"
    return {key: value if key in words.CHOICES else _hashable(value) for key, value in flat.items()}


def _hashable(value: Any) -> Any:
    if not isinstance(value, str):
        return value if value is None or isinstance(value, int | float) else str(value)
    try:
        return float(Fraction(value))
    except (ValueError, ArithmeticError):
        return value


def _varying(settings: list[dict[str, Any]]) -> set[str]:
    """Return the keys that have several values among the runs that have them."""
    values = defaultdict(set)
    for flat in settings:
        for key, value in flat.items():
            values[key].add(value)
    return {key for key, seen in values.items() if len(seen) > 1}


def _adds_something(key: str, keys: list[str], settings: list[dict[str, Any]], leading: tuple[str, ...]) -> bool:
    """Whether `key` says anything that `keys` do not. Each value of a `leading` key may bring settings of its own."""
    having = [flat for flat in settings if key in flat]
    if key in REPLICATION:
        decided_by = keys
    elif any(all(flat[key] == flat.get(other) for flat in having) for other in keys if "." in key and "." not in other):
        return False  # A copy, as hypotheses.active is of sigma.
    else:
        decided_by = [other for other in keys if key.startswith(f"{other}.") or other in leading]
    cells = grouped(having, lambda flat: tuple(flat.get(other) for other in decided_by))
    return any(len({flat[key] for flat in cell}) > 1 for cell in cells)


def _rank(key: str) -> tuple[int, int, str]:
    return REPLICATION.index(key) if key in REPLICATION else -1, ORDER.index(key) if key in ORDER else len(ORDER), key


def _sortable(value: Any) -> tuple[bool, float, str]:
    return (False, value, "") if is_number(value) else (True, 0, str(value))
