"""Leads through the cuff protocol. It is part of the window, so that Vent is never hidden."""

from collections.abc import Callable
from typing import get_args

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QProgressBar,
    QSizePolicy,
    QWidget,
)

from workstation.gui.widgets.dialog import typed_number
from workstation.gui.widgets.plain import STRETCH, button, column, label, row, set_role
from workstation.live.session import LiveSession
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Method
from workstation.model.rigs.cuff import CUFF_EVENT, Band, CuffReading, Deflate, Step
from workstation.recording import cuff_protocol
from workstation.recording.cuff_drive import Arm, Attend, CuffStatus, Drive, Vent

VENT_KEY = "F12"
_READINGS_LAST_S = 300.0
_OFF = "The output is off. Check that each cuff has its relief valve, then arm it."
_EXCITE = "Holds with one cuff pulsed. It does not improve the estimate."


class CuffPanel(QWidget):
    def __init__(self, use: Callable[[Method], None]) -> None:
        super().__init__()
        self._use = use
        self._session: LiveSession | None = None
        self._unread_s: float | None = None
        """When the deflation began whose readings are awaited."""
        self._read_at_s, self._said = 0.0, ""
        self._measured: list[CuffReading] = []
        self.peak, self.duration, self.amplitude = (_box(text, 54) for text in ("180", "40", "5"))
        self.readings = [_box("", 176, "sys/mean/dia") for _ in range(2)]
        for box in self.readings:
            box.textEdited.connect(self._stamp)
        self.band = QComboBox()
        self.band.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.band.addItems(get_args(Band))
        self.research = QCheckBox("Research")
        self.research.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.arm = button("Arm", self._arm)
        self.steps = [
            button("1  Deflate", lambda: self._begin(self._deflation), tip="For the readings"),
            button(
                "2  Hold", lambda: self._begin(lambda: self._hold(None)), tip="Both cuffs still"
            ),
            button("Excite", lambda: self._begin(self._excitation)),
        ]
        self.guide, self._bar = label(), QProgressBar(textVisible=False)
        self.guide.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._bar.setFixedSize(160, 6)
        controls = row(
            self.arm,
            *(self.steps[0], label("from"), self.peak, label("mmHg")),
            *(label("Upper", "muted"), self.readings[0], label("Lower", "muted"), self.readings[1]),
            *(self.steps[1], self.duration, label("s"), STRETCH, self.research),
        )
        excitation = QWidget(visible=False)
        excitation.setLayout(
            row(
                self.steps[2],
                self.band,
                self.amplitude,
                label("mmHg"),
                label(_EXCITE, "muted"),
                STRETCH,
            )
        )
        self.research.toggled.connect(excitation.setVisible)
        guide = row(label("CUFFS, EXPERIMENTAL", "heading"), self.guide, self._bar)
        guide.setStretch(1, 1)
        vent = button(f"Vent ({VENT_KEY})", self.vent, "stop", "Empty both cuffs, and disarm")
        self.setLayout(row(column(guide, controls, excitation, spacing=4), vent, margin=8))
        self.hide()

    def vent(self) -> None:
        if self._session and self._session.recorder.status.cuffs:
            self._session.recorder.order_cuffs(Vent())

    def show_state(self, session: LiveSession | None) -> None:
        if session is not self._session:
            self._session, self._unread_s, self._said = session, None, ""
            self._forget()
        self.setVisible(bool(session and session.recorder.status.cuffs))
        if not session or not (status := session.recorder.status.cuffs):
            return
        if status.is_armed and not QApplication.activeModalWidget():  # which would block Vent
            session.recorder.order_cuffs(Attend())
        now_s = session.recorder.status.newest_s
        if status.step is None and status.start_s == self._unread_s:
            self._read(session, status)
        self._unread_s = status.start_s if isinstance(status.step, Deflate) else None
        if now_s - self._read_at_s > _READINGS_LAST_S:
            self._forget()
        self.arm.setEnabled(not status.is_armed)
        for step in self.steps:
            step.setEnabled(status.is_armed and not status.step)
        length_s = status.end_s - status.start_s
        self._bar.setValue(round(100 * (now_s - status.start_s) / length_s) if status.step else 0)
        self.guide.setText(self._said or self._advice(status, now_s))
        set_role(self.guide, "bad" if self._said else "")

    def _advice(self, status: CuffStatus, now_s: float) -> str:
        if status.step:
            return (
                f"{status.step}: {max(status.end_s - now_s, 0):.0f} s left. Keep the limbs still."
            )
        if not status.is_armed:
            return _OFF
        if all(box.text() for box in self.readings):
            return "Next, hold."
        return "Deflate to take the readings, or type them."

    def _arm(self) -> None:
        if self._session:
            self._said = ""
            self._session.recorder.order_cuffs(Arm())

    def _begin(self, step_of: Callable[[], Step]) -> None:
        for box in self.findChildren(QLineEdit):  # or a comment would be typed into it
            box.clearFocus()
        try:
            self._said, step = "", step_of()
        except WorkstationError as error:
            self._said = str(error)
        else:
            assert self._session  # the buttons are hidden without one
            self._session.recorder.order_cuffs(Drive(step))

    def _deflation(self) -> Step:
        self._forget()
        return Deflate(typed_number(self.peak.text(), "The peak"))

    def _excitation(self) -> Step:
        return self._hold(get_args(Band)[self.band.currentIndex()])

    def _hold(self, band: Band | None) -> Step:
        assert self._session
        hold, readings = cuff_protocol.hold_for(
            [box.text() for box in self.readings],
            typed_number(self.duration.text(), "The duration"),
            band,
            typed_number(self.amplitude.text(), "The amplitude"),
            self._measured,
        )
        self._use(cuff_protocol.method_for(hold, readings, self._session.method))
        return hold

    def _read(self, session: LiveSession, status: CuffStatus) -> None:
        if not status.is_armed:
            return  # it was cut short
        try:
            found = cuff_protocol.deflation_readings(
                session.timeline.signals, status.start_s, status.end_s, session.species
            )
        except WorkstationError as error:
            self._said = str(error)
            return
        for box, reading in zip(self.readings, found, strict=True):
            box.setText(str(reading))
        self._measured = found
        self._stamp()
        session.recorder.note("Readings: upper {}, lower {} mmHg".format(*found), CUFF_EVENT)

    def _stamp(self) -> None:
        self._read_at_s = self._session.recorder.status.newest_s if self._session else 0.0

    def _forget(self) -> None:
        """The estimate takes its level from the readings, so old ones must not be used."""
        self._measured = []
        for box in self.readings:
            box.clear()


def _box(text: str, width: int, hint: str = "") -> QLineEdit:
    box = QLineEdit(text, placeholderText=hint)
    box.setFixedWidth(width)
    box.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
    box.returnPressed.connect(box.clearFocus)
    return box
