"""Write docs/reference.md from the docstrings of the public names. A test fails where the page is out of date."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import simtorch
from simtorch.hypotheses.base import Hypotheses
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.oracle import Oracle
from simtorch.randomness.stream import Stream

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
WIDTH = 110
OPENING = """\
# API reference

The names on this page are public, and stay so in later releases. So is `simtorch.__version__`. Everything else is
private, and may change. `scripts/reference` makes the page from the docstrings, and the tests run each example.

Square brackets give an array's shape. In them, B is the number of trials, X of points, A of cells, H of hypotheses,
K of hints and F of features. T is the horizon, C counts the rounds of one call, and R the recorded rounds.
[Concepts](concepts.md) explains cells, σ-windows, the base measure μ and our other terms."""
HANDED_OPENING = """\
## What a part is handed

A *part* is a learner, an adversary, a class or a loss. Yours may rely on the members below, and on the methods listed
under [`Learner`](#learnerslearner), [`Adversary`](#adversariesadversary) and [`Linear`](#hypotheseslinear). A class
is handed `trials` in place of `batch`, with the members from `size` to `once`. [Your own algorithm](extending.md)
shows them in use."""

# The members that are promised. A class that is not named here promises none beyond its arguments.
PLAYER = "init check parameters notes width threadsafe"
MEMBERS = {
    "Learner": f"predict update {PLAYER} bound rates logarithms reads_hints",
    "ProperLearner": "choose",
    "PerturbedLeader": "noise_for",
    "NormalNoise": "draw",
    "Adversary": f"distribution labels observe {PLAYER} smoothness binary_labels facing length",
    "Linear": "maximise gains member evaluate",
    "Result": "plot table trace traces forecasts save load",
    "Study": "load table rates slopes compare worst paper_table plot report",
    "Online": "predict update",
    "Bound": "value source parameters",
    "Probabilities": "values",
}
HANDED = {
    "batch": (Batch, "game oracle log hints hint_counts fork size device dtype stream zeros arange signs once"),
    "batch.oracle": (Oracle, "__call__ both_labels evaluate history record"),
    "batch.stream(name)": (Stream, "uniform normal poisson coins below categorical"),
    "batch.game": (Game, "hypotheses loss horizon sigma dim hints binary_labels cell_masses once"),
    "batch.game.hypotheses": (Hypotheses, "domain_size cells cell_of dim binary exact size listable table threadsafe"),
}


def public_names() -> Iterator[tuple[ModuleType, str, Any]]:
    """Yield each public function and class with its module, the top level first."""
    exported = [getattr(simtorch, name) for name in simtorch.__all__]
    for module in (simtorch, *filter(inspect.ismodule, exported)):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name.lower())):
            if not inspect.ismodule(thing := getattr(module, name)):
                yield module, name, thing


def page() -> str:
    """Return the text of the page."""
    sections: dict[str, list[str]] = {}
    links: dict[str, list[str]] = {}
    for module, name, thing in public_names():
        title = f"{module.__name__}.{name}".removeprefix("simtorch.")
        sections.setdefault(module.__name__, []).extend([f"### `{title}`", *entry(module, name, thing)])
        links.setdefault(module.__name__, []).append(f"[{name}](#{title.replace('.', '').lower()})")
    index = [f"| `{module}` | {', '.join(names)} |" for module, names in links.items()]
    index.append("| | [What a part is handed](#what-a-part-is-handed) |")
    blocks = [OPENING, "\n".join(["| module | names |", "|---|---|", *index])]
    for module, section in sections.items():
        blocks += [f"## `{module}`", *section]
    blocks.append(HANDED_OPENING)
    for title, (kind, names) in HANDED.items():
        described = paragraphs(kind.__doc__ or "")[: 2 if kind in (Oracle, Stream) else 1]
        blocks += [f"### `{title}`", *described, members(kind, names)]
    return "\n\n".join(blocks) + "\n"


def entry(module: ModuleType, name: str, thing: Any) -> list[str]:
    """Return a name's signature, prose, members and example."""
    prose, prompt, example = inspect.cleandoc(thing.__doc__).partition(">>>")
    is_made_by_users = not inspect.isabstract(thing) and name not in ("Result", "SimtorchError")
    call = textwrap.fill(name + signature(thing), WIDTH, subsequent_indent="    ") if is_made_by_users else None
    blocks = [f"```python\n{call}\n```"] if call else []
    blocks += paragraphs(prose)
    if name in MEMBERS:
        blocks.append(members(thing, MEMBERS[name]))
    if example:
        own_import = f">>> from {module.__name__} import {name}\n" * bool(re.search(rf"(?<![.\w]){name}\b", example))
        blocks.append(f"```pycon\n{own_import}{prompt}{example}\n```")
    return blocks


def paragraphs(docstring: str) -> list[str]:
    """Return a docstring's paragraphs as Markdown. Its `Args` and `Attributes` become lists."""
    blocks = []
    for paragraph in filter(None, inspect.cleandoc(docstring).strip().split("\n\n")):
        heading, _, body = paragraph.partition("\n")
        if heading in ("Args:", "Attributes:"):
            items = (item.split(": ", 1) for item in re.split(r"\n(?=\S)", textwrap.dedent(body)))
            blocks.append("\n".join(f"- `{key}`: {escaped(' '.join(text.split()))}" for key, text in items))
        elif heading == "Returns:":
            blocks.append(f"Returns: {escaped(' '.join(body.split()))}")
        else:
            blocks.append(paragraph if paragraph.startswith("    ") else escaped(paragraph))
    return blocks


def escaped(text: str) -> str:
    """Keep Markdown from reading the mathematics outside `code`."""
    return re.sub(r"(`[^`]*`)|([$*]|_(?=\{)|(?<=\])\()", lambda found: found[1] or "\\" + found[2], text)


def members(kind: type, names: str) -> str:
    """Return a list of those members, each with what its docstring or its comment says."""
    lines = []
    for name in names.split():
        member = getattr(kind, name, None)
        if inspect.isfunction(member) or inspect.ismethod(member):
            title, text = name.replace("__call__", "oracle") + signature(member), inspect.getdoc(member)
        elif isinstance(member, property | cached_property):
            title, text = name, member.__doc__
        else:
            title, text = name, comment_on(kind, name)
        assert text, f"{kind.__name__}.{name} needs a docstring, or a comment on its line."
        first, *rest = paragraphs(text.partition(">>>")[0])
        lines += [f"- `{title}`: {' '.join(first.split())}", *(textwrap.indent(more, "  ") for more in rest)]
    return "\n".join(lines)


def comment_on(kind: type, name: str) -> str | None:
    """Return the comment on the line that declares an attribute."""
    sources = (inspect.getsource(base) for base in kind.__mro__ if base.__module__.startswith("simtorch"))
    found = re.search(rf"^    {name}(?::| =).*?  # (.*)", "\n".join(sources), re.MULTILINE)
    return found and found[1]


def signature(function: Any) -> str:
    """Return the parameters and their defaults, without `self` or the types."""
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([p for p in parameters if p.name != "self"]))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
