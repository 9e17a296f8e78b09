"""An Excel workbook's sheet as text, for the readers of text."""

import csv
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from workstation.formats.read.source import InputFile

_MOST_COLUMNS = 2048
_OTHER_ZIPS = {
    "xl/workbook.bin": "is a binary Excel workbook. Save it as .xlsx",
    "content.xml": "is an OpenDocument file. If it is a spreadsheet, save it as .xlsx",
    "word/document.xml": "is a Word document. Paste its table into Excel, and save that as .xlsx",
}


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def sheet_names(source: InputFile) -> list[str]:
    with _opened(source) as book:
        return [page.title for page in book.worksheets]


def as_text(source: InputFile) -> InputFile:
    """The chosen sheet, or else the longest, with tabs between its cells."""
    text = source.scratch_folder() / "sheet.txt"
    with _opened(source) as book:
        names = [page.title for page in book.worksheets]
        page = max(book.worksheets, key=lambda each: each.max_row or 0)
        if source.part:
            page = book[source.chosen("sheet", names)]
        elif len(names) > 1:
            source.warn(
                f"of its sheets, only the longest, '{page.title}', was read. Choose another with "
                f"--sheet: {', '.join(names)}"
            )
        rows = page.max_row or 2**20
        page.reset_dimensions()  # some programs state them wrongly
        with text.open("w", newline="", encoding="utf-8", errors="replace") as file:
            writer = csv.writer(file, delimiter="\t")
            for number, row in enumerate(page.iter_rows(values_only=True)):
                source.progress(min(number / rows, 1))
                writer.writerow(map(_cell, row[:_MOST_COLUMNS]))
    return replace(source, progress=lambda _: source.progress(1), as_text=text)


@contextmanager
def _opened(source: InputFile) -> Iterator[Any]:
    import openpyxl

    kind = "Excel workbook, or another kind of zip"
    with source.through("openpyxl", kind), source.path.open("rb") as binary:
        members = zipfile.ZipFile(binary).namelist()
        if not any(name.endswith("workbook.xml") for name in members):
            advice = (text for name, text in _OTHER_ZIPS.items() if name in members)
            raise source.bad(f"it {next(advice, 'is a zip. Unpack it, and open a file in it')}")
        yield openpyxl.load_workbook(binary, read_only=True, data_only=True, keep_links=False)


def _cell(value: object) -> object:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat(timespec="milliseconds") if isinstance(value, datetime | time) else value
