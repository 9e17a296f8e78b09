"""BIOPAC AcqKnowledge's own .acq files."""

import math
import re
import struct
from itertools import pairwise
from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile, is_fillable
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

_MOST_COMPRESSION = 1100  # zlib's own limit
_SHORTEST_PAUSE_S = 0.25


def is_acq(head: bytes) -> bool:
    """Whether a file's first bytes look like AcqKnowledge's.

    It has no signature: only a plausible revision and header length, in either byte order.
    """
    readings = (struct.unpack_from(f"{order}ii", head.ljust(10), 2) for order in "<>")
    return any(30 <= revision <= 200 and 100 < length < 100_000 for revision, length in readings)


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
        if reader.read_errors:
            source.warn("its journal or markers could not be read")
        markers = _markers(source, found)
        edges_s, lates_s = zip((0.0, 0.0), *_pauses(source, found, markers), strict=True)
        for number, channel in enumerate(found.channels):
            source.progress(number / len(found.channels))
            rate_hz = source.checked_rate(1 / channel.samples_per_second)
            firsts = [math.ceil(edge_s * rate_hz - 1e-6) for edge_s in edges_s]
            parts = np.split(channel.data, firsts[1:])
            for first, late_s, part in zip(firsts, lates_s, parts, strict=True):
                start_s = first / rate_hz + late_s
                tracks.block(number, channel.name, channel.units, rate_hz, start_s).append(part)
            channel.free_data()
        for time_s, x in markers:
            time_s += lates_s[np.searchsorted(edges_s, time_s, "right") - 1]
            text, name = x.text or x.type, x.channel_name or ""
            tracks.events.append(Event(time_s=time_s, text=text, channel=name))
        # Only a marker that opens a segment was made when its sample was taken.
        began = next((x.date_created_utc for _, x in markers if x.type == "Append"), None)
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


def _markers(source: InputFile, found: Any) -> list[tuple[float, Any]]:
    """Each marker with its time, counted in samples and so with no pauses."""
    length_s = max(x.point_count / x.samples_per_second for x in found.channels)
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
    return list(zip(np.minimum(times_s, length_s).tolist(), markers, strict=True))


def _pauses(
    source: InputFile, found: Any, markers: list[tuple[float, Any]]
) -> list[tuple[float, float]]:
    """Where each segment that follows a pause begins, and the sum of the pauses until then."""
    openings = [
        x for x in markers if x[1].type == "Append" or re.fullmatch(r"Segment \d+", x[1].text or "")
    ]
    pauses, late_s = [], 0.0
    for (before_s, before), (time_s, marker) in pairwise(sorted(openings, key=lambda x: x[0])):
        dates = before.date_created_utc, marker.date_created_utc
        pause_s = (
            (dates[1] - dates[0]).total_seconds() - (time_s - before_s) if all(dates) else math.nan
        )
        total_hz = sum(x.samples_per_second for x in found.channels)
        present = sum(x.point_count for x in found.channels)
        if not (pause_s > -1 and is_fillable((late_s + pause_s) * total_hz, present)):
            source.warn(f"it was paused before '{marker.text}', and that pause was closed up")
        elif pause_s > _SHORTEST_PAUSE_S:
            pauses.append((time_s, late_s := late_s + pause_s))
    return pauses
