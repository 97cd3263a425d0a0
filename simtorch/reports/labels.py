"""The names of lines in a legend, and a user's own in their place."""

from collections.abc import Iterable, Mapping, Sequence

from simtorch.errors import SimtorchError
from simtorch.reports import words
from simtorch.reports.lettering import Markup, plain
from simtorch.reports.runs import Reported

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
    texts = list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    if len(texts) != len(runs):
        raise SimtorchError(
            f"labels has {words.counted(len(texts), 'name')} for {words.counted(len(runs), 'result')}. Give one for "
            "each, or a dict of new names by learner."
        )
    for run, text in zip(runs, texts, strict=True):
        run.own_label = str(text)


def caption(run: Reported, without: Sequence[str], value: str = "") -> str:
    """Name a run's line by its place less the keys `without`, and add its `value`. A user's name gets no value."""
    if run.own_label is not None:
        return Markup(run.own_label)
    if run.own_learner is not None:
        rest = words.label(run.named("learner", *without))
        return Markup(f"{run.own_learner}, {plain(rest)}" if rest else run.own_learner)
    name = words.label(run.named(*without))
    return f"{name}: {value}" if value else name


def bound_caption(run: Reported, text: str) -> str:
    """Put the name of a run's learner before `text`."""
    own = run.own_learner or run.own_label
    return f"{run.learner} {text}" if own is None else Markup(f"{own} {plain(text)}")
