"""LabChart's text export: blocks, each under its own header, with comments at the ends of rows."""

import math
import re
from datetime import datetime, timedelta

from workstation.formats.read.source import InputFile
from workstation.formats.read.text import cells
from workstation.formats.read.text.text_lines import Rows, sections, typed
from workstation.formats.read.tracks import Track, Tracks
from workstation.model.recording import Event, Recording

_MARK = "Interval="
_HEADER = re.compile(r"(?:[A-Za-z]+=.*\n|[ \t]*\n)*")
_COMMENT = re.compile(r"(?:^|[\t ])#(\*|-?\d+) ?")
_UNITS_S = {
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "\u00b5s": 1e-6,
    "\u03bcs": 1e-6,
    "min": 60.0,
    "h": 3600.0,
}
_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (LabChart states no zone)
_DAY_S = 86400


def is_labchart_text(head: str) -> bool:
    return head.lstrip().startswith(_MARK)


def read_labchart_text(source: InputFile) -> Recording:
    reader, waiting = _LabChartReader(source), ""
    for is_header, text in sections(source, _MARK):
        if is_header or waiting:
            waiting = text if is_header else waiting + text
            header = _HEADER.match(waiting)
            assert header  # it matches nothing too
            if not (text := waiting[header.end() :]).strip() or (
                "\n" not in text and text[0].isalpha()
            ):
                continue  # its first row is in the next piece, or it has none
            reader.begin(header[0], text.partition("\n")[0])
            waiting = ""
        reader.add(text)
    return reader.tracks.recording(reader.started)


class _LabChartReader:
    def __init__(self, source: InputFile) -> None:
        self._source, self.tracks, self.started = source, Tracks(source), ""
        self._block: list[Track] = []
        self._first_s: float | None = None
        """The session's zero, in seconds since the epoch."""

    def begin(self, header: str, first_row: str) -> None:
        pairs = (line.partition("=") for line in header.split("\n"))
        fields = {key: rest.removeprefix("\t").split("\t") for key, _, rest in pairs}
        number, _, unit = fields["Interval"][0].strip().partition(" ")
        rate_hz = self._source.checked_rate(
            typed(number) * _UNITS_S.get(unit.strip() or "s", math.nan)
        )
        names = fields.get("ChannelTitle") or [""] * len(fields.get("Range", ()))
        row = _COMMENT.split(first_row)[0].split("\t")
        has_date = len(row) > 1 and bool(fields.get("DateFormat", [""])[0].strip())
        while len(names) > 1 and not names[-1] and not "".join(row[len(names) - 1 :][:1]).strip():
            names.pop()  # a spreadsheet pads every line to one width
        row = row[:-1] if not row[-1].strip() and len(row) > len(names) + 1 + has_date else row
        skipped = len(row) - self._source.checked_channels(len(names))
        if not 0 <= skipped <= 1 + has_date:
            raise self._source.bad(
                f"it names {len(names)} channels, and a row has {len(row)} cells"
            )
        self._rows = Rows(self._source, "\t", skipped, len(names))
        start_s = self._start_s(fields, row[0] if skipped else "")
        self._block = [
            self.tracks.block(index, name, _unit(fields, index), rate_hz, start_s)
            for index, name in enumerate(names)
        ]
        self._timed_from = (_time_s(row[0]) if skipped else math.nan, self._block[0].end_s)

    def add(self, text: str) -> None:
        if not self._block:
            return
        values = self._rows.read(self._without_comments(text) if "#" in text else text)
        for track, column in zip(self._block, values.T, strict=True):
            track.append(column)
        last_s = _time_s(text[text.rfind("\n", 0, -1) + 1 :].partition("\t")[0])
        step_s, (first_s, began_s) = 1 / self._block[0].channel.rate_hz, self._timed_from
        counted_s = self._block[0].end_s - step_s - began_s
        if 1.5 * step_s + 1e-4 * counted_s < abs(last_s - first_s - counted_s) < _DAY_S / 2:
            self._source.warn("its time column disagrees with its Interval, so rows may be missing")

    def _start_s(self, fields: dict[str, list[str]], time: str) -> float:
        """The header's date is taken as that of the block's own time 0."""
        dated_s = _DAY_S * typed(fields.get("ExcelDateTime", [""])[0])
        form, own_s = fields.get("TimeFormat", [""])[0].strip(), _time_s(time)
        own_s = own_s if math.isfinite(own_s) else 0.0
        if not 0 < dated_s < 200_000 * _DAY_S:
            if self._block:
                self._source.warn("its blocks have no dates, so the time between them is not known")
            return self._block[0].end_s if self._block else own_s * (form != "TimeOfDay")
        if form == "TimeOfDay" and time:
            own_s = (own_s - dated_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
        elif form != "StartOfBlock" and self._block:
            own_s = 0.0  # its times run on from the block before, with no gap
        if self._first_s is None:
            self._first_s = dated_s + own_s * (form == "TimeOfDay")
            self.started = (_EPOCH + timedelta(seconds=self._first_s)).isoformat(
                timespec="milliseconds"
            )
        return round(dated_s - self._first_s + own_s, 5) + 0.0

    def _without_comments(self, text: str) -> str:
        track, lines, row = self._block[0], text.split("\n"), 0
        for index, line in enumerate(lines):
            if "#" in line:
                lines[index], *marks = _COMMENT.split(line)
                for owner, words in zip(marks[::2], marks[1::2], strict=True):
                    named = (
                        self._block[int(owner) - 1 :][:1] if owner.isdigit() and int(owner) else []
                    )
                    time_s = track.end_s + row / track.channel.rate_hz
                    channel = named[0].channel.name if named else ""
                    self.tracks.events.append(
                        Event(time_s=time_s, text=words.strip(), channel=channel)
                    )
            row += bool(lines[index].strip(" "))
        return "\n".join(lines)


def _time_s(cell: str) -> float:
    clock_s = cells.clock_s(cell.strip())
    return typed(cell) if clock_s is None else clock_s


def _unit(fields: dict[str, list[str]], index: int) -> str:
    named, ranges = fields.get("UnitName", [])[index:], fields.get("Range", [])[index:]
    if named and named[0].strip() != "*":
        return named[0]
    return ranges[0].strip().partition(" ")[2] if ranges else ""
