"""The review's forms: analyse, export, and correct a channel or a calibration."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from workstation.gui.background import when_done
from workstation.gui.dialog import Button, Form, typed_number
from workstation.gui.method_panel import MethodPanel
from workstation.gui.widgets import button, label, row
from workstation.model.annotations import ChannelFacts
from workstation.model.calibration import Calibration
from workstation.model.channel import MAX_DISTANCE_CM, SITES
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Span
from workstation.model.results import Method
from workstation.model.species import SPECIES
from workstation.workflows.catalog import Catalog
from workstation.workflows.export import TABLES, Choice
from workstation.workflows.request import Request
from workstation.workflows.review import Review

FORMATS = {
    ".xlsx": "Excel workbook, with every table",
    ".csv": "CSV, one table",
    ".h5": "Annotated HDF5",
    ".mat": "MATLAB",
    ".edf": "EDF+",
    ".pdf": "PDF report",
    ".png": "Figure, PNG",
    ".svg": "Figure, SVG",
}


def _only_selection(selection: Span | None) -> QCheckBox:
    box = QCheckBox(
        f"Only {selection[0]:.1f} to {selection[1]:.1f} s" if selection else "Only a selection"
    )
    box.setEnabled(bool(selection))
    box.setChecked(bool(selection))
    return box


class ChannelsGrid(QScrollArea):
    def __init__(self, review: Review) -> None:
        super().__init__(widgetResizable=True)
        self._review, grid = review, QGridLayout(inside := QWidget())
        self.rows: list[tuple[QComboBox, QLineEdit, QLineEdit]] = []
        for place, title in enumerate(("CHANNEL", "SITE", "UNIT", "FROM THE VALVE (CM)")):
            grid.addWidget(label(title, "heading"), 0, place)
        for number, facts in enumerate(review.notes.channels, 1):
            site = QComboBox()
            site.addItems(["none", *SITES])
            site.setCurrentText(facts.site)
            distance = QLineEdit("" if math.isnan(facts.distance_cm) else f"{facts.distance_cm:g}")
            self.rows.append((site, QLineEdit(facts.unit), distance))
            for place, widget in enumerate((label(facts.name), *self.rows[-1])):
                grid.addWidget(widget, number, place)
        grid.setRowStretch(len(self.rows) + 1, 1)
        self.setWidget(inside)
        self.setMinimumHeight(min(50 + 38 * len(self.rows), 320))

    def apply(self) -> None:
        found: list[tuple[ChannelFacts, ChannelFacts]] = []
        for old, (site, unit, distance) in zip(self._review.notes.channels, self.rows, strict=True):
            cm = (
                typed_number(distance.text(), "A distance") if distance.text().strip() else math.nan
            )
            if cm < 0 or cm > MAX_DISTANCE_CM:
                raise WorkstationError(f"A distance must be from 0 to {MAX_DISTANCE_CM} cm.")
            chosen = site.currentText() if site.currentIndex() else ""
            found.append((old, replace(old, site=chosen, unit=unit.text().strip(), distance_cm=cm)))
        for old, new in found:
            self._review.change_channel(old, new)


class ChannelsForm(Form):
    def __init__(self, parent: QWidget, review: Review) -> None:
        super().__init__(parent, "Channels", 620)
        self.channels = ChannelsGrid(review)
        self.lay_out(
            label("Changing a unit renames it, and converts nothing.", "muted"), self.channels
        )

    def apply(self) -> None:
        self.channels.apply()


class AnalyseForm(Form):
    def __init__(
        self,
        parent: QWidget,
        review: Review,
        selection: Span | None,
        run: Callable[[Request], None],
    ) -> None:
        super().__init__(parent, "Analyse", 620, "Analyse")
        self._run, self._selection = run, selection
        self.channels, self.species = ChannelsGrid(review), QComboBox(placeholderText="Choose")
        self.species.addItems(list(SPECIES))
        self.species.setCurrentIndex(
            self.species.findText(str(review.session.recording.subject.get("species")))
        )
        self.methods = MethodPanel(self._choose)
        self.methods.hide_model()
        self._method = Method()
        self.only, self.to_flow = (
            _only_selection(selection),
            QCheckBox("Give mL from the flow channel"),
        )
        self.lay_out(
            self.channels,
            row(label("Species"), self.species, None),
            self.methods,
            self.only,
            self.to_flow,
        )

    def apply(self) -> None:
        if self.species.currentIndex() < 0:
            raise WorkstationError("Choose the species.")
        if not any(site.currentIndex() for site, _, _ in self.channels.rows):
            raise WorkstationError("Give each arterial line its site.")
        self.channels.apply()
        self._run(
            Request(
                species=self.species.currentText(),
                method=self._method,
                span_s=self._selection if self._selection and self.only.isChecked() else WHOLE,
                calibrate_to_flow=self.to_flow.isChecked(),
            )
        )

    def offer(self, catalog: Future[Catalog]) -> None:
        when_done(self, catalog, lambda found: self.methods.offer(found.result()))

    def _choose(self, method: Method) -> None:
        self._method = method


class CalibrationForm(Form):
    def __init__(self, parent: QWidget, review: Review, time_s: float) -> None:
        super().__init__(parent, "Correct a calibration", 640)
        self._review = review
        self.which, self.time, self.gain, self.offset = (
            QComboBox(),
            QLineEdit(),
            QLineEdit(),
            QLineEdit(),
        )
        for step in review.notes.calibrations:
            self.which.addItem(
                f"{step.channel}, from {step.time_s:.1f} s: {step.text}", (step, step)
            )
        for facts in review.notes.channels:
            before = [
                x
                for x in review.notes.calibrations
                if x.channel == facts.name and x.time_s <= time_s
            ]
            latest = replace(
                before[-1] if before else Calibration(channel=facts.name), time_s=time_s
            )
            self.which.addItem(f"{facts.name}: a new one, from the cursor on", (None, latest))
        self.unit = QLineEdit()
        self.which.currentIndexChanged.connect(self._show_chosen)
        form = QFormLayout()
        for title, widget in (
            ("", self.which),
            ("From (s)", self.time),
            ("Gain", self.gain),
            ("Offset", self.offset),
            ("Unit", self.unit),
        ):
            form.addRow(title, widget)
        self._remove = self.buttons.addButton(Button.Discard)
        self._remove.setText("Remove")
        self._remove.clicked.connect(self._remove_chosen)
        self._removes = False
        self._show_chosen()
        guide = "value = gain x raw + offset. Raw values never change, so this can be undone."
        self.lay_out(label(guide, "muted"), form)

    def apply(self) -> None:
        (old, shown), removes, self._removes = self.which.currentData(), self._removes, False
        time_s, gain, offset = (
            typed_number(x.text(), "Each value") for x in (self.time, self.gain, self.offset)
        )
        if not gain:
            raise WorkstationError("The gain must not be 0.")
        text = shown.text if old and old.text == "start" else "Corrected in review"
        new = replace(shown, time_s=time_s, gain=gain, offset=offset, text=text)
        self._review.change_calibration(old, None if removes else new)
        facts = self._facts()
        self._review.change_channel(facts, replace(facts, unit=self.unit.text().strip()))

    def _facts(self) -> ChannelFacts:
        return next(
            x for x in self._review.notes.channels if x.name == self.which.currentData()[1].channel
        )

    def _show_chosen(self) -> None:
        old, shown = self.which.currentData()
        for box, value in (
            (self.time, shown.time_s),
            (self.gain, shown.gain),
            (self.offset, shown.offset),
        ):
            box.setText(repr(value))
        self.unit.setText(self._facts().unit)
        self.time.setEnabled(not old or old.text != "start")
        self._remove.setEnabled(bool(old) and old.text != "start")

    def _remove_chosen(self) -> None:
        self._removes = True
        self.accept()


class ExportForm(Form):
    def __init__(
        self,
        parent: QWidget,
        session: Path,
        selection: Span | None,
        run: Callable[[Path, Choice], None],
    ) -> None:
        super().__init__(parent, "Export", 680, "Export")
        self._run, self._selection, self._agreed = run, selection, Path()
        self.format, self.table, self.period = QComboBox(), QComboBox(), QLineEdit("60")
        for suffix, title in FORMATS.items():
            self.format.addItem(title, suffix)
        self.table.addItems(TABLES)
        self.comma, self.only = QCheckBox("Decimal commas"), _only_selection(selection)
        self.path = QLineEdit(str(session.resolve().with_name(f"{session.stem} export.xlsx")))
        self.format.currentIndexChanged.connect(self._suit)
        self._form = form = QFormLayout()
        for title, widget in (
            ("Format", self.format),
            ("Table", self.table),
            ("Period (s)", self.period),
            ("", self.comma),
            ("", self.only),
        ):
            form.addRow(title, widget)
        form.addRow("File", row(self.path, button("Choose…", self._choose)))
        self._suit()
        self.lay_out(form)

    def apply(self) -> None:
        path = Path(self.path.text())
        if path.suffix.lower() not in FORMATS:
            path = Path(self.path.text() + self.format.currentData())
        if path.exists() and path != self._agreed:
            self._agreed = path
            raise WorkstationError("That file exists. Press Export again to replace it.")
        span_s = self._selection if self._selection and self.only.isChecked() else WHOLE
        period_s = typed_number(self.period.text(), "The period")
        table = self.table.currentText()
        self._run(
            path,
            Choice(
                table=table, span_s=span_s, period_s=period_s, decimal_comma=self.comma.isChecked()
            ),
        )

    def _suit(self) -> None:
        suffix, text = self.format.currentData(), self.path.text()
        self.path.setText(text.removesuffix(Path(text).suffix) + suffix)
        self._form.setRowVisible(self.table, suffix in (".csv", ".xlsx"))
        self._form.setRowVisible(self.period, suffix in (".csv", ".xlsx", ".pdf"))
        self._form.setRowVisible(self.comma, suffix == ".csv")

    def _choose(self) -> None:
        pattern = f"*{self.format.currentData()}"
        if name := QFileDialog.getSaveFileName(self, "Export", self.path.text(), pattern)[0]:
            self.path.setText(name)
            self._agreed = Path(name)
