"""An Excel workbook's table, by way of the same reader as any other table."""

import csv
import tempfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

from workstation.formats.read.source import InputFile
from workstation.formats.read.text.table import read_table
from workstation.model.recording import Recording

_MOST_COLUMNS = 2048


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def read_workbook(source: InputFile) -> Recording:
    import openpyxl

    folder = source.resources.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    text = Path(folder) / "sheet.txt"
    with (
        source.through("openpyxl", "Excel workbook, or another kind of zip"),
        source.path.open("rb") as binary,
    ):
        book = openpyxl.load_workbook(binary, read_only=True, data_only=True, keep_links=False)
        page = max(book.worksheets, key=lambda each: each.max_row or 0)
        if len(book.worksheets) > 1:
            source.warn(
                f"of its {len(book.worksheets)} sheets, only the longest, '{page.title}', was read"
            )
        rows = page.max_row or 2**20
        page.reset_dimensions()  # some programs state them wrongly
        with text.open("w", newline="", encoding="utf-8", errors="replace") as file:
            writer = csv.writer(file, delimiter="\t")
            for number, row in enumerate(page.iter_rows(values_only=True)):
                source.progress(min(number / rows, 1))
                writer.writerow(map(_cell, row[:_MOST_COLUMNS]))
    return read_table(replace(source, progress=lambda _: source.progress(1)), text)


def _cell(value: object) -> object:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat(timespec="milliseconds") if isinstance(value, datetime | time) else value
