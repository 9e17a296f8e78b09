"""DATAQ's WinDaq files."""

import struct
from datetime import UTC, datetime

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

# Channels, the table's start and entry size, header size, data, marker and name bytes, step, start.
_HEAD = struct.Struct("<H2xBBHIIH10xdi60xH")
_ENTRY = struct.Struct("<8xdd6s")
_STANDARD_SIZE, _HI_RES, _PACKED = 1156, 1 << 1, 1 << 14
_ROWS_AT_ONCE = 1 << 16


def is_windaq(head: bytes) -> bool:
    """Whether a file's first bytes look like WinDaq's.

    It has no signature, but its channel table always lies in one place.
    """
    return (
        len(head) >= _HEAD.size
        and head[4:6] == b"\x6e\x24"
        and _HEAD.unpack_from(head)[3] % 36 == 4
    )


def read_windaq(source: InputFile) -> Recording:
    tracks = Tracks(source)
    with source.path.open("rb") as file:
        count, table, entry, size, data, markers, names, step_s, began, flags = _HEAD.unpack(
            file.read(_HEAD.size)
        )
        count = source.checked_channels(count & (0x1F if size == _STANDARD_SIZE else 0xFF))
        if flags & _PACKED:
            raise source.bad(
                "it is packed. In WinDaq, save it again with every channel at one rate"
            )
        if not table + count * entry <= size <= source.size:
            raise source.bad("its header is damaged or cut short")
        rate_hz, rows = source.checked_rate(step_s), min(data, source.size - size) // (2 * count)
        if size + data + markers + names > source.size:
            source.warn_cut()
        file.seek(size + data)
        trailer = file.read(1 << 24)
        labels = trailer[markers:][:names].decode("cp1252", "replace").split("\0") + [""] * count
        file.seek(0)
        header = file.read(size)
        scales = [_ENTRY.unpack_from(header, table + i * entry) for i in range(count)]
        units = [unit.partition(b"\0")[0].decode("cp1252", "replace") for _, _, unit in scales]
        block = [tracks.block(i, labels[i], units[i], rate_hz, 0.0) for i in range(count)]
        for first in range(0, rows, _ROWS_AT_ONCE):
            source.progress(first / rows)
            words = np.frombuffer(file.read(2 * count * min(_ROWS_AT_ONCE, rows - first)), "<i2")
            levels = (words / 4 if flags & _HI_RES else words >> 2).reshape(-1, count)
            for track, column, (slope, intercept, _) in zip(block, levels.T, scales, strict=True):
                with np.errstate(all="ignore"):
                    track.append(slope * column + intercept)
    tracks.events += _markers(
        trailer, markers, rate_hz * (count if flags & _HI_RES else 1), rows / rate_hz
    )
    return tracks.recording(datetime.fromtimestamp(began, UTC).isoformat() if began > 0 else "")


def _markers(trailer: bytes, size: int, positions_hz: float, length_s: float) -> list[Event]:
    """Read the event markers.

    Each is a position; a time stamp, unless that is negative; and perhaps a comment's place.
    """
    words = np.frombuffer(trailer[: min(size, len(trailer)) // 4 * 4], "<i4").tolist()[::-1]
    events, beyond = [], -length_s * positions_hz - 1
    while words:
        if (position := words.pop()) >= 0 and words:
            words.pop()
        text = "marker"
        if words and words[-1] < beyond:
            place = size + (words.pop() & 0x7FFFFFFF)
            text = trailer[place : place + 1024].partition(b"\0")[0].decode("cp1252", "replace")
        if abs(position) < -beyond and (position or text != "marker"):
            events.append(Event(time_s=abs(position) / positions_hz, text=text))
    return events
