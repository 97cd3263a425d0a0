"""Each line's colour, marker and dashes."""

import itertools
import zlib
from collections.abc import Iterable, Mapping, Sequence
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
SPARE_COLOURS = ("#EE3377", "#228833", "#EE7733", "#332288", "#999933", "#33BBEE", "#663333", "#000000")
APART = 45  # Colours this far apart in CIELAB are easily told apart as thin lines.

Look = dict[str, Any]  # Keywords of `Axes.plot`.


def colours(learners: Iterable[str], taken: Iterable[Any] = ()) -> dict[str, str]:
    """Return a colour for each learner. Ours keep their own, and any other gets one that is far from all in use."""
    names = sorted(set(learners))
    stems = {name: name if (stem := name.removesuffix("_tuned")) in names else stem for name in names}
    own = {name: COLOURS[stem] for name, stem in stems.items() if stem in COLOURS}
    grid = itertools.product((0, 0.2, 0.4, 0.6, 0.8), repeat=3)
    choices = [*SPARE_COLOURS, *(to_hex((red, green, blue)) for red, green, blue in grid if red + green < 1.5)]
    places, used = _lab(choices), ["white", *taken, *own.values()]
    for name in names:
        if name not in own:
            gaps = np.linalg.norm(places[:, None] - _lab(used), axis=2).min(axis=1)
            own[name] = choices[gaps.clip(max=APART).argmax()]  # The first that is far enough, or else the farthest.
            used.append(own[name])
    return own


def _lab(colours: Sequence[Any]) -> np.ndarray:
    """Return coordinates [N, 3] close to CIELAB's, in which distance is about what the eye sees."""
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(to_xyz @ np.array([*map(to_rgb, colours)]).T ** 2.2 + 0.003)
    return np.stack([116 * y, 500 * (x - y), 200 * (y - z)], axis=1)


def looks(
    learners: Sequence[str], settings: Sequence[Mapping[str, Any]] | None = None, own: Mapping[str, str] | None = None
) -> list[Look]:
    """Return a look for each line of a panel, from its learner and its `settings`. Markers differ, for greyscale.

    A learner's lines that differ in a number go from light to dark as it rises. `own` has each learner's colour.
    """
    shades = _shades(learners, settings or [{}] * len(learners), own or colours(learners))
    styles: list[Look] = []
    for position, (name, colour) in enumerate(zip(learners, shades, strict=True)):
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


def _shades(learners: Sequence[str], settings: Sequence[Mapping[str, Any]], own: Mapping[str, str]) -> list[str]:
    shades: dict[int, str] = {}
    for name, colour in own.items():
        lines = [line for line, learner in enumerate(learners) if learner == name]
        shades.update(zip(lines, _family(colour, [settings[line] for line in lines], len(own) == 1), strict=True))
    return [shades[line] for line in range(len(learners))]


def _family(colour: str, settings: Sequence[Mapping[str, Any]], alone: bool) -> list[str]:
    """Colour one learner's lines. `alone` in its panel, it may use every hue; beside others, only shades of its own."""
    ordered = [key for key in settings[0] if key != "seed" and _is_ordered({line.get(key) for line in settings})]
    if not ordered:
        hues = [colour, *colours(map(str, range(len(settings) - 1)), [colour]).values()] if alone else [colour]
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
