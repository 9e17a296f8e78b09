"""The choice of one device and its settings, with a live look at a serial port's lines."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QComboBox, QFormLayout, QPlainTextEdit, QWidget

from workstation.devices.boards.line_monitor import LineMonitor, Seen
from workstation.devices.discovery import Found
from workstation.devices.kinds import DeviceType
from workstation.devices.port import listed_name
from workstation.gui.widgets.fields import Field, add_fields
from workstation.gui.widgets.plain import STRETCH, button, column, label, row
from workstation.model.errors import WorkstationError

_LOOK_MS = 50


class DevicePanel(QWidget):
    def __init__(
        self,
        kinds: Mapping[str, DeviceType | None],
        changed: Callable[[], None],
        saw: Callable[[Seen], None],
        free_port: Callable[[], bool],
    ) -> None:
        """`free_port` ends any preview, and says whether that has let go of its device yet."""
        super().__init__()
        self._changed, self._saw, self._free_port = changed, saw, free_port
        self._known: Sequence[Found] = ()
        self._monitor: LineMonitor | None = None
        self.kind, self.found = QComboBox(), QComboBox()
        self._kinds = kinds
        for name, kind in kinds.items():
            self.kind.addItem(kind.title if kind else "None", name)
        self.kind.activated.connect(lambda: self.show_settings({"kind": self.kind.currentData()}))
        self.found.activated.connect(self._take_found)
        self.fields: dict[str, Field] = {}
        self._form = QFormLayout()
        self.look = button(
            "Look at the lines", self._start_looking, tip="And fill in what they show"
        )
        self.lines = QPlainTextEdit(readOnly=True)
        self.lines.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.lines.setMaximumHeight(110)
        self.seen = label(wrap=True)
        self._timer = QTimer(self, interval=_LOOK_MS)
        self._timer.timeout.connect(self._look)
        self._waiting = QTimer(self, interval=_LOOK_MS, singleShot=True)
        self._waiting.timeout.connect(self._start_looking)
        choice = row(self.kind, self.found)
        choice.setStretch(1, 1)
        looking = row(self.look, self.seen)
        looking.setStretch(1, 1)
        self.setLayout(column(choice, self._form, looking, self.lines, STRETCH, margin=12))

    @property
    def chosen(self) -> DeviceType | None:
        return self._kinds[self.kind.currentData()]

    def offer(self, found: Sequence[Found]) -> None:
        self._known, kind = found, self.kind.currentData()
        self.found.clear()
        for each in (each for each in found if each.kind == kind):
            self.found.addItem(f"{each.where}  {each.what}".strip(), each.where)
        self.found.setVisible(bool(self._place()))
        self.found.setPlaceholderText("Looking for devices…")
        if (place := self._place()) and not place.value():
            self.found.setCurrentIndex(0)
            self._take_found()
        elif place:
            index = self.found.findData(listed_name(str(place.value())))
            self.found.setCurrentIndex(max(index, 0))

    def show_settings(self, settings: Mapping[str, Any]) -> None:
        self.stop_looking()
        kind = settings.get("kind", "")
        self.kind.setCurrentIndex(max(self.kind.findData(kind), 0))
        while self._form.rowCount():
            self._form.removeRow(0)
        schema = self.chosen.Settings.model_json_schema() if self.chosen else {"properties": {}}
        values = {
            key: settings.get(key, None if own.get("must_choose") else own.get("default"))
            for key, own in schema["properties"].items()
        }
        values.pop("kind", None)
        self.fields = add_fields(self._form, schema, values)
        for widget in (self.look, self.lines, self.seen):
            widget.setVisible(kind == "serial-lines")
        self.offer(self._known)
        self._changed()

    def settings(self) -> dict[str, Any] | None:
        values = {key: field.value() for key, field in self.fields.items()}
        return {"kind": kind, **values} if (kind := self.kind.currentData()) else None

    def stop_looking(self) -> None:
        """The port must be free before the recorder opens it."""
        self._timer.stop()
        self._waiting.stop()
        if self._monitor:
            self._monitor.close()
        self._monitor = None

    def _place(self) -> Field | None:
        return self.fields.get(self.chosen.place_key) if self.chosen else None

    def _take_found(self) -> None:
        if (place := self._place()) and self.found.currentData():
            place.set(self.found.currentData())

    def _start_looking(self) -> None:
        self.stop_looking()
        if not self._free_port():
            self._waiting.start()
            return
        try:
            self._monitor = LineMonitor(self.fields["port"].value(), self.fields["baud"].value())
        except WorkstationError as error:
            self.seen.setText(str(error))
            return
        self.seen.setText(
            "Waiting for rows of numbers. If these are nonsense, change the baud rate."
        )
        self._has_filled = False
        self._timer.start()

    def _look(self) -> None:
        assert self._monitor  # the timer runs only with one
        try:
            seen = self._monitor.poll()
        except WorkstationError as error:
            self.seen.setText(str(error))
            self.stop_looking()
            return
        self.lines.setPlainText("\n".join(self._monitor.lines))
        if seen and seen.rate_hz and not self._has_filled:
            self._has_filled = True
            counter = "a counter and " if seen.has_counter else ""
            kind = (
                "They look like volts or counts."
                if seen.looks_raw
                else "Say above whether they are mmHg."
            )
            self.seen.setText(
                f"About {seen.rate_hz:g} lines a second, with {counter}{len(seen.names)} values. "
                f"Check that rate against the device's own. {kind}"
            )
            self.fields["counter"].set(seen.has_counter)
            self.fields["rate_hz"].set(seen.rate_hz)
            if seen.looks_raw and self.fields["values"].is_empty:
                self.fields["values"].set("raw")
            self._saw(seen)
