"""Runs a live session's analysers, and passes their results to the screen and to the recorder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from workstation.analysis.aorta.lines import estimated_from
from workstation.analysis.measures.kinship import Kinship
from workstation.hosting.analysis_process import start_analysis
from workstation.hosting.catalog import Catalog
from workstation.hosting.host import Analyser, Group, Host, measure_groups
from workstation.live.feeder import Feeder
from workstation.live.outputs import LiveOutputs
from workstation.live.readout import MEASURING, Readout, readout_at
from workstation.live.signals import LiveSignals
from workstation.model.annotations.kinds import ESTIMATOR_FAILURE, GAP, MEASURING_FAILURE, WARNING
from workstation.model.annotations.notes import Annotations
from workstation.model.channel import Channel
from workstation.model.edited.output import Output
from workstation.model.recording import Event
from workstation.model.results.analysis import (
    Method,
    ModelRecord,
    Provenance,
    Result,
    Update,
    without_estimate,
)
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.heading import NewRows
from workstation.model.species import Species
from workstation.recording.calibrating import flush_test
from workstation.recording.messages import AnalysisEnded, Order
from workstation.sessions.timeline import Timeline

NOT_CALIBRATED = "not calibrated"
FEED_S = 0.2
"""Measures give rows twice a second, so feeding them every frame would only cost frames."""
_ESTIMATE_BEHIND_S = 2.0
_MEASURES_BEHIND_S = 3.0
_LATEST_ROW_S = 4.0


class LiveResults:
    """The measures run for the whole session, whatever becomes of the estimator."""

    def __init__(
        self,
        timeline: Timeline,
        notes: Annotations,
        species: Species,
        weight_kg: float | None,
        to_recorder: Callable[[Order], None],
    ) -> None:
        self._timeline = timeline
        self._species = species
        self._to_recorder = to_recorder
        self._host = Host(species, live=True, is_awaited=True)
        self._no_estimate = ""
        self._told: set[str] = set()
        self._groups: list[Group] = []
        self.outputs = LiveOutputs(timeline, notes, species)
        self.weight_kg = weight_kg
        self.measuring: list[Feeder] = []
        """The built-in measures, and then each of the lab's own."""
        self.analysis: Feeder | None = None
        """The estimator."""
        self.provenance: Provenance | None = None
        """None until the running estimator's plugins have loaded."""
        self.model: ModelRecord | None = None
        self.line_faults: Mapping[str, str] = {}
        self.kinship = Kinship(())

    @property
    def feeders(self) -> list[Feeder]:
        return [*self.measuring, *filter(None, [self.analysis])]

    def expect_beats(self) -> None:
        """Put the aortic beats on the timeline, before any estimator has declared them."""
        self.outputs.add(without_estimate(self._species, 0.0, live=True))

    def start_measures(self) -> None:
        """Start them, or for another animal those that have failed. Its kinship is judged anew."""
        signals = self._timeline.signals
        self.kinship = Kinship(estimated_from([signal.channel for signal in signals]))
        self._groups = self._groups or measure_groups()
        now_s = self._timeline.end_s
        running = [x if not x.failure else None for x in self.measuring] or [None] * len(
            self._groups
        )
        self.measuring = [
            feeder
            or Feeder(signals, now_s, partial(self._host.start_measures, group=group), FEED_S)
            for feeder, group in zip(running, self._groups, strict=True)
        ]

    def start(self, method: Method, catalog: Catalog | None) -> None:
        """Replace any running estimator. What is on screen stays."""

        def start_one(channels: Sequence[Channel]) -> Analyser:
            process = start_analysis(
                channels,
                self._species,
                method,
                live=True,
                is_awaited=True,
                catalog=catalog,
                weight_kg=self.weight_kg,
            )
            return Analyser(self._host, process, channels)

        self.give_up("starting")
        self._to_recorder(AnalysisEnded())
        self.analysis = Feeder(self._timeline.signals, self._timeline.end_s, start_one)

    def give_up(self, why: str) -> None:
        """End the estimator, and show `why` in place of its numbers."""
        if self.analysis:
            self.analysis.close()
        self.analysis = None
        self.provenance = None
        self.model = None
        self.line_faults = {}
        self._no_estimate = why

    def close(self) -> None:
        for feeder in self.feeders:
            feeder.close()

    def advance(self, signals: LiveSignals, *, has_ended: bool) -> list[Event]:
        """Feed the analysers and take their results. Returns events to log, with no times."""
        timeline = self._timeline
        events = []
        for feeder in self.feeders:
            is_over = has_ended and not self._awaits_another(feeder)
            for result in feeder.advance(
                timeline.end_s, has_ended=is_over, withheld=timeline.uncalibrated
            ):
                events += self._take(result, signals)
            if failure := feeder.new_failure():
                kind = ESTIMATOR_FAILURE if feeder is self.analysis else MEASURING_FAILURE
                events.append(Event(kind=kind, text=failure))
        if not (self.analysis and self.analysis.is_running):
            self._host.end(AORTIC_ESTIMATE)
            self.line_faults = {}
        if self.measuring:
            self.kinship.judge_until(self.measuring[0].done_until_s - _LATEST_ROW_S)
        return events

    def feeder_of(self, name: str) -> Feeder | None:
        """Find what feeds the analyser of an output."""
        if name == AORTIC_ESTIMATE:
            return self.analysis
        return next((x for x in self.measuring if name in x.output_names), None)

    def readouts(self, speed: float, troubles: Mapping[str, str]) -> dict[str, Readout]:
        """Each output's numbers now. There is always an entry for the aortic beats.

        `speed` is the device's, as a multiple of true time. `troubles` says which channels, or
        outputs, are known to be wrong.
        """
        found = {AORTIC_ESTIMATE: Readout(doubt=self._no_estimate or "no arterial line")}
        for name, output in self._timeline.outputs.items():
            if feeder := self.feeder_of(name):
                trouble = self._trouble(output, feeder, speed, troubles)
                found[name] = readout_at(output, feeder.done_until_s, trouble, MEASURING)
        return found

    def _trouble(
        self, output: Output, feeder: Feeder, speed: float, troubles: Mapping[str, str]
    ) -> str:
        """Say why an output's numbers are not current, whatever its rows show; or else nothing."""
        lag_s = (self._timeline.end_s - feeder.done_until_s) / speed
        if feeder is not self.analysis:
            own = (troubles[name] for name in output.heading.channels if name in troubles)
            stopped = "measuring has stopped" if feeder.failure else ""
            return next(
                own, stopped or ("measuring is behind" if lag_s > _MEASURES_BEHIND_S else "")
            )
        made = self.provenance
        if feeder.failure:
            return "the analysis has stopped"
        if AORTIC_ESTIMATE in troubles:
            return troubles[AORTIC_ESTIMATE]
        if made and made.lines.keys() <= {*self._timeline.uncalibrated}:
            return NOT_CALIBRATED
        if made and lag_s > _ESTIMATE_BEHIND_S:
            return "the analysis is behind"
        return self._no_estimate

    def _awaits_another(self, feeder: Feeder) -> bool:
        """Say whether a measure needs an output whose last rows are still to come."""
        sources = (self.feeder_of(name) for name in feeder.needs)
        return any(x and x is not feeder and x.is_running and not x.needs for x in sources)

    def _take(self, result: Result, signals: LiveSignals) -> list[Event]:
        if isinstance(result, NewRows):
            result = self._with_true_reasons(result)
        self.outputs.add(result)
        self._to_recorder(result)
        match result:
            case Provenance():
                self.provenance = result
            case Update():
                self._follow(result, signals)
            case NewRows():
                self.kinship.add(result)
                return self._new_warnings(result)
        return []

    def _with_true_reasons(self, rows: NewRows) -> NewRows:
        """A channel that is not calibrated was withheld, which a measure takes for a gap."""
        channel = self._timeline.outputs[rows.name].heading.channel
        if not rows.columns or channel not in self._timeline.uncalibrated:
            return rows
        reasons = rows.columns["reason"].copy()
        np.putmask(reasons, reasons == GAP, NOT_CALIBRATED)
        return replace(rows, columns={**rows.columns, "reason": reasons})

    def _new_warnings(self, rows: NewRows) -> list[Event]:
        text = f"{rows.name}: {rows.warning}."
        if not rows.warning or text in self._told:
            return []
        self._told.add(text)
        return [Event(kind=WARNING, text=text)]

    def _follow(self, update: Update, signals: LiveSignals) -> None:
        made = self.provenance
        assert made  # it comes before any update
        signals.add_trace(round(made.start_s * made.rate_hz) + update.trace_start, update.trace)
        for fault in update.faults:
            if event := flush_test(fault, self._timeline.signals, self._species):
                self._to_recorder(event)
        if update.models:
            self.model = update.models[-1]
        self.line_faults = update.line_faults
        self._no_estimate = update.no_estimate
