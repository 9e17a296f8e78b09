"""What the live window's buttons, keys and banners do."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from workstation.devices.rig import AnalysisSettings, Rig
from workstation.gui.live.calibration_dialog import CalibrationDialog
from workstation.gui.panels.choice_form import ChoiceForm
from workstation.gui.panels.event_form import EventForm, checked_text
from workstation.gui.panels.recipe_form import RecipeForm
from workstation.gui.preferences import Preferences
from workstation.gui.setup.dialog import SetupDialog
from workstation.gui.setup.limits import LimitsForm
from workstation.gui.widgets.banners import Banners
from workstation.hosting.catalog import Catalog
from workstation.live.bench import Bench
from workstation.live.rigs import open_rig
from workstation.model.errors import WorkstationError
from workstation.model.recipe import Recipe, require_unused
from workstation.model.recording import USERS_KINDS, Event
from workstation.model.results import Method
from workstation.model.species import species_named
from workstation.recording.take import RecordOrder
from workstation.sessions.places import new_session_path
from workstation.sessions.quantities import quantities_by_key

_DOUBLE_PRESS_S = 1.0


class Commands(QObject):
    """Acts on the bench, opens its dialogs over `parent`, and reports failures in banners."""

    rig_changed = Signal()
    method_changed = Signal(object)
    stopping = Signal()
    """Just before a recording stops, so that a note that is half typed can still be entered."""

    def __init__(
        self,
        parent: QWidget,
        bench: Bench,
        banners: Banners,
        preferences: Preferences,
        subject_id: Callable[[], str],
    ) -> None:
        super().__init__(parent)
        self._parent, self._bench, self._say = parent, bench, banners.say
        self._preferences, self._subject_id = preferences, subject_id
        self._pressed_at = 0.0

    def use_rig(self, rig: Rig) -> None:
        if not self._bench.is_recording:
            self._bench.restart_with(rig)
            self.rig_changed.emit()

    def choose_rig(self) -> None:
        if name := QFileDialog.getOpenFileName(self._parent, "Open a rig", "", "Rigs (*.toml)")[0]:
            self._attempt(lambda: self.use_rig(open_rig(Path(name))))

    def set_up(self) -> None:
        bench = self._bench
        if not bench.is_recording and not self._parent.findChild(SetupDialog):
            bench.end()
            subject = {**bench.rig.subject, "id": self._subject_id()}
            SetupDialog(
                self._parent,
                bench.rig.model_copy(update={"subject": subject}),
                quantities_by_key(bench.timeline),
                self._sites(),
                self.use_rig,
            )

    def calibrate(self) -> None:
        bench, session = self._bench, self._bench.session
        if session and session.signals and not self._parent.findChild(CalibrationDialog):
            CalibrationDialog(self._parent, session, lambda x: bench.keep(bench.rig.calibrated(x)))

    def edit_limits(self) -> None:
        bench = self._bench
        LimitsForm(
            self._parent,
            bench.rig.alarms,
            quantities_by_key(bench.timeline),
            lambda limits: bench.keep(bench.rig.model_copy(update={"alarms": limits})),
        )

    def choose_numbers(self) -> None:
        bench = self._bench
        ChoiceForm(self._parent, bench.timeline, bench.rig.layout, lambda: bench.keep(bench.rig))

    def edit_recipes(self) -> None:
        """Add or remove a calculated channel, which starts the preview again."""
        rig, channels = self._bench.rig, [signal.channel for signal in self._bench.timeline.signals]

        def use(recipes: list[Recipe]) -> None:
            if self._bench.is_recording:
                raise WorkstationError("Stop first, or add it afterwards in review.")
            self.use_rig(self._bench.rig.with_recipes(recipes))

        def remove(recipe: Recipe) -> None:
            require_unused(recipe, rig.recipes)
            use([x for x in rig.recipes if x.name != recipe.name])

        if not channels:
            self._say("recorder", "Preview first, so that there are channels to calculate from.")
            return
        species = species_named(rig.species)
        RecipeForm(
            self._parent, channels, rig.recipes, species, lambda x: use([*rig.recipes, x]), remove
        )

    def use_method(self, method: Method) -> None:
        """Analyse by `method`, and keep it with the rig."""
        bench = self._bench
        bench.rig = bench.rig.model_copy(update={"analysis": AnalysisSettings.of(method)})
        self.switch_method(method)

    def switch_method(self, method: Method) -> None:
        """Analyse by `method` in this session alone, as for a cuff's readings."""
        self.method_changed.emit(method)
        self._say("analysis", "")
        if self._bench.session:
            self._bench.session.use(method, self._bench.catalog)

    def toggle_preview(self) -> None:
        if not self._bench.session:
            self._bench.start()
        elif not self._bench.is_recording:
            self._bench.end()

    def toggle_record(self) -> None:
        """Record or stop. A second press within a second is taken for a slip, and ignored."""
        if time.monotonic() - self._pressed_at >= _DOUBLE_PRESS_S:
            self._pressed_at = time.monotonic()
            (self._stop if self._bench.is_recording else self.record)()

    def record(self) -> None:
        def begin() -> None:
            path = new_session_path(self._preferences.folder, subject_id)
            for topic in ("recorder", "note", "saved"):
                self._say(topic, "")
            self._bench.record(RecordOrder(path, {"id": subject_id} if subject_id else {}))

        subject_id = self._subject_id()
        self._attempt(begin)

    def stop_and_quit(self) -> None:
        self._bench.is_quitting = True
        self._stop()

    def move_recording(self) -> None:
        session = self._bench.session
        if session and session.take and (folder := self.ask_folder("Where the recording goes on")):
            self._attempt(lambda: session.move(new_session_path(folder, self._subject_id())))

    def choose_folder(self) -> None:
        if folder := self.ask_folder("Folder for sessions"):
            self._preferences.folder = folder
            self._preferences.save()

    def ask_folder(self, title: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(self._parent, title, str(self._preferences.folder))
        return Path(name) if name else None

    def intervene(self, name: str) -> None:
        if self._bench.session:
            self._bench.session.intervene(name)

    def now_s(self) -> float:
        return self._bench.session.status.now_s if self._bench.session else 0.0

    def add_note(self, text: str, kind: str, time_s: float) -> None:
        self._say("note", "")
        try:
            text = checked_text(kind, text)
        except WorkstationError as error:
            self._say("note", str(error))
            return
        if self._bench.session:
            self._bench.session.note(text, kind, time_s)
        if not self._bench.is_recording:
            self._say("note", f"Not recording, so the {kind} '{text}' is not saved.")

    def edit_event(self, event: Event) -> None:
        if (session := self._bench.session) and event.kind in USERS_KINDS:
            EventForm(self._parent, event, session.timeline.zero_s, partial(session.amend, event))

    def log_alarm(self, text: str) -> None:
        if self._bench.session:
            self._bench.session.note(text, "alarm")

    def _sites(self) -> tuple[str, ...]:
        return (self._bench.catalog or Catalog()).sites

    def _stop(self) -> None:
        if self._bench.session and self._bench.is_recording:
            self.stopping.emit()
            self._bench.session.stop()

    def _attempt(self, act: Callable[[], None]) -> None:
        try:
            act()
        except WorkstationError as error:
            self._say("recorder", str(error))
