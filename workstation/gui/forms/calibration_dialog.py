"""Guides zeroing, two-point calibration, matching and the drift check, live or in review."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QTabWidget, QWidget

from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.dialog import typed_number
from workstation.gui.widgets.plain import STRETCH, button, column, label, literal, row, set_role
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Span
from workstation.recording import calibrating
from workstation.recording.calibrating import FarFromZero, Stretch

_ZERO = "Level the transducers with the heart. Turn each stopcock off to the animal, open to air."
_TWO_POINT = "Close the lines to the animal. Apply each known pressure in turn, and take its point."
_MATCH = "Join the lines to one steady pressure near 100 mmHg. The others are scaled to the first."
_DRIFT = (
    "Before you stop, open the lines to air again. This logs what they read, and changes nothing."
)
_LOOK_MS = 200
_LONGEST_S = 30.0

_Chosen = dict[int, Stretch]


class Calibrated(Protocol):
    """The recorded channels of a live session or a stored one."""

    @property
    def channels(self) -> Sequence[Channel]:
        """Empty once the session has closed."""

    def stretch(self, index: int, span_s: Span | None) -> Stretch:
        """A channel's raw values in `span_s`, or else its newest."""

    def history(self, name: str) -> str:
        """When it was last calibrated and zeroed, in words."""

    def calibrate(self, steps: Sequence[Calibration]) -> None: ...

    def log_drift(self, name: str, text: str, time_s: float) -> None: ...


