"""Turns what happens to recordings into banners that say what to do."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from workstation.devices.supervised import RECONNECTED
from workstation.gui.live.commands import Commands
from workstation.gui.live.rig_commands import RigCommands
from workstation.gui.panels.opener import Opener
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.background import in_background, when_done
from workstation.gui.widgets.banners import Banners
from workstation.live.bench import Bench
from workstation.live.recorder_client import News
from workstation.live.rigs import old_calibrations
from workstation.live.session import LiveSession
from workstation.model.annotations import kinds
from workstation.model.clock import clock_text
from workstation.model.edited.beats_output import question_text
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results.analysis import Method
from workstation.model.results.volume import OUTPUT_EVENT
from workstation.model.rigs.cuff import CUFF_EVENT
from workstation.recording.calibrating import FLUSH_EVENT
from workstation.recording.cuff_drive import VENTED
from workstation.recording.messages import Saved, Waiting
from workstation.recording.take import LOW_DISK_S
from workstation.runtime.worker import Failure
from workstation.sessions.recover import recover, recover_all
from workstation.sessions.writing.places import new_session_path
from workstation.storage.finishing import Finished
from workstation.storage.journal.names import journal_of


class Announcer:
    def __init__(
        self,
        banners: Banners,
        commands: Commands,
        rig: RigCommands,
        opener: Opener,
        preferences: Preferences,
    ) -> None:
        self._banners, self._say = banners, banners.say
        self._commands, self._opener, self._preferences = commands, opener, preferences
        self._rig = rig
        self._standing: dict[str, str] = {}

    def tell(self, item: News) -> None:
        match item:
            case Saved(path, outcome):
                self._outcome(path, outcome, "Saved and verified", "saved")
                self._say("quit", "")
                self._say("held", "")
            case Waiting(text):
                self._say("held", text)
            case Failure(text):
                self._say("recorder", text)
            case Event(kind=kinds.ESTIMATOR_FAILURE):
                again = ("Use the automatic method", partial(self._rig.use_method, Method()))
                self._say("analysis", f"{item.text} Sampling goes on.", "warning", again)
            case Event(kind="device", text=text) if text == RECONNECTED:
                self._say(item.kind, text, "notice")
            case Event(kind=kinds.WARNING | kinds.MEASURING_FAILURE | "device"):
                self._say(item.kind, item.text)
            case Event(kind=kind, text=text) if kind == CUFF_EVENT:
                self._say(kind, text if text.startswith(VENTED) else "")
            case Event(kind=kind) if kind == FLUSH_EVENT:
                is_good = item.text.endswith("good")
                self._say(kind, f"{item.channel}: {item.text}.", "notice" if is_good else "warning")

    def watch(self, bench: Bench) -> None:
        """Raise the warnings about a lasting state, each once, so that dismissing it holds."""
        session = bench.session
        is_low = (
            session and session.recorder.take and session.recorder.take.disk_left_s < LOW_DISK_S
        )
        low = f"The disk has room for less than {LOW_DISK_S / 60:.0f} min more."
        self._stand(
            "room", low if is_low else "", "Go on in another folder…", self._commands.move_recording
        )
        names = ", ".join(session.uncalibrated) if session else ""
        raw = f"Not calibrated, so shown and recorded as volts or counts: {names}."
        self._stand("raw", raw if names else "", "Calibrate…", self._rig.calibrate)
        old = "" if bench.is_recording else old_calibrations(bench.rig)
        self._stand("old", old, "Zero or calibrate…", self._rig.calibrate)
        copy = session.recorder.take.copy_trouble if session and session.recorder.take else ""
        self._stand("copy", f"The second folder gets no copy. {copy}" if copy else "", "", None)
        self._ask_of_devices(session)
        self._question_outputs(bench)
        is_paused = session and session.recorder.take and session.recorder.take.paused_s is not None
        if bool(is_paused) != self._banners.has("paused"):
            text = "Paused. The signals are shown, but they are not being saved."
            resume = "Resume", lambda: session.recorder.pause(is_on=False) if session else None
            self._say("paused", text if is_paused else "", "question", resume)

    def recover_unfinished(self, folder: Path) -> None:
        def report(found: Future[list[tuple[Path, Finished | Failure]]]) -> None:
            for path, outcome in found.result():
                self._outcome(path, outcome, "An unfinished recording was recovered", str(path))

        when_done(self._banners, in_background(lambda: list(recover_all(folder))), report)

    def _question_outputs(self, bench: Bench) -> None:
        """Question the newest typed cardiac output that may be wrong, and offer to correct it."""
        timeline = bench.timeline
        checked = timeline.beats.checked_outputs if bench.session and timeline.beats else []
        newest = next((x for x in reversed(checked) if x.question), None)
        state = repr((newest.time_s, newest.typed_ml_min, newest.question)) if newest else ""
        if state == self._standing.get(OUTPUT_EVENT, ""):
            return
        self._standing[OUTPUT_EVENT] = state
        if not newest:
            self._say(OUTPUT_EVENT, "")
            return
        event = next(
            x for x in kinds.of_kind(timeline.events, OUTPUT_EVENT) if x.time_s == newest.time_s
        )
        correct = "Correct it…", partial(self._commands.edit_event, event)
        self._say(OUTPUT_EVENT, question_text(newest, timeline.zero_s), "warning", correct)

    def _ask_of_devices(self, session: LiveSession | None) -> None:
        question = next(iter(session.recorder.status.questions), "") if session else ""
        if question != self._standing.get("same", ""):
            self._standing["same"] = question
            answers = [
                (text, partial(session.recorder.answer, question, is_same=is_same))
                for text, is_same in (("Yes, record from it", True), ("No", False))
                if session
            ]
            self._say("same", question, "question", *answers)

    def _stand(self, topic: str, text: str, remedy: str, act: Callable[[], None] | None) -> None:
        if text != self._standing.get(topic, ""):
            self._standing[topic] = text
            self._say(topic, text, "warning", *([(remedy, act)] if act else []))

    def _outcome(self, path: Path, outcome: Finished | Failure, title: str, topic: str) -> None:
        """Report a recording. A failure is filed by its path, so no other success replaces it."""
        if isinstance(outcome, Failure):
            elsewhere = ("Save in another folder…", partial(self._save_elsewhere, path))
            self._say(
                str(path),
                outcome.text,
                "warning",
                *([elsewhere] if journal_of(path).exists() else []),
            )
            return
        self._preferences.remember(outcome.path.resolve())
        gaps = f", with gaps: {outcome.gap_count}" if outcome.gap_count else ""
        summary = f"{title}: {outcome.path} ({clock_text(outcome.duration_s)}{gaps})."
        folder = QUrl.fromLocalFile(outcome.path.resolve().parent)
        self._say(str(path), "")
        self._say(
            topic,
            " ".join([summary, *outcome.remarks]),
            "offer",
            ("Review", partial(self._opener.open, outcome.path)),
            ("Show folder", lambda: QDesktopServices.openUrl(folder)),
        )

    def _save_elsewhere(self, path: Path) -> None:
        def work(folder: Path) -> Finished | Failure:
            try:
                return recover(path, to=new_session_path(folder, path.stem))
            except WorkstationError as error:
                return Failure(str(error))

        if folder := self._commands.ask_folder("Where to save it"):
            saving = in_background(partial(work, folder))
            when_done(
                self._banners, saving, lambda x: self._outcome(path, x.result(), "Saved", "saved")
            )
