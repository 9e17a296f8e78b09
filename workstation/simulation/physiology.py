"""Each species' build, and how one individual differs from it."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Physiology:
    """Round resting figures. No animal was measured for them."""

    rate_bpm: float
    mean_mmhg: float
    stroke_ml: float
    systole_s: float
    """From the start of contraction to its peak."""
    aorta_cm: float
    """From the valve to the iliac fork."""
    limb_share: float
    """The limbs' length relative to the aorta's, with a human's as 1."""
    wave_speed_cm_s: float
    """At the root; it rises towards the limbs."""
    breaths_per_min: float
    catheter_hz: float


_TYPICAL = {
    "swine": Physiology(95, 85, 38, 0.295, 56, 0.65, 460, 15, 22),
    "dog": Physiology(100, 95, 22, 0.245, 48, 0.70, 470, 16, 24),
    "sheep": Physiology(90, 88, 48, 0.295, 60, 0.75, 460, 14, 22),
    "rabbit": Physiology(230, 78, 1.6, 0.135, 25, 0.65, 430, 35, 45),
    "rat": Physiology(360, 100, 0.25, 0.079, 11.5, 0.60, 400, 65, 85),
    "mouse": Physiology(550, 90, 0.03, 0.052, 4.8, 0.55, 340, 130, 160),
    "human": Physiology(70, 92, 72, 0.340, 52, 1.00, 470, 13, 20),
}


def individual(species: str, random: np.random.Generator, size: float = 1.0) -> Physiology:
    """Draw one, whose weight is `size` times its species' usual one."""
    usual = _TYPICAL[species]
    typical = replace(
        usual,
        rate_bpm=usual.rate_bpm * size**-0.22,
        mean_mmhg=usual.mean_mmhg * size**0.12,
        stroke_ml=usual.stroke_ml * size,
        systole_s=usual.systole_s * size**0.18,
        aorta_cm=usual.aorta_cm * size ** (1 / 3),
    )

    def vary(value: float, spread: float) -> float:
        return value * float(np.exp(spread * np.clip(random.normal(), -2, 2)))

    rate_bpm = vary(typical.rate_bpm, 0.10)
    return replace(
        typical,
        rate_bpm=rate_bpm,
        mean_mmhg=vary(typical.mean_mmhg, 0.08),
        stroke_ml=vary(typical.stroke_ml, 0.12),
        systole_s=vary(typical.systole_s, 0.05) * (typical.rate_bpm / rate_bpm) ** 0.5,
        aorta_cm=vary(typical.aorta_cm, 0.08),
        limb_share=vary(typical.limb_share, 0.15),
        wave_speed_cm_s=vary(typical.wave_speed_cm_s, 0.12),
    )
