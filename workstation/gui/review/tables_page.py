"""Means by period, by named interval and around each dose; and the audit trail."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from workstation.gui.widgets.dialog import typed_number
from workstation.gui.widgets.grid import Grid
from workstation.gui.widgets.plain import button, column, label, row
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE
from workstation.model.sheet import Sheet
from workstation.sessions.export import Choice, sheet
from workstation.sessions.review import Review
from workstation.sessions.tables import listings, summary

_KINDS = {
    "summary": "Whole session",
    "periods": "Each period",
    "intervals": "Data table, with deviations",
    "doses": "Change after each dose",
    "long": "Each value, with its count and coverage",
    "outputs": "Cardiac outputs",
    "calibration": "Calibrations",
    "audit": "Audit trail",
}
_EMPTY = {
    "intervals": "There are none. Drag across the chart, and press Ctrl+D.",
    "doses": "There are none. Click where one was given, and press Ctrl+Shift+K.",
    "outputs": "There are none. Click where one was measured, and press Ctrl+Shift+C.",
}
_MOST_ROWS = 120


def _usual_period_s(duration_s: float) -> float:
    usual = (10, 30, 60, 300, 600, 1800, 3600)
    return next((s for s in usual if duration_s / s <= _MOST_ROWS), duration_s / _MOST_ROWS)


class TablesPage(QWidget):
    """The Tables tab, which is worked out only while it is in sight."""

    def __init__(self, review: Callable[[], Review]) -> None:
        super().__init__()
        self._review = review
        self.kind, self.period, self.grid = QComboBox(), QLineEdit(), Grid()
        for key, title in _KINDS.items():
            self.kind.addItem(title, key)
        self.kind.setCurrentIndex(1)
        self.period.setText(f"{_usual_period_s(review().recording.duration_s):g}")
        self.period.setFixedWidth(70)
        self.remark = label(role="muted", wrap=True)
        self.kind.activated.connect(self.refresh)
        self.period.editingFinished.connect(self.refresh)
        self.period.returnPressed.connect(self.period.clearFocus)
        self.period.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        copy = button("Copy", lambda: self.grid.copy(everything=True), tip="For Prism or Excel")
        controls = row(self.kind, label("Period (s)"), self.period, self.remark, copy)
        controls.setStretch(3, 1)
        self.setLayout(column(controls, self.grid, margin=6, spacing=4))

    def period_s(self) -> float:
        return typed_number(self.period.text(), "The period")

    def refresh(self) -> None:
        if not self.isVisible():
            return
        review, kind = self._review(), self.kind.currentData()
        try:
            self.grid.show_sheet(self._sheet(review, kind).for_people())
            self.remark.setText("" if self.grid.model().rowCount() else _EMPTY.get(kind, ""))
        except WorkstationError as error:
            self.grid.show_sheet(Sheet("", (), ()))
            self.remark.setText(str(error))

    def showEvent(self, _: object) -> None:
        self.refresh()

    def _sheet(self, review: Review, kind: str) -> Sheet:
        if kind in ("audit", "calibration"):
            return (listings.audit_sheet if kind == "audit" else listings.calibration_sheet)(review)
        if kind == "outputs":
            return listings.output_sheet(review.analysed())
        if kind == "summary":
            return summary.summary_sheet(review, WHOLE)
        choice = Choice(table=kind, period_s=self.period_s())
        return sheet(review, choice, lambda _: None)
