"""LabChart's text export: blocks, each under its own header, with comments at the ends of rows."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain

from workstation.formats.read.source import InputFile
from workstation.formats.read.text import clocks
from workstation.formats.read.text.text_lines import Rows, sections, texts, typed, unpadded
from workstation.formats.read.text.time_column import UNITS_S
from workstation.formats.read.tracks import Track, Tracks
from workstation.model.recording import Event, Recording

_MARK = "Interval="
_HEADER = re.compile(r"(?:[A-Za-z]+=.*\n|[ \t]*\n)*")
_COMMENT = re.compile(r"(?:^|[\t ]\"?)#(\*|-?\d+) ?")
_FIRST = re.compile(r'(?m)^"?Interval="?(?P<separator>[\t,;]).*')
_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (LabChart states no zone)
_DAY_S = 86400


def is_labchart_text(head: str) -> bool:
    return bool(
        (found := _FIRST.search(head))
        and (not head[: found.start()].strip() or "ChannelTitle=" in head)
    )


def read_labchart_text(source: InputFile) -> Recording:
    is_resaved, pieces = _as_exported(texts(source))
    reader, waiting = _LabChartReader(source, is_resaved=is_resaved), ""
    for is_header, text in sections(pieces, _MARK):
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


def _as_exported(pieces: Iterator[str]) -> tuple[bool, Iterator[str]]:
    """Whether a spreadsheet has saved it since, and its text with that undone."""
    first = _FIRST.search(text := next(pieces, ""))
    separator = first["separator"] if first else "\t"
    is_resaved = bool(first and (separator != "\t" or '"' in first[0] or first[0].endswith("\t")))
    whole = chain([text], pieces)
    return is_resaved, (unpadded(x, separator) for x in whole) if is_resaved else whole


class _LabChartReader:
    def __init__(self, source: InputFile, *, is_resaved: bool) -> None:
        self._is_resaved = is_resaved
        self._source, self.tracks, self.started = source, Tracks(source), ""
        self._block: list[Track] = []
        self._first_s: float | None = None
        """The session's zero, in seconds since the epoch."""

    def begin(self, header: str, first_row: str) -> None:
        pairs = (line.partition("=") for line in header.split("\n"))
        fields = {
            key: [_unquoted(x) for x in rest.removeprefix("\t").split("\t")]
            for key, _, rest in pairs
        }
        number, _, unit = fields["Interval"][0].strip().partition(" ")
        rate_hz = self._source.checked_rate(
            typed(number) * UNITS_S.get(unit.strip() or "s", math.nan)
        )
        names = fields.get("ChannelTitle") or [""] * len(fields.get("Range", ()))
        row = _COMMENT.split(first_row)[0].split("\t")
        has_date = len(row) > 1 and bool(fields.get("DateFormat", [""])[0].strip())
        while len(names) > 1 and not names[-1] and not "".join(row[len(names) - 1 :][:1]).strip():
            names.pop()  # a spreadsheet pads every line to one width
        row = row[:-1] if not row[-1].strip() and len(row) > len(names) + 1 + has_date else row
        skipped = len(row) - self._source.checked_channels(len(names))
        if (
            self._is_resaved
            and skipped <= 0
            and "".join(fields.get("TimeFormat", ""))
            and row[0] == "0"
        ):
            skipped = 1  # its last channels have no value in this row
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
        values = self._rows.read(
            self._without_comments(text) if "#" in text else text, ragged=self._is_resaved
        )
        for track, column in zip(self._block, values.T, strict=True):
            track.append(column)
        last_s = _time_s(text[text.rfind("\n", 0, -1) + 1 :].partition("\t")[0])
        step_s, (first_s, began_s) = 1 / self._block[0].channel.rate_hz, self._timed_from
        counted_s = self._block[0].end_s - step_s - began_s
        if 1.5 * step_s + 1e-4 * counted_s < abs(last_s - first_s - counted_s) < _DAY_S / 2:
            self._source.warn("its time column disagrees with its Interval, so rows may be missing")

    def _start_s(self, fields: dict[str, list[str]], time: str) -> float:
        """The header's date is taken as that of the block's own time 0."""
        dated_s = self._dated_s([*fields.get("ExcelDateTime", []), "", ""])
        form, own_s = fields.get("TimeFormat", [""])[0].strip(), _time_s(time)
        own_s = own_s if math.isfinite(own_s) else 0.0
        if not 0 < dated_s < 200_000 * _DAY_S:
            if self._block:
                self._source.warn("its blocks have no dates, so the time between them is not known")
            return self._block[0].end_s if self._block else own_s * (form != "TimeOfDay")
        if form == "TimeOfDay" and ":" in time and not clocks.has_hours(time):
            own_s = 0.0  # a spreadsheet has dropped the hours
        elif form == "TimeOfDay" and time:
            own_s = (own_s - dated_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
        elif form != "StartOfBlock" and self._block:
            own_s = 0.0  # its times run on from the block before, with no gap
        if self._first_s is None:
            self._first_s = dated_s + own_s * (form == "TimeOfDay")
            self.started = (_EPOCH + timedelta(seconds=self._first_s)).isoformat(
                timespec="milliseconds"
            )
        return round(dated_s - self._first_s + own_s, 5) + 0.0

    def _dated_s(self, stated: list[str]) -> float:
        """A spreadsheet rounds the number of days to 4.61E+04. The date beside it is then used."""
        days = typed(stated[0])
        if not re.fullmatch(r"\d[.,]\d\dE\+04", stated[0].strip()):
            return _DAY_S * days
        self._source.warn(
            "a spreadsheet has rounded its dates, so the start and any gaps are rough"
        )
        day, _, time = stated[1].strip().partition(" ")
        meant = [(x - _EPOCH.date()).days for x in clocks.readings(day).values()]
        near = {x for x in meant if abs(x - days) <= 51}
        time_s = clocks.clock_s(time if time.count(":") > 1 else re.sub(r"(:\d\d)", r"\1:00", time))
        return _DAY_S * near.pop() + time_s if len(near) == 1 and time_s is not None else math.nan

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
                        Event(
                            time_s=time_s,
                            text=words.strip().removesuffix('"' * ('"#' in line)),
                            channel=channel,
                        )
                    )
            row += bool(lines[index].strip(" "))
        return "\n".join(lines)


def _unquoted(cell: str) -> str:
    bare = cell.strip()
    return bare[1:-1].replace('""', '"') if len(bare) > 1 and bare[0] == bare[-1] == '"' else cell


def _time_s(cell: str) -> float:
    clock_s = clocks.clock_s(cell.strip())
    return typed(cell) if clock_s is None else clock_s


def _unit(fields: dict[str, list[str]], index: int) -> str:
    named, ranges = fields.get("UnitName", [])[index:], fields.get("Range", [])[index:]
    if named and named[0].strip() != "*":
        return named[0]
    return ranges[0].strip().partition(" ")[2] if ranges else ""
