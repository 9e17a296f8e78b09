"""Corrects a calibration after the recording."""

from dataclasses import replace

from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from workstation.gui.widgets.dialog import Button, Form, typed_number
from workstation.gui.widgets.plain import label
from workstation.model.annotations.notes import ChannelFacts
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.sessions.editing.editor import Editor


class CalibrationForm(Form):
    def __init__(self, parent: QWidget, editor: Editor, time_s: float) -> None:
        super().__init__(parent, "Correct a calibration", 640)
        self._editor, self._review = editor, (review := editor.review)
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
        self._editor.change_calibration(old, None if removes else new)
        facts = self._facts()
        self._editor.change_channel(facts, replace(facts, unit=self.unit.text().strip()))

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
