"""Reads a text table of samples, however it was saved."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from workstation.formats.read.source import MOST_CHANNELS, MOST_SAMPLES, InputFile
from workstation.formats.read.spool import Spool, WithGaps
from workstation.formats.read.text.table_layout import Layout, Role, TextColumn, layout_of
from workstation.formats.read.text.table_rows import BadLine, RowReader
from workstation.formats.read.text.text_lines import BATCH_CHARACTERS
from workstation.formats.read.text.timing import Timing, UnevenTime, timing_of
from workstation.model.arrays import FloatArray
from workstation.model.channel import MAX_RATE_HZ, Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Recording

_HEAD_LINES = 1000
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|])"(?:[^"]|""){0,2000}"(?![^\n,;\t|])')
_DAY_S = 86400
_LONGEST_PLAIN_STEP_S = 0.05
"""A time column with no unit is in seconds up to this step. A longer one may be milliseconds."""
_UNIX_TIMES_S = (1e9, 4e9)


def read_table(source: InputFile, text: Path | None = None) -> Recording:
    """Read a table of numbers.

    `text` holds the source's table, where the source itself is not text.
    """
    try:
        with source.opened_as_text(text := text or source.path) as file:
            reader, spools = _spooled(source, file, text.stat().st_size)
    except BadLine as error:
        raise source.bad(str(error)) from None
    return _recording(source.path, reader, spools, source.rate_hz)


def _batches(file: TextIO) -> Iterator[tuple[list[str], bool]]:
    """Lists of lines, each with whether its last line has no end."""
    rest = ""
    while text := file.read(BATCH_CHARACTERS):
        *lines, rest = _lines(rest + text)
        if len(rest) > BATCH_CHARACTERS:
            raise BadLine("it is not a table, since it has no line ends")
        yield lines, False
    if rest := rest.rstrip("\x1a\0"):
        yield [rest], True


def _lines(text: str) -> list[str]:
    """A line break inside a quoted cell becomes a space."""
    if '"' in text:
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    return text.split("\n")


def _spooled(source: InputFile, file: TextIO, size: int) -> tuple[RowReader, list[Spool]]:
    batches = _batches(file)
    first = [batch for _, batch in zip(range(2), batches, strict=False)]
    head = [line for lines, _ in first for line in lines][:_HEAD_LINES]
    is_double_spaced = len(head) > 3 and not any(head[1::2])
    reader = RowReader(_layout(source.path, head[::2] if is_double_spaced else head))
    spools = [source.spool() for _ in reader.columns]
    to_skip, newest_s, seen = len(reader.layout.head), -np.inf, 0
    for lines, is_cut in chain(first, batches):
        source.progress(file.buffer.tell() / size)
        kept = lines[seen % 2 :: 2] if is_double_spaced else lines
        values = reader.read(kept[to_skip:], is_cut=is_cut)
        to_skip, seen = max(to_skip - len(kept), 0), seen + len(lines)
        for column, spool, samples in zip(reader.columns, spools, values.T, strict=True):
            if column.role is Role.CLOCK and len(samples):
                samples = _past_midnight(samples, newest_s)
                newest_s = samples[-1]
            spool.append(samples)
    return reader, spools


def _layout(path: Path, head: list[str]) -> Layout:
    if not any(line.strip() for line in head):
        raise WorkstationError(f"{path} is empty.")
    if sum("\0" in line for line in head) > len(head) // 50:
        raise WorkstationError(
            f"{path} is neither a session nor in a format that can be read. Export it as text "
            "or CSV from the program that made it."
        )
    layout = layout_of(head)
    count = sum(column.role is Role.VALUES for column in layout.columns) if layout else 0
    if not layout or not count:
        raise WorkstationError(f"{path} has no columns of samples in its first lines.")
    if count > MOST_CHANNELS:
        raise WorkstationError(f"{path} has {count} channels, and the limit is {MOST_CHANNELS}.")
    return layout


def _past_midnight(clock_s: FloatArray, before_s: float) -> FloatArray:
    known_s = clock_s[0] if np.isinf(before_s) else before_s
    return np.unwrap(np.append(known_s, clock_s), period=_DAY_S)[1:]


def _recording(
    path: Path, reader: RowReader, spools: list[Spool], given_hz: float | None
) -> Recording:
    pairs = list(zip(reader.columns, spools, strict=True))
    warnings = []
    if reader.unread:
        warnings.append(f"The end of {path.name} was left out: {reader.unread}.")
    if reader.blank_rows:
        warnings.append(f"Blank lines were taken as missing samples: {reader.blank_rows}.")
    if not reader.row_count:
        raise WorkstationError(f"{path} has no samples: {reader.unread}.")
    rate_hz, start_s = given_hz, 0.0
    gaps: list[tuple[int, int]] = []
    for column, times in pairs:
        if column.role is not Role.VALUES:
            try:
                rate_hz, start_s, gaps = _from_times(column, times, given_hz)
            except WorkstationError as error:
                if given_hz is None:
                    raise WorkstationError(f"Cannot read {path}: {error}") from None
                warnings.append(f"The times in {path.name} were not used: it is {given_hz:g} Hz.")
    if rate_hz is None:
        raise WorkstationError(f"{path} has no time column. Give its sampling rate with --rate.")
    started = reader.layout.started
    if _UNIX_TIMES_S[0] < start_s < _UNIX_TIMES_S[1]:
        started, start_s = datetime.fromtimestamp(start_s, UTC).isoformat(), 0.0
    signals = [(column, spool) for column, spool in pairs if column.role is Role.VALUES]
    return Recording(
        channels=[
            Channel(name=c.name, unit=c.unit, rate_hz=rate_hz, start_s=start_s) for c, _ in signals
        ],
        samples=[WithGaps(spool, gaps) for _, spool in signals],
        events=[
            Event(time_s=start_s + _place(row, gaps) / rate_hz, text=text)
            for row, text in reader.notes
        ],
        started=started,
        warnings=warnings,
    )


def _place(row: int, gaps: list[tuple[int, int]]) -> int:
    return row + sum(count for before, count in gaps if before <= row)


def _from_times(
    column: TextColumn, times: Spool, given_hz: float | None
) -> tuple[float, float, list[tuple[int, int]]]:
    """The rate, the start and the gaps."""
    try:
        timing = timing_of(times)
    except UnevenTime as error:
        time = times[error.row : error.row + 1][0]
        raise WorkstationError(
            f"its time {error}, at sample {error.row + 1} ({time:g}). To take the rows as evenly "
            "spaced, give --rate."
        ) from None
    unit_s = 1.0 if column.role is Role.CLOCK else _unit_s(column, timing, given_hz)
    rate_hz = timing.rate_hz(unit_s)
    if given_hz and abs(rate_hz / given_hz - 1) > 0.01:
        raise WorkstationError("its times disagree with the given rate.")
    if rate_hz > MAX_RATE_HZ:
        raise WorkstationError(f"its rate is {rate_hz:g} Hz, and the limit is {MAX_RATE_HZ} Hz.")
    if sum(count for _, count in timing.gaps) > MOST_SAMPLES:
        row = max(timing.gaps, key=lambda gap: gap[1])[0]
        raise WorkstationError(f"its time leaps at sample {row + 1}. Split the file there.")
    start_s = 0.0 if column.role is Role.CLOCK else float(times[:1][0]) * unit_s
    return given_hz or rate_hz, start_s, timing.gaps


def _unit_s(column: TextColumn, timing: Timing, given_hz: float | None) -> float:
    if column.unit_s:
        return column.unit_s
    if given_hz:
        return 1e-3 if timing.step * given_hz > 30 else 1.0
    if timing.step > _LONGEST_PLAIN_STEP_S:
        raise WorkstationError(
            f"its time advances by {timing.step:g}, which could be seconds or milliseconds. Head "
            "the column 'time (s)' or 'time (ms)', or give --rate."
        )
    return 1.0
