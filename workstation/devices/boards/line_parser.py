"""Bytes from a serial port to rows of numbers, in the Arduino Serial Plotter's format."""

import math
import re
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

MAX_LINE_BYTES = 4096
_LINE_END = re.compile(rb"\r\n?|\n")
_AROUND_COLON = re.compile(r"\s*:\s*")
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"[-\d.]{1,30}(?:,[-\d.]{1,30})*", re.ASCII)
_NOT_FINITE = frozenset({"", "nan", "inf", "-inf", "ovf"})  # "ovf" is Arduino's overflow
_WORD = re.compile(r"[A-Za-z]{3}")


@dataclass(frozen=True, slots=True)
class Row:
    """A line of data. One that was garbled has no values: some of its fields may have shifted."""

    values: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()
    first_text: str = ""


class LineParser:
    def __init__(self) -> None:
        self._unfinished = b""
        self._is_overlong = False
        self.overlong_count = 0
        self.header: tuple[str, ...] = ()
        """The words of the last line that had no number."""
        self.recent: deque[str] = deque(maxlen=8)
        """The last lines, as they came."""

    def feed(self, data: bytes) -> list[Row]:
        *lines, self._unfinished = _LINE_END.split(self._unfinished + data)
        rows = []
        for line in lines:
            if self._is_overlong or len(line) > MAX_LINE_BYTES:
                self._is_overlong = False
                self.overlong_count += 1
                rows.append(Row())
            elif row := self._parsed(line.decode(errors="replace").strip()):
                rows.append(row)
        if len(self._unfinished) > MAX_LINE_BYTES:
            self._unfinished, self._is_overlong = b"", True
        return rows

    @property
    def met_overlong(self) -> bool:
        return self._is_overlong or self.overlong_count > 0

    def _parsed(self, line: str) -> Row | None:
        """Parse a row of numbers. None for a blank line, a header or a message."""
        if not line:
            return None
        self.recent.append(line[:200])
        if _PLAIN.fullmatch(line):
            with suppress(ValueError):  # nearly every line is of this kind, so it must be quick
                plain = line.split(",")
                return Row(tuple(map(float, plain)), ("",) * len(plain), plain[0])
        fields = _SEPARATOR.split(_AROUND_COLON.sub(":", line.rstrip(",;")))
        labels, _, texts = zip(*(field.rpartition(":") for field in fields), strict=True)
        is_number = [bool(_NUMBER.fullmatch(text)) for text in texts]
        others = [text for text, ok in zip(texts, is_number, strict=True) if not ok]
        if all(text.lower() in _NOT_FINITE for text in others) and any(texts):
            values = (float(t) if ok else math.nan for t, ok in zip(texts, is_number, strict=True))
            return Row(tuple(v if math.isfinite(v) else math.nan for v in values), labels, texts[0])
        if not any(is_number):
            self.header = tuple(field.rstrip(":") for field in fields)
        is_message = any(_WORD.search(t) for t in others) or not re.search(r"\d", line)
        return None if is_message or not any(texts) else Row()
