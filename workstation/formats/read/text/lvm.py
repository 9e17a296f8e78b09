"""LabVIEW measurement files: a header, and then segments that each have another."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.text.stamps import any_timing
from workstation.formats.read.text.text_lines import Rows, sections, texts, typed
from workstation.formats.read.text.timing import UnevenTime
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

_MARK, _END = "Channels", "***End_of_Header***"
_HEADER = re.compile(rf"(.*?{re.escape(_END)}[^\n]*\n)(X_Value[^\n]*)\n", re.S)
_SPECIAL = re.compile(r"(?ms)^\*\*\*Start_Special\*\*\*.*?^\*\*\*End_Special\*\*\*[^\n]*\n")
_NOTES = re.compile(r"(?m)^(Notes|Test_\w+|UUT_\S+)[\t,].*\n")
_ESCAPE = re.compile(r"\\([0-9A-Fa-f]{2})")
_PIECE = 1 << 20


def is_lvm(head: str) -> bool:
    return head.startswith("LabVIEW Measurement")


def read_lvm(source: InputFile) -> Recording:
    reader, waiting = _LvmReader(source), ""
    for is_header, text in sections(texts(source), _MARK):
        if not reader.separator:
            reader.separator = "," if re.search(r"(?m)^Separator.Comma", text) else "\t"
            reader.has_times = not re.search(r"(?m)^X_Columns.No", text)
            continue
        if is_header or waiting:
            waiting = text if is_header else waiting + text
            if not (header := _HEADER.match(waiting)):
                if len(waiting) > _PIECE:
                    raise source.bad("a segment's header has no end")
                continue
            reader.begin(header[1], header[2])
            text, waiting = waiting[header.end() :], ""
        reader.add(text)
    if waiting:
        source.warn_cut()
    reader.end_segment()
    return reader.tracks.recording(reader.began.isoformat() if reader.began else "")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text).strip()


class _LvmReader:
    def __init__(self, source: InputFile) -> None:
        self._source, self.tracks = source, Tracks(source)
        self.separator, self.has_times = "", True
        self.began: datetime | None = None
        self._titles: Sequence[str] = ()
        self._first_x: float | None = None

    def begin(self, header: str, titles: str) -> None:
        self.end_segment()
        rows = (line.split(self.separator) for line in header.split("\n"))
        self._fields = {row[0]: row for row in rows}
        names = titles.rstrip(f" {self.separator}").split(self.separator)
        self._titles = names[:-1] if names[-1] == "Comment" else names
        self._source.checked_channels(len(self._titles) - self._titles.count("X_Value"))
        self._rows = Rows(
            self._source,
            self.separator,
            int(not self.has_times),
            len(self._titles) - (not self.has_times),
        )
        self._columns = [self._source.spool() for _ in self._titles]
        self._comments: list[tuple[int, str]] = []

    def add(self, text: str) -> None:
        if not self._titles:
            return
        text = _NOTES.sub("", _SPECIAL.sub("", text))
        lines = [line for line in text.split("\n") if line.strip(f" {self.separator}")]
        for row, line in enumerate(lines):
            if line.count(self.separator) >= len(self._titles):
                *cells, comment = line.split(self.separator, len(self._titles))
                lines[row] = self.separator.join(cells)
                if comment := _unescaped(comment.strip(self.separator)):
                    self._comments.append((len(self._columns[-1]) + row, comment))
        values = self._rows.read("\n".join(lines) + "\n" * text.endswith("\n"), ragged=True)
        for spool, column in zip(self._columns[not self.has_times :], values.T, strict=True):
            spool.append(column)

    def end_segment(self) -> None:
        clock = 0
        for place, title in enumerate(self._titles):
            if title == "X_Value":
                clock = place
            elif len(self._columns[place]):
                self._add_channel(place, clock, is_first=place == 1)
        for spool in self._columns if self._titles else ():
            spool.close()
        self._titles = ()

    def _field(self, key: str, place: int) -> str:
        return "".join(self._fields.get(key, [])[place : place + 1])

    def _add_channel(self, place: int, clock: int, *, is_first: bool) -> None:
        values, step_s, x = (
            self._columns[place],
            typed(self._field("Delta_X", place)),
            typed(self._field("X0", place)),
        )
        count, gaps = len(values), list[tuple[int, int]]()
        if self.has_times and count:
            times = self._columns[clock][:]
            times = times[: np.flatnonzero(np.isfinite(times)).max(initial=-1) + 1]
            count, x = len(times), float(times[0]) if len(times) else x
            step_s, gaps = self._timing(times, step_s)
        rate_hz, start_s = self._source.checked_rate(step_s), self._start_s(place, x, is_first)
        name, unit = _unescaped(self._titles[place]), _unescaped(self._field("Y_Unit_Label", place))
        edges, skipped = (
            [0, *(row for row, _ in gaps), count],
            np.cumsum([0, *(n for _, n in gaps)]).tolist(),
        )
        for first, stop, missing in zip(edges, edges[1:], skipped, strict=False):
            track = self.tracks.block(
                place, name, unit, rate_hz, start_s + (first + missing) / rate_hz
            )
            self.tracks.events += [
                Event(time_s=track.end_s + (row - first) / rate_hz, text=text)
                for row, text in self._comments
                if is_first and first <= row < stop
            ]
            for start in range(first, stop, _PIECE):
                track.append(values[start : min(start + _PIECE, stop)])

    def _timing(
        self, times: np.typing.NDArray[np.float64], stated_s: float
    ) -> tuple[float, list[tuple[int, int]]]:
        """The stated step, unless the rows' own times deny it."""
        if len(times) < 2 or np.abs(
            times - times[0] - stated_s * np.arange(len(times))
        ).max() <= max(stated_s / 100, 1e-6):
            return stated_s, []
        try:
            if not np.isfinite(times).all():
                raise UnevenTime("is missing from a row", 0)
            with np.errstate(all="ignore"):
                timing = any_timing(times)
        except UnevenTime as error:
            raise self._source.bad(f"its time {error}") from None
        except (ArithmeticError, ValueError):
            raise self._source.bad("its times are not possible ones") from None
        if timing.stray:
            self._source.warn(
                "its time stamps are uneven, so its rows were spaced at their mean rate"
            )
        return 1 / timing.rate_hz(1.0), timing.gaps

    def _start_s(self, place: int, x: float, is_first: bool) -> float:
        """Some files count X on through their segments; in the others, only the date moves."""
        x = x if math.isfinite(x) else 0.0
        try:
            hours, minutes, seconds = self._field("Time", place).split(":")
            dated = datetime.fromisoformat(self._field("Date", place).replace("/", "-"))
            dated += timedelta(hours=int(hours), minutes=int(minutes), seconds=typed(seconds))
        except (ValueError, OverflowError):
            return x
        if self._first_x is None and is_first:
            self.began, self._first_x = dated.replace(tzinfo=None), x
        if self.began is None or x != self._first_x:
            return x
        return x + (dated.replace(tzinfo=None) - self.began).total_seconds()
