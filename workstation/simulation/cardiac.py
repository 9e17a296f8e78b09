"""What else a beat shows: the left ventricle's pressure, an ECG lead and a central vein."""

import math
from dataclasses import dataclass

import numpy as np

from workstation.dsp.smooth import gaussian
from workstation.model.arrays import FloatArray
from workstation.model.species import Species
from workstation.simulation.heart import Contraction

CARDIAC_UNITS = {"lv": "mmHg", "ecg": "mV", "venous": "mmHg"}
NOISE = (0.15, 0.012, 0.1)
"""Of each of those, in its unit."""

_R_LEAD_S = 0.045  # for a human, before contraction begins


@dataclass(frozen=True)
class TrueContraction:
    """One beat of the ventricle, whether or not it opened the valve."""

    start_s: float
    r_peak_s: float
    tau_s: float
    """Of its relaxation; NaN if the valve stayed shut."""


class Cardiac:
    def __init__(self, species: Species, random: np.random.Generator) -> None:
        self._scale = species.time_scale
        self._relaxation = random.uniform(0.085, 0.125)  # of systole
        self._filled_mmhg = self._last_mmhg = random.uniform(5, 10)
        self._venous_mmhg = random.uniform(3, 7)
        self._r_mv, self._s_mv, self._t_mv = random.uniform((0.6, -0.4, 0.1), (1.4, -0.1, 0.35))
        self.contractions: list[TrueContraction] = []

    def beat(
        self,
        contraction: Contraction,
        start_s: float,
        active_mmhg: FloatArray,
        root_mmhg: FloatArray,
        flow: FloatArray,
        breath: FloatArray,
    ) -> FloatArray:
        """Return a row for each of `CARDIAC_UNITS`. `active_mmhg` is the muscle's own pressure."""
        times_s = np.arange(contraction.steps, dtype=np.float64) * contraction.step_s
        left_s, systole_s = contraction.steps * contraction.step_s - times_s, contraction.systole_s
        tau_s = self._relaxation * systole_s / math.sqrt(contraction.contractility)
        has_opened = bool(flow.any()) and not flow[-1]
        self.contractions.append(
            TrueContraction(
                start_s, start_s - _R_LEAD_S * self._scale, tau_s if has_opened else math.nan
            )
        )
        squeezed = self._last_mmhg * np.exp(-times_s / systole_s) + active_mmhg
        if has_opened:
            squeezed = self._ejecting(active_mmhg, root_mmhg, flow, times_s, tau_s)
        filled_mmhg = self._filled_mmhg * contraction.filling**1.5
        atrium = _bump(left_s, 0.06 * self._scale, 0.035 * self._scale)
        filling = filled_mmhg * (0.25 + 0.65 * (times_s / times_s[-1]) ** 2 + 0.2 * atrium)
        ventricle = np.maximum(squeezed, filling)
        self._last_mmhg = float(ventricle[-1])
        waves = 1.8 * atrium + 0.7 * _bump(times_s / systole_s, 0.3, 0.08)
        waves += 1.3 * _bump(times_s / systole_s, 1.15, 0.15) * (1 - np.exp(-left_s / tau_s))
        vein = self._venous_mmhg * contraction.filling + waves + breath
        return np.array([ventricle, self._lead(times_s, left_s, systole_s) + 0.05 * breath, vein])

    def _ejecting(
        self,
        active: FloatArray,
        root: FloatArray,
        flow: FloatArray,
        times_s: FloatArray,
        tau_s: float,
    ) -> FloatArray:
        """Contract to the aorta's pressure, follow it, and relax exponentially towards zero."""
        opening, closing = np.flatnonzero(flow)[[0, -1]].tolist()
        pressure = root * (1 + 0.03 * flow / flow.max())
        share = active[:opening] / active[opening]
        pressure[:opening] = self._last_mmhg + share * (pressure[opening] - self._last_mmhg)
        # A parabola leads into the exponential. Smoothing rounds dP/dt, and keeps the constant.
        age, lead = (times_s[closing:] - times_s[closing]) / tau_s, 0.6
        knee = 1 / (1 + lead / 2)
        fall = np.where(age < lead, 1 - knee * age**2 / (2 * lead), knee * np.exp(lead - age))
        pressure[closing:] = pressure[closing] * gaussian(fall, 0.15 * tau_s / times_s[1])
        return np.asarray(pressure)

    def _lead(self, times_s: FloatArray, left_s: FloatArray, systole_s: float) -> FloatArray:
        """This beat's T wave, and at its end the next one's P wave and QRS complex."""
        to_r_s = left_s / self._scale - _R_LEAD_S
        return np.asarray(
            self._t_mv * _bump(times_s / systole_s, 0.75, 0.12)
            + 0.12 * _bump(to_r_s, 0.14, 0.02)
            - 0.08 * _bump(to_r_s, 0.024, 0.007)
            + self._r_mv * _bump(to_r_s, 0, 0.009)
            + self._s_mv * _bump(to_r_s, -0.023, 0.007)
        )


def _bump(x: FloatArray, middle: float, width: float) -> FloatArray:
    return np.exp(-0.5 * ((x - middle) / width) ** 2)
