"""EDF, EDF+ and BDF. edfio refuses or misreads the headers and notes that real devices write."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import BinaryIO

import numpy as np

from workstation.formats.read.source import COUNTS, InputFile
from workstation.formats.read.text.text_lines import typed
from workstation.formats.read.tracks import Tracks
from workstation.model.arrays import FloatArray
from workstation.model.recording import Event, Recording
from workstation.model.text import LENIENT, encoding_of

NO_DATA = "no data: "
"""Begins the note with which our own export marks a stretch that it had to fill."""
CLIPPED = "clipped, out of range: "
"""Begins the note with which our own export marks samples that its range could not hold."""
FULL_NAME = "channel: "
"""Begins the transducer field in which our own export keeps a name that the label cannot hold."""
FIELD_SIZES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""Of a signal's header: label, transducer, unit, four limits, filters, samples a record, spare."""

_HEAD = re.compile(rb"(0[ \0]{7}|\xffBIOSEMI).{176} *\d+[ \0]*.{60}[ \d][ \d\0]{3}", re.S)
_NOTE = re.compile(rb"([-+]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?))?\x14([^\0]*)")
_PIECE_BYTES = 1 << 23

Bytes = np.typing.NDArray[np.uint8]


@dataclass(frozen=True)
class _Signal:
    label: str
    name: str
    unit: str
    gain: float
    offset: float
    place: slice
    """Its bytes in a record."""

    @property
    def holds_notes(self) -> bool:
        return self.label[1:] == "DF Annotations"


def is_edf(head: bytes) -> bool:
    return bool(_HEAD.match(head)) and b"\n" not in head[160:256]


def read_edf(source: InputFile) -> Recording:
    tracks = Tracks(source)
    with source.path.open("rb") as file:
        head = file.read(256)
        width, record_s = 3 if head[0] == 0xFF else 2, _number(head[244:252])
        signals = _signals(source, file, _number(head[252:256]), width)
        pieces = _Records(source, file, signals[-1].place.stop, _number(head[236:244]))
        onsets_s, told = _notes(pieces, [x for x in signals if x.holds_notes])
        first_s = onsets_s[0] if onsets_s else 0.0
        if head[193:197] != b"DF+D":
            onsets_s = (first_s + record_s * np.arange(pieces.count)).tolist()
        elif len(onsets_s) < pieces.count:
            raise source.bad("it is a damaged EDF file (a record has no time)")
        notes = [Event(time_s=round(t - first_s, 9), duration_s=s, text=x) for t, s, x in told]
        waves = [x for x in signals if not x.holds_notes and x.place.stop > x.place.start]
        for row, records in pieces:
            own_s = np.array(onsets_s[row : row + len(records)]) - first_s
            breaks = np.flatnonzero(np.abs(np.diff(own_s) - record_s) > 1e-6) + 1
            for first, run in zip([0, *breaks], np.split(records, breaks), strict=True):
                for number, signal in enumerate(waves):
                    values = signal.gain * _integers(run[:, signal.place], width) + signal.offset
                    rate_hz = source.checked_rate(record_s * len(run) / len(values))
                    start_s = float(own_s[first])
                    _blank_filled(values, signal, notes, start_s, rate_hz)
                    tracks.block(number, signal.name, signal.unit, rate_hz, start_s).append(values)
    for signal in waves:
        if times_s := [x.time_s for x in notes if x.text == CLIPPED + signal.label]:
            source.warn(
                f"'{signal.name}' has samples that were clipped when it was exported, the first at "
                f"{min(times_s):.3f} s. They are read as missing"
            )
    tracks.events += sorted(
        (note for note in notes if not note.text.startswith(NO_DATA)), key=lambda x: x.time_s
    )
    return tracks.recording(_started(head, first_s))


