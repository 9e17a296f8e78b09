"""A cuff's reading, and the pressures that the cuffs may be driven through."""

import math
import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError

CUFF_SITES = ("cuff-upper", "cuff-lower")
COMMAND_SITE = "excitation"
CUFF_EVENT = "cuff"

MOST_MMHG = 250.0
MOST_AMPLITUDE_MMHG = 10.0
LONGEST_S = 120.0

Band = Literal["20-35 Hz", "4-8 Hz"]
# Unevenly spaced, so that no heart rate carries each tone's sidebands onto its neighbours.
TONES_HZ: dict[Band, tuple[float, ...]] = {
    "20-35 Hz": (20.0, 21.3, 23.2, 24.7, 26.8, 28.0, 29.7, 31.7, 33.1, 35.0),
    "4-8 Hz": (5.3,),
}
SAMPLES_A_CYCLE = 2.5
_INFLATION_MMHG_S, _DEFLATION_MMHG_S, _EMPTY_MMHG = 40.0, 3.0, 15.0
_TYPED_ERRORS_MMHG = (13.0, 13.0, 13.0)
"""A monitor may have a standard deviation of 8 mmHg and still meet ISO 81060-2."""
_SDS_IN_A_BAR = 1.645
_THREE = r"\s*\d+(?:[.,]\d*)?(?:\s*/\s*\d+(?:[.,]\d*)?){2}\s*"


@dataclass(frozen=True)
class CuffReading:
    systolic_mmhg: float
    mean_mmhg: float
    diastolic_mmhg: float
    errors_mmhg: tuple[float, ...] = _TYPED_ERRORS_MMHG
    """For each of the three, a bar that should hold the truth nine times in ten."""
    law: tuple[float, ...] = ()
    """The limb's, as `plugin_api.cuffs.limb_volumes` takes it. A typed reading has none."""

    def __post_init__(self) -> None:
        if not 350 > self.systolic_mmhg > self.mean_mmhg > self.diastolic_mmhg > 0:
            raise ValueError(
                f"the readings {self} are out of order: systolic/mean/diastolic must fall, from "
                "under 350 mmHg to above 0"
            )

    def __str__(self) -> str:
        pressures, errors = (
            "/".join(f"{round(value, 1):g}" for value in values)
            for values in (self.pressures_mmhg, self.errors_mmhg)
        )
        return pressures if self.errors_mmhg == _TYPED_ERRORS_MMHG else f"{pressures} ±{errors}"

    @classmethod
    def typed(cls, text: str) -> Self:
        """From 120/93/80, or with its error bars from 120/93/80 ±6/5/6."""
        if not (parts := re.fullmatch(rf"({_THREE})(?:(?:±|\+/?-)({_THREE}))?", text)):
            raise ValueError(f"'{text}' is not systolic/mean/diastolic, such as 120/93/80")
        (systolic, mean, diastolic), *errors = (
            tuple(map(float, part.replace(",", ".").split("/"))) for part in parts.groups() if part
        )
        return cls(systolic, mean, diastolic, *errors)

    @classmethod
    def fitted(cls, pressures_mmhg: FloatArray, sds_mmhg: FloatArray, law: FloatArray) -> Self:
        """From a deflation's fit, with no more digits than it can support."""
        systolic, mean, diastolic = np.rint(pressures_mmhg).tolist()
        errors = np.ceil(_SDS_IN_A_BAR * sds_mmhg).tolist()
        return cls(systolic, mean, diastolic, tuple(errors), tuple(law.round(2).tolist()))

    @property
    def pressures_mmhg(self) -> tuple[float, float, float]:
        return self.systolic_mmhg, self.mean_mmhg, self.diastolic_mmhg

    @property
    def pulse_mmhg(self) -> float:
        return self.systolic_mmhg - self.diastolic_mmhg


@dataclass(frozen=True)
class Deflate:
    """An order to pump both cuffs up to `peak_mmhg`, and let them slowly down."""

    peak_mmhg: float

    def __str__(self) -> str:
        return f"Deflation from {self.peak_mmhg:g} mmHg"

    def commands_mmhg(self, rate_hz: float) -> FloatArray:
        _require_within("The peak", self.peak_mmhg, 60, MOST_MMHG, "mmHg")
        top_s = self.peak_mmhg / _INFLATION_MMHG_S
        end_s = top_s + (self.peak_mmhg - _EMPTY_MMHG) / _DEFLATION_MMHG_S
        times_s = np.arange(0, end_s, 1 / rate_hz)
        ramp = np.interp(times_s, (0, top_s, end_s), (0, self.peak_mmhg, _EMPTY_MMHG))
        return _vented(np.array([ramp, ramp]))


@dataclass(frozen=True)
class Hold:
    """An order to hold each cuff at its level. With a `band`, the lower one is excited too."""

    levels_mmhg: tuple[float, float]
    duration_s: float
    band: Band | None = None
    amplitude_mmhg: float = 5.0
    """The most that the excitation adds or takes."""

    def __str__(self) -> str:
        hold = "Hold at {:.0f} and {:.0f} mmHg".format(*self.levels_mmhg)
        return f"{hold}, with {self.amplitude_mmhg:g} mmHg at {self.band}" if self.band else hold

    def commands_mmhg(self, rate_hz: float) -> FloatArray:
        _require_within("The duration", self.duration_s, 10, LONGEST_S, "s")
        for level_mmhg in self.levels_mmhg:
            _require_within("The hold", level_mmhg, _EMPTY_MMHG, MOST_MMHG / 2, "mmHg")
        times_s = np.arange(0, self.duration_s, 1 / rate_hz)
        commands = np.minimum.outer(self.levels_mmhg, _INFLATION_MMHG_S * times_s)
        if self.band:
            _require_within("The amplitude", self.amplitude_mmhg, 1, MOST_AMPLITUDE_MMHG, "mmHg")
            tones_hz = np.array(TONES_HZ[self.band])
            if rate_hz < (least_hz := math.ceil(SAMPLES_A_CYCLE * tones_hz[-1])):
                raise WorkstationError(
                    f"The rate, {rate_hz:g} Hz, is too low for {self.band}: it needs {least_hz} Hz."
                )
            phases = np.pi * np.arange(len(tones_hz)) ** 2 / len(tones_hz)
            wave = np.zeros(len(times_s))
            for tone_hz, phase in zip(tones_hz, phases, strict=True):
                wave += np.sin(2 * np.pi * tone_hz * times_s + phase)
            is_full = commands[1] == self.levels_mmhg[1]
            commands[1] += self.amplitude_mmhg * is_full * wave / np.abs(wave).max()
        return _vented(commands)


Step = Deflate | Hold
"""`commands_mmhg` has a row for each of `CUFF_SITES`, and refuses whatever passes a limit."""


def _vented(commands_mmhg: FloatArray) -> FloatArray:
    """An output keeps its last value, so a step that outlives this program still ends safely."""
    return np.pad(commands_mmhg, ((0, 0), (0, 2)))


def _require_within(what: str, value: float, least: float, most: float, unit: str) -> None:
    if not least <= value <= most:
        raise WorkstationError(f"{what}, {value:g} {unit}, must be from {least:g} to {most:g}.")
