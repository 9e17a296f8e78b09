"""A running device with its recorder and its analysis: what the window and `record` both drive."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from workstation.devices.rig import Rig
from workstation.hosting.catalog import Catalog
from workstation.live.analysis import LiveAnalysis
from workstation.live.readout import Readout, readout_at
from workstation.live.signals import LiveSignals
from workstation.live.volumes import NO_BEATS, LiveVolumes
from workstation.model.audit import Amendment
from workstation.model.block import Block
from workstation.model.calibration import CALIBRATION_EVENT, Calibration
from workstation.model.channel import ARTERIAL_SITES, Channel
from workstation.model.cuff import CUFF_SITES
from workstation.model.recording import Event, weight_kg_of
from workstation.model.results import MEASURED, Method, ModelRecord, Update
from workstation.model.species import species_named
from workstation.model.volume import OUTPUT_EVENT
from workstation.recording import cuff_drive, recorder
from workstation.recording.calibrating import STRETCH_S, Stretch, flush_test
from workstation.recording.recorder import Saved, Status
from workstation.recording.take import RecordOrder, TakeStatus
from workstation.runtime.log import survived
from workstation.runtime.worker import Failure, Link, Process, Thread
from workstation.sessions.timeline import Timeline

SILENCE_S = 1.5
"""With no samples for this long, nothing on screen is current."""
_BEHIND_S = 2.0
_SOUND_S = 5.0
_SETTLE_S = 1.0
_MOST_SETTLE_S = 20.0

News = Event | Saved | Failure


class LiveSession:
    """Nothing here waits. `poll` it often, until it `has_closed`.

    An `isolated` recorder has its own process, where no stall or crash of this one can reach it.
    """

    def __init__(
        self,
        rig: Rig,
        *,
        isolated: bool,
        at_once: RecordOrder | None = None,
        catalog: Catalog | None = None,
    ) -> None:
        self.rig = rig
        self.species = species_named(rig.species)
        self.timeline = Timeline(signals=[])
        self.status = Status(heard_at=time.monotonic())
        self.analysis: LiveAnalysis | None = None
        self.model: ModelRecord | None = None
        self.line_faults: Mapping[str, str] = {}
        self.was_cut_off = False
        """The recorder died in a recording that had been going well."""
        self.saving: dict[str, Path] = {}
        """The recordings that have begun and whose files are not yet made."""
        self.method = rig.analysis.method
        self._catalog = catalog
        self._volumes = LiveVolumes(self.timeline)
        self._no_estimate = ""
        self.signals: LiveSignals | None = None
        """None until the device has opened."""
        self._announced: LiveAnalysis | None = None
        self._stopped_at: float | None = None
        self._is_closing = self._has_failed = False
        self._is_ordered = at_once is not None
        self._link: Link = (
            Process(recorder.serve, rig, at_once, expendable=False)
            if isolated
            else Thread(recorder.serve, rig, at_once)
        )

    @property
    def take(self) -> TakeStatus | None:
        """The recording under way."""
        take = self.status.take
        return take if take and not take.is_stopped and not self.has_closed else None

    @property
    def is_recording(self) -> bool:
        """From the order on, though the recorder may not have begun yet."""
        return bool(self.take) or (self._is_ordered and not self.has_closed)

    @property
    def has_closed(self) -> bool:
        return self._link.has_ended

    @property
    def is_silent(self) -> bool:
        return self.status.silent_s > SILENCE_S and bool(self.signals)

    @property
    def silent_channels(self) -> list[str]:
        """Those of one device of two that has fallen silent."""
        recent_s = self.timeline.end_s - 2 * SILENCE_S
        silent = (s for s in self.timeline.signals if len(s.samples) < s.index_at(recent_s))
        return [signal.channel.name for signal in silent] if self.rig.second_device else []

    @property
    def uncalibrated(self) -> list[str]:
        signals = self.signals
        channels = map(signals.current, range(len(signals.signals))) if signals else ()
        return [channel.name for channel in channels if channel.raw_unit]

    def record(self, order: RecordOrder) -> None:
        self._is_ordered = True
        self._link.send(order)

    def stop(self) -> None:
        self._link.send(recorder.Stop())

    def note(
        self, text: str, kind: str = "note", time_s: float | None = None, channel: str = ""
    ) -> None:
        time_s = self.status.now_s if time_s is None else time_s
        self._link.send(Event(time_s=time_s, kind=kind, text=text, channel=channel))

    def amend(self, old: Event, new: Event | None) -> None:
        self._link.send(Amendment.of(old, new))
        self.timeline.events.remove(old)
        if new:
            self.timeline.events.insert(new)
        if old.kind == OUTPUT_EVENT:
            self._volumes.calibrate()

    def stretch(self, index: int) -> Stretch:
        """What a calibration of this channel would be made from."""
        assert self.signals  # there is no index before then
        start_s, raw = self.signals.newest_raw(index, STRETCH_S)
        channel = self.signals.current(index)
        is_stale = self.is_silent or channel.name in self.silent_channels
        return Stretch(channel, start_s, raw * (math.nan if is_stale else 1))

    def calibrate(self, steps: Sequence[Calibration]) -> None:
        assert self.signals  # the steps were made from them
        for step in steps:
            self.signals.history.append(step)
            self._link.send(step)
            self.note(step.text, CALIBRATION_EVENT, channel=step.channel)

    def move(self, path: Path) -> None:
        self._link.send(recorder.Move(path))

    def look_at(self, start_s: float, stop_s: float) -> None:
        """Before drawing a stretch, which may have left memory."""
        if self.signals and self.take and start_s < self.timeline.end_s - self.signals.kept_s:
            self.signals.recall(self.take, start_s, stop_s)

    def order_cuffs(self, order: cuff_drive.Order) -> None:
        self._link.send(order)

    def intervene(self, name: str) -> None:
        self._link.send(recorder.Intervene(name))

    def use(self, method: Method, catalog: Catalog | None = None) -> None:
        """Analyse by `method` from now on. What is on screen stays."""
        self.method, self._catalog = method, catalog
        if self.signals:
            self._start_analysis()
            self.note(f"{method.estimator}, with {method.stroke_volume} stroke volume", "analysis")

    def close(self) -> None:
        """Ends the device. A recording is finished first, with the results that it has so far."""
        self._is_closing = True
        if self.analysis:
            self.analysis.close()
        self._link.close()

    def poll(self, wait_s: float = 0.0) -> list[News]:
        was_open = not self.has_closed
        news: list[News] = []

        def tell(text: str) -> None:
            news.append(Event(time_s=self.timeline.end_s, kind="warning", text=text))

        for message in self._link.receive(wait_s):
            with survived(tell):
                news += self._take_in(message)
        with survived(tell):
            self._analyse()
        self._seal_when_settled()
        if was_open and self.has_closed:
            if not self._is_closing and not self._has_failed:
                news.append(Failure("The recorder ended unexpectedly."))
                take = self.status.take
                self.was_cut_off = bool(
                    take and not take.is_stopped and take.saved_until_s > _SOUND_S
                )
            news += [Saved(path, _left_unfinished(path)) for path in self.saving.values()]
            self.saving.clear()
            self.close()
        return news

    def channel_states(self) -> dict[str, str]:
        """What is wrong with each channel that is watched; empty for a good one."""
        return {
            **self.line_faults,
            **dict.fromkeys(self.uncalibrated, "not calibrated"),
            **dict.fromkeys(self.silent_channels, "no signal"),
        }

    def readout(self) -> Readout:
        if not (analysis := self.analysis):
            return Readout(doubt="no arterial line")
        trouble = self._no_estimate
        if self.timeline.end_s - analysis.done_until_s > _BEHIND_S * self.status.speed:
            trouble = "the analysis is behind" if analysis.provenance else trouble
        if self.is_silent or self.has_closed:
            trouble = "no signal"
        trouble = "the analysis has stopped" if analysis.failure else trouble
        return readout_at(self.timeline.beats, analysis.done_until_s, trouble)

    def _take_in(self, message: object) -> list[News]:
        match message:
            case recorder.Opened(channels):
                self._open(channels)
            case Block():
                self._add_samples(message)
            case Status(take=take):
                self.status = message
                if take:
                    self._is_ordered = (
                        self._is_ordered and take.is_stopped and take.identity in self.saving
                    )
                    self.saving[take.identity] = take.path
                    self.timeline.zero_s = take.origin_s
            case Event():
                self.timeline.events.insert(message)
                if message.kind == OUTPUT_EVENT and not self._volumes.calibrate():
                    return [message, Event(time_s=message.time_s, kind="warning", text=NO_BEATS)]
                return [message]
            case Saved():
                self.saving.pop(message.identity, None)
                return [message]
            case Failure():
                self._has_failed, self._is_ordered = not self.signals, False
                return [message]
        return []

    def _open(self, channels: tuple[Channel, ...]) -> None:
        self.signals = LiveSignals(channels, self.species.analysis_rate_hz)
        self.timeline.signals = self.signals.signals
        sites = {channel.site for channel in channels}
        if sites & {*ARTERIAL_SITES, *CUFF_SITES}:
            self.timeline.trace = self.signals.trace
        if sites & {*ARTERIAL_SITES} or self.method.estimator != Method().estimator:
            self._start_analysis()

    def _start_analysis(self) -> None:
        if self.analysis:
            self.analysis.close()
        self.model, self.line_faults, self._no_estimate = None, {}, "starting"
        if self.timeline.trace and not self._is_closing:
            signals, now_s = self.timeline.signals, self.timeline.end_s
            weight_kg = weight_kg_of(self.rig.subject, self.species)
            self.analysis = LiveAnalysis(
                signals, self.species, self.method, now_s, self._catalog, weight_kg
            )

    def _add_samples(self, block: Block) -> None:
        assert self.signals  # Opened comes first
        self.signals.add(block)
        timeline, channel = self.timeline, self.timeline.signals[block.first_channel].channel
        timeline.end_s = max(timeline.end_s, channel.start_s + block.stop / channel.rate_hz)
        timeline.samples_from_s = min(
            timeline.end_s - self.signals.kept_s, self.take.origin_s if self.take else math.inf
        )

    def _analyse(self) -> None:
        if not (analysis := self.analysis):
            return
        updates = analysis.advance(self.timeline.end_s, has_ended=self.status.has_ended)
        if analysis.provenance and self._announced is not analysis:
            self._announced = analysis
            self._link.send(analysis.provenance)
            self._volumes.restart(analysis.provenance)
            self.timeline.is_estimated = analysis.provenance.estimator != MEASURED
        for update in updates:
            assert analysis.provenance  # it comes before any update
            self._link.send(update)
            self._show(update, round(analysis.provenance.start_s * analysis.provenance.rate_hz))
        if analysis.failure and self._no_estimate != analysis.failure:
            self._no_estimate, self.line_faults = analysis.failure, {}
            self.note(analysis.failure, "analysis failure")

    def _show(self, update: Update, trace_origin: int) -> None:
        assert self.signals  # the analysis was fed from them
        self.signals.add_trace(trace_origin + update.trace_start, update.trace)
        for fault in update.faults:
            if event := flush_test(fault, self.timeline.signals, self.species):
                self._link.send(event)
        self._volumes.add(update.beats, self.species.shortest_beat_s / 2)
        self.model = update.models[-1] if update.models else self.model
        self.line_faults, self._no_estimate = update.line_faults, update.no_estimate

    def _seal_when_settled(self) -> None:
        """After Stop, the analysis gets a moment to finish the recording's last beats."""
        take, analysis = self.status.take, self.analysis
        if not (take and take.is_stopped):
            self._stopped_at = None
            return
        self._stopped_at = self._stopped_at or time.monotonic()
        waited_s = time.monotonic() - self._stopped_at
        if analysis and analysis.is_running and waited_s < _MOST_SETTLE_S:
            is_idle = waited_s > _SETTLE_S and analysis.done_until_s >= self.timeline.end_s
            if not is_idle and analysis.done_until_s < take.end_s + _SETTLE_S:
                return
        self._link.send(recorder.Seal())
        self.status = replace(self.status, take=None)


def _left_unfinished(path: Path) -> Failure:
    return Failure(f"{path} is unfinished. To save it, run: workstation recover {path}")
