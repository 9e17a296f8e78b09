"""The default stroke volume: a Windkessel whose compliance falls as pressure rises."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from workstation.plugin_api import Beat, FloatArray, Parameters, StrokeVolumeEstimator, Trace
from workstation_plugins.windkessel import volume_over_compliance

_REFERENCE_MMHG = 90.0


class ComplianceParameters(Parameters):
    stiffening_per_mmhg: float = Field(
        default=0.012,
        ge=0,
        le=0.05,
        title="Stiffening (1/mmHg)",
        description="How fast compliance falls as mean pressure rises; 0 for linear tubing",
    )


class AutoStrokeVolume(StrokeVolumeEstimator):
    """SV = C(p̄) x the Windkessel's SV / C, with C(p̄) = exp(-k (p̄ - 90 mmHg))."""

    name = "auto"
    version = "1"
    description = "Windkessel, with a compliance that falls as pressure rises"
    parameters: ComplianceParameters = ComplianceParameters()

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> FloatArray:
        excess_mmhg = np.array([beat.mean_mmhg for beat in beats]) - _REFERENCE_MMHG
        compliance = np.exp(-self.parameters.stiffening_per_mmhg * excess_mmhg)
        return np.asarray(compliance * volume_over_compliance(trace, beats))
