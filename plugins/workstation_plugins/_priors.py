"""What is expected of a path before the signal is seen. It belongs to a species and a site."""

from dataclasses import dataclass

from workstation.plugin_api import Line, Species

# Transit at 90 mmHg in a human, Γ(0), η1, and the line's weight in an average. The longer and more
# branched a path, the worse one tube describes it, so the less its line counts.
_BY_SITE = {
    "carotid": (0.030, 0.50, 40.0, 3.0),
    "brachial": (0.050, 0.65, 40.0, 3.0),
    "radial": (0.062, 0.65, 40.0, 3.0),
    "femoral": (0.085, 0.72, 50.0, 1.0),
    "peripheral": (0.070, 0.68, 45.0, 2.0),
}
_SHORT_PATHS = {"rat": 0.9, "mouse": 0.7}  # their arteries shrink more than their beats do

TRANSIT_SPREAD = 0.4
"""Standard deviation of the logarithm."""
REFLECTION_SPREAD = 0.2
CORNER_SPREAD = 1.3
"""Standard deviation of the logarithm."""


@dataclass(frozen=True)
class PathPrior:
    transit_s: float
    reflection: float
    corner_rad_s: float
    weight: float


def path_prior(line: Line, species: Species) -> PathPrior:
    transit_s, reflection, corner_rad_s, weight = _BY_SITE[line.site]
    scale = species.time_scale * _SHORT_PATHS.get(species.name, 1.0)
    stiffening = (min(max(float(line.samples.mean()), 45.0), 180.0) / 90) ** 0.7
    return PathPrior(transit_s * scale / stiffening, reflection, corner_rad_s / scale, weight)


def confidence(doubt_mmhg: float) -> float:
    """Near 1 with no doubt about the waveform, and one half at 4 mmHg."""
    return 1 / (1 + (doubt_mmhg / 4) ** 2)
