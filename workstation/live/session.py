"""A running device with its recorder and its analysis: what the window and `record` both drive."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from workstation.devices.rig import Rig
from workstation.hosting.catalog import Catalog
from workstation.live.monitoring.alarms import Alarm, AlarmLog
from workstation.live.monitoring.monitor import LINE_COLUMNS, NO_PULSE, Monitor
from workstation.live.readout import Readout
from workstation.live.recorder_client import News, RecorderClient
from workstation.live.results import FEED_S, NOT_CALIBRATED, LiveResults
from workstation.live.signals import LiveSignals
from workstation.model.annotations.alarms import beginning_of, is_on
from workstation.model.annotations.audit import Change
from workstation.model.annotations.kinds import WARNING
from workstation.model.annotations.notes import Annotations, Edit, SubjectFacts
from workstation.model.block import Block
from workstation.model.calibration import CALIBRATION_EVENT, Calibration
from workstation.model.channel import ARTERIAL_SITES, Channel
from workstation.model.clock import later
from workstation.model.clock_table import Tick
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Span, Subject, weight_kg_of
from workstation.model.results.analysis import Method
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.cuff import CUFF_SITES
from workstation.model.rigs.limits import AlarmLimits
from workstation.model.species import species_named
from workstation.model.table import Table
from workstation.recording.calibrating import STRETCH_S, Stretch
from workstation.recording.messages import SILENCE_S, Opened, Report, Status
from workstation.recording.take import RecordOrder
from workstation.runtime.log import report_anew, survived
from workstation.sessions.timeline import Timeline

_VOIDING = (NOT_CALIBRATED, "no signal", "damped")
"""A measure cannot tell these from the channel alone."""
_SECOND_LOOK_S = 0.4
_STARTING_S = 4.0
"""A board restarts when its port is opened, and sends nothing meanwhile."""
_PROMPT_S = 2.0
_SETTLE_S = 1.0
_MOST_SETTLE_S = 20.0


class LiveSession:
    """Keeps the recorder's newest samples and events for the screen, and has them analysed.

    `poll` it often, until its `recorder` has closed.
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
        self.method = rig.analysis.method
        self._catalog = catalog
        self.recorder = RecorderClient(rig, isolated=isolated, at_once=at_once)
        self.notes = Annotations(recipes=Table(Recipe, rig.recipes))
        self._describe(rig.subject)
        self.timeline = Timeline(signals=[], events=self.notes.events)
        weight_kg = weight_kg_of(rig.subject, self.species)
        self.results = LiveResults(
            self.timeline, self.notes, self.species, weight_kg, self.recorder.send
        )
        self.signals: LiveSignals | None = None
        """None until the device has opened."""
        self._limits = rig.alarms
        self.monitor = Monitor(self.timeline, self.species, self._limits, self.recorder.add_event)
        self._equipment = AlarmLog(self.recorder.add_event)
        self._silent_since: float | None = None
        self._knows_of_strangers = False
        self._stopped_at: float | None = None

    @property
    def is_silent(self) -> bool:
        return self.recorder.status.is_silent and bool(self.signals)

    @property
    def silent_channels(self) -> list[str]:
        """The channels of one device that has fallen silent, while a second goes on."""
        recent_s = self.timeline.end_s - 2 * SILENCE_S
        recorded = (s for s in self.timeline.signals if not s.channel.recipe)
        silent = (s for s in recorded if len(s.samples) < s.index_at(recent_s))
        return [signal.channel.name for signal in silent] if self.rig.second_device else []

    @property
    def uncalibrated(self) -> list[str]:
        return list(self.timeline.uncalibrated)

    @property
    def alarms(self) -> dict[str, Alarm]:
        """The alarms that are on, by topic."""
        return {**self.monitor.alarms.on, **self._equipment.on}

    def use_limits(self, limits: AlarmLimits) -> None:
        self._limits = limits
        self.monitor.use(limits)

    def amend(self, old: Event, new: Event | None) -> None:
        """Change or remove an event."""
        edit = Edit.of_event(old, new)
        self.recorder.send(edit)
        self.notes.apply(edit)

    def change_subject(self, old: Subject, new: Subject) -> None:
        """Describe the animal anew, while it is being recorded."""
        self.recorder.send(Edit.of_subject(old, new, self.recorder.status.now_s))
        self._describe(new)

    def stretch(self, index: int, span_s: Span | None = None) -> Stretch:
        """Return a channel's raw values, the newest or those of `span_s`, to calibrate by."""
        assert self.signals  # there is no index before then
        start_s, raw = self.signals.newest_raw(index, STRETCH_S)
        channel = self.signals.current(index)
        if span_s:
            return Stretch(channel, start_s, self.signals.raw_between(index, *span_s))
        is_stale = self.is_silent or channel.name in self.silent_channels
        return Stretch(channel, start_s, raw * (math.nan if is_stale else 1))

    def calibrate(self, steps: Sequence[Calibration]) -> None:
        assert self.signals  # the steps were made from them
        for step in steps:
            self.signals.history.append(step)
            self.recorder.send(step)
            self.recorder.note(step.text, CALIBRATION_EVENT, channel=step.channel)
        self.timeline.uncalibrated = self.signals.uncalibrated()
        self.timeline.revision += 1

    def weigh(self, subject: Subject) -> None:
        """Analyse with this animal's weight from now on. Not for use while recording."""
        self._describe(subject)
        if (weight_kg := weight_kg_of(subject, self.species)) != self.results.weight_kg:
            self.results.weight_kg = weight_kg
            if self.results.analysis:
                self._start_analysis()

    def clear_screen(self) -> None:
        """Take the events, the trends and the cardiac output so far off the screen."""
        timeline = self.timeline
        standing = [x for x in timeline.events if is_on(x)]
        timeline.events.drop_first(len(timeline.events))
        timeline.events.extend(standing)
        timeline.start_s = timeline.end_s
        timeline.started = later(timeline.started, timeline.end_s - timeline.zero_s)
        timeline.zero_s = timeline.end_s

    def begin_next_animal(self, subject: Subject) -> None:
        """Go on sampling, with nothing left of the animal that was recorded."""
        self.monitor.alarms.update({}, self.timeline.end_s)
        self.monitor = Monitor(self.timeline, self.species, self._limits, self.recorder.add_event)
        report_anew()
        self.clear_screen()
        self._describe(subject)
        self.results.weight_kg = weight_kg_of(subject, self.species)
        if self.results.analysis or self._knows_of_strangers:
            self._start_analysis()
        if self.results.measuring and not self.recorder.is_closing:
            self.results.start_measures()
        self._knows_of_strangers = False

    def look_at(self, start_s: float, stop_s: float) -> None:
        """Read a stretch back from the journal if it has left memory. Call it before drawing."""
        if (
            self.signals
            and self.recorder.take
            and start_s < self.timeline.end_s - self.signals.kept_s
        ):
            self.signals.recall(self.recorder.take, start_s, stop_s)

    def use(self, method: Method, catalog: Catalog | None = None) -> None:
        """Analyse by `method` from now on. What is on screen stays."""
        self.method, self._catalog = method, catalog
        if self.signals:
            self._start_analysis()
            self.recorder.note(
                f"Method: {method.estimator}, with {method.stroke_volume} stroke volume", "analysis"
            )

    def close(self) -> None:
        self.results.close()
        self.recorder.close()

    def poll(self, wait_s: float = 0.0) -> list[News]:
        was_open = not self.recorder.has_closed
        news: list[News] = []

        def tell(text: str) -> None:
            news.append(Event(time_s=self.timeline.end_s, kind=WARNING, text=text))

        for message in self.recorder.receive(wait_s):
            with survived(tell):
                news += self._take_in(message)
        with survived(tell):
            self._analyse()
        with survived(tell):
            self.monitor.advance(self._readouts_for_limits)
        self._equipment.update(self._equipment_alarms(), self.recorder.status.now_s)
        self._seal_when_settled()
        if was_open and self.recorder.has_closed:
            news += self.recorder.after_closing()
        return news

    def channel_states(self) -> dict[str, str]:
        """What is wrong with each channel that is watched; empty for a good one."""
        return {
            **self.results.line_faults,
            **dict.fromkeys(self.monitor.pulseless_lines(), NO_PULSE),
            **dict.fromkeys(self.uncalibrated, NOT_CALIBRATED),
            **dict.fromkeys(self.silent_channels, "no signal"),
        }

    def readouts(self) -> dict[str, Readout]:
        """The numbers of every output, by its name."""
        troubles = {
            name: state for name, state in self.channel_states().items() if state in _VOIDING
        }
        if self.is_silent or self.recorder.has_closed:
            names = (signal.channel.name for signal in self.timeline.signals)
            troubles = dict.fromkeys([AORTIC_ESTIMATE, *names], "no signal")
        return self.results.readouts(self.recorder.status.speed, troubles)

    def shown_readouts(self) -> dict[str, Readout]:
        """The same, but a line in alarm that has no measured beats gives its samples' own mean."""
        found = self.readouts()
        states = self.channel_states()
        if NO_PULSE in self.alarms and found[AORTIC_ESTIMATE].doubt and not self.is_silent:
            found[AORTIC_ESTIMATE] = replace(
                found[AORTIC_ESTIMATE], doubt=NO_PULSE
            )  # and not "check the catheter"
        for name, vitals in {} if self.is_silent else self.monitor.vitals_in_alarm().items():
            if name in found and found[name].doubt:
                why = NO_PULSE if states.get(name) == NO_PULSE else found[name].doubt
                found[name] = Readout({"mean_mmhg": vitals.mean_mmhg}, remark=why)
        return found

    def _readouts_for_limits(self) -> dict[str, Readout]:
        """The readouts, or none if they cannot be made: the lines are then watched alone."""
        with survived(partial(self.recorder.note, kind=WARNING)):
            found = self.readouts()
            if self.recorder.status.speed > 1:
                self._drop_late_pressures(found)
            return found
        return {}

    def _drop_late_pressures(self, readouts: dict[str, Readout]) -> None:
        """A fast replay's numbers are current on screen, but can be a minute behind its lines."""
        for table, readout in readouts.items():
            feeder = self.results.feeder_of(table)
            if feeder and self.timeline.end_s - feeder.done_until_s > _PROMPT_S:
                values = {k: x for k, x in readout.values.items() if k not in LINE_COLUMNS}
                readouts[table] = replace(readout, values=values)

    def _equipment_alarms(self) -> dict[str, Alarm]:
        """List what is wrong with the device, the disk and the cuffs, by topic."""
        texts = {}
        if self._is_surely_silent():
            which = "" if self.is_silent else f" from {', '.join(self.silent_channels)}"
            texts["silence"] = (
                f"No samples are arriving{which}. Check the device and its cable; "
                "sampling resumes by itself."
            )
        if self.recorder.take and self.recorder.take.trouble:
            where = (
                "in the second folder" if self.recorder.take.copy_trouble == "" else "not yet safe"
            )
            texts["disk"] = (
                f"{self.recorder.take.trouble} New samples are held in memory, and are {where}. "
                "It is tried again by itself."
            )
        if self.recorder.status.cuffs and self.recorder.status.cuffs.trouble:
            texts["cuffs"] = self.recorder.status.cuffs.trouble
        return {topic: Alarm(text) for topic, text in texts.items()}

    def _is_surely_silent(self) -> bool:
        """Whether a silence has lasted beyond one look. After a stall, the first sees old news."""
        is_starting = (
            not self.recorder.status.newest_s and self.recorder.status.silent_s < _STARTING_S
        )
        if (
            self.recorder.status.has_ended
            or is_starting
            or not (self.is_silent or self.silent_channels)
        ):
            self._silent_since = None
            return False
        self._silent_since = self._silent_since or time.monotonic()
        return time.monotonic() - self._silent_since >= _SECOND_LOOK_S

    def _take_in(self, message: Report) -> list[News]:
        news = self.recorder.follow(message)
        match message:
            case Opened(channels):
                self._open(channels)
            case Tick(clock, knot) if self.signals:
                self.signals.clocks[clock].add(knot)
            case Block():
                self._add_samples(message)
            case Status() if take := self.recorder.status.take:
                self.timeline.zero_s, self.timeline.started = take.origin_s, take.started
            case Event():
                self._show_event(message)
        return news

    def _describe(self, subject: Subject) -> None:
        facts = SubjectFacts.of({**subject, "species": self.rig.species})
        self.notes.apply(Edit(tuple(self.notes.subjects), (facts,), Change()))

    def _show_event(self, event: Event) -> None:
        events = self.timeline.events
        if begun := beginning_of(event):
            events.remove(begun)
            if event.time_s + event.duration_s <= self.timeline.start_s:  # of the animal before
                return
        events.insert(event)

    def _open(self, channels: tuple[Channel, ...]) -> None:
        self.signals = LiveSignals(channels, self.species.analysis_rate_hz, self.rig.recipes)
        self.timeline.signals = self.signals.signals
        self.timeline.uncalibrated = self.signals.uncalibrated()
        if not self.recorder.is_closing:
            self.results.start_measures()
        if (weight := self.rig.subject.get("weight_kg")) and self.results.weight_kg is None:
            text = f"A {self.rig.species} cannot weigh '{weight}' kg, so that weight is not used."
            self.recorder.note(text, WARNING)
        sites = {channel.site for channel in channels}
        if sites & {*ARTERIAL_SITES, *CUFF_SITES}:
            self.timeline.trace = self.signals.trace
            self.results.expect_beats()
        if sites & {*ARTERIAL_SITES} or self.method.estimator != Method().estimator:
            self._start_analysis()

    def _start_analysis(self) -> None:
        if self.timeline.trace and not self.recorder.is_closing:
            self.results.start(self.method, self._catalog)

    def _add_samples(self, block: Block) -> None:
        assert self.signals  # Opened comes first
        timeline = self.timeline
        timeline.end_s = max(timeline.end_s, self.signals.add(block))
        if not timeline.started:
            began = datetime.now().astimezone() - timedelta(seconds=timeline.end_s)
            timeline.started = began.isoformat()
        timeline.samples_from_s = min(
            timeline.end_s - self.signals.kept_s,
            self.recorder.take.origin_s if self.recorder.take else math.inf,
        )

    def _analyse(self) -> None:
        if not self.signals:
            return
        for event in self.results.advance(self.signals, has_ended=self.recorder.status.has_ended):
            self.recorder.note(event.text, event.kind)
        if (verdict := self.results.kinship.verdict) and not self._knows_of_strangers:
            self._knows_of_strangers = True
            self.results.give_up("lines not of one animal")
            self.recorder.note(verdict, WARNING)

    def _seal_when_settled(self) -> None:
        """After Stop, finish the recording once the analysis has had time for its last beats."""
        take = self.recorder.status.take
        if not (take and take.is_stopped):
            self._stopped_at = None
            return
        self._stopped_at = self._stopped_at or time.monotonic()
        waited_s = time.monotonic() - self._stopped_at
        for fed in self.results.feeders:
            if fed.is_running and waited_s < _MOST_SETTLE_S:
                is_idle = waited_s > _SETTLE_S and fed.done_until_s >= self.timeline.end_s - FEED_S
                is_idle &= (
                    not self.recorder.status.has_ended
                )  # then its last results are still to come
                if not is_idle and fed.done_until_s < take.end_s + _SETTLE_S:
                    return
        self.recorder.seal_stopped()
