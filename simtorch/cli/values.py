"""What the text after `key=` means: one value or several, and a config's name or an import path."""

import re
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

# Values that need no quotes, whatever is in them.
TEXT_KEYS = re.compile(
    r"out|.*\.(path|label|sheet|positive|title|claim|delimiter|decimal|model_column|forecast_column)"
)
COLUMN_LISTS = re.compile(r".*\.(ignore|only|text|pair_by)")
IMPORT_PATH = re.compile(r"[^\W\d]\w*([.:][^\W\d]\w*)+")


def is_import_path(value: object) -> bool:
    """Return whether a part is named by where it can be imported from.

    >>> [is_import_path(name) for name in ("my_parts.Lazy", "my_parts:Lazy", "ftpl", "ftpl.yaml")]
    [True, True, False, False]
    """
    return isinstance(value, str) and bool(IMPORT_PATH.fullmatch(value)) and not value.endswith(".yaml")


def quoted(key: str, value: str) -> str:
    """Return the override that sets `key` to that very text."""
    return f"{key}={_in_quotes(value)}"


def _in_quotes(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def readings(text: str) -> list[str]:
    """Return the ways to hand one `key=value` to Hydra, of which the first that it can parse counts.

    >>> print(readings("data.ignore=[Höhe,CO(GT),3]")[-1])
    data.ignore=['Höhe','CO(GT)',3]
    """
    key, _, value = text.partition("=")
    if TEXT_KEYS.fullmatch(bare := key.lstrip("+")):
        return [quoted(key, value)] if is_one_text(bare, value) else [text, quoted(key, value)]
    if COLUMN_LISTS.fullmatch(bare) and (lists := _items(value)):
        if all(one.startswith("[") and one.endswith("]") for one in lists):
            return [text, f"{key}={','.join(map(_quoted_list, lists))}"]
        if len(lists) == 1 and value[0] not in "['\"":
            return [text, quoted(key, value)]
    return [text]


def _quoted_list(text: str) -> str:
    names = (name if re.fullmatch(r"-?\d+|['\"].*", name) else _in_quotes(name) for name in _items(text[1:-1]))
    return f"[{','.join(names)}]"


def _items(text: str) -> list[str]:
    """Split at the commas that stand outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r"""(?<![^\[,\s])(?:"[^"]*"|'[^']*')|.""", text):
        depth += (token in "([") - (token in ")]")
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items if item.strip()]


def how_to_quote(text: str) -> str:
    """Return the advice on a `key=value` that cannot be parsed."""
    key, _, value = text.partition("=")
    if value.startswith("[") or COLUMN_LISTS.fullmatch(key):
        return f"""Write a list as '{key}=[a,b]', and quote an item with special characters: '{key}=[a,"b (c)"]'."""
    return (
        "A setting is key=value, as in trials=1e4, or a list, as in 'key=[a,b]'. "
        "A value with special characters needs inner quotes: \"key='a (b)'\"."
    )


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
    if COLUMN_LISTS.fullmatch(key) and not value.startswith("["):
        return f"{text} must be a list: write '{key}=[{value}]'."
    if TEXT_KEYS.fullmatch(key.lstrip("+")) and not key.endswith(".path"):
        return f'{text} has a comma. For one text, write "{quoted(key, value)}". To sweep over several, add -m.'
    return advice