class _Records:
    """The whole records, some megabytes at a time, each piece with its first record's number."""

    def __init__(self, source: InputFile, file: BinaryIO, size: int, claimed: float) -> None:
        self._source, self._file, self._size, self._start = source, file, size, file.tell()
        self.count, rest = divmod(source.size - self._start, max(size, 1))
        if not size or self.count < 1:
            raise source.bad("it is a damaged EDF file (it has no whole record)")
        if claimed > self.count or rest:
            source.warn_cut()

    def __iter__(self) -> Iterator[tuple[int, Bytes]]:
        self._file.seek(self._start)
        for row in range(0, self.count, step := max(_PIECE_BYTES // self._size, 1)):
            self._source.progress(row / self.count)
            content = self._file.read(self._size * min(step, self.count - row))
            yield row, np.frombuffer(content, np.uint8).reshape(-1, self._size)


def _number(field: bytes) -> float:
    return typed(field.decode("latin-1").strip("\0 "))


def _signals(source: InputFile, file: BinaryIO, claimed: float, width: int) -> list[_Signal]:
    count = source.checked_channels(int(claimed) if math.isfinite(claimed) else 0)
    columns = [[file.read(size).strip(b"\0 ") for _ in range(count)] for size in FIELD_SIZES]
    encoding, signals, place = encoding_of(b" ".join([*columns[0], *columns[2], b""])), [], 0
    for *words, low, high, least, most, _, samples, _ in zip(*columns, strict=True):
        label, transducer, unit = (x.decode(encoding, LENIENT) for x in words)
        if not 0 <= (size := _number(samples)) < 1e8:
            raise source.bad("it is a damaged EDF file (its header is cut short or garbled)")
        name = transducer.removeprefix(FULL_NAME) if transducer.startswith(FULL_NAME) else label
        gain = (_number(high) - _number(low)) / (_number(most) - _number(least) or math.nan)
        offset = _number(low) - gain * _number(least)
        if not (0 < abs(gain) < 1e200 and abs(offset) < 1e200):
            gain, offset, unit = 1.0, 0.0, COUNTS
        stop = place + width * int(size)
        signals.append(signal := _Signal(label, name, unit, gain, offset, slice(place, stop)))
        if unit is COUNTS and not signal.holds_notes:
            source.warn_unscaled(name, "has no calibration, since its limits are equal or blank")
        place = stop
    return signals


def _integers(content: Bytes, width: int) -> FloatArray:
    if width == 2:
        return np.ascontiguousarray(content).view("<i2").ravel().astype(np.float64)
    low, middle, high = np.ascontiguousarray(content).reshape(-1, 3).T
    return np.asarray(low + 256.0 * middle + 65536.0 * high.view(np.int8))


def _notes(
    records: _Records, signals: list[_Signal]
) -> tuple[list[float], list[tuple[float, float, str]]]:
    """The onset of each record that states one; and each note's onset, duration and text."""
    onsets_s, found = [], []
    for record in (record for _, piece in (records if signals else ()) for record in piece):
        for signal in signals:
            lists = _NOTE.findall(record[signal.place].tobytes())
            onsets_s += [_number(x[0]) for x in lists[:1] if signal is signals[0]]
            found += [(a, b, x) for a, b, texts in lists for x in texts.split(b"\x14") if x]
    encoding = encoding_of(b" ".join(text for *_, text in found) + b" ")
    notes = [(_number(a), _number(b or b"0"), x.decode(encoding, LENIENT)) for a, b, x in found]
    return onsets_s, notes


def _blank_filled(
    values: FloatArray, signal: _Signal, notes: list[Event], start_s: float, rate_hz: float
) -> None:
    marks = (NO_DATA + signal.label, CLIPPED + signal.label)
    for note in (note for note in notes if note.text in marks):
        times_s = note.time_s - start_s, note.time_s + note.duration_s - start_s
        first, stop = (round(min(max(time_s * rate_hz, 0), len(values))) for time_s in times_s)
        values[first:stop] = np.nan


def _started(head: bytes, later_s: float) -> str:
    """Empty where the date is withheld, blank or impossible."""
    stated = re.match(rb"Startdate (X\b|\d+-\w+-(\d{4}))", head[88:168])
    with suppress(ValueError, OverflowError):
        day, month, short_year = map(int, re.findall(rb"\d+", head[168:176].replace(b"yy", b"00")))
        hour, minute, second = map(int, re.findall(rb"\d+", head[176:184]))
        year = int(stated[2] or 0) if stated else short_year + (1900 if short_year >= 85 else 2000)
        began = datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 (EDF has no zone)
        return (began + timedelta(seconds=later_s)).isoformat()
    return ""
