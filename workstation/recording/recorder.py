"""Reads the device and feeds the journal. It waits for neither the window nor any analysis."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import assert_never

from workstation.devices.hardware import Hardware
from workstation.devices.played import EndOfSignal
from workstation.devices.rig import Rig
from workstation.devices.simulator import Simulator
from workstation.model.annotations.alarms import beginning_of, is_on
from workstation.model.annotations.breaks import PAUSE_EVENT, PAUSED, RESUMED
from workstation.model.annotations.kinds import WARNING
from workstation.model.annotations.notes import Edit
from workstation.model.block import Block
from workstation.model.calibration import CALIBRATION_EVENT, Calibration
from workstation.model.channel import Channel
from workstation.model.clock import before_recording, moment_ago
from workstation.model.clock_table import Tick, new_clocks
from workstation.model.errors import WorkstationError
from workstation.model.recipe import calculated_channels
from workstation.model.recording import Event
from workstation.model.results.analysis import Provenance, Result, Update
from workstation.model.results.heading import Heading, NewRows
from workstation.model.rigs.cuff import CUFF_EVENT
from workstation.recording import cuff_drive
from workstation.recording.awake import kept_awake
from workstation.recording.cuff_drive import CuffDrive
from workstation.recording.messages import (
    AnalysisEnded,
    Answer,
    Incomplete,
    Intervene,
    Move,
    Opened,
    Order,
    Pause,
    Report,
    Saved,
    Seal,
    Status,
    Stop,
    Waiting,
)
from workstation.recording.sources import Playback, Source, source_for
from workstation.recording.take import RecordOrder, Take
from workstation.runtime.log import logged, report_anew, survived
from workstation.runtime.worker import Failure, Link
from workstation.sessions.review import Review
from workstation.storage.finishing import Finished
from workstation.storage.held import waits_told
from workstation.storage.journal.entries import Arranged
from workstation.storage.journal.names import recover_command

_POLL_S = 0.01
_STATUS_EVERY_S = 0.1
_MOST_BACKLOG = 5000
"""Messages. Past it, samples are recorded and not shown until the listener catches up."""
_SILENCE_ENDS_S = 5.0
"""A recording of set length ends this long after it was due to, if no samples come."""


def serve(link: Link[Report, Order], rig: Rig, at_once: RecordOrder | None) -> None:
    """Run the recorder until the link ends, and then finish any recording."""
    try:
        source = source_for(rig)
        commands: list[Order] = []
        try:
            source.start()
            while (channels := source.opened()) is None:
                commands += link.receive(_POLL_S)
                if link.has_ended:
                    return
                if any(isinstance(command, Stop) for command in commands):
                    raise WorkstationError("It was stopped before the device had opened.")
            with waits_told(lambda text: link.send(Waiting(text))):
                Recorder(link, rig, source, tuple(channels)).run(at_once, commands)
        finally:
            source.close()
    except WorkstationError as error:
        link.send(Failure(str(error)))


class Recorder:
    """Times here are the source's: 0 at its first sample, and corrected by its clocks' tables."""

    def __init__(
        self, link: Link[Report, Order], rig: Rig, source: Source, channels: tuple[Channel, ...]
    ) -> None:
        self._link = link
        self._rig = rig
        self._source = source
        self._channels = channels
        calculated_channels(channels, rig.recipes)  # refuses one that cannot be made
        self._cuffs = source.output and CuffDrive(source.output, channels, self._tell_of_cuffs)
        self._clocks = new_clocks()
        self._newest_s = 0.0
        self._heard_at = time.monotonic()
        self._has_ended = False
        self._reported_at = 0.0
        self._take: Take | None = None
        self._provenance: Provenance | None = None
        self._arranged = Arranged(rig.layout.as_json())
        self._headings: dict[str, Heading] = {}
        self._calibrations: list[Calibration | Event] = []
        """With their events. A recording begins with all that were made before it."""
        self._alarms: list[Event] = []
        """Those that are on. A recording begins with them too."""
        self._awake = ExitStack()
        self._finishing: list[threading.Thread] = []

    def run(self, at_once: RecordOrder | None, commands: list[Order]) -> None:
        """`commands` came while the device was opening."""
        try:
            if at_once:
                self._record(at_once)
            self._link.send(Opened(self._channels))
            self._report()
            while not self._link.has_ended:
                self.step([*commands, *self._link.receive(_POLL_S)])
                commands.clear()
        finally:
            self.end()

    def step(self, commands: list[Order]) -> None:
        with self._survived():
            self._read()
        if self._cuffs:
            self._cuffs.watch(self._newest_s, time.monotonic() - self._heard_at)
        for command in commands:
            with self._survived():
                self._obey(command)
        if time.monotonic() - self._reported_at >= _STATUS_EVERY_S:
            self._report()

    def end(self) -> None:
        self._vent("the program is ending")
        self._seal()
        for thread in self._finishing:
            thread.join()

    @contextmanager
    def _survived(self) -> Iterator[None]:
        with survived(
            lambda text: self._add_event(Event(time_s=self._newest_s, kind=WARNING, text=text))
        ):
            try:
                yield
            except Exception:
                self._vent("of an unexpected error")
                raise

    def _read(self) -> None:
        try:
            items = [] if self._has_ended else self._source.read()
        except EndOfSignal:
            items, self._has_ended = [], True
        for item in items:
            if isinstance(item, Block):
                self._add_samples(item)
            elif isinstance(item, Tick):
                self._add_tick(item)
            else:
                is_timed = math.isfinite(item.time_s)
                self._add_event(item if is_timed else replace(item, time_s=self._status().now_s))
                if item.kind == "device":
                    self._vent("the device reported a fault")
        if self._take and not self._take.is_stopped and self._is_over(self._take):
            self._stop()

    def _is_over(self, take: Take) -> bool:
        left_s = take.end_s - self._newest_s
        return (
            self._has_ended or left_s < 1e-9 or self._status().silent_s > left_s + _SILENCE_ENDS_S
        )

    def _add_samples(self, block: Block) -> None:
        if self._take:
            if not self._newest_s and isinstance(self._source, Hardware):
                self._take.restamp(moment_ago(self._source.age_s))
            self._take.add_samples(block)
        if self._cuffs:
            self._cuffs.see(block)
        channel = self._channels[block.first_channel]
        end_s = self._clocks[channel.clock].session_s(
            channel.start_s + block.stop / channel.rate_hz
        )
        self._newest_s = max(self._newest_s, float(end_s))
        self._heard_at = time.monotonic()
        if self._link.backlog < _MOST_BACKLOG:
            self._link.send(block)

    def _add_tick(self, tick: Tick) -> None:
        self._clocks[tick.clock].add(tick.knot)
        if self._take:
            self._take.add_tick(tick)
        self._link.send(tick)

    def _add_event(self, event: Event) -> None:
        self._alarms = [x for x in self._alarms if x != beginning_of(event)]
        if is_on(event):
            self._alarms.append(event)
        if self._take:
            self._take.add(event)
        self._link.send(event)

    def _obey(self, command: Order) -> None:
        match command:
            case RecordOrder() | Stop() | Seal() | Pause() | Move():
                self._direct_take(command)
            case cuff_drive.Order():
                if self._cuffs:
                    self._cuffs.obey(command, self._newest_s)
            case Intervene() | Answer():
                self._tell_source(command)
            case Event() | Calibration() | Edit() | Arranged():
                self._log(command)
            case Provenance() | Update() | Heading() | NewRows() | AnalysisEnded():
                self._keep_result(command)
            case _:
                assert_never(command)

    def _direct_take(self, command: RecordOrder | Stop | Seal | Pause | Move) -> None:
        take = self._take
        match command:
            case RecordOrder():
                try:
                    self._record(command)
                except WorkstationError as error:
                    self._link.send(Failure(str(error)))
                self._report()
            case Stop():
                self._stop()
            case Seal():
                if take and take.is_stopped:
                    self._seal()
            case Pause(is_on):
                self._pause(is_on=is_on)
            case Move(path):
                if take and not take.is_stopped:
                    self._in_background(self._move, take, path)
            case _:
                assert_never(command)

    def _log(self, entry: Event | Calibration | Edit | Arranged) -> None:
        if isinstance(entry, Event):
            if entry.kind == CALIBRATION_EVENT:
                self._calibrations.append(replace(entry, text=before_recording(entry.text)))
            self._add_event(entry)
            return
        if isinstance(entry, Calibration):
            self._calibrations.append(replace(entry, text=before_recording(entry.text)))
            if self._cuffs:
                self._cuffs.recalibrate(entry.channel, entry.gain, entry.offset)
        elif isinstance(entry, Arranged):
            self._arranged = entry
        if self._take:
            self._take.add(entry)

    def _tell_source(self, command: Intervene | Answer) -> None:
        source = self._source
        if isinstance(command, Answer) and isinstance(source, Hardware):
            source.answer(command.question, is_same=command.is_same)
            text = f"The user answered {'yes' if command.is_same else 'no'}: {command.question}"
            self._add_event(Event(time_s=self._status().now_s, kind="answer", text=text))
        elif isinstance(command, Intervene) and isinstance(source, Playback):
            if isinstance(source.device, Simulator):
                source.device.intervene(command.name)
            self._add_event(Event(time_s=self._newest_s, kind="intervention", text=command.name))

    def _pause(self, *, is_on: bool) -> None:
        if (take := self._take) and not take.is_stopped and take.is_paused != is_on:
            status = self._status()
            at_s = status.now_s if status.is_silent else self._newest_s
            (take.pause if is_on else take.resume)(at_s)
            text = PAUSED if is_on else RESUMED
            self._add_event(Event(time_s=at_s, kind=PAUSE_EVENT, text=text))
            self._report()

    def _keep_result(self, result: Result | AnalysisEnded) -> None:
        if isinstance(result, AnalysisEnded):
            self._provenance = None
            return
        if isinstance(result, Provenance):
            self._provenance = result
        elif isinstance(result, Heading):
            self._headings[result.name] = result
        if self._take:
            self._take.add_result(result)

    def _record(self, order: RecordOrder) -> None:
        if self._take and not self._take.is_stopped:
            return
        self._seal()
        report_anew()
        started = moment_ago(self._status().silent_s if self._newest_s else 0)
        self._take = Take(order, self._rig, self._channels, self._newest_s, started, self._clocks)
        self._awake.enter_context(kept_awake())
        if self._arranged.layout != "{}":
            self._take.add(self._arranged)
        warnings = (
            Event(time_s=self._newest_s, kind=WARNING, text=x) for x in self._source.warnings
        )
        for earlier in (*self._calibrations, *self._alarms, *warnings):
            self._take.add(earlier)
        under_way: list[Result] = [*filter(None, [self._provenance]), *self._headings.values()]
        for begun in under_way:
            self._take.add_result(begun)

    def _vent(self, why: str) -> None:
        if self._cuffs:
            self._cuffs.disarm(why)

    def _tell_of_cuffs(self, text: str) -> None:
        self._add_event(Event(time_s=self._newest_s, kind=CUFF_EVENT, text=text))
        self._reported_at = 0.0

    def _stop(self) -> None:
        self._vent("the recording stopped")
        if self._take:
            self._take.stop(self._newest_s, self._status().now_s)
            self._report()

    def _seal(self) -> None:
        take, self._take = self._take, None
        if take:
            take.stop(self._newest_s, self._status().now_s)
            self._report()
            self._awake.close()
            self._in_background(self._finish, take)

    def _in_background(self, work: Callable[..., None], *arguments: object) -> None:
        self._finishing.append(threading.Thread(target=work, args=arguments))
        self._finishing[-1].start()

    def _finish(self, take: Take) -> None:
        try:
            outcome: Finished | Failure = take.finish()
        except WorkstationError as error:
            outcome = Failure(str(error))
        except Exception as error:  # whatever it is, Stop must come to an end
            outcome = Failure(f"{logged(error) or error!r} Run: {recover_command(take.path)}")
        self._link.send(Saved(take.path, outcome, take.identity))
        if trouble := take.finish_copy():
            self._link.send(Failure(trouble))
        if isinstance(outcome, Finished) and _needs_completing(outcome.path):
            self._link.send(Incomplete(outcome.path))

    def _move(self, take: Take, path: Path) -> None:
        old = take.path
        try:
            rest = "" if take.move(path) else f" Its first part could not be read from {old}."
        except WorkstationError as error:
            self._link.send(Failure(str(error)))
        else:
            text = f"The recording now goes to {path}.{rest}"
            self._add_event(Event(time_s=self._newest_s, kind="device", text=text))

    def _status(self) -> Status:
        return Status(
            newest_s=self._newest_s,
            heard_at=self._heard_at,
            speed=self._source.speed,
            questions=self._source.questions,
            has_ended=self._has_ended,
            take=self._take.status() if self._take else None,
            cuffs=self._cuffs.status if self._cuffs else None,
        )

    def _report(self) -> None:
        self._reported_at = time.monotonic()
        if self._link.backlog < 2 * _MOST_BACKLOG:
            self._link.send(self._status())


def _needs_completing(path: Path) -> bool:
    with suppress(WorkstationError), Review(path) as review:
        return review.needs_completing()
    return False