class CalibrationDialog(QDialog):
    def __init__(
        self, parent: QWidget, lines: Calibrated, viewport: Viewport, *, by_selection: bool
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Zero and calibrate")
        self.setMinimumWidth(680)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._lines, self._view, channels = lines, viewport, lines.channels
        self._first: tuple[float, _Chosen] | None = None
        self.by_selection = QCheckBox("Take each point from the chart's selection, not from now")
        self.by_selection.setChecked(by_selection)
        self.chosen = [QCheckBox(literal(channel.name)) for channel in channels]
        self.states, self._ages = ([label(role="muted") for _ in channels] for _ in range(2))
        grid, columns = QGridLayout(), -(-len(channels) // 8) if len(channels) <= 24 else 4
        for index, channel in enumerate(channels):
            self.chosen[index].setChecked(channel.mmhg_per_unit is not None)
            parts = [self.chosen[index], self.states[index], self._ages[index]]
            for place, part in enumerate(parts if columns == 1 else parts[:2]):
                grid.addWidget(part, index // columns, 3 * (index % columns) + place)
            grid.setColumnStretch(3 * (index % columns) + 1, 1)
        self.values = QLineEdit("0"), QLineEdit("100")
        self.zero, self.first, self.second, self.match, self.drift = (
            button(text, partial(self._attempt, act), "large")
            for text, act in (
                ("Zero", self._zero),
                ("Take the first point", self._first_point),
                ("Take the second", self._second_point),
                ("Match", self._match),
                ("Check the drift", self._drift),
            )
        )
        self.insist = button(
            "It is open to air: zero it anyway", lambda: self._attempt(self._insist)
        )
        self.second.setEnabled(False)
        self.outcome = label(wrap=True)
        self.outcome.setMinimumHeight(54)
        self.tabs = QTabWidget()
        self._add_page("Zero", _ZERO, self.zero, self.insist)
        self._add_page(
            "Two points", _TWO_POINT, self.values[0], self.first, self.values[1], self.second
        )
        self._add_page("Match lines", _MATCH, self.match)
        self._add_page("Drift check", _DRIFT, self.drift)
        self.tabs.setCurrentIndex(1 if any(channel.raw_unit for channel in channels) else 0)
        close = row(STRETCH, button("Close", self.close))
        self.setLayout(
            column(grid, self.by_selection, self.tabs, self.outcome, close, margin=16, spacing=12)
        )
        self.by_selection.setVisible(viewport.is_live)
        self.insist.hide()
        QTimer(self, interval=_LOOK_MS, timeout=self._look).start()  # type: ignore[call-arg]
        self._look()
        self.show()

    def _add_page(self, title: str, guide: str, *controls: QWidget) -> None:
        if not self._view.is_live:
            guide = "Drag across the chart where the pressure was known and steady."
        page = QWidget()
        page.setLayout(column(label(guide, wrap=True), row(*controls, STRETCH), margin=12))
        self.tabs.addTab(page, title)

    def _stretch(self, index: int) -> Stretch:
        if not self.by_selection.isChecked():
            return self._lines.stretch(index, None)
        if not (span_s := self._view.selection):
            raise WorkstationError("Drag across the chart, to select a steady stretch.")
        if span_s[1] - span_s[0] > _LONGEST_S:
            raise WorkstationError(f"Select no more than {_LONGEST_S:g} s.")
        return self._lines.stretch(index, span_s)

    def _look(self) -> None:
        if not (channels := self._lines.channels):
            self.close()
        for index, channel in enumerate(channels):
            try:
                text, is_good = self._state(self._stretch(index))
            except WorkstationError as error:
                text, is_good = str(error), False
            self.states[index].setText(text)
            set_role(self.states[index], "good" if is_good else "muted")
            self._ages[index].setText(self._lines.history(channel.name))

    def _state(self, line: Stretch) -> tuple[str, bool]:
        """What a line reads, and whether it is fit for the step that is shown."""
        channel = line.channel
        if len(line.raw) < 2 or not np.isfinite(line.raw).all():
            return "waiting for samples", False
        if channel.raw_unit:
            return f"{line.level:.4g} {channel.raw_unit}, not calibrated", False
        reading = f"{line.reading:z.1f} {channel.unit}"
        if not line.is_steady(channel.gain):
            return f"{reading}, not steady", False
        if not (line.is_near_zero or self.first.isVisible() or self.match.isVisible()):
            return f"{reading}, far from zero", False
        return f"{reading}, steady", True

    def _attempt(self, act: Callable[[_Chosen], str]) -> None:
        self.insist.hide()
        try:
            lines = {i: self._stretch(i) for i, box in enumerate(self.chosen) if box.isChecked()}
            if not lines:
                raise WorkstationError("Tick at least one line.")
            self.outcome.setText(act(lines))
            set_role(self.outcome, "" if act == self._insist else "good")
        except WorkstationError as error:
            self.outcome.setText(f"{error} Nothing was changed.")
            set_role(self.outcome, "bad")
            self.insist.setVisible(isinstance(error, FarFromZero))

    def _zero(self, lines: _Chosen) -> str:
        return self._use([calibrating.zeroed(line) for line in lines.values()])

    def _insist(self, lines: _Chosen) -> str:
        return self._use([calibrating.zeroed(line, insist=True) for line in lines.values()])

    def _match(self, lines: _Chosen) -> str:
        return self._use(calibrating.matched(list(lines.values())))

    def _first_point(self, lines: _Chosen) -> str:
        self._first = typed_number(self.values[0].text(), "The first pressure"), lines
        self.second.setEnabled(True)
        if self.by_selection.isChecked():
            return "Now select where the second pressure was steady."
        return "Now apply the second pressure, and wait until it is steady."

    def _second_point(self, lines: _Chosen) -> str:
        if not self._first or lines.keys() - self._first[1]:
            raise WorkstationError("Take the first point with these lines ticked.")
        (low, firsts), high = (
            self._first,
            typed_number(self.values[1].text(), "The second pressure"),
        )
        steps = [calibrating.two_point(firsts[i], low, x, high) for i, x in lines.items()]
        self.second.setEnabled(False)
        return self._use(steps)

    def _drift(self, lines: _Chosen) -> str:
        texts = {line.channel.name: calibrating.drift_text(line) for line in lines.values()}
        span_s = self._view.selection if self.by_selection.isChecked() else None
        for name, text in texts.items():
            self._lines.log_drift(name, text, span_s[1] if span_s else self._view.last_s)
        return "\n".join(f"{name}: {text}." for name, text in texts.items())

    def _use(self, steps: Sequence[Calibration]) -> str:
        self._lines.calibrate(steps)
        return "\n".join(f"{step.channel}: {step.text}." for step in steps)
