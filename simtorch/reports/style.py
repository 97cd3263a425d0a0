"""What all figures share: the canvas, axes, legends and saving. Nothing here uses pyplot or a display."""

import contextlib
import io
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from simtorch.errors import SimtorchError
from simtorch.reports import words
from simtorch.reports.borrowed import legend_under, make_room
from simtorch.reports.lettering import add_fonts, plain
from simtorch.reports.palette import COLOURS, DASHES, GREY, MARKERS, SPARE_COLOURS, looks

__all__ = ["COLOURS", "DASHES", "GREY", "MARKERS", "SPARE_COLOURS", "looks", "plain"]  # A figure needs only `style`.

# Journals refuse Type 3 fonts, which are matplotlib's default, and fonts that are not embedded.
TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "pdf.use14corefonts": False, "ps.useafm": False}
NO_LATEX: Any = {"text.usetex": False, "text.parse_math": True}  # LaTeX would stop at our σ, % and _.


class Picture(Figure):
    """A figure that shows in a notebook without pyplot, and embeds TrueType fonts whoever saves it."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with mpl.rc_context(TRUE_TYPE | NO_LATEX):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


@contextlib.contextmanager
def defaults() -> Iterator[None]:
    """Set the user's matplotlib settings aside, for a figure that goes to one of our files."""
    settings: Any = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"}
    with mpl.rc_context(settings | TRUE_TYPE):
        yield


def for_user(draw: Callable[[], Figure], ax: Axes | None = None) -> Figure:
    """Draw a figure for the user to work on, with their settings. `ax` are their axes, if it is in those."""
    with mpl.rc_context(NO_LATEX):
        figure = draw()
        add_fonts(figure)
        if ax is not None:
            make_room(ax)
    return figure


def blank(width: float, height: float) -> Figure:
    """Return an empty figure of that many inches, which lays itself out."""
    return Picture(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1))


def canvas(
    panels: int = 1, width: float = 6.4, height: float = 4.4, ax: Axes | None = None, columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    """Return a figure with `panels` tidy axes, or else the user's `ax`. Sizes are in inches, for a lone panel."""
    if ax is not None:
        if panels > 1:
            raise SimtorchError(
                f"This figure has {panels} panels, and ax= is one. Leave it out, or plot fewer results."
            )
        return _borrowed(ax), [ax]
    columns = columns or (2 if panels == 4 else min(panels, 3))
    rows = math.ceil(panels / columns)
    figure = blank(width if columns == 1 else 4.6 * columns, height * rows)
    return figure, [tidy(figure.add_subplot(rows, columns, index + 1)) for index in range(panels)]


def _borrowed(ax: Axes) -> Figure:
    if not isinstance(ax, Axes):
        raise SimtorchError(f"ax must be one matplotlib Axes, but is of type {type(ax).__name__}.")
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
        text.set_usetex(False)
    return ax.figure.figure  # The root, if the axes are in a subfigure.


def tidy(axes: Axes) -> Axes:
    """Give axes a light grid and no box."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    return axes


def title(axes: Axes, text: str) -> None:
    """Give axes a title that is no wider than they are."""
    size, pad = (10, 10) if isinstance(axes.figure, Picture) else (9, 6)
    axes.set_title(plain(text, max(16, int(inches(axes) * 125 / size))), fontsize=size, pad=pad)


def inches(axes: Axes) -> float:
    """Return how wide axes are. Ours are laid out later, and are then at least this wide."""
    return 4.2 if isinstance(axes.figure, Picture) else axes.bbox.width / axes.figure.dpi


def swept_axis(axes: Axes, values: Sequence[float], logarithmic: bool = True) -> None:
    """Put the horizontal axis's ticks at the swept `values`. It stays linear if one of them is not positive."""
    values = sorted(set(values))
    position: Callable[[float], float] = float
    if logarithmic and values[0] > 0:
        axes.set_xscale("log")
        position = math.log
    room, ticks = (position(values[-1]) - position(values[0])) * 0.56 / inches(axes), values[:1]
    for value in values[1:]:
        if position(value) - position(ticks[-1]) >= room:  # Or their labels would overlap.
            ticks.append(value)
    are_long = values[-1] > 10**5 and all(value >= 1 and math.log2(value).is_integer() for value in values)
    axes.set_xticks(ticks, [f"$2^{{{math.log2(tick):.0f}}}$" if are_long else words.value_of(tick) for tick in ticks])
    axes.set_xticks([], minor=True)


def logarithmic_y(axes: Axes) -> None:
    """Make the vertical axis logarithmic, with plain numbers at its ticks."""
    axes.set_yscale("log")
    plain_logarithms(axes.yaxis)


def plain_logarithms(axis: Axis) -> None:
    """Put plain numbers at the ticks of a logarithmic axis."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}"))
    axis.set_minor_formatter(NullFormatter())


def legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Put a legend under the axes, clear of the data."""
    earlier = axes.get_legend_handles_labels()[0]

    def make(letters: int, **keywords: Any) -> Legend:
        for handle, text in entries:
            handle.set_label(plain(text, letters))  # So that the user's own call of `legend` finds it.
        handles = [*earlier, *(handle for handle, _ in entries)]
        # The texts are set afterwards: matplotlib would drop a label that starts with an underscore.
        look: Any = {"loc": "upper center", "frameon": False, "handlelength": 3, "columnspacing": 1}
        box = axes.legend(handles, ["."] * len(handles), **look, **keywords)
        for shown, handle in zip(box.get_texts(), handles, strict=True):
            shown.set_text(handle.get_label())
        add_fonts(box)
        return box

    if isinstance(axes.figure, Picture):
        wide = axes.get_subplotspec().get_geometry()[1] == 1  # type: ignore[union-attr]
        columns = max(1, min(3, (88 if wide else 62) // (max(len(text) for _, text in entries) + 8)))
        make(80 if wide else 54, bbox_to_anchor=(0.5, 0), borderaxespad=4.6, ncols=columns, fontsize=8.5)
    else:
        legend_under(axes, make)


def pictures(draw: Callable[[], Figure], name: str) -> dict[str, bytes]:
    """Return `name`.png and `name`.pdf of the figure that `draw` makes, whatever the user's matplotlib settings."""
    with defaults():
        return render(draw(), name)


@defaults()
def render(figure: Figure, name: str) -> dict[str, bytes]:
    """Return `name`.png and `name`.pdf. The same figure gives the same bytes."""
    add_fonts(figure)
    # Lay out once, and drop the engine: with one, each file would be drawn twice.
    figure.set_dpi(150)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    files = {}
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=figure.dpi, metadata=metadata)
        files[f"{name}.{kind}"] = buffer.getvalue()
    return files
