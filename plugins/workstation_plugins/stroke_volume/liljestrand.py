"""Stroke volume from pulse pressure, corrected for arteries that stiffen as pressure rises."""

from collections.abc import Sequence

from workstation.plugin_api import Beat, StrokeVolumeEstimator, Trace


class Liljestrand(StrokeVolumeEstimator):
    name = "liljestrand"
    title = "Liljestrand's formula"
    version = "1"
    description = "(systolic - diastolic) / (systolic + diastolic)"
    citation = "Liljestrand and Zander 1928"

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> list[float]:
        return [b.pulse_mmhg / (b.systolic_mmhg + b.diastolic_mmhg) for b in beats]
