"""National Instruments TDMS."""

from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Recording

_PIECE = 1 << 20
_KNOWN_SINCE = np.datetime64("1971")  # an unset time is in 1904


def is_tdms(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def read_tdms(source: InputFile) -> Recording:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(100)
    tracks = Tracks(source)
    with (
        source.through("nptdms", "TDMS"),
        source.path.open("rb") as binary,
        TdmsFile.open(binary) as file,
    ):
        channels = [x for group in file.groups() for x in group.channels() if len(x)]
        channels = [x for x in channels if _is_signal(source, x)]
        source.checked_channels(len(channels))
        if sum(map(len, channels)) > 8 * source.size:
            raise ValueError("it claims more samples than it can hold")
        if file.file_status.incomplete_final_segment:
            source.warn_cut()
        times = [x.properties.get("wf_start_time", _KNOWN_SINCE) for x in channels]
        began = min((time for time in times if time > _KNOWN_SINCE), default=None)
        for number, (channel, time) in enumerate(zip(channels, times, strict=True)):
            about = channel.properties
            start_s = float(about.get("wf_start_offset", 0))
            start_s += float((time - began) / np.timedelta64(1, "s")) if time > _KNOWN_SINCE else 0
            rate_hz = source.checked_rate(about.get("wf_increment") or 1 / (source.rate_hz or 1))
            unit = about.get("unit_string") or about.get("NI_UnitDescription", "")
            track = tracks.block(number, channel.name, str(unit), rate_hz, start_s)
            for start in range(0, len(channel), _PIECE):
                source.progress((number + start / len(channel)) / len(channels))
                track.append(channel.read_data(start, _PIECE))
    return tracks.recording("" if began is None else f"{np.datetime_as_string(began, 'ms')}+00:00")


def _is_signal(source: InputFile, channel: Any) -> bool:
    if channel.dtype.kind not in "fiub":
        source.warn(f"'{channel.name}' is not numbers, and was left out")
    elif not (channel.properties.get("wf_increment") or source.rate_hz):
        raise source.bad(f"'{channel.name}' states no rate. Give it with --rate")
    return bool(channel.dtype.kind in "fiub")
