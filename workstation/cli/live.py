"""The commands that open the window, or run a device with a status line in its place."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from workstation.cli import printing
from workstation.devices.rig import Rig
from workstation.gui.display import why_no_display
from workstation.live import record as recording
from workstation.live.readout import caption_text
from workstation.live.recorder_client import News
from workstation.live.rigs import open_rig
from workstation.live.session import LiveSession
from workstation.model.annotations import kinds
from workstation.model.annotations.alarms import ALARM_EVENT, is_on
from workstation.model.clock import clock_text
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.recording.take import LOW_DISK_S, RecordOrder
from workstation.runtime.worker import Failure
from workstation.sessions.opened import is_session
from workstation.sessions.review import Review
from workstation.sessions.writing.places import (
    new_session_path,
    require_unrecorded,
    sessions_folder,
)
from workstation.storage.finishing import Finished

_SHORT_DEMO_S = 20.0
_WINDOWLESS_SPEED = 5.0
_BELL_EVERY_S = 3.0
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def window(rig_path: Path | None, why_no_window: str) -> None:
    rig = open_rig(rig_path) if rig_path else None
    _require_display(why_no_window)
    from workstation.gui.app import run_window

    run_window(rig, rig_path=rig_path)


def review(path: Path, rate_hz: float | None, part: str) -> None:
    is_session(path)  # names a missing or unfinished file, with or without a display
    _require_display(why_no_display())
    from workstation.gui.app import run_review

    run_review(path, rate_hz, part)


def _require_display(reason: str) -> None:
    if reason:
        raise WorkstationError(f"The window cannot open: {reason} The other commands need none.")


def demo(species: str, duration_s: float | None, output: Path | None) -> None:
    rig = recording.demo_rig(species)
    _check_duration(duration_s)
    if output:
        require_unrecorded(output)
    if reason := why_no_display():
        print(f"The window cannot open: {reason} The demo runs without it.", flush=True)
        order = RecordOrder(output or _demo_path(), duration_s=duration_s or _SHORT_DEMO_S)
        _record(recording.demo_rig(species, _WINDOWLESS_SPEED), order)
        return
    from workstation.gui.app import run_window

    wanted = output or duration_s
    first = (
        RecordOrder(output or _demo_path(), duration_s=duration_s or math.inf) if wanted else None
    )
    for outcome in run_window(rig, first, quit_when_saved=duration_s is not None):
        if isinstance(outcome, Failure):
            raise WorkstationError(outcome.text)
        _report(outcome)


def record(rig_path: Path, output: Path, duration_s: float | None, copy_to: Path | None) -> None:
    _check_duration(duration_s)
    if copy_to and copy_to.resolve() == output.resolve().parent:
        raise WorkstationError("--copy-to must be another folder than the session's.")
    _record(
        open_rig(rig_path),
        RecordOrder(output, duration_s=duration_s or math.inf, copy_folder=copy_to),
    )


def _check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not duration_s > 0:
        raise WorkstationError("--duration must be more than 0 seconds.")


def _demo_path() -> Path:
    return new_session_path(sessions_folder(), "Demo")


def _record(rig: Rig, order: RecordOrder) -> None:
    with _stop_on_signals() as stop:
        status = _StatusLine()
        try:
            outcome = recording.record(rig, order, stop, status.show)
        finally:
            status.clear()
    _report(outcome)


def _report(outcome: Finished) -> None:
    """Print a recording's results, once any live analysis that fell behind has been completed."""
    with Review(outcome.path) as review:
        needs_completing = review.needs_completing()
    if needs_completing:
        _complete(outcome.path)
    printing.results(outcome.path)
    printing.finished(outcome)


def _complete(path: Path) -> None:
    from workstation.batch.completing import complete

    def go_on(share: float) -> None:
        if stop.is_set():
            raise WorkstationError("It was cancelled.")
        progress(share)

    try:
        with _stop_on_signals() as stop, printing.progress("Completing") as progress:
            print(f"{path} is saved. Its live analysis is being completed; Ctrl-C leaves it.")
            sys.stdout.flush()
            doubts = complete(path, go_on)
    except WorkstationError as error:
        doubts = [f"The analysis is still incomplete. {error}"]
    for text in doubts:
        printing.warn(text)


@contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
    stop = threading.Event()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup, a closed terminal must not end the recording.
    hang_up = getattr(signal, "SIGHUP", None)
    numbers = [n for n in numbers if n != hang_up or signal.getsignal(n) != signal.SIG_IGN]
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


class _StatusLine:
    """A terminal that has gone away is no reason to stop recording."""

    def __init__(self) -> None:
        self._has_begun = False
        self._shown_at = 0.0
        self._rung_at = -math.inf
        self._troubles: set[str] = set()

    def show(self, session: LiveSession, news: list[News]) -> None:
        with suppress(OSError):
            self._show(session, news)

    def clear(self) -> None:
        with suppress(OSError):
            self._overwrite("")

    def _show(self, session: LiveSession, news: list[News]) -> None:
        take = session.recorder.take
        if take and not self._has_begun:
            self._has_begun = True
            print(f"Recording to {take.path}. Ctrl-C finishes the file.", flush=True)
        troubles = self._troubles_of(session) if take else {}
        warnings = filter(None, map(_warning_of, news))
        for text in [*warnings, *(troubles[new] for new in troubles.keys() - self._troubles)]:
            self._overwrite("")
            printing.warn(text)
        self._troubles = set(troubles)
        if take and time.monotonic() - self._shown_at > 0.5:
            self._shown_at = time.monotonic()
            self._overwrite(f"Saved to {clock_text(take.saved_until_s)}   {_state(session)}")
        if session.alarms and sys.stderr.isatty():
            self._ring()

    def _ring(self) -> None:
        if time.monotonic() - self._rung_at >= _BELL_EVERY_S:
            self._rung_at = time.monotonic()
            print("\a", end="", file=sys.stderr, flush=True)

    def _troubles_of(self, session: LiveSession) -> dict[str, str]:
        found = {}
        if session.recorder.take and session.recorder.take.disk_left_s < LOW_DISK_S:
            found["room"] = (
                f"The disk has room for about {session.recorder.take.disk_left_s / 60:.0f} min."
            )
        if session.recorder.take and session.recorder.take.copy_trouble:
            found["copy"] = f"The second folder gets no copy. {session.recorder.take.copy_trouble}"
        if session.recorder.status.questions:
            found["same"] = "With no window it cannot ask. Put the device back where it was."
        if names := ", ".join(session.uncalibrated):
            found["volts"] = (
                f"These channels have no gain, and are recorded in volts or counts: {names}."
            )
        return found

    def _overwrite(self, text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{text[:79]:79}\r", end="", file=sys.stderr, flush=True)


def _warning_of(item: News) -> str:
    """What to print of a piece of news; empty if nothing."""
    match item:
        case Failure(text) | Event(kind="device" | kinds.WARNING, text=text):
            return text
        case Event(kind=kinds.ESTIMATOR_FAILURE | kinds.MEASURING_FAILURE, text=text):
            return text
        case Event(text=text) if is_on(item):
            return f"ALARM. {text}"
        case Event(kind=kind, text=text) if kind == ALARM_EVENT:
            return f"This alarm is over, after {clock_text(item.duration_s)}: {text}"
    return ""


def _state(session: LiveSession) -> str:
    """The first alarm, or else the numbers."""
    if alarm := next(iter(session.alarms.values()), None):
        return f"ALARM. {alarm.text}"
    return _numbers(session)


def _numbers(session: LiveSession) -> str:
    readouts = session.readouts()
    if not session.results.analysis:
        outputs = session.timeline.channel_outputs
        return "   ".join(
            f"{name} {own.doubt or caption_text(outputs[name].heading, own)}"
            for name, own in readouts.items()
            if name in outputs
        )
    now = readouts[AORTIC_ESTIMATE]
    return now.doubt or (
        f"aortic {now['systolic_mmhg']:.0f}/{now['diastolic_mmhg']:.0f} ({now['mean_mmhg']:.0f})"
        f"   HR {now['rate_bpm']:.0f}   SV {now['stroke_volume']:.3g} "
        f"{session.timeline.volume_unit}"
    )
