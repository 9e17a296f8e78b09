"""The beats of a live session, in mL once a cardiac output has been typed."""

import math
from collections.abc import Sequence

from workstation.model.beat import Beat
from workstation.model.results import Provenance
from workstation.model.volume import (
    CALIBRATED_UNITS,
    TYPED,
    UNCALIBRATED,
    VolumeCalibration,
    typed_outputs,
)
from workstation.sessions.timeline import Timeline

NO_BEATS = "That cardiac output has no valid beats before it, so it calibrates nothing."


class LiveVolumes:
    """Calibrates each analysis by the outputs typed while it ran, as the session will."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._provenance: Provenance | None = None
        self._calibration: VolumeCalibration | None = None
        self._first = 0

    def restart(self, provenance: Provenance) -> None:
        """Earlier volumes leave the screen unless they are on the scale of those to come."""
        old, beats = self._provenance, self._timeline.beats
        if self._calibration or (old and _scale_of(old) != _scale_of(provenance)):
            for name in CALIBRATED_UNITS:
                beats[name][:] = math.nan
        self._provenance, self._calibration, self._first = provenance, None, len(beats)
        self._timeline.volume_unit = "a.u."

    def add(self, new: Sequence[Beat], apart_s: float) -> None:
        """A new analysis repeats some of the past, where the old one's beats stay."""
        beats, count = self._timeline.beats, len(self._timeline.beats)
        after_s = beats["onset_s"][-1] + apart_s if count else -math.inf
        beats.extend([beat for beat in new if beat.onset_s > after_s])
        if self._calibration and len(beats) > count:
            self._calibration.apply(beats.where(slice(count, None)))

    def calibrate(self) -> bool:
        """Calibrate anew, after an output was typed. False if it has no beats to compare with."""
        beats, before = self._timeline.beats, self._calibration
        own = beats.where(slice(self._first, None))
        refine = bool(self._provenance and self._provenance.refined_by_pressure)
        outputs = typed_outputs(self._timeline.events)
        found = self._calibration = VolumeCalibration.fitted(own, outputs, TYPED, refine=refine)
        if not found:
            if before:  # its only output was removed
                UNCALIBRATED.apply(own)
                self._timeline.volume_unit = "a.u."
            return False
        for name in CALIBRATED_UNITS:
            beats[name][: self._first] = math.nan
        found.apply(own)
        self._timeline.volume_unit = "mL"
        return not before or found.outputs > before.outputs


def _scale_of(provenance: Provenance) -> object:
    return provenance.stroke_volume_estimator, provenance.stroke_volume_parameters
