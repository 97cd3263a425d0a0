"""Each line's colour, marker and dashes."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex, to_rgb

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

Look = dict[str, Any]  # Keywords of `Axes.plot`.


def looks(learners: Sequence[str], settings: Sequence[Mapping[str, Any]] | None = None) -> list[Look]:
    """Return a look for each line of a panel, from its learner and its `settings`. Markers differ, for greyscale.

    A learner's lines that differ in a number go from light to dark as it rises.
    """
    colours = _colours(learners, settings or [{}] * len(learners))
    styles: list[Look] = []
    for position, (name, colour) in enumerate(zip(learners, colours, strict=True)):
        index = _index(name)
        marker = _first_free(MARKERS, index, {style["marker"] for style in styles})
        dashes = DASHES[(index + learners[:position].count(name)) % len(DASHES)]
        styles.append({"color": colour, "marker": marker, "linestyle": dashes, "linewidth": 1.5, "markersize": 4.5})
    return styles


def _index(name: str) -> int:
    return list(COLOURS).index(name) if name in COLOURS else zlib.crc32(name.encode(errors="replace"))


def _first_free(choices: Sequence[str], start: int, taken: set[str]) -> str:
    in_turn = [choices[(start + step) % len(choices)] for step in range(len(choices))]
    return next((choice for choice in in_turn if choice not in taken), in_turn[0])


def _colours(learners: Sequence[str], settings: Sequence[Mapping[str, Any]]) -> list[str]:
    own: dict[str, str] = {}
    for name in sorted(set(learners)):
        own[name] = COLOURS.get(name) or _first_free(SPARE_COLOURS, _index(name), set(own.values()))
    colours = [own[name] for name in learners]
    for name, colour in own.items():
        lines = [line for line, learner in enumerate(learners) if learner == name]
        family = _family(colour, [settings[line] for line in lines], alone=len(own) == 1)
        for line, shade in zip(lines, family, strict=True):
            colours[line] = shade
    return colours


def _family(colour: str, settings: Sequence[Mapping[str, Any]], alone: bool) -> list[str]:
    """Colour one learner's lines. `alone` in its panel, it may use every hue; beside others, only shades of its own."""
    ordered = [key for key in settings[0] if key != "seed" and _is_ordered({line.get(key) for line in settings})]
    if not ordered:
        hues = list(dict.fromkeys([colour, *COLOURS.values()])) if alone else [colour]
        return [hues[line % len(hues)] for line in range(len(settings))]
    values = [tuple(line.get(key) for key in ordered) for line in settings]
    steps = sorted({value for value in values if None not in value})
    depths = np.linspace(0, 1, len(steps))
    ramp = [
        to_hex(mpl.colormaps["viridis"](0.85 * (1 - depth))) if alone else _shade(colour, depth) for depth in depths
    ]
    return [GREY if None in value else ramp[steps.index(value)] for value in values]  # A default has no rank.


def _is_ordered(values: set[Any]) -> bool:
    return len(values - {None}) > 1 and all(type(value) in (int, float) for value in values - {None})


def _shade(colour: str, depth: float) -> str:
    """Mix a colour with white at `depth` 0, and with black at 1."""
    share = depth - 0.55
    red, green, blue = np.array(to_rgb(colour)) * (1 - abs(share)) + max(0, -share)
    return to_hex((red, green, blue))
