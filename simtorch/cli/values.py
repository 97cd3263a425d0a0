"""What the text after `key=` means: one value or several, and a config's name or an import path."""

import re
from pathlib import Path

# Values that need no quotes, whatever is in them.
TEXT_KEYS = re.compile(r"out|.*\.(path|label|sheet|positive|title|claim|delimiter|decimal)")
IMPORT_PATH = re.compile(r"[^\W\d]\w*([.:][^\W\d]\w*)+")


def is_import_path(value: object) -> bool:
    """Return whether a part is named by where it can be imported from.

    >>> [is_import_path(name) for name in ("my_parts.Lazy", "my_parts:Lazy", "ftpl", "ftpl.yaml")]
    [True, True, False, False]
    """
    return isinstance(value, str) and bool(IMPORT_PATH.fullmatch(value)) and not value.endswith(".yaml")


def quoted(key: str, value: str) -> str:
    """Return the override that sets `key` to that very text."""
    return "{}='{}'".format(key, value.replace("'", "\\'"))


def is_one_text(key: str, value: str) -> bool:
    """Return whether a value is text as it stands, though Hydra would read its commas as a sweep.

    >>> is_one_text("report.title", "FTPL,Hedge"), is_one_text("data.label", "Price, USD"), is_one_text("seed", "1,2")
    (True, True, False)
    """
    if not TEXT_KEYS.fullmatch(key) or value == "null" or value[:1] in "'\"":
        return False
    if key == "out" or ("," in value and key.startswith("report.")):
        return True
    if key.endswith(".path") and "," in value:
        return _exists(value) or not any(_exists(piece.strip()) for piece in value.split(","))
    return ", " in value and not value.startswith("[")


def _exists(path: str) -> bool:
    try:
        return Path(path).expanduser().is_file()
    except (OSError, RuntimeError):
        return False


def several_values(text: str) -> str:
    """Return the advice on `key=a,b` outside a sweep."""
    key, _, value = text.partition("=")
    advice = f"{text} has several values. Add -m to sweep over them."
    if re.fullmatch(r"\d{1,3}(,\d{3})+", value) and re.search(r",0", value):
        return f"{text} has a comma. Write the number as {key}={value.replace(',', '')}."
    if key.endswith((".ignore", ".text")):
        return f"{text} must be a list: write '{key}=[{value}]'."
    if TEXT_KEYS.fullmatch(key.lstrip("+")) and not key.endswith(".path"):
        return f'{text} has a comma. For one text, write "{quoted(key, value)}". To sweep over several, add -m.'
    return advice
