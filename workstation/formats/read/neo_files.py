"""Spike2's .smr and Axon's .abf files, through Neo."""

import struct
from contextlib import suppress
from datetime import datetime
from typing import Any

from workstation.formats.read.source import InputFile
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording
from workstation.model.text import decoded

_PIECE = 1 << 20
_KEYBOARD, _TEXT_MARKS = 5, 8
_ABF1_TAG = struct.Struct("<i56s4x")


def is_spike2(head: bytes) -> bool:
    return head[2:9] == b"(C) CED"


def is_axon(head: bytes) -> bool:
    return head[:4] in (b"ABF ", b"ABF2") and b"\0" in head[:16]


def read_spike2(source: InputFile) -> Recording:
    rawio = _rawio(source, "Spike2")
    with source.through("neo", "Spike2"):
        reader = rawio.Spike2RawIO(str(source.path), try_signal_grouping=False)
        try:
            tracks = _signals(source, reader)
            tracks.events += sorted(_marks(source, reader), key=lambda event: event.time_s)
        finally:
            vars(reader).pop("_memmap", None)  # or Windows could not move the file
    with source.path.open("rb") as file, suppress(ValueError):
        version, hundredths, *rest, year = struct.unpack("<h50x6BH", file.read(60))
        second, minute, hour, day, month = rest
        began = datetime(year, month, day, hour, minute, second, 10_000 * hundredths)  # noqa: DTZ001
        return tracks.recording(began.isoformat() if version >= 6 else "")
    return tracks.recording()


def read_axon(source: InputFile) -> Recording:
    rawio = _rawio(source, "Axon")
    with source.through("neo", "Axon"):
        tracks = _signals(source, reader := rawio.AxonRawIO(str(source.path)))
        about = rawio.axonrawio.parse_axon_soup(str(source.path))
        tracks.events += _tags(source, about, reader)
    began = about["rec_datetime"]
    return tracks.recording(began.isoformat() if began and began.year > 1900 else "")


def _rawio(source: InputFile, kind: str) -> Any:
    try:
        from neo import rawio
    except ImportError:
        raise source.lacks_extra(f"a file of {kind}", "neo") from None
    return rawio


def _signals(source: InputFile, reader: Any) -> Tracks:
    """Each sweep, or each stretch between pauses, is a block at its own time."""
    reader.parse_header()
    tracks, channels = Tracks(source), reader.header["signal_channels"]
    source.checked_channels(len(channels))
    for segment in range(count := reader.segment_count(0)):
        for stream, key in enumerate(reader.header["signal_streams"]["id"]):
            start_s = round(float(reader.get_signal_t_start(0, segment, stream)), 9)
            block = [
                tracks.block(number, str(x["name"]), str(x["units"]), _rate_hz(source, x), start_s)
                for number, x in enumerate(channels)
                if x["stream_id"] == key
            ]
            size = int(reader.get_signal_size(0, segment, stream))
            for start in range(0, size, _PIECE):
                source.progress((segment + start / size) / count)
                raw = reader.get_analogsignal_chunk(
                    0, segment, start, min(start + _PIECE, size), stream
                )
                values = reader.rescale_signal_raw_to_float(raw, "float64", stream)
                for track, column in zip(block, values.T, strict=True):
                    track.append(column)
    return tracks


def _rate_hz(source: InputFile, channel: Any) -> float:
    return source.checked_rate(1 / float(channel["sampling_rate"]))


def _marks(source: InputFile, reader: Any) -> list[Event]:
    """Keys and text marks. Neo's public call drops letters beyond ASCII, so that µg would be g."""
    events, left_out = [], [str(name) for name in reader.header["spike_channels"]["name"]]
    for name, key, _ in reader.header["event_channels"]:
        about = reader._channel_infos[int(key)]
        if about["kind"] not in (_KEYBOARD, _TEXT_MARKS):
            left_out += [str(name)] * bool(about["blocks"])
            continue
        field = "marker" if about["kind"] == _KEYBOARD else "label"
        ticks, marks = reader._get_internal_timestamp_(
            0, int(key), 0, 2**31 * reader._time_factor, field
        )
        for tick, mark in zip(ticks.tolist(), marks.tolist(), strict=True):
            if field == "label":
                text = decoded(mark.partition(b"\0")[0] + b" ").strip()
            else:
                text = f"{name}: {chr(code) if 32 < (code := mark & 255) < 127 else code}"
            events.append(Event(time_s=round(float(tick * reader._time_factor), 9), text=text))
    if left_out:
        source.warn(f"its channels of spikes and triggers were left out: {', '.join(left_out)}")
    return events


def _tags(source: InputFile, about: Any, reader: Any) -> list[Event]:
    """Neo looks for the tags of version 1 in the wrong place, and times all tags as samples."""
    tags = [(tag["lTagTime"], tag["sComment"]) for tag in about["listTag"]]
    if about["fFileVersionNumber"] < 2:
        with source.path.open("rb") as file:
            file.seek(512 * about["lTagSectionPtr"])
            content = file.read(_ABF1_TAG.size * len(tags))
        tags = list(_ABF1_TAG.iter_unpack(content[: len(content) // 64 * 64]))
    rates_hz = reader.header["signal_channels"]["sampling_rate"]
    tick_s = 1e-6 * about.get("protocol", about)["fSynchTimeUnit"] or 1 / rates_hz.sum()
    return [
        Event(
            time_s=round(float(tick * tick_s), 6),
            text=decoded(text.strip(b"\0") + b" ").strip() or "tag",
        )
        for tick, text in tags
    ]
