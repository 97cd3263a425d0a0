"""Excel workbooks. A formula gives the value that was saved with it; nothing is evaluated."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from simtorch.errors import SimtorchError
from simtorch.readers.archives import read_member
from simtorch.readers.cells import fold, visible
from simtorch.readers.grid import RECALCULATE, Grid, Source, gather, listed, quoted

_MAX_ROWS = 2**20  # Excel's own limit
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_FORMULA = re.compile(rb"<c\b([^<>]*)>\s*<f\b[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>([^<]*)</v>)?\s*</c>")
_UNSAVED = "#UNSAVED!"


def read_workbook(source: Source, file: IO[bytes]) -> Grid:
    """Read the chosen sheet, or the only visible one that holds anything."""
    import openpyxl  # Slow to import, and most runs read no workbook.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it does not know.
            book = openpyxl.load_workbook(_prepared(file), read_only=True, data_only=True, keep_links=False)
            sheet = _choose_sheet(source, book.worksheets)
            return gather(source, _noting_formulas(source, _rows(source, sheet)), "workbook")
    except (SimtorchError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as almost any exception of zipfile, zlib, the XML parser or openpyxl.
        raise source.error(f"the workbook is damaged ({type(error).__name__}). Save it again, or as CSV.") from None


def _prepared(file: IO[bytes]) -> IO[bytes]:
    """Return the workbook as openpyxl needs it: not in Strict Open XML, and with a mark on formulas without a value."""
    prepared = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(prepared, "w") as new:
        uncomputed = b'fullCalcOnLoad="1"' in read_member(old, "xl/workbook.xml")
        for name in dict.fromkeys(old.namelist()):
            xml = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", read_member(old, name))
            new.writestr(name, _marked(xml, uncomputed))
    return prepared


def _marked(xml: bytes, uncomputed: bool) -> bytes:
    # XlsxWriter saves 0 for every formula, and asks that they be computed on opening.
    zeros = uncomputed and all(match[2] == b"0" for match in _FORMULA.finditer(xml))

    def mark(cell: re.Match[bytes]) -> bytes:
        if not zeros and (cell[2] or b't="str"' in cell[1]):
            return cell[0]
        return b'<c%s t="e"><v>%s</v></c>' % (re.sub(rb' t="\w+"', b"", cell[1]), _UNSAVED.encode())

    return _FORMULA.sub(mark, xml)


def _noting_formulas(source: Source, rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows with an empty cell for each formula that has no value."""
    for number, row in rows:
        source.unsaved.update((number, column) for column, cell in enumerate(row, 1) if cell == _UNSAVED)
        yield number, ["" if cell == _UNSAVED else cell for cell in row]
    if source.unsaved:
        number, column = min(source.unsaved)
        source.notes.append(
            f"Formulas with no saved value count as missing: {len(source.unsaved):,}, first in row {number}, "
            f"column {column}. {RECALCULATE}"
        )


def _choose_sheet(source: Source, sheets: list[Any]) -> Any:
    wanted, setting = source.options.sheet, source.options.setting("sheet")
    if wanted is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(str(wanted)):
                return sheet
        if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
            return sheets[wanted - 1]
        raise source.error(
            f"there is no sheet {quoted(wanted)}. Set {setting} to a number from 1, "
            f"or to one of {listed(sheet.title for sheet in sheets)}."
        )
    used = [sheet for sheet in sheets if sheet.sheet_state == "visible" and any(row for _, row in _rows(source, sheet))]
    if len(used) > 1:
        raise source.error(f"the sheets {listed(s.title for s in used)} all hold data. Choose one with {setting}=NAME.")
    if used and len(sheets) > 1:
        source.notes.append(f"Read the sheet {quoted(used[0].title)}.")
    return (used or sheets)[0]


def _rows(source: Source, sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    seen = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(values)
        source.check_cells(seen)
        if number > _MAX_ROWS:
            raise source.error(f"the sheet has more than the limit of {_MAX_ROWS:,} rows.")
        row = [_text(value) for value in values]
        padding = sum(1 for _ in itertools.takewhile(lambda cell: not cell, reversed(row)))
        yield number, row[: len(row) - padding]


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        # A stored 1.234 is no ambiguous thousand, and a further zero says so.
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    return "" if value is None else visible(str(value)).strip()
