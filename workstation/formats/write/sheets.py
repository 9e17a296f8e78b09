"""Writes tables as CSV and as Excel workbooks. Text is never written as a formula or a link."""

import csv
import math
import re
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, TextIO

from workstation.model.errors import WorkstationError
from workstation.model.sheet import Cell, Sheet, cell_text, sensible_decimals

EXCEL_ROWS = 1_048_576
_EXCEL_TEXT = 32_767
_SAMPLED_ROWS, _WIDTH, _WIDEST = 200, 12, 90


def write_text(file: TextIO, sheet: Sheet, separator: str, *, decimal_comma: bool = False) -> None:
    rows = chain([sheet.header], sheet.rows)
    csv.writer(file, delimiter=separator).writerows(
        [cell_text(value, decimal_comma=decimal_comma) for value in row] for row in rows
    )


def write_csv(path: Path, sheet: Sheet, *, decimal_comma: bool, for_excel: bool = False) -> None:
    """Write one sheet as CSV.

    With a decimal comma, semicolons divide it. Excel knows UTF-8 only by a byte-order mark.
    """
    encoding = "utf-8-sig" if for_excel else "utf-8"
    with path.open("w", newline="", encoding=encoding, errors="replace") as file:
        write_text(file, sheet, ";" if decimal_comma else ",", decimal_comma=decimal_comma)


def write_xlsx(path: Path, sheets: Iterable[Sheet]) -> None:
    """Write each sheet as people get it. One that is too long goes on in another worksheet."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(
            path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        )
        style = cache(lambda **properties: book.add_format(properties))
        for sheet in sheets:
            _write_sheet(book, sheet.for_people(), style)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _write_sheet(book: Any, sheet: Sheet, style: Callable[..., Any]) -> None:
    rows, top = iter(sheet.rows), len(sheet.preamble) + 1 if sheet.preamble else 0
    first = list(islice(rows, _SAMPLED_ROWS))
    is_time = [name.endswith("(s)") for name in sheet.header]
    page = _new_page(book, sheet, first, top, style)
    for number, row in enumerate(chain(first, rows)):
        place = number % (EXCEL_ROWS - 1 - top)
        if number and not place:
            page = _new_page(book, sheet, first, top, style)
        for column, value in enumerate(row):
            digits = None
            if sheet.shown and isinstance(value, float) and math.isfinite(value):
                decimals = sensible_decimals(value)
                if is_time[column]:
                    decimals = 0 if value.is_integer() else max(decimals, 3)
                digits = style(num_format=f"{0:.{min(decimals, 8)}f}")
            _write_cell(page, top + place + 1, column, value, digits)


def _new_page(
    book: Any, sheet: Sheet, sample: list[Any], top: int, style: Callable[..., Any]
) -> Any:
    taken = {page.name.casefold() for page in book.worksheets()} | {"history"}
    base = (
        re.sub(r"[\[\]:*?/\\\x00-\x1f\ud800-\udfff]", " ", sheet.title)[:27].strip("' ") or "Table"
    )
    names = chain([base], (f"{base} {number}" for number in count(2)))
    page = book.add_worksheet(next(name for name in names if name.casefold() not in taken))
    for number, row in enumerate(sheet.preamble):
        for column, value in enumerate(row):
            _write_cell(page, number, column, value, style(bold=not column))
    page.set_row(top, 46 if max(map(len, sheet.header), default=0) > _WIDTH + 6 else 30)
    for column, name in enumerate(sheet.header):
        texts = [cell for row in sample if isinstance(cell := row[column], str)]
        page.set_column(column, column, min(max([_WIDTH, *map(len, texts)]) + 2, _WIDEST))
        look = style(
            bold=True,
            text_wrap=True,
            bottom=1,
            bg_color="#e9edf2",
            valign="vcenter",
            align="left" if texts else "right",
        )
        _write_cell(page, top, column, name, look)
    if not top:
        page.freeze_panes(1, 1)
    return page


def _write_cell(page: Any, row: int, column: int, value: Cell, look: Any) -> None:
    if not isinstance(value, str):
        if math.isfinite(value):
            page.write_number(row, column, value, look)
    elif len(value) > _EXCEL_TEXT:
        raise WorkstationError(
            f"A text is longer than Excel's {_EXCEL_TEXT} characters. Export CSV."
        )
    elif value.startswith("<r>") and value.endswith("</r>"):
        page.write_string(row, column, f"{value} ", look)  # or it is XlsxWriter's own markup
    elif value:
        page.write_string(row, column, value, look)
