"""Writes a recording as EDF+, with its events as annotations."""

import math
import re
import unicodedata
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from workstation.dsp.resample import Resampler
from workstation.dsp.runs import true_runs
from workstation.formats.read.edf import NO_DATA
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.recording import Recording, Samples

_PIECE = 1 << 16
_YEARS = range(1985, 2085)  # all that EDF's header can hold


def write_edf(path: Path, recording: Recording) -> None:
    """EDF has 16 bits, whole rates, one start and no NaN.

    So a channel may be resampled, and a missing stretch is at the bottom of its range, with a note.
    """
    import edfio

    start_s, seconds = recording.start_s, max(math.ceil(recording.duration_s - 1e-6), 1)
    signals, notes = [], []
    for channel, samples in zip(recording.channels, recording.samples, strict=True):
        rate_hz = math.ceil(channel.rate_hz - 1e-9)
        values = _on_grid(channel, samples, start_s, rate_hz, seconds * rate_hz)
        missing = ~np.isfinite(values)
        low, high = (
            (0.0, 1.0) if missing.all() else (values[~missing].min(), values[~missing].max())
        )
        low, high = low - 0.01 * (high - low or 1), high + 0.01 * (high - low or 1)
        values[missing] = low
        label, unit = _plain(channel.name, 16), _plain(channel.unit, 8)
        signals.append(
            edfio.EdfSignal(
                values, rate_hz, label=label, physical_dimension=unit, physical_range=(low, high)
            )
        )
        notes += [
            (a / rate_hz, (b - a) / rate_hz, NO_DATA + label.strip()) for a, b in true_runs(missing)
        ]
    for event in recording.events:
        text = f"{event.kind}: {event.channel}{': ' * bool(event.channel)}{event.text}"
        notes.append((event.time_s - start_s, event.duration_s, re.sub("[\0-\x1f]", " ", text)))
    began = _began(recording)
    edfio.Edf(
        signals,
        patient=edfio.Patient(
            code=_plain(str(recording.subject.get("id", "")), 40).replace(" ", "_") or "X"
        ),
        recording=edfio.Recording(startdate=began.date() if began else None),
        starttime=began.time().replace(microsecond=0) if began else None,
        data_record_duration=1,
        annotations=[
            edfio.EdfAnnotation(round(t, 6), round(s, 6) or None, text) for t, s, text in notes
        ],
    ).write(path)


def _on_grid(
    channel: Channel, samples: Samples, start_s: float, rate_hz: int, count: int
) -> FloatArray:
    first = round((channel.start_s - start_s) * rate_hz)
    offset_s = start_s + first / rate_hz - channel.start_s
    resampler = Resampler(channel.rate_hz, rate_hz, offset_s if abs(offset_s) > 1e-9 else 0.0)
    resampler.write(0, samples[:])
    made = min(resampler.available(ended=True), count - first)
    values = np.full(count, np.nan)
    for start in range(0, made, _PIECE):
        stop = min(start + _PIECE, made)
        values[first + start : first + stop] = resampler.take(start, stop)
    return values


def _plain(text: str, most: int) -> str:
    letters = (
        c
        for c in unicodedata.normalize("NFKD", text.replace("µ", "u"))
        if not unicodedata.combining(c)
    )
    return re.sub("[^ -~]", "?", "".join(letters))[:most]


def _began(recording: Recording) -> datetime | None:
    try:
        began = datetime.fromisoformat(recording.started) + timedelta(seconds=recording.start_s)
    except (ValueError, OverflowError):
        return None
    return began if began.year in _YEARS else None
