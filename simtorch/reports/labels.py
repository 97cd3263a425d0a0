"""The names of lines in a legend, and a user's own in their place."""

from collections.abc import Iterable, Mapping, Sequence

from matplotlib.axes import Axes

from simtorch.errors import SimtorchError
from simtorch.reports import style, words
from simtorch.reports.lettering import Markup, joined
from simtorch.reports.runs import Reported, of_learner

# One text for each result, or new names by the name of a learner or of a run.
Labels = Sequence[str] | Mapping[str, str]


def apply_labels(runs: Sequence[Reported], labels: Labels | None) -> None:
    """Give arranged `runs`, in the order of the user's results, the names that the user asked for."""
    if labels is None:
        return
    if isinstance(labels, Mapping):
        known = dict.fromkeys([*(run.learner for run in runs), *(run.label for run in runs)])
        if unknown := [name for name in labels if name not in known]:
            raise SimtorchError(f"labels names {unknown[0]!r}, which is none of: {'; '.join(list(known)[:20])}.")
        for run in runs:
            run.own_label, run.own_learner = labels.get(run.label), labels.get(run.learner)
        return
    for run, text in zip(runs, one_each("labels", labels, len(runs), "result"), strict=True):
        run.own_label = text


def one_each(argument: str, given: Iterable[str], count: int, thing: str) -> list[str]:
    """Return a user's names for `count` things."""
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(texts) != count:
        counts = f"{words.counted(len(texts), 'name')} for {words.counted(count, thing)}"
        raise SimtorchError(f"{argument} has {counts}. Give one for each.")
    return [Markup(text) for text in texts]


def caption(run: Reported, without: Sequence[str] = (), value: str = "") -> str:
    """Name a run's line by its place less the keys `without`, and add its `value`. A user's name gets no value."""
    if run.own_label is not None:
        return Markup(run.own_label)
    if run.own_learner is not None:
        rest = words.label(run.named("learner", *without))
        return joined(Markup(run.own_learner), f", {rest}" if rest else "")
    name = words.label(run.named(*without))
    return f"{name}: {value}" if value else name


def player_caption(run: Reported, before: str = "", after: str = "") -> str:
    """Name a run's learner, with those of its settings that vary, between two texts."""
    return around(before, caption(run, [key for key in run.place if not of_learner(key)]), after)


def around(before: str, name: str, after: str) -> str:
    """Put a caption between two texts."""
    return joined(before, name, after) if isinstance(name, Markup) else before + name + after


def marked(name: str, line: Sequence[Reported], panel: Sequence[Reported]) -> str:
    """Say of a line that it is a lower bound, unless the axis says so of its whole panel."""
    is_odd = any(run.lower_bound for run in line) and not all(run.lower_bound for run in panel)
    return around("", name, " (lower bound)" * is_odd)


def axis_label(axes: Axes, text: str, runs: Sequence[Reported]) -> str:
    """Name the axis that shows the means of `runs`."""
    caveat = "\n(worst found: a lower bound)" if style.inches(axes) > 4 else "\n(a lower bound)"
    return style.plain(text, 44) + caveat * all(run.lower_bound for run in runs)
