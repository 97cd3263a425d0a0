"""What the text of one cell means."""

import math
import re
import unicodedata

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‒‐‑﹣－", "-") | {"＋": "+", "．": ".", "’": "'"} | dict.fromkeys("\u00a0\u202f\u2009", " ")
)
_TRUTH = {"true": 1.0, "false": 0.0}
_CURRENCY = "$€£¥ "
_BLANK = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "?"}
# These may be words in a column of text, but among numbers they can only mean that the number is missing.
_BLANK_AMONG_NUMBERS = _BLANK | {"none", "missing", "-", "--", "–", "—", "."}


def _pattern(point: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{point}\d+)?|{point}\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {"point": _pattern(r"\.", ", '"), "comma": _pattern(",", ". '")}


def visible(text: str) -> str:
    """Return `text` without byte-order marks and other characters of no width."""
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text


def fold(text: str) -> str:
    """Return the form in which names and labels are compared: without letter case or stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def number(cell: str, decimal: str, thousands: bool = True) -> float:
    """Return the finite number that `cell` spells with this decimal mark, or NaN."""
    if "_" not in cell and (decimal == "point" or not ("." in cell or cell.endswith(","))):
        try:
            value = float(cell if decimal == "point" else cell.replace(",", "."))
        except ValueError:
            pass
        else:
            return value if math.isfinite(value) else math.nan
    if cell.lower() in _TRUTH:
        return _TRUTH[cell.lower()]
    text = cell if cell.isascii() else cell.translate(_SIGNS)
    sign = text[:1] if text.startswith(("-", "+")) else ""
    text = sign + text[len(sign) :].removesuffix("%").strip(_CURRENCY)
    match = _PATTERNS[decimal].fullmatch(text)
    if not match or (match["separator"] and not thousands):
        return math.nan
    value = float(text.replace(match["separator"] or " ", "").replace(",", ".")) / (100 if cell.endswith("%") else 1)
    return value if math.isfinite(value) else math.nan


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return not (math.isnan(number(cell, "point")) and math.isnan(number(cell, "comma")))


def is_blank(cell: str, among_numbers: bool = True) -> bool:
    """Whether `cell` marks a missing value."""
    return cell.lower() in (_BLANK_AMONG_NUMBERS if among_numbers else _BLANK)


def is_word(cell: str) -> bool:
    """Whether `cell` is neither a number nor missing."""
    return not is_blank(cell) and not is_number(cell) and cell.lower().lstrip("+-") not in ("inf", "infinity")


def counts_up(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether `cells` are 0, 1, 2, ... or 1, 2, 3, ..."""
    return bool(cells) and any(
        all(number(cell, "point") == i or number(cell, "comma", False) == i for i, cell in enumerate(cells, start))
        for start in starts
    )
