"""What all figures share: each learner's look, the canvas, and saving. Nothing here uses pyplot or a display."""

import io
import math
import textwrap
import warnings
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from simtorch.reports import words

GREY = "#555555"
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)))
MARKERS = "os^Dv<>PXphd"
# From the palettes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart.
COLOURS = {
    "ftpl": "#0072B2",
    "ftl": "#D55E00",
    "hedge": "#009E73",
    "relaxation": "#CC79A7",
    "hinted": "#332288",
    "unknown_sigma": "#E69F00",
    "cover_hedge": "#000000",
    "adahedge": "#999933",
    "gaussian_ftpl": "#56B4E9",
    "parameter_free_ftpl": "#882255",
    "small_domain_ftpl": "#117733",
    "transductive_ftpl": "#AA4499",
}
SPARE_COLOURS = ("#EE3377", "#663333", "#225555", "#EE7733", "#666633", "#6699CC", "#994455")


def looks(learners: Sequence[str]) -> list[dict[str, Any]]:
    """Return a line style for each of `learners`. Colour depends on the name alone; markers differ, for greyscale."""
    styles: list[dict[str, Any]] = []
    for position, name in enumerate(learners):
        known = name in COLOURS
        index = list(COLOURS).index(name) if known else zlib.crc32(name.encode(errors="replace"))
        colour = COLOURS[name] if known else SPARE_COLOURS[index % len(SPARE_COLOURS)]
        taken = {style["marker"] for style in styles}
        choices = [MARKERS[(index + step) % len(MARKERS)] for step in range(len(MARKERS))]
        marker = next((choice for choice in choices if choice not in taken), choices[0])
        dashes = DASHES[(index + learners[:position].count(name)) % len(DASHES)]
        styles.append({"color": colour, "marker": marker, "linestyle": dashes, "linewidth": 1.5, "markersize": 4.5})
    return styles


def plain(text: str, width: int = 70, lines: int = 3) -> str:
    """Fit text from users to at most that many `lines`, and keep matplotlib from reading it as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    fitted = printable if len(printable) <= width * lines else printable[: width * lines - 1] + "…"
    return textwrap.fill(fitted, width, max_lines=lines, placeholder="…").replace("$", r"\$")


def blank(width: float, height: float) -> Figure:
    """Return an empty figure of that many inches, which lays itself out."""
    return Figure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1))


def canvas(panels: int = 1, width: float = 6.4, height: float = 4.4) -> tuple[Figure, list[Axes]]:
    """Return a figure with `panels` tidy axes, at most three to a row. Sizes are in inches, for a lone panel."""
    columns = 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    figure = blank(width if columns == 1 else 4.6 * columns, height * rows)
    return figure, [tidy(figure.add_subplot(rows, columns, index + 1)) for index in range(panels)]


def tidy(axes: Axes) -> Axes:
    """Give axes a light grid and no box."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    return axes


def swept_axis(axes: Axes, values: Sequence[float], logarithmic: bool = True) -> None:
    """Put the horizontal axis's ticks at the swept `values`. It stays linear if one of them is not positive."""
    values = sorted(set(values))
    position: Callable[[float], float] = float
    if logarithmic and values[0] > 0:
        axes.set_xscale("log")
        position = math.log
    room, ticks = (position(values[-1]) - position(values[0])) / 7.5, values[:1]
    for value in values[1:]:
        if position(value) - position(ticks[-1]) >= room:  # Or their labels would overlap.
            ticks.append(value)
    axes.set_xticks(ticks, [words.value_of(tick) for tick in ticks])
    axes.set_xticks([], minor=True)


def logarithmic_y(axes: Axes) -> None:
    """Make the vertical axis logarithmic, with plain numbers at its ticks."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Put a legend under the axes, where it hides no data."""
    longest = max(len(text) for _, text in entries)
    wide = axes.get_subplotspec().get_geometry()[1] == 1  # type: ignore[union-attr]
    columns = max(1, min(3, (88 if wide else 62) // (longest + 8)))
    box = axes.legend(
        [handle for handle, _ in entries],
        ["."] * len(entries),  # Set below: matplotlib would drop a label that starts with an underscore.
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.6,
        ncols=columns,
        fontsize=8.5,
        frameon=False,
        handlelength=3,
        columnspacing=1.2,
    )
    for shown, (_, text) in zip(box.get_texts(), entries, strict=True):
        shown.set_text(plain(text, 80 if wide else 54))


def render(figure: Figure, name: str, quick: bool = False) -> dict[str, bytes]:
    """Return `name`.png and `name`.pdf. The same figure gives the same bytes."""
    files = {}
    # Some publishers refuse Type 3 fonts, but embedding TrueType doubles the time.
    with mpl.rc_context({"pdf.fonttype": 3 if quick else 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Lay out once, and drop the engine: with one, each file would be drawn twice.
        figure.set_dpi(150)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            figure.savefig(buffer := io.BytesIO(), format=kind, dpi=figure.dpi, metadata=metadata)
            files[f"{name}.{kind}"] = buffer.getvalue()
    return files
