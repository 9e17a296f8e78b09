"""Shows, from their bytes alone, that one file holds all that another does."""

import zipfile
from itertools import zip_longest
from pathlib import Path

_PIECE_BYTES = 1 << 20
_MAT_MARK = b"MATLAB 5.0 MAT-file Platform:"
"""As SciPy begins the text that says when and on what system the file was written."""
_MAT_TEXT_BYTES = 116
_WORKBOOK_DATES = "docProps/core.xml"
"""Says when a workbook was written. A program that changes it rewrites the other parts too."""
_SEPARATORS = (b",", b";")


def is_contained(old: Path, new: Path) -> bool:
    """Whether `new` is `old` again, but for when it was written or for further columns."""
    with old.open("rb") as file:
        head = file.read(len(_MAT_MARK))
    if head == _MAT_MARK:
        return _has_same_bytes(old, new, _MAT_TEXT_BYTES)
    return _has_same_bytes(old, new, 0) or _has_same_parts(old, new) or _has_same_rows(old, new)


def _has_same_bytes(old: Path, new: Path, start: int) -> bool:
    if old.stat().st_size != new.stat().st_size:
        return False
    with old.open("rb") as first, new.open("rb") as second:
        first.seek(start)
        second.seek(start)
        while piece := first.read(_PIECE_BYTES):
            if piece != second.read(_PIECE_BYTES):
                return False
    return True


def _has_same_parts(old: Path, new: Path) -> bool:
    """Whether both are workbooks, whose parts have the same names and content."""
    try:
        with zipfile.ZipFile(new) as second, zipfile.ZipFile(old) as first:
            if first.namelist() != second.namelist():
                return False
            for name in set(first.namelist()) - {_WORKBOOK_DATES}:
                with first.open(name) as part, second.open(name) as other:
                    while piece := other.read(_PIECE_BYTES):
                        if piece != part.read(_PIECE_BYTES):
                            return False
                    if part.read(1):
                        return False
    except Exception:  # a damaged archive raises errors of many kinds
        return False
    return True


def _has_same_rows(old: Path, new: Path) -> bool:
    """Whether each line of `old` is the first cells of that line of `new`.

    A later release adds columns to a table only at its end.
    """
    with old.open("rb") as first, new.open("rb") as second:
        lines = iter(lambda: first.readline(_PIECE_BYTES), b"")
        others = iter(lambda: second.readline(_PIECE_BYTES), b"")
        for line, other in zip_longest(lines, others, fillvalue=b""):
            cells = line.removesuffix(b"\r\n")
            beginnings = tuple(cells + separator for separator in _SEPARATORS)
            if line != other and not other.startswith(beginnings):
                return False
    return True
