"""Writes tables as CSV and as Excel workbooks. Text is never written as a formula or a link."""

import csv
import math
import tempfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from workstation.model.errors import WorkstationError
from workstation.model.sheet import Sheet, cell_text

EXCEL_ROWS = 1_048_576
_EXCEL_TEXT = 32_767


def write_text(file: TextIO, sheet: Sheet, separator: str, *, decimal_comma: bool = False) -> None:
    rows = chain([sheet.header], sheet.rows)
    csv.writer(file, delimiter=separator).writerows(
        [cell_text(value, decimal_comma=decimal_comma) for value in row] for row in rows
    )


def write_csv(path: Path, sheet: Sheet, *, decimal_comma: bool) -> None:
    """Write one sheet as CSV. With a decimal comma, semicolons divide it, as Excel expects."""
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        write_text(file, sheet, ";" if decimal_comma else ",", decimal_comma=decimal_comma)


def write_xlsx(path: Path, sheets: Iterable[Sheet]) -> None:
    """A table that is too long for one worksheet goes on in the next."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(
            path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        )
        bold = book.add_format({"bold": True})
        for sheet in sheets:
            page = _new_page(book, sheet, sheet.title, bold)
            for count, row in enumerate(sheet.rows):
                number, place = divmod(count, EXCEL_ROWS - 1)
                if number and not place:
                    page = _new_page(book, sheet, f"{sheet.title} {number + 1}", bold)
                for column, value in enumerate(row):
                    _write_cell(page, place + 1, column, value)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _new_page(book: Any, sheet: Sheet, title: str, bold: Any) -> Any:
    page = book.add_worksheet(title)
    page.freeze_panes(1, 0)
    for column, name in enumerate(sheet.header):
        page.set_column(column, column, max(len(name) + 2, 12))
        page.write_string(0, column, name, bold)
    return page


def _write_cell(page: Any, row: int, column: int, value: float | str) -> None:
    if not isinstance(value, str):
        if math.isfinite(value):
            page.write_number(row, column, value)
    elif len(value) > _EXCEL_TEXT:
        raise WorkstationError(
            f"A text is longer than Excel's {_EXCEL_TEXT} characters. Export CSV."
        )
    elif value.startswith("<r>") and value.endswith("</r>"):
        page.write_string(row, column, f"{value} ")  # XlsxWriter would take it for its own markup
    elif value:
        page.write_string(row, column, value)
