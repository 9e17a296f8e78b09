"""Guides zeroing, two-point calibration, matching and the drift check."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QTabWidget, QWidget

from workstation.gui.widgets.dialog import typed_number
from workstation.gui.widgets.plain import STRETCH, button, column, label, literal, row, set_role
from workstation.live.session import LiveSession
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.recording import calibrating
from workstation.recording.calibrating import Stretch

_ZERO = "Level the transducers with the heart. Turn each stopcock off to the animal, open to air."
_TWO_POINT = "Close the lines to the animal. Apply each known pressure in turn, and take its point."
_MATCH = "Join the lines to one steady pressure near 100 mmHg. The others are scaled to the first."
_DRIFT = (
    "Before you stop, open the lines to air again. This logs what they read, and changes nothing."
)
_LOOK_MS = 200


class CalibrationDialog(QDialog):
    def __init__(
        self, parent: QWidget, session: LiveSession, done: Callable[[Sequence[Calibration]], None]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Zero and calibrate")
        self.setMinimumWidth(620)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._done = session, done
        self._first: tuple[float, dict[int, Stretch]] | None = None
        channels = [
            signal.channel for signal in session.timeline.signals if not signal.channel.recipe
        ]
        self.chosen = [QCheckBox(literal(channel.name)) for channel in channels]
        self.states = [label() for _ in channels]
        grid, columns = QGridLayout(), 1 if len(channels) <= 8 else 4
        for index, channel in enumerate(channels):
            self.chosen[index].setChecked(channel.mmhg_per_unit is not None)
            place, side = divmod(index, columns)
            grid.addWidget(self.chosen[index], place, 2 * side)
            grid.addWidget(self.states[index], place, 2 * side + 1)
            grid.setColumnStretch(2 * side + 1, 1)
        self.values = QLineEdit("0"), QLineEdit("100")
        self.zero = button("Zero", lambda: self._attempt(self._zero), "large")
        self.first = button(
            "Take the first point", lambda: self._attempt(self._first_point), "large"
        )
        self.second = button("Take the second", lambda: self._attempt(self._second_point), "large")
        self.second.setEnabled(False)
        self.match = button("Match", lambda: self._attempt(self._match), "large")
        self.drift = button("Check the drift", lambda: self._attempt(self._drift), "large")
        self.outcome = label(wrap=True)
        self.outcome.setMinimumHeight(54)
        self.tabs = QTabWidget()
        self._add_page("Zero", _ZERO, self.zero)
        self._add_page(
            "Two points", _TWO_POINT, self.values[0], self.first, self.values[1], self.second
        )
        self._add_page("Match lines", _MATCH, self.match)
        self._add_page("Drift check", _DRIFT, self.drift)
        self.tabs.setCurrentIndex(1 if session.uncalibrated else 0)
        close = row(STRETCH, button("Close", self.close))
        self.setLayout(column(grid, self.tabs, self.outcome, close, margin=16, spacing=12))
        QTimer(self, interval=_LOOK_MS, timeout=self._look).start()  # type: ignore[call-arg]
        self._look()
        self.show()

    def _add_page(self, title: str, guide: str, *controls: QWidget) -> None:
        page = QWidget()
        page.setLayout(column(label(guide, wrap=True), row(*controls, STRETCH), margin=12))
        self.tabs.addTab(page, title)

    def _look(self) -> None:
        if self._session.has_closed:
            self.close()
        for index, state in enumerate(self.states):
            line = self._session.stretch(index)
            channel, is_steady = line.channel, line.is_steady(line.channel.gain)
            if not np.isfinite(line.raw).all():
                state.setText("waiting for samples")
            elif channel.raw_unit:
                state.setText(f"{line.level:.4g} {channel.raw_unit}, not calibrated")
            else:
                state.setText(
                    f"{line.reading:.1f} {channel.unit}, {'' if is_steady else 'not '}steady"
                )
            set_role(state, "good" if is_steady and not channel.raw_unit else "muted")

    def _attempt(self, act: Callable[[dict[int, Stretch]], str]) -> None:
        lines = {i: self._session.stretch(i) for i, x in enumerate(self.chosen) if x.isChecked()}
        try:
            if not lines:
                raise WorkstationError("Tick at least one line.")
            self.outcome.setText(act(lines))
            set_role(self.outcome, "good")
        except WorkstationError as error:
            self.outcome.setText(f"{error} Nothing was changed.")
            set_role(self.outcome, "bad")

    def _zero(self, lines: dict[int, Stretch]) -> str:
        return self._use([calibrating.zeroed(line) for line in lines.values()])

    def _match(self, lines: dict[int, Stretch]) -> str:
        return self._use(calibrating.matched(list(lines.values())))

    def _first_point(self, lines: dict[int, Stretch]) -> str:
        self._first = typed_number(self.values[0].text(), "The first pressure"), lines
        self.second.setEnabled(True)
        return "Now apply the second pressure, and wait until it is steady."

    def _second_point(self, lines: dict[int, Stretch]) -> str:
        if not self._first or lines.keys() - self._first[1]:
            raise WorkstationError("Take the first point with these lines ticked.")
        (low, firsts), high = (
            self._first,
            typed_number(self.values[1].text(), "The second pressure"),
        )
        return self._use([calibrating.two_point(firsts[i], low, x, high) for i, x in lines.items()])

    def _drift(self, lines: dict[int, Stretch]) -> str:
        texts = {line.channel.name: calibrating.drift_text(line) for line in lines.values()}
        for name, text in texts.items():
            self._session.note(text, "drift check", channel=name)
        return "\n".join(f"{name}: {text}." for name, text in texts.items())

    def _use(self, steps: Sequence[Calibration]) -> str:
        self._session.calibrate(steps)
        self._done(steps)
        return "\n".join(f"{step.channel}: {step.text}." for step in steps)
