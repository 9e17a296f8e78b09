"""Runs a live session's analysis, and passes its results to the screen and to the recorder."""

from collections.abc import Callable, Mapping
from functools import partial

from workstation.hosting.analysis_process import AnalysisProcess, start_analysis
from workstation.hosting.catalog import Catalog
from workstation.live.feeder import Feeder
from workstation.live.measures import NOT_CALIBRATED
from workstation.live.readout import Readout, readout_at
from workstation.live.signals import LiveSignals
from workstation.live.volumes import LiveVolumes
from workstation.model.results.analysis import MEASURED, Method, ModelRecord, Provenance, Update
from workstation.model.species import Species
from workstation.recording.calibrating import flush_test
from workstation.recording.recorder import AnalysisEnded
from workstation.sessions.timeline import Timeline

_BEHIND_S = 2.0


class LiveResults:
    def __init__(
        self,
        timeline: Timeline,
        species: Species,
        weight_kg: float | None,
        to_recorder: Callable[[object], None],
    ) -> None:
        self._timeline, self._to_recorder = timeline, to_recorder
        self._species, self.weight_kg = species, weight_kg
        self.volumes = LiveVolumes(timeline)
        self.analysis: Feeder[AnalysisProcess] | None = None
        self.model: ModelRecord | None = None
        self.line_faults: Mapping[str, str] = {}
        self.provenance: Provenance | None = None
        """None until the running analysis's plugins have loaded."""
        self._no_estimate = ""

    def start(self, method: Method, catalog: Catalog | None) -> None:
        """Replace any running analysis. What is on screen stays."""
        self.close()
        self._to_recorder(AnalysisEnded())
        self.model, self.line_faults, self._no_estimate = None, {}, "starting"
        signals, now_s = self._timeline.signals, self._timeline.end_s
        start = partial(
            start_analysis,
            species=self._species,
            method=method,
            live=True,
            is_awaited=True,
            catalog=catalog,
            weight_kg=self.weight_kg,
        )
        self.analysis, self.provenance = Feeder(signals, now_s, start), None

    def give_up(self, why: str) -> None:
        """End the analysis, and show `why` in place of its numbers."""
        self.close()
        self.analysis, self.model, self.line_faults, self._no_estimate = None, None, {}, why

    def close(self) -> None:
        if self.analysis:
            self.analysis.close()

    def advance(self, signals: LiveSignals, *, has_ended: bool) -> str:
        """Feed the analysis and take its results. Returns its failure, once, or else nothing."""
        if not (analysis := self.analysis):
            return ""
        updates = analysis.advance(
            self._timeline.end_s, has_ended=has_ended, withheld=self._timeline.uncalibrated
        )
        if (made := analysis.process and analysis.process.about) and not self.provenance:
            self.provenance = made
            self._to_recorder(made)
            self.volumes.restart(made)
            self._timeline.is_estimated = made.estimator != MEASURED
        for update in updates:
            assert made  # it comes before any update
            self._to_recorder(update)
            signals.add_trace(round(made.start_s * made.rate_hz) + update.trace_start, update.trace)
            self._show(update)
        if not analysis.failure or self._no_estimate == analysis.failure:
            return ""
        self._no_estimate, self.line_faults = analysis.failure, {}
        return analysis.failure

    def readout(self, speed: float, *, has_signal: bool) -> Readout:
        """The numbers to show now. `speed` is the device's, as a multiple of true time."""
        if not (analysis := self.analysis):
            return Readout(doubt=self._no_estimate or "no arterial line")
        trouble = self._no_estimate
        if self.provenance and self._timeline.end_s - analysis.done_until_s > _BEHIND_S * speed:
            trouble = "the analysis is behind"
        if self.provenance and self.provenance.lines.keys() <= {*self._timeline.uncalibrated}:
            trouble = NOT_CALIBRATED
        trouble = trouble if has_signal else "no signal"
        trouble = "the analysis has stopped" if analysis.failure else trouble
        return readout_at(self._timeline.beats, analysis.done_until_s, trouble)

    def _show(self, update: Update) -> None:
        for fault in update.faults:
            if event := flush_test(fault, self._timeline.signals, self._species):
                self._to_recorder(event)
        self.volumes.add(update.beats, self._species.shortest_beat_s / 2)
        self.model = update.models[-1] if update.models else self.model
        self.line_faults, self._no_estimate = update.line_faults, update.no_estimate
