"""What is expected of a path before the signal is seen. It belongs to a species and a site."""

from dataclasses import dataclass

from workstation.plugin_api import Line, Species, Window

# Transit at 90 mmHg in a human, Γ(0), η1, the share of mean pressure that is lost on the way, and
# the line's weight in an average. The longer and more branched a path, the worse one tube
# describes it, so the less its line counts.
_BY_SITE = {
    "carotid": (0.030, 0.50, 40.0, 0.006, 1.0),
    "brachial": (0.050, 0.65, 40.0, 0.012, 1.0),
    "radial": (0.062, 0.65, 40.0, 0.020, 1.0),
    "femoral": (0.085, 0.72, 50.0, 0.013, 0.4),
    "peripheral": (0.070, 0.68, 45.0, 0.012, 0.7),
}
_SHORT_PATHS = {"rat": 0.9, "mouse": 0.7}  # their arteries shrink more than their beats do

UNSEEN_DELAY_S = 0.03
"""For a human. Catheters and the taper of a path delay the wave by more than its tube's τ."""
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
    mean_loss: float
    weight: float

    @property
    def tube(self) -> tuple[float, float, float]:
        return self.transit_s, self.reflection, self.corner_rad_s


def path_prior(line: Line, species: Species) -> PathPrior:
    transit_s, reflection, corner_rad_s, *rest = _BY_SITE[line.site]
    scale = species.time_scale * _SHORT_PATHS.get(species.name, 1.0)
    stiffening = (min(max(float(line.samples.mean()), 45.0), 180.0) / 90) ** 0.5
    return PathPrior(transit_s * scale / stiffening, reflection, corner_rad_s / scale, *rest)


def aortic_mean_mmhg(window: Window) -> float:
    """Mean pressure only falls downstream, so the line that implies the highest is the nearest."""
    return max(
        float(line.samples.mean()) * (1 + path_prior(line, window.species).mean_loss)
        for line in window.lines
    )
