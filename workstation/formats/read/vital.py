"""Vital Recorder's .vital files, through its makers' library."""

import gzip
import io
import zlib
from contextlib import redirect_stdout, suppress
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from workstation.formats.read.source import COUNTS, InputFile
from workstation.formats.read.tracks import Track, Tracks
from workstation.model.recording import Event, Recording

_WAVE, _NUMBER, _TEXT = 1, 2, 5
_LAST_FLOAT_FORMAT = 2
_SHORTEST_GAP_S = 0.25
"""Each packet is stamped when it came, so a shorter delay is no loss."""


def is_vital(head: bytes) -> bool:
    with suppress(zlib.error):
        return zlib.decompressobj(wbits=31).decompress(head, 4) == b"VITA"
    return False


def read_vital(source: InputFile) -> Recording:
    try:
        from vitaldb import VitalFile
    except ImportError:
        raise source.lacks_extra("a file of Vital Recorder", "vitaldb") from None
    tracks = Tracks(source)
    with source.through("vitaldb", "Vital Recorder"), redirect_stdout(io.StringIO()):
        file = VitalFile()
        if not (file.load_vital(str(source.path.resolve())) and _is_whole(source)):
            source.warn_cut()
        found = [x for x in file.trks.values() if x.recs]
        began = min(packet["dt"] for each in found for packet in each.recs)
        for number, each in enumerate(found):
            source.progress(number / len(found))
            packets = sorted(each.recs, key=lambda packet: packet["dt"])
            if each.type == _TEXT:
                tracks.events += [Event(time_s=x["dt"] - began, text=x["val"]) for x in packets]
            elif each.type == _WAVE:
                _add_wave(source, tracks, number, each, packets, began)
            elif each.type == _NUMBER:
                _add_numbers(tracks, number, each, packets, began)
        zone = timezone(timedelta(minutes=-file.dgmt))
        started = datetime.fromtimestamp(began, zone).isoformat(timespec="milliseconds")
    return tracks.recording(started)


def _is_whole(source: InputFile) -> bool:
    """The library passes over a cut in silence."""
    with suppress(EOFError, OSError, zlib.error), gzip.open(source.path) as file:
        while file.read(1 << 22):
            pass
        return True
    return False


def _add_wave(
    source: InputFile, tracks: Tracks, number: int, wave: Any, packets: list[Any], began: float
) -> None:
    rate_hz, unit = source.checked_rate(1 / wave.srate), wave.unit
    gain, offset = (wave.gain, wave.offset) if wave.fmt > _LAST_FLOAT_FORMAT else (1.0, 0.0)
    if not gain:
        gain, offset, unit = 1.0, 0.0, COUNTS
        source.warn_unscaled(wave.dtname, "has no gain")
    track: Track | None = None
    for packet in packets:
        start_s = round(packet["dt"] - began, 6)
        if not track or start_s - track.end_s > _SHORTEST_GAP_S:
            track = tracks.block(number, wave.dtname, unit, rate_hz, start_s)
        elif track.end_s - start_s > 8 * _SHORTEST_GAP_S:
            source.warn(f"'{wave.dtname}' runs ahead of its time stamps, so its times drift")
        values = gain * packet["val"].astype(np.float64) + offset
        track.append(np.where(np.isfinite(values), values, np.nan))


def _add_numbers(tracks: Tracks, number: int, own: Any, packets: list[Any], began: float) -> None:
    """A monitor's numbers come every few seconds. Each holds for two of its usual steps at most."""
    times_s = np.array([packet["dt"] - began for packet in packets])
    step_s = max(round(float(np.median(np.diff(times_s)))), 1) if len(packets) > 1 else 1
    grid_s = np.arange(times_s[0], min(times_s[-1], times_s[0] + 1e7) + step_s / 2, step_s)
    latest = np.searchsorted(times_s, grid_s + step_s / 2) - 1
    values = np.array([packet["val"] for packet in packets], np.float64)[latest]
    values[grid_s - times_s[latest] > 1.5 * step_s] = np.nan
    tracks.block(number, own.dtname, own.unit, 1 / step_s, float(times_s[0])).append(values)
