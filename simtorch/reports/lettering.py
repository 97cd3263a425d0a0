"""Users' text in a figure: fitted to its room, never read as mathematics, and legible in any script."""

import functools
import hashlib
import itertools
import re
import textwrap
from collections.abc import Callable

from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from simtorch.errors import SimtorchError

BASE_FONT = "DejaVu Sans"  # matplotlib ships it.
# These map letters to boxes, or to glyphs that are not theirs.
UNTRUE_FONTS = ("Last Resort", ".Last Resort", "LastResort", ".LastResort", "cm", "STIXNonUni", "STIXSize")
# Between two dollar signs, with a space inside both or neither. So "$5 or $6" and "US$ or CA$" are text.
FORMULA = re.compile(r"(?<!\\)(\$(?: (?:\\.|[^$\\])+ |(?! )(?:\\.|[^$\\])+(?<! ))\$)(?!\d)")


class Markup(str):
    """A user's label, which may hold $mathematics$. Outside that, a backslash before a dollar sign keeps it text."""

    __slots__ = ()


def escaped(text: str) -> str:
    """Return text as it is written inside a `Markup`."""
    return text if isinstance(text, Markup) else text.replace("$", r"\$")


def joined(*texts: str) -> Markup:
    """Join texts, of which only the `Markup` can hold mathematics."""
    return Markup("".join(map(escaped, texts)))


def rewritten(text: str, prose: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Pass the words of a text through `prose`, and its mathematics through `formula` if the braces match."""
    if not isinstance(text, Markup):
        return prose(text)
    pieces = []
    for index, piece in enumerate(FORMULA.split(text)):
        depths = [0, *itertools.accumulate((token == "{") - (token == "}") for token in re.findall(r"\\.|.", piece))]
        is_formula = index % 2 and min(depths) == depths[-1] == 0
        pieces.append(formula(piece) if is_formula else prose(piece.replace(r"\$", "$")))
    return "".join(pieces)


def plain(text: str, width: int = 70, lines: int = 3) -> str:
    """Fit text from users to at most that many `lines`. Where letters are lost, a tag keeps unlike texts unlike.

    >>> plain("a model with a long name", 16, lines=1)
    'a model w… #b4c7'
    """
    if isinstance(text, Markup):
        rows = rewritten(text, escaped, _unbreakable).splitlines()
        filled = (textwrap.fill(row, width, break_long_words=False, break_on_hyphens=False) for row in rows)
        return "\n".join(filled).replace("\0", " ")
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    spelled = "".join(_spelled("".join(run), drawn) for drawn, run in itertools.groupby(printable, _can_draw))
    rows = textwrap.wrap(spelled[: 2 * width * lines], width)
    if len(rows) > lines:
        rows = [*rows[: lines - 1], f"{rows[lines - 1][: width - 7].rstrip()}… {_tag(text)}"]
    return escaped("\n".join(rows))


def _unbreakable(formula: str) -> str:
    try:
        MathTextParser("path").parse(formula)
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise SimtorchError(f"matplotlib cannot typeset {formula} in a label ({cause}).") from None
    return formula.replace(" ", "\0")


def add_fonts(artist: Artist) -> None:
    """Give each text of `artist` the installed fonts that have its rarer letters."""
    for text in artist.findobj(Text):
        rare = {_font_for(letter) for letter in text.get_text() if not letter.isascii()} - {BASE_FONT}
        if families := sorted(filter(None, rare)):
            text.set_fontfamily([*text.get_fontfamily(), BASE_FONT, *families])


def _can_draw(letter: str) -> bool:
    return letter.isascii() or _font_for(letter) is not None


def _spelled(run: str, drawn: bool) -> str:
    """Write letters that no font has in the Latin alphabet. Unlike names can sound alike, hence the tag."""
    return run if drawn else f"{anyascii(run)}{_tag(run)}"


def _tag(text: str) -> str:
    return f"#{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:4]}"


@functools.cache
def _font_for(letter: str) -> str | None:
    """Return the first font family that has `letter`."""
    fonts = font_manager.fontManager.ttflist
    # matplotlib complains when it is asked for a family that has no regular face.
    families = sorted({font.name for font in fonts if font.style == "normal" and font.weight in (400, "normal")})
    return next((family for family in (BASE_FONT, *families) if ord(letter) in _letters_of(family)), None)


@functools.cache
def _letters_of(family: str) -> frozenset[int]:
    """Return the code points that a family can put into a PDF as TrueType."""
    if family.startswith(UNTRUE_FONTS):
        return frozenset()
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        font = font_manager.get_font(path)
    except (OSError, RuntimeError, ValueError):
        return frozenset()
    profile = font.get_sfnt_table("maxp")
    return frozenset(font.get_charmap() if profile and profile["version"][0] == 1 else ())
