"""EDF, EDF+ and BDF."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.text.text_lines import typed
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

NO_DATA = "no data: "
"""Begins the note with which our own export marks a stretch that it had to fill."""
_HEAD = re.compile(rb"(0       |\xffBIOSEMI).{160}[ \d]\d\D[ \d]\d\D", re.S)
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?")


def is_edf(head: bytes) -> bool:
    return bool(_HEAD.match(head))


def read_edf(source: InputFile) -> Recording:
    import edfio

    tracks = Tracks(source)
    with source.through("edfio", "EDF"):
        width, onsets_s = _survey(source)
        read: Any = edfio.read_bdf if width == 3 else edfio.read_edf
        file = read(source.path, header_encoding="latin-1")
        record_s, notes = file.data_record_duration, file.annotations
        onsets_s = onsets_s or (record_s * np.arange(file.num_data_records)).tolist()
        breaks = np.flatnonzero(np.abs(np.diff(onsets_s) - record_s) > 1e-6) + 1
        for number, signal in enumerate(file.signals):
            source.progress(number / len(file.signals))
            size = signal.samples_per_data_record
            rate_hz, values = source.checked_rate(record_s / size), np.array(signal.data)
            for note in notes:
                if note.text == NO_DATA + signal.label and not len(breaks):
                    end_s = note.onset + (note.duration or 0)
                    values[round(note.onset * rate_hz) : round(end_s * rate_hz)] = np.nan
            for first, part in zip([0, *breaks], np.split(values, breaks * size), strict=True):
                start_s = onsets_s[first] - onsets_s[0]
                tracks.block(
                    number, signal.label, signal.physical_dimension, rate_hz, start_s
                ).append(part)
        tracks.events += [
            Event(time_s=note.onset, duration_s=note.duration or 0.0, text=note.text)
            for note in notes
            if not note.text.startswith(NO_DATA)
        ]
        with suppress(ValueError):  # the date may be withheld
            return tracks.recording(datetime.combine(file.startdate, file.starttime).isoformat())
    return tracks.recording()


def _survey(source: InputFile) -> tuple[int, list[float]]:
    """Bytes a sample, and each record's onset if they may have gaps, which edfio would close."""
    with source.path.open("rb") as file:
        head = file.read(256)
        width, count = 3 if head[0] == 0xFF else 2, source.checked_channels(int(head[252:256]))
        signals = file.read(256 * count)
        sizes = [width * int(signals[216 * count + 8 * i :][:8]) for i in range(count)]
        records = (source.size - file.tell()) // sum(sizes)
        if min(sizes) <= 0 or not records:
            raise ValueError("it has no whole record")
        if typed(head[236:244].decode()) > records or (source.size - file.tell()) % sum(sizes):
            source.warn_cut()
        if head[193:197] != b"DF+D":
            return width, []
        notes = next(i for i in range(count) if b"DF Annotations" in signals[16 * i :][:16])
        onsets_s = []
        for record in range(records):
            file.seek(256 * (count + 1) + record * sum(sizes) + sum(sizes[:notes]))
            if not (onset := _ONSET.match(file.read(32))):
                raise ValueError("a record has no time")
            onsets_s.append(float(onset[0]))
    return width, onsets_s
