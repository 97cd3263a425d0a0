"""The settings that decide how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass

from simtorch import checks
from simtorch.errors import SimtorchError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
Column = str | int
Columns = Column | Sequence[Column] | None


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Whatever is left as None is detected.

    Attributes:
        encoding: A Python codec, such as `cp1250`.
        delimiter: `comma`, `semicolon`, `tab`, `pipe` or `space`.
        decimal: `point` or `comma`.
        header: Whether a row names the columns, or the number of that row, counted from 1.
        index: Whether the first column names or numbers the rows.
        sheet: A workbook's sheet, by name or by number from 1.
        zero_one: Whether 0 and 1 stand for -1 and +1.
        key: The config group that messages put before a setting, as in `hypotheses.decimal=comma`.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | int | None = None
    index: bool | None = None
    sheet: str | int | None = None
    zero_one: bool | None = None
    key: str | None = None

    def __post_init__(self) -> None:
        for name, marks in (("delimiter", DELIMITERS), ("decimal", DECIMALS)):
            if (value := getattr(self, name)) is not None:
                word = next((word for word, mark in marks.items() if mark == value), str(value).lower())
                checks.assign(self, **{name: checks.choice(self.setting(name), word, marks)})
        for name in ("index", "zero_one"):
            if getattr(self, name) is not None:
                checks.flag(self.setting(name), getattr(self, name))
        if self.header is not None and (not isinstance(self.header, int) or self.header < (self.header is not False)):
            raise SimtorchError(
                f"{self.setting('header')} must be true, false or the header's row, counted from 1, "
                f"but is {self.header!r}."
            )
        if self.sheet is not None and not isinstance(self.sheet, str):
            checks.assign(self, sheet=checks.count(self.setting("sheet"), self.sheet, low=0))
        if self.encoding is not None:
            checks.assign(self, encoding=str(self.encoding))
            try:
                "x".encode(str(self.encoding))
            except (LookupError, ValueError):
                raise SimtorchError(
                    f"{self.setting('encoding')} must be a text encoding such as utf-8, utf-16 or cp1252, "
                    f"but is {self.encoding!r}."
                ) from None

    def setting(self, name: str, value: object = None) -> str:
        """Return a setting as the user types it: `hypotheses.decimal`, or with a value `hypotheses.decimal=comma`."""
        key = f"{self.key}.{name}" if self.key else name
        return key if value is None else f"{key}={value}"


@dataclass(frozen=True)
class Choices:
    """The settings that say what a class's table holds, as `files.table` describes them. None detects it."""

    models: str | None = None
    units: str | None = None
    ignore: Columns = None
    only: Columns = None
    pair_by: Columns = None
    model_column: Column | None = None
    forecast_column: Column | None = None

    def __post_init__(self) -> None:
        for name, choices in (("models", ("rows", "columns")), ("units", ("labels", "game"))):
            if getattr(self, name) is not None:
                checks.choice(f"hypotheses.{name}", getattr(self, name), choices)
        if self.only in ([], ()):
            raise SimtorchError("hypotheses.only is empty, but must name at least one model.")
