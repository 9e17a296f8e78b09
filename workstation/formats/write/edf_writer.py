"""Writes a recording as EDF+, with its events as annotations."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import chain, count
from pathlib import Path

import numpy as np

from workstation.dsp.resample import Resampler
from workstation.dsp.runs import true_runs
from workstation.formats.read.edf import FIELD_SIZES, FULL_NAME, NO_DATA
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording, Samples

_PIECE = 1 << 16
_YEARS = range(1985, 2085)  # all that EDF's header can hold


def write_edf(path: Path, recording: Recording) -> None:
    """EDF has 16 bits, whole rates, one start and no NaN.

    So a channel may be resampled, and a missing stretch is at the bottom of its range, with a note.
    """
    import edfio

    start_s, seconds = recording.start_s, max(math.ceil(recording.duration_s - 1e-6), 1)
    signals, notes, limits = [], [], []
    labels = _labels([channel.name for channel in recording.channels])
    for channel, samples, label in zip(recording.channels, recording.samples, labels, strict=True):
        rate_hz = math.ceil(channel.rate_hz - 1e-9)
        values = _on_grid(channel, samples, start_s, rate_hz, seconds * rate_hz)
        missing = ~np.isfinite(values)
        low, high = (
            (0.0, 1.0) if missing.all() else (values[~missing].min(), values[~missing].max())
        )
        margin = 0.01 * (high - low or abs(high) or 1)
        limits.append((_limit(low - margin, ROUND_FLOOR), _limit(high + margin, ROUND_CEILING)))
        low, high = map(float, limits[-1])
        values[missing] = low
        signals.append(
            edfio.EdfSignal(
                np.clip((values - low) / (high - low), 0, 1),
                rate_hz,
                label=label,
                transducer_type=_plain(FULL_NAME + channel.name, 80) * (label != channel.name),
                physical_dimension=_plain(channel.unit, 8),
                physical_range=(0, 1),
            )
        )
        notes += [(a / rate_hz, (b - a) / rate_hz, NO_DATA + label) for a, b in true_runs(missing)]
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
        starttime=began.time() if began else None,
        data_record_duration=1,
        annotations=[
            edfio.EdfAnnotation(round(t, 6), round(s, 6) or None, text) for t, s, text in notes
        ],
    ).write(path)
    _write_limits(path, limits)


def _labels(names: Sequence[str]) -> list[str]:
    """Sixteen ASCII letters each, no two alike. A long name loses its middle."""
    labels: list[str] = []
    for plain in (_plain(name, 999).strip() or "channel" for name in names):
        short = plain if len(plain) <= 16 else f"{plain[:9]}~{plain[-6:]}"
        taken = {label.casefold() for label in (*labels, "EDF Annotations", "BDF Annotations")}
        others = (f"{short[: 15 - len(str(number))]} {number}" for number in count(2))
        labels.append(next(x for x in chain([short], others) if x.casefold() not in taken))
    return labels


def _limit(value: float, rounding: str) -> str:
    """The nearest number on that side of `value` that fits a field of eight letters."""
    for digits in range(8, 0, -1):
        number = Context(digits, rounding).create_decimal_from_float(value).normalize()
        for text in (f"{number:f}", f"{number:E}".replace("E+", "E")):
            if len(text) <= 8:
                return text
    raise WorkstationError(f"EDF cannot hold a value of {value:g}.")


def _write_limits(path: Path, limits: Sequence[tuple[str, str]]) -> None:
    """Put in the physical limits, which edfio cannot write if they have eight digits."""
    signal_count = len(limits) + 1  # with the notes
    with path.open("r+b") as file:
        for field, texts in enumerate(zip(*limits, strict=True), 3):
            file.seek(256 + signal_count * sum(FIELD_SIZES[:field]))
            file.write("".join(text.ljust(8) for text in texts).encode())


def _on_grid(
    channel: Channel, samples: Samples, start_s: float, rate_hz: int, length: int
) -> FloatArray:
    first = round((channel.start_s - start_s) * rate_hz)
    offset_s = start_s + first / rate_hz - channel.start_s
    resampler = Resampler(channel.rate_hz, rate_hz, offset_s if abs(offset_s) > 1e-9 else 0.0)
    resampler.write(0, samples[:])
    made = min(resampler.available(ended=True), length - first)
    values = np.full(length, np.nan)
    for start in range(0, made, _PIECE):
        stop = min(start + _PIECE, made)
        values[first + start : first + stop] = resampler.take(start, stop)
    return values


def _plain(text: str, most: int) -> str:
    letters = (
        c
        for c in unicodedata.normalize("NFKD", re.sub("[µμ]", "u", text).replace("°", "deg"))
        if not unicodedata.combining(c)
    )
    return re.sub("[^ -~]", "?", "".join(letters))[:most]


def _began(recording: Recording) -> datetime | None:
    try:
        began = datetime.fromisoformat(recording.started) + timedelta(seconds=recording.start_s)
    except (ValueError, OverflowError):
        return None
    return began if began.year in _YEARS else None
