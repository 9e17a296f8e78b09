"""The beats of a live session, in mL once a cardiac output has been typed."""

import math
from collections.abc import Sequence
from dataclasses import replace

from workstation.model.results.analysis import Provenance
from workstation.model.results.beat import Beat
from workstation.model.results.volume import (
    CALIBRATED_UNITS,
    TYPED,
    UNCALIBRATED,
    VolumeCalibration,
    typed_outputs,
)
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline
from workstation.storage.long_table import LongTable

NO_BEATS = "That cardiac output has no valid beats before it, so it calibrates nothing."


class LiveVolumes:
    """Calibrates each analysis by the outputs typed while it ran, as the session will.

    It keeps all the beats, of which the timeline's `beats` are the recent ones.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self.beats = timeline, LongTable(timeline.beats)
        timeline.stored_beats = self
        self._provenance: Provenance | None = None
        self._calibration: VolumeCalibration | None = None
        self._own_after_s = self._shown_after_s = -math.inf

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Beat]:
        beats, recent = self.beats.between(start_s, stop_s, most), self._timeline.beats
        if len(beats) and beats["onset_s"][0] < recent["onset_s"][0]:
            self._scale(beats)
        return beats

    def restart(self, provenance: Provenance) -> None:
        """Earlier volumes leave the screen unless they are on the scale of those to come."""
        old, self._own_after_s = self._provenance, self._last_onset_s()
        if self._calibration or (old and _scale_of(old) != _scale_of(provenance)):
            self._shown_after_s = self._own_after_s
        self._provenance = provenance
        self._use(None)

    def add(self, new: Sequence[Beat], apart_s: float) -> None:
        """A new analysis repeats some of the past, where the old one's beats stay."""
        beats, count = self._timeline.beats, len(self._timeline.beats)
        after_s = self._last_onset_s() + apart_s
        beats.extend([beat for beat in new if beat.onset_s > after_s])
        if self._calibration and len(beats) > count:
            self._calibration.apply(beats.where(slice(count, None)))
        self.beats.put_away()

    def calibrate(self) -> bool:
        """Calibrate anew, after an output was typed. False if it has no beats to compare with."""
        before, refine = (
            self._calibration,
            self._provenance and self._provenance.refined_by_pressure,
        )
        own_s = math.nextafter(self._own_after_s, math.inf)
        outputs = [
            replace(output, start_s=max(output.start_s, own_s))
            for output in typed_outputs(self._timeline.events)
        ]
        found = VolumeCalibration.fitted(self.beats, outputs, TYPED, refine=bool(refine))
        if found:
            self._shown_after_s = self._own_after_s
        self._use(found)
        return bool(found and (not before or found.outputs > before.outputs))

    def _use(self, calibration: VolumeCalibration | None) -> None:
        self._calibration = calibration
        self._timeline.volume_unit = "mL" if calibration else "a.u."
        self._scale(self._timeline.beats)

    def _scale(self, beats: Table[Beat]) -> None:
        (self._calibration or UNCALIBRATED).apply(beats)
        for name in CALIBRATED_UNITS:
            beats[name][beats["onset_s"] <= self._shown_after_s] = math.nan

    def _last_onset_s(self) -> float:
        return float(self._timeline.beats["onset_s"][-1:].max(initial=-math.inf))


def _scale_of(provenance: Provenance) -> object:
    return provenance.stroke_volume_estimator, provenance.stroke_volume_parameters
