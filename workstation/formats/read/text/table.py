"""Reads a text table of samples, however it was saved."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from workstation.formats.read.source import MOST_CHANNELS, InputFile
from workstation.formats.read.spool import Spool, WithGaps
from workstation.formats.read.text.table_layout import Layout, Role, layout_of
from workstation.formats.read.text.table_rows import TIMES, BadLine, RowReader
from workstation.formats.read.text.text_lines import BATCH_CHARACTERS
from workstation.formats.read.text.time_column import Placement, holds_time, placement, unit_s_of
from workstation.model.channel import Channel
from workstation.model.clock import later
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Recording

_HEAD_LINES = 1000
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|])"(?:[^"]|""){0,2000}"(?![^\n,;\t|])')


def read_table(source: InputFile) -> Recording:
    try:
        with source.opened_as_text() as file:
            reader, spools = _spooled(source, file)
    except BadLine as error:
        raise source.bad(f"{error}. Correct that line, or delete it") from None
    if not reader.row_count:
        raise source.bad(f"it has no samples: {reader.unread}")
    if reader.unread and not reader.is_footer:
        source.warn(f"its end was left out: {reader.unread}")
    for count, what in (
        (reader.blank_rows, "Blank lines"),
        (reader.error_cells, "Cells with errors"),
    ):
        if count:
            source.warnings.append(f"{what} were taken as missing samples: {count}.")
    placed = _placed(source, reader, spools)
    signals = [(x, spool) for x, spool in spools.items() if reader.columns[x].role not in TIMES]
    if not signals:
        raise source.bad("its columns hold no samples")
    times_s = placed.time_s([row for row, _ in reader.notes])
    timing = Channel(name="", unit="", rate_hz=placed.rate_hz, start_s=placed.start_s)
    return Recording(
        channels=[
            replace(timing, name=reader.columns[x].name, unit=reader.columns[x].unit)
            for x, _ in signals
        ],
        samples=[WithGaps(spool, placed.gaps) for _, spool in signals],
        events=[Event(time_s=t, text=x) for t, (_, x) in zip(times_s, reader.notes, strict=True)],
        started=placed.started or reader.layout.first_moment,
    )


def _placed(source: InputFile, reader: RowReader, spools: dict[int, Spool]) -> Placement:
    layout = reader.layout
    index = next((i for i, column in enumerate(reader.columns) if column.role in TIMES), None)
    if index is None:
        return placement(source, None, None, layout.rate_hz)
    column, known_hz = reader.columns[index], source.rate_hz or layout.rate_hz
    if column.role is Role.INDEX:
        times = spools[index] if known_hz else None
        return replace(placement(source, times, None, layout.rate_hz), start_s=0.0)
    if column.role is Role.CLOCK:
        return replace(
            placement(source, spools[index], 1.0, layout.rate_hz), start_s=0.0, started=""
        )
    placed = placement(source, spools[index], unit_s_of(column.name, column.unit), layout.rate_hz)
    if not (
        holds_time(column.name, column.unit, (0, 1), is_first=False) or column.name[:7] == "column "
    ):
        source.warn(f"'{column.name}' rises evenly, so it was taken as the time")
    if placed.start_s and layout.first_moment and not placed.started:
        return replace(placed, started=later(layout.first_moment, -placed.start_s))
    return placed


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


def _spooled(source: InputFile, file: TextIO) -> tuple[RowReader, dict[int, Spool]]:
    """Read it all. Each column that holds anything has a spool, by its place in the reader's."""
    batches, size = _batches(file), source.size
    first = [batch for _, batch in zip(range(2), batches, strict=False)]
    head = [line for lines, _ in first for line in lines][:_HEAD_LINES]
    is_double_spaced = len(head) > 3 and not any(head[1::2])
    reader = RowReader(_layout(source.path, head[::2] if is_double_spaced else head))
    spools = [source.spool() for _ in reader.columns]
    blank = {i for i, column in enumerate(reader.columns) if column.role is Role.BLANK}
    to_skip, seen = len(reader.layout.head), 0
    for lines, is_cut in chain(first, batches):
        source.progress(file.buffer.tell() / size)
        kept = lines[seen % 2 :: 2] if is_double_spaced else lines
        values = reader.read(kept[to_skip:], is_cut=is_cut)
        to_skip, seen = max(to_skip - len(kept), 0), seen + len(lines)
        blank = {index for index in blank if np.isnan(values[:, index]).all()}
        for spool, samples in zip(spools, values.T, strict=True):
            spool.append(samples)
    return reader, {index: spool for index, spool in enumerate(spools) if index not in blank}


def _layout(path: Path, head: list[str]) -> Layout:
    if not any(line.strip() for line in head):
        raise WorkstationError(f"{path} is empty.")
    if sum("\0" in line for line in head) > len(head) // 50:
        raise WorkstationError(
            f"{path} is neither a session nor in a format that can be read. Export it from "
            "the program that made it, as text or CSV with a column of times."
        )
    layout = layout_of(head)
    if not layout or not any(column.role is Role.VALUES for column in layout.columns):
        raise WorkstationError(f"{path} has no columns of samples in its first lines.")
    if (count := len(layout.columns) - 1) > MOST_CHANNELS:
        raise WorkstationError(f"{path} has {count} channels, and the limit is {MOST_CHANNELS}.")
    return layout
