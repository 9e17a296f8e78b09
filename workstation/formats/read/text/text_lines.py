"""A text file a batch of lines at a time, and rows of numbers whose layout a header has told."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.text import cells
from workstation.model.arrays import FloatArray

BATCH_CHARACTERS = 1 << 20


def texts(source: InputFile) -> Iterator[str]:
    """Yield the file in pieces of whole lines. Only the last may lack its newline."""
    with source.opened_as_text() as file:
        while text := file.read(BATCH_CHARACTERS):
            text += "" if text.endswith("\n") else file.readline(BATCH_CHARACTERS)
            source.progress(file.buffer.tell() / source.size)
            if len(text) >= 2 * BATCH_CHARACTERS:
                raise source.bad("it has a line of over a million characters")
            yield text if text.endswith("\n") else text.rstrip("\x1a\0")


def unpadded(text: str, separator: str) -> str:
    """Text that a spreadsheet saved, with tabs between its cells, and no quotes or padding."""
    if '"' in text:
        rows = (next(csv.reader([x[:100_000]], delimiter=separator), []) for x in text.split("\n"))
        lines = ["\t".join(row) for row in rows]
    else:
        lines = text.replace(separator, "\t").split("\n")
    return "\n".join([line.rstrip("\t") for line in lines])


def sections(pieces: Iterable[str], mark: str) -> Iterator[tuple[bool, str]]:
    """The text in pieces, each with whether it begins at a line that starts with `mark`."""
    for text in pieces:
        parts = re.split(f"(?m)^(?={re.escape(mark)})", text) if mark in text else [text]
        yield from ((part.startswith(mark), part) for part in parts if part)


def typed(text: str) -> float:
    """A header's number, with a point or a comma; NaN if it is none."""
    value = cells.number(text.strip().replace(",", "."), ".")
    return np.nan if value is None else value


@dataclass(frozen=True)
class Rows:
    """Lines of `skipped` cells and then `count` numbers."""

    source: InputFile
    separator: str
    skipped: int
    count: int

    def read(self, text: str, *, ragged: bool = False) -> FloatArray:
        """A row a line. With `ragged`, a line may lack its last cells."""
        text = text.replace(",", ".") if self.separator != "," else text
        trails = text[: text.find("\n")].count(self.separator) == self.skipped + self.count
        *lines, last = (text.replace(f"{self.separator}\n", "\n") if trails else text).split("\n")
        if last.strip():
            is_whole = len(last.split(self.separator)) >= self.skipped + self.count
            ending = last.rpartition(self.separator)[2]
            if trails and last.count(self.separator) == self.skipped + self.count and not ending:
                lines.append(last[:-1])
            elif is_whole and cells.is_number(ending) and not cells.looks_cut(last, lines[-100:]):
                lines.append(last)
            else:
                self.source.warn_cut()
        is_even = text.count(self.separator) == len(lines) * (
            self.skipped + self.count - 1 + trails
        )
        values = self._all_at_once(lines) if is_even else None
        if values is None:
            values = np.array([self._row(x, ragged) for x in lines if x.strip(" ")], np.float64)
        values = values.reshape(-1, self.count)
        values[np.isinf(values)] = np.nan
        return values

    def _all_at_once(self, lines: Sequence[str]) -> FloatArray | None:
        try:
            with warnings.catch_warnings(action="ignore"):
                columns = range(self.skipped, self.skipped + self.count)
                return np.loadtxt(
                    lines, delimiter=self.separator, comments=None, ndmin=2, usecols=columns
                )
        except ValueError:
            return None

    def _row(self, line: str, ragged: bool) -> list[float]:
        found = line.split(self.separator)[self.skipped :]
        found += [""] * (self.count - len(found)) * ragged
        values = [cells.number(cell.strip(), ".") for cell in found[: self.count]]
        if len(found) < self.count or None in values or "".join(found[self.count :]).strip():
            raise self.source.bad(f"this line is not {self.count} numbers: {line[:120]!r}")
        if any(map(cells.ERROR.fullmatch, found)):
            self.source.warn("cells with errors were taken as missing samples")
        return [value for value in values if value is not None]
