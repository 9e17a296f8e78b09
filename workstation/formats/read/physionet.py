"""WFDB records, by their header file."""

import re
from typing import Any

from workstation.formats.read.source import InputFile
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Recording

_HEADER = re.compile(
    r"(\s*#.*\n)*\s*[-\w]+(/\d+)? +\d+( +[\d.].*)?\n(\s*#.*\n)*(\S+\.\w+ +\d+|[-\w~]+ +\d+ *\n)"
)
_BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "212": 1.5, "24": 3, "32": 4}
_MOST_SAMPLES = 250_000_000
"""In all: the library reads a record whole."""


def is_wfdb(head: str) -> bool:
    return bool(_HEADER.match(head[:4000]))


def read_wfdb(source: InputFile) -> Recording:
    try:
        import wfdb
    except ImportError:
        raise source.bad("WFDB needs an extra. Run: python -m pip install wfdb") from None
    tracks, name = Tracks(source), str(source.path.resolve().with_suffix(""))
    with source.through("wfdb", "WFDB"):
        header = wfdb.rdheader(name)
        a_frame = sum(getattr(header, "samps_per_frame", None) or [header.n_sig])
        source.checked_channels(header.n_sig)
        frames = _whole_frames(source, header)
        if (frames or 0) * a_frame > _MOST_SAMPLES:
            raise source.bad(
                f"it has more than the {_MOST_SAMPLES:g} samples that can be read at once"
            )
        record = wfdb.rdrecord(name, sampto=frames, smooth_frames=False)
        for number, values in enumerate(record.e_p_signal):
            rate_hz = source.checked_rate(1 / (record.fs * record.samps_per_frame[number]))
            label, unit = record.sig_name[number] or "", record.units[number] or ""
            tracks.block(number, label, unit, rate_hz, 0.0).append(values)
        began = record.base_datetime
    return tracks.recording(began.isoformat() if began else "")


def _whole_frames(source: InputFile, header: Any) -> int | None:
    frames: int | None = header.sig_len
    for name in set(getattr(header, "file_name", ())):
        if not (path := source.path.with_name(name)).exists():
            raise source.bad(f"its samples are in {name}, which is not beside it")
        own = [i for i, each in enumerate(header.file_name) if each == name]
        if frames and (width := _BYTES_A_SAMPLE.get(header.fmt[own[0]])):
            size = path.stat().st_size - (header.byte_offset[own[0]] or 0)
            whole = int(size / (width * sum(header.samps_per_frame[i] for i in own)))
            if whole < frames:
                frames = whole - max(header.skew[i] or 0 for i in own) - 1
                source.warn_cut()
    return frames
