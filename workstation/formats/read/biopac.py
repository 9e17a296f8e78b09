"""BIOPAC AcqKnowledge: its own .acq files, and its text export."""

import math
import re
import struct
from itertools import chain
from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.text.text_lines import Rows, texts, typed
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

_TEXT_HEAD = re.compile(
    r".*\n *(\S+) ([mu\u00b5]?)sec/sample[\s,]*?\n *(\d{1,9}) channels?[\t ,]*\n"
)
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\u00b5": 1e-6}
_MOST_COMPRESSION = 1100  # zlib's own limit


def is_biopac_text(head: str) -> bool:
    return bool(_TEXT_HEAD.match(head))


def is_acq(head: bytes) -> bool:
    """Whether a file's first bytes look like AcqKnowledge's.

    It has no signature: only a plausible revision and header length, in either byte order.
    """
    readings = (struct.unpack_from(f"{order}ii", head.ljust(10), 2) for order in "<>")
    return any(30 <= revision <= 200 and 500 < length < 100_000 for revision, length in readings)


def read_biopac_text(source: InputFile) -> Recording:
    pieces = texts(source)
    if not (head := _TEXT_HEAD.match(text := next(pieces))):
        raise source.bad("its header is damaged")
    rate_hz = source.checked_rate(typed(head[1]) * _PREFIXES[head[2]])
    count = source.checked_channels(int(head[3]))
    if len(lines := text[head.end() :].split("\n", 2 * count + 2)) < 2 * count + 3:
        raise source.bad("it ends within its header")
    *named, titles, lengths, first = lines
    separator = next((x for x in "\t,; " if x in titles), "\t")
    rows = Rows(source, separator, int(not titles.startswith("CH")), count)
    if not re.fullmatch(r"[\s\d,;]+", lengths):
        first = f"{lengths}\n{first}"  # some versions have no row of counts
    tracks = Tracks(source)
    block = [tracks.block(i, named[2 * i], named[2 * i + 1], rate_hz, 0.0) for i in range(count)]
    for text in chain([first], pieces):
        for track, column in zip(block, rows.read(text, ragged=True).T, strict=True):
            track.append(column)
    if max(map(int, re.findall(r"\b\d{1,12}\b", lengths)), default=0) > len(block[0].spool):
        source.warn("it has fewer rows than its header says")
    return tracks.recording()


def read_acq(source: InputFile) -> Recording:
    from bioread.reader import CHUNK_SIZE, Reader

    tracks = Tracks(source)
    with source.through("bioread", "AcqKnowledge"), source.path.open("rb") as file:
        reader = Reader.read_headers(file)
        if (found := reader.datafile) is None:
            raise ValueError("its header cannot be read")
        source.checked_channels(len(found.channels))
        _keep_whole_part(source, reader)
        reader._read_data(None, CHUNK_SIZE)  # the public call cannot be told of a cut
        for number, channel in enumerate(found.channels):
            source.progress(number / len(found.channels))
            rate_hz = source.checked_rate(1 / channel.samples_per_second)
            tracks.block(number, channel.name, channel.units, rate_hz, 0.0).append(channel.data)
            channel.free_data()
        if reader.read_errors:
            source.warn("its journal or markers could not be read")
        length_s = max(x.point_count / x.samples_per_second for x in found.channels)
        tracks.events += _markers(source, found, length_s)
        # Only a marker that opens a segment was made when its sample was taken.
        opening = next((x for x in found.event_markers or () if x.type == "Append"), None)
        began = opening and opening.date_created_utc
    return tracks.recording(began.isoformat() if began else "")


def _keep_whole_part(source: InputFile, reader: Any) -> None:
    channels = reader.datafile.channels
    claimed = sum(source.checked_length(x.point_count) * x.sample_size for x in channels)
    if reader.is_compressed:
        if claimed > _MOST_COMPRESSION * source.size:
            raise ValueError("it claims more samples than it can hold")
    elif claimed > (present := source.size - reader.data_start_offset):
        cycle = math.lcm(*(x.frequency_divider for x in channels))
        cycles = present // sum(cycle // x.frequency_divider * x.sample_size for x in channels)
        for channel in channels:
            channel.point_count = min(
                channel.point_count, cycles * cycle // channel.frequency_divider
            )
        source.warn_cut()


def _markers(source: InputFile, found: Any, length_s: float) -> list[Event]:
    markers = found.event_markers or []
    indices = np.array([x.sample_index for x in markers], np.int64).astype(np.int32).astype(float)
    if len(markers) and indices.min() < 0:
        source.warn(
            "its markers began before its samples, and were moved so that the first is at 0"
        )
        indices -= indices.min()
    times_s = indices / found.samples_per_second
    if (times_s > length_s).any():
        source.warn("some markers lay beyond its samples, and were put at the end")
    return [
        Event(time_s=min(time_s, length_s), text=x.text or x.type, channel=x.channel_name or "")
        for x, time_s in zip(markers, times_s.tolist(), strict=True)
    ]
