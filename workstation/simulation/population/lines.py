"""What a random catheter, amplifier and recorder make of a true pressure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.resample import Resampler
from workstation.model.arrays import FloatArray
from workstation.simulation.population.bodies import Episode
from workstation.simulation.population.chance import Chance

CATHETERS = {
    "good": ((14, 70), (0.2, 0.8)),
    "ringing": ((5.5, 16), (0.09, 0.35)),
    "thin": ((7, 20), (0.7, 1.8)),
    "sluggish": ((4, 9), (0.7, 1.8)),
    "clotted": ((1.2, 6), (1.0, 4.0)),
}
"""The ranges of natural frequency, in Hz for a pig, and of damping."""
USUAL_CATHETERS = {"good": 68, "ringing": 21, "thin": 9, "sluggish": 2}


@dataclass(frozen=True)
class Digitiser:
    """What all the lines of one recording share."""

    rate_hz: float
    filter_hz: float
    filter_order: int
    mains_hz: float
    hum_mmhg: float
    noise_mmhg: float
    step_mmhg: float

    @classmethod
    def draw(cls, chance: Chance, episode: Episode) -> "Digitiser":
        pace, full_hz = episode.body.pace, episode.body.species.analysis_rate_hz
        rate_hz = full_hz
        if chance.happens(0.25 if pace > 0.5 else 0.4):
            rate_hz = min(max(chance.between(45, 0.7 * full_hz), 7 / episode.beat_s), full_hz)
        return cls(
            rate_hz=rate_hz,
            filter_hz=chance.between(8, 40) / pace,
            filter_order=chance.one_of({0: 80, 1: 4, 2: 10, 4: 6}),
            mains_hz=chance.one_of({50: 1, 60: 1}) + chance.normal(0, 0.05),
            hum_mmhg=chance.between(0.2, 6) if chance.happens(0.18) else 0.0,
            noise_mmhg=chance.around(0.25, 0.9) if chance.happens(0.85) else 0.01,
            step_mmhg=chance.one_of({0.0: 85, 0.25: 3, 0.5: 3, 1.0: 9}),
        )


def through_catheter(
    chance: Chance, pressure: NDArray[np.floating], episode: Episode, recorder: Digitiser, kind: str
) -> tuple[FloatArray, float]:
    """Pass a pressure through a catheter of one of `CATHETERS` and the recorder's filter.

    Returns it, and the seconds by which they delay the foot of a pulse.
    """
    body = episode.body
    s = 2j * np.pi * np.fft.rfftfreq(len(pressure), 1 / body.species.analysis_rate_hz)
    natural_hz, damping = (chance.between(*limits) for limits in CATHETERS[kind])
    ratio = s / (2 * np.pi * natural_hz / body.pace)
    response = 1 / (1 + ratio * (2 * damping + ratio))
    order, ratio = recorder.filter_order, s / (2 * np.pi * recorder.filter_hz)
    for pole in np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * max(order, 1))):
        response *= pole / (pole - ratio)
    if chance.happens(0.12 * body.oddness):  # the catheter itself reflects, and whips
        echo = chance.normal(0, 0.12)
        response *= (1 + echo * np.exp(-s * chance.between(0.02, 0.15) * body.pace)) / (1 + echo)
    rising = 0.08 * body.pace * body.species.analysis_rate_hz
    ramp = np.cumsum(np.cumsum(np.fft.irfft(response, len(pressure))[:200])) / rising
    lag = float(np.interp(0.25, np.maximum.accumulate(ramp), np.arange(200))) + 1 - 0.25 * rising
    passed = np.fft.irfft(np.fft.rfft(pressure) * response, len(pressure))
    return passed, max(lag, 0) / body.species.analysis_rate_hz


def recorded(
    chance: Chance, pressure: FloatArray, episode: Episode, recorder: Digitiser
) -> FloatArray:
    """Add gain and zero errors, noise and hum; sample it; and return to the analysis rate."""
    full_hz, count = episode.body.species.analysis_rate_hz, len(pressure)
    times_s = np.arange(int(count * recorder.rate_hz / full_hz) + 2) / recorder.rate_hz
    samples = np.interp(times_s * full_hz, np.arange(count), pressure)
    samples = samples * chance.normal(1, 0.01) + chance.normal(0, 1.0)
    samples += chance.normal(0, chance.around(recorder.noise_mmhg, 0.3), len(samples))
    if chance.happens(0.35):
        turn = chance.between(0.012, 0.3) * episode.body.pace * recorder.rate_hz
        size_mmhg = chance.between(0.01, 0.09) * float(pressure.std())
        samples += size_mmhg * chance.wander(len(samples), max(turn, 1))
    if recorder.hum_mmhg:
        turns = 2 * np.pi * (recorder.mains_hz * times_s + chance.random())
        hum = np.sin(turns) + chance.between(0.01, 0.4) * np.sin(chance.integers(2, 4) * turns + 1)
        samples += chance.around(recorder.hum_mmhg, 0.3) * hum
    if recorder.step_mmhg:
        samples = np.round(samples / recorder.step_mmhg) * recorder.step_mmhg
    resampler = Resampler(recorder.rate_hz, full_hz)
    resampler.write(0, samples)
    return resampler.take(0, count)
