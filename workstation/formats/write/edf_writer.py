"""Writes a recording as EDF+, with its events as annotations."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import chain, count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.resample import Resampler
from workstation.dsp.runs import true_runs
from workstation.formats.read.edf import CLIPPED, FIELD_SIZES, FULL_NAME, NO_DATA
from workstation.formats.write.edf_range import LEVELS, is_coarse, tame_range
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.clock import moment_after
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording, fact_text

_PIECE = 1 << 16
_YEARS = range(1985, 2085)  # all that EDF's header can hold
_INTERPOLATED_REACH = 3
"""The samples on each side into which correcting a clock has spread a wild one."""
_MARGIN = 0.01
"""The share of the range that is added at each end, so that no good sample lies at a limit."""


@dataclass(frozen=True, kw_only=True)
class _Fitted:
    """A channel on EDF's grid and within its range."""

    shares: FloatArray
    """From 0 at the lower limit to 1 at the upper."""
    limits: tuple[str, str]
    marks: dict[str, list[tuple[int, int]]]
    """The runs of samples that are not true values, by how their notes begin."""
    warnings: list[str]


def write_edf(path: Path, recording: Recording, *, is_interpolated: bool = False) -> list[str]:
    """Write an EDF+ file, and return warnings.

    EDF has 16 bits, whole rates, one start and no NaN. So a channel may be resampled, a missing
    stretch is at the bottom of its range, and a wild sample is at the nearer end. Each has a note.
    `is_interpolated` says that the samples were moved onto corrected time.
    """
    import edfio

    start_s = recording.start_s
    seconds = max(math.ceil(recording.duration_s - 1e-6), 1)
    signals = []
    notes = []
    limits = []
    warnings = []
    spread = _INTERPOLATED_REACH if is_interpolated else 0
    labels = _labels([channel.name for channel in recording.channels])
    for channel, samples, label in zip(recording.channels, recording.samples, labels, strict=True):
        rate_hz = math.ceil(channel.rate_hz - 1e-9)
        fitted = _fit(channel, samples[:], start_s, rate_hz, seconds * rate_hz, spread)
        limits.append(fitted.limits)
        warnings += fitted.warnings
        signals.append(
            edfio.EdfSignal(
                fitted.shares,
                rate_hz,
                label=label,
                transducer_type=_plain(FULL_NAME + channel.name, 80) * (label != channel.name),
                physical_dimension=_plain(channel.unit, 8),
                physical_range=(0, 1),
            )
        )
        for mark, runs in fitted.marks.items():
            notes += [(a / rate_hz, (b - a) / rate_hz, mark + label) for a, b in runs]
    for event in recording.events:
        text = f"{event.kind}: {event.channel}{': ' * bool(event.channel)}{event.text}"
        notes.append((event.time_s - start_s, event.duration_s, re.sub("[\0-\x1f]", " ", text)))
    began = _began(recording)
    edfio.Edf(
        signals,
        patient=edfio.Patient(
            code=_plain(fact_text(recording.subject, "id"), 40).replace(" ", "_") or "X"
        ),
        recording=edfio.Recording(startdate=began.date() if began else None),
        starttime=began.time() if began else None,
        data_record_duration=1,
        annotations=[
            edfio.EdfAnnotation(round(t, 6), round(s, 6) or None, text) for t, s, text in notes
        ],
    ).write(path)
    _write_limits(path, limits)
    return warnings


def _fit(
    channel: Channel, samples: FloatArray, start_s: float, rate_hz: int, length: int, spread: int
) -> _Fitted:
    """Resample a channel and choose its range.

    Whatever a wild sample reaches is clipped with it: by this resampling, and `spread` samples on
    each side by an earlier one.
    """

    def on_grid(source: FloatArray) -> FloatArray:
        return _on_grid(channel, source, start_s, rate_hz, length)

    def reached_by(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        marked = np.zeros(len(chosen))
        for first, stop in true_runs(chosen):
            marked[max(first - spread, 0) : stop + spread] = np.nan
        return np.isnan(on_grid(marked))

    least, most = tame_range(channel, samples)
    is_wild = (samples < least) | (samples > most)
    values = on_grid(np.where(is_wild, 0.0, samples))
    missing = ~np.isfinite(values)
    clipped = np.zeros(length, bool)
    at_top = np.zeros(length, bool)
    warnings = []
    if is_wild.any():
        clipped = reached_by(is_wild) & ~missing
        at_top = reached_by(samples > most) & ~missing
        first_s = channel.start_s + int(is_wild.argmax()) / channel.rate_hz
        warnings.append(_clipping_warning(channel, int(is_wild.sum()), first_s))
    good = values[~(missing | clipped)]
    limits = _limits_around(good)
    low, high = map(float, limits)
    step = (high - low) / LEVELS
    if is_coarse(channel, good, step):
        amount = f"{step:.2g} {channel.unit}".strip()
        warnings.append(
            f"'{channel.name}' runs from {good.min():g} to {good.max():g}, so EDF's 16 bits hold "
            f"it only in steps of {amount}. Export a selection, or .mat or .csv."
        )
    values[missing | clipped] = low
    values[at_top] = high
    return _Fitted(
        shares=np.clip((values - low) / (high - low), 0, 1),
        limits=limits,
        marks={NO_DATA: true_runs(missing), CLIPPED: true_runs(clipped)},
        warnings=warnings,
    )


def _clipping_warning(channel: Channel, wild_count: int, first_s: float) -> str:
    samples = "1 sample" if wild_count == 1 else f"{wild_count} samples"
    return (
        f"'{channel.name}' has {samples} too far out for EDF's 16 bits, the first at "
        f"{first_s:.3f} s. Each is clipped, and marked by a note; .mat and .csv hold every value."
    )


def _limits_around(values: FloatArray) -> tuple[str, str]:
    if not len(values):
        values = np.array([0.0, 1.0])
    low = float(values.min())
    high = float(values.max())
    margin = _MARGIN * (high - low or abs(high) or 1)
    return _limit(low - margin, ROUND_FLOOR), _limit(high + margin, ROUND_CEILING)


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
    channel: Channel, samples: FloatArray, start_s: float, rate_hz: int, length: int
) -> FloatArray:
    first = round((channel.start_s - start_s) * rate_hz)
    offset_s = start_s + first / rate_hz - channel.start_s
    resampler = Resampler(channel.rate_hz, rate_hz, offset_s if abs(offset_s) > 1e-9 else 0.0)
    resampler.write(0, samples)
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
    began = moment_after(recording.started, recording.start_s, recording.time_zone)
    return began if began and began.year in _YEARS else None
