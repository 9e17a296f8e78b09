"""Zeroing, calibrating and testing lines. Each step refuses what would give a wrong number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.flush_test import flush_response
from workstation.model.arrays import FloatArray
from workstation.model.calibration import ZEROED, Calibration
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results.analysis import Fault
from workstation.model.species import Species
from workstation.sessions.timeline import Series

FLUSH_EVENT = "flush test"
STRETCH_S = 2.0
_PARTS = 16  # means of these ignore noise and mains hum, and still show a pulse
_STEADY_MMHG, _STEADY_SHARE = 1.0, 0.01
_NOISIEST_MMHG = 3.0
_LEAST_STEP_MMHG = 20.0
_MOST_MISMATCH = 0.2
_ACCEPTABLE_DRIFT_MMHG = 2.0
_MOST_OFFSET_MMHG = 20.0
_PULSE_HZ, _LEAST_PULSE, _REPEATING = (0.4, 20.0), 0.05, 0.85


@dataclass(frozen=True)
class Stretch:
    """Some raw values of a channel, with the calibration that they have now."""

    channel: Channel
    start_s: float
    """From when a calibration that is made from it holds."""
    raw: FloatArray

    @property
    def level(self) -> float:
        return float(self.raw.mean())

    @property
    def reading(self) -> float:
        return self.channel.gain * self.level + self.channel.offset

    def is_steady(self, gain: float, step: float = 0.0) -> bool:
        """Whether it is steady at this `gain`. What is no pressure is judged against `step`."""
        per_unit = self.channel.mmhg_per_unit
        allowed = _STEADY_MMHG / per_unit if per_unit else _STEADY_SHARE * abs(step) or math.inf
        parts = [part.mean() for part in np.array_split(self.raw, min(_PARTS, len(self.raw)))]
        is_quiet = abs(gain) * self.raw.std() < _NOISIEST_MMHG * allowed
        return bool(is_quiet and abs(gain) * np.ptp(parts) < allowed and not self._pulses(gain))

    @property
    def is_near_zero(self) -> bool:
        """Whether it reads as a line in air might. What is no pressure cannot be told."""
        return abs(self.reading) * (self.channel.mmhg_per_unit or 0) <= _MOST_OFFSET_MMHG

    def _pulses(self, gain: float) -> bool:
        """Whether it repeats as a heart does, however small: volts may be passing for mmHg."""
        count, rate_hz = len(self.raw), self.channel.rate_hz
        hz, spectrum = np.fft.rfftfreq(count, 1 / rate_hz), np.fft.rfft(self.raw - self.level)
        wave = np.fft.irfft(spectrum * ((hz > _PULSE_HZ[0]) & (hz < _PULSE_HZ[1])), count)
        if abs(gain) * np.ptp(wave) < _LEAST_PULSE or wave.std() < 0.5 * self.raw.std():
            return False
        lags = np.unique(np.linspace(1, min(0.6 * count, 1.5 * rate_hz), 300).astype(int))
        alike = np.array([_likeness(wave[:-lag], wave[lag:]) for lag in lags])
        return bool((alike[np.maximum.accumulate(alike < 0)] > _REPEATING).any())


class FarFromZero(WorkstationError):
    """A steady line reads too much to be in air, unless the user insists that it is."""


def zeroed(line: Stretch, *, insist: bool = False) -> Calibration:
    _require_reading(line)
    reading = f"{line.reading:+.1f} {line.channel.unit}"
    if not (line.is_near_zero or insist):
        raise FarFromZero(
            f"{line.channel.name} reads {reading}, which is far from zero. Is it open to air?"
        )
    text = f"{ZEROED}; it read {reading}"
    return _step(line, line.channel.gain, -line.channel.gain * line.level, text)


def drift_text(line: Stretch) -> str:
    _require_reading(line)
    drift_mmhg = abs(line.reading) * (line.channel.mmhg_per_unit or 0)
    verdict = ": it passes" if line.channel.mmhg_per_unit else ""
    if drift_mmhg > _ACCEPTABLE_DRIFT_MMHG:
        verdict = ": it has drifted, and needs a zero"
    return f"Drift check: reads {line.reading:+.1f} {line.channel.unit} in air{verdict}"


def two_point(
    first: Stretch, first_value: float, second: Stretch, second_value: float
) -> Calibration:
    channel, step = second.channel, second_value - first_value
    if abs(step) * (channel.mmhg_per_unit or math.inf) < _LEAST_STEP_MMHG or not step:
        raise WorkstationError(f"The two points must be {_LEAST_STEP_MMHG:g} mmHg or more apart.")
    _require_samples(first)
    _require_samples(second)
    rise = second.level - first.level
    if abs(rise) <= 10 * max(first.raw.std(), second.raw.std(), 1e-12 * abs(first.level)):
        raise WorkstationError(
            f"{channel.name} hardly differs between the points, or is not steady. "
            "Check its stopcock, and that the pressure reaches it."
        )
    gain = step / rise
    if not (first.is_steady(gain, step) and second.is_steady(gain, step)):
        raise _unsteady(second)
    text = f"Calibrated at {first_value:g} and {second_value:g} {channel.unit}"
    return _step(second, gain, first_value - gain * first.level, text)


def matched(lines: Sequence[Stretch]) -> list[Calibration]:
    """The others, scaled about their zeros to read as the first does on a common pressure."""
    if len(lines) < 2:
        raise WorkstationError("Matching needs two lines or more.")
    for line in lines:
        _require_reading(line)
    wanted_mmhg, *readings_mmhg = (x.reading * (x.channel.mmhg_per_unit or 0) for x in lines)
    if wanted_mmhg < _LEAST_STEP_MMHG:
        raise WorkstationError(f"Match on {_LEAST_STEP_MMHG:g} mmHg or more. In air, zero instead.")
    steps = []
    for line, reading_mmhg in zip(lines[1:], readings_mmhg, strict=True):
        if abs(reading_mmhg / wanted_mmhg - 1) > _MOST_MISMATCH:
            raise WorkstationError(
                f"{line.channel.name} is too far from {lines[0].channel.name}. Check that both "
                "have the same pressure, or calibrate it at two points."
            )
        factor = wanted_mmhg / reading_mmhg
        text = f"Matched to {lines[0].channel.name}; its gain changed by {factor - 1:+.1%}"
        steps.append(_step(line, factor * line.channel.gain, factor * line.channel.offset, text))
    return steps


def flush_test(fault: Fault, signals: Sequence[Series], species: Species) -> Event | None:
    """Describe a line's response as an event, if this fault was a flush that can be read."""
    if fault.reason != Flaw.FLUSH.reason:
        return None
    signal = next(signal for signal in signals if signal.channel.name == fault.channel)
    end_s = fault.time_s + fault.duration_s
    pressure = signal.between(max(fault.time_s, end_s - 1.5), end_s + 0.5)
    found = flush_response(
        pressure * (signal.channel.mmhg_per_unit or 1), signal.channel.rate_hz, species
    )
    if not found:
        return None
    text = f"{found.natural_hz:.0f} Hz, damping {found.damping:.2f}: {found.verdict(species)}"
    return Event(time_s=end_s, kind=FLUSH_EVENT, text=f"Flush test: {text}", channel=fault.channel)


def _likeness(first: FloatArray, second: FloatArray) -> float:
    return float(first @ second / (math.sqrt((first @ first) * (second @ second)) + 1e-300))


def _step(line: Stretch, gain: float, offset: float, text: str) -> Calibration:
    """A channel's first calibration holds from the start, since volts are no use to anyone."""
    time_s = 0.0 if line.channel.raw_unit else line.start_s
    return Calibration(
        time_s=time_s, channel=line.channel.name, gain=gain, offset=offset, text=text
    )


def _require_samples(line: Stretch) -> None:
    if len(line.raw) < 2 or not np.isfinite(line.raw).all():
        raise WorkstationError(f"{line.channel.name} needs a stretch of unbroken samples.")


def _require_reading(line: Stretch) -> None:
    _require_samples(line)
    if line.channel.raw_unit:
        raise WorkstationError(f"{line.channel.name} has no gain yet. Calibrate it at two points.")
    if not line.is_steady(line.channel.gain):
        raise _unsteady(line)


def _unsteady(line: Stretch) -> WorkstationError:
    return WorkstationError(
        f"{line.channel.name} is not steady. Is its stopcock closed to the animal?"
    )
