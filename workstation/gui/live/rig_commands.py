"""What the live window does to its rig and its animal."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from workstation.devices.rig import AnalysisSettings, Rig
from workstation.gui.chart.view import View
from workstation.gui.forms.calibration_dialog import CalibrationDialog
from workstation.gui.forms.choice_form import ChoiceForm
from workstation.gui.forms.event_form import EventForm
from workstation.gui.forms.method_panel import MethodForm, MethodPanel
from workstation.gui.forms.recipe_form import RecipeForm
from workstation.gui.forms.subject_form import SubjectForm
from workstation.gui.setup.dialog import SetupDialog
from workstation.gui.setup.limits import LimitsForm
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.plain import come_forward
from workstation.hosting.catalog import Catalog
from workstation.live.bench import Bench
from workstation.live.lines import LiveLines
from workstation.live.rigs import open_rig, rigs_folder
from workstation.model.errors import WorkstationError
from workstation.model.recipe import Recipe, require_unused
from workstation.model.recording import Subject, weight_kg_of
from workstation.model.results.analysis import Method
from workstation.model.rigs.cuff import CUFF_SITES
from workstation.model.species import species_named
from workstation.sessions.tables.quantities import quantities_by_key

_LOOK_MS = 100


class RigCommands(QObject):
    rig_changed = Signal()

    def __init__(self, parent: QWidget, bench: Bench, banners: Banners, view: View) -> None:
        super().__init__(parent)
        self._parent, self._bench, self._say, self._view = parent, bench, banners.say, view
        self._was_previewing = False

    def use_rig(self, rig: Rig, path: Path | None = None) -> None:
        if self._bench.is_recording:
            raise WorkstationError("Stop the recording first.")
        self._view.settle()
        self._bench.restart_with(rig, path)
        self.rig_changed.emit()

    def keep(self, **changes: object) -> None:
        """Change the rig in a way that needs no new session."""
        try:
            self._bench.keep(self._bench.rig.model_copy(update=changes))
        except WorkstationError as error:
            self._say("rig", f"The change is in use, but the rig does not keep it. {error}")

    def choose_rig(self) -> None:
        folder = str(rigs_folder())
        if name := QFileDialog.getOpenFileName(self._parent, "Open a rig", folder, "Rigs (*.toml)")[
            0
        ]:
            try:
                self.use_rig(open_rig(Path(name)), Path(name))
            except WorkstationError as error:
                self._say("rig", str(error))

    def set_up(self) -> None:
        """Open the set-up. The preview goes on, unless the set-up needs the port itself."""
        bench = self._bench
        if bench.is_recording or self._shown(SetupDialog):
            return
        self._view.settle()
        self._close(CalibrationDialog, LimitsForm, SubjectForm)
        self._was_previewing = bench.session is not None
        dialog = SetupDialog(
            self._parent,
            (bench.rig, bench.rig_path),
            quantities_by_key(bench.timeline),
            (bench.catalog or Catalog()).sites,
            self.use_rig,
            self._free_port,
        )
        dialog.rejected.connect(self._resume_preview)

    def close_set_up(self) -> None:
        self._was_previewing = False
        self._close(SetupDialog)

    def calibrate(self, *, by_selection: bool = False) -> None:
        bench = self._bench
        if self._shown(SetupDialog):
            return
        if not bench.session:
            bench.start()
        if not (session := bench.session) or not session.signals:
            again = partial(self.calibrate, by_selection=by_selection)
            QTimer.singleShot(_LOOK_MS, self, lambda: bench.session and again())
        elif dialog := self._shown(CalibrationDialog):
            assert isinstance(dialog, CalibrationDialog)
            dialog.by_selection.setChecked(by_selection)
        else:
            lines = LiveLines(bench, session, partial(self._say, "rig"))
            CalibrationDialog(self._parent, lines, self._view.viewport, by_selection=by_selection)

    def edit_subject(self) -> None:
        bench = self._bench

        def keep(subject: Subject) -> None:
            bench.change_subject(subject)
            session = bench.session
            if session and weight_kg_of(subject, session.species) != session.results.weight_kg:
                text = "The weight is saved. The estimate uses it once you analyse again in review."
                self._say("weight", text, "notice")

        if not (self._shown(SetupDialog) or self._shown(SubjectForm)):
            remark = "A change is saved in the session, and logged." if bench.is_recording else ""
            remark += " The species is changed in Set up."
            form = SubjectForm(
                self._parent, bench.subject, keep, remark.strip(), bench.last_subject
            )
            form.fields.species.setEnabled(False)

    def forget_animal(self) -> None:
        """Close the forms that would give the next animal the last one's ID or events."""
        self._close(SubjectForm, EventForm)

    def edit_limits(self) -> None:
        if not (self._shown(SetupDialog) or self._shown(LimitsForm)):
            rig, quantities = self._bench.rig, quantities_by_key(self._bench.timeline)
            LimitsForm(self._parent, rig, quantities, lambda x: self.keep(alarms=x))

    def choose_numbers(self) -> None:
        view = self._view
        ChoiceForm(self._parent, self._bench.timeline, view.chart_layout, view.arrangement.touch)

    def edit_recipes(self) -> None:
        """Add or remove a calculated channel, which starts the preview again."""
        bench = self._bench
        rig, channels = bench.rig, [signal.channel for signal in bench.timeline.signals]

        def use(recipes: list[Recipe]) -> None:
            if bench.is_recording:
                raise WorkstationError("Stop first, or add it afterwards in review.")
            self.use_rig(bench.rig.with_recipes(recipes), bench.rig_path)
            self.keep()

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

    def choose_method(self) -> None:
        bench = self._bench
        method = bench.session.method if bench.session else bench.rig.analysis.method
        has_cuffs = any(x.channel.site in CUFF_SITES for x in bench.timeline.signals)
        panel = MethodPanel(method, has_cuffs=has_cuffs)
        panel.offer(bench.catalog or Catalog())
        MethodForm(self._parent, panel, self.use_method)

    def use_method(self, method: Method) -> None:
        """Analyse by `method`, and keep it with the rig."""
        self.keep(analysis=AnalysisSettings.of(method))
        self.switch_method(method)

    def switch_method(self, method: Method) -> None:
        """Analyse by `method` in this session alone, as for a cuff's readings."""
        self._say("analysis", "")
        if self._bench.session:
            self._bench.session.use(method, self._bench.catalog)

    def _free_port(self) -> bool:
        """End the preview, and say whether it has let go of its device yet."""
        self._bench.end()
        return self._bench.is_idle

    def _resume_preview(self) -> None:
        if self._was_previewing and not self._bench.session:
            self._bench.restart_with(self._bench.rig, self._bench.rig_path)

    def _shown(self, kind: type[QDialog]) -> QDialog | None:
        """Bring forward the open dialog of this kind, if there is one."""
        dialog = next((x for x in self._parent.findChildren(kind) if x.isVisible()), None)
        if dialog:
            come_forward(dialog)
        return dialog

    def _close(self, *kinds: type[QDialog]) -> None:
        for dialog in (x for kind in kinds for x in self._parent.findChildren(kind)):
            dialog.close()
