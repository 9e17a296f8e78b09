"""Writes, rewrites or removes an event."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from workstation.gui.widgets.dialog import Button, Form, typed_number
from workstation.model.annotations.kinds import EXCLUDED
from workstation.model.errors import WorkstationError
from workstation.model.recording import USERS_KINDS, Event
from workstation.model.results.volume import checked_text

_TITLES = {"note": "Comment", "interval": "Row of the data table", "excluded": "Excluded stretch"}


class EventForm(Form):
    """Edits one event.

    `keep` is given the new event, or None to remove it. Times are shown less `zero_s`.
    An excluded stretch may name one of `channels`.
    """

    def __init__(
        self,
        parent: QWidget,
        event: Event,
        zero_s: float,
        keep: Callable[[Event | None], None],
        channels: Sequence[str] = (),
    ) -> None:
        super().__init__(parent, "Event", 460)
        self._event, self._zero_s, self._keep = event, zero_s, keep
        self.text, self.kind = QLineEdit(event.text), QComboBox()
        for kind in USERS_KINDS:
            self.kind.addItem(_TITLES.get(kind, kind.capitalize()), kind)
        self.kind.setCurrentIndex(self.kind.findData(event.kind))
        self.time = QLineEdit(f"{event.time_s - zero_s:.3f}")
        self.duration = QLineEdit(f"{event.duration_s:.3f}")
        self.channel = QComboBox()
        self.channel.addItem("All channels", "")
        for name in dict.fromkeys(filter(None, [*channels, event.channel])):
            self.channel.addItem(f"{name}, and what is made from it", name)
        self.channel.setCurrentIndex(self.channel.findData(event.channel))
        self._form = form = QFormLayout()
        form.addRow("Text", self.text)
        form.addRow("Kind", self.kind)
        form.addRow("Leave out", self.channel)
        form.addRow("Time (s)", self.time)
        form.addRow("Duration (s)", self.duration)
        self.remove = self.buttons.addButton(Button.Discard)
        self.remove.setText("Remove")
        self.remove.clicked.connect(self._remove)
        self.kind.currentIndexChanged.connect(self._suit)
        self._suit()
        self.lay_out(form)

    def _suit(self) -> None:
        self._form.setRowVisible(self.channel, self.kind.currentData() == EXCLUDED)

    def _remove(self) -> None:
        self._keep(None)
        self.reject()

    def apply(self) -> None:
        kind, event = self.kind.currentData(), self._event
        time_s = typed_number(self.time.text(), "The time") + self._zero_s
        duration_s = typed_number(self.duration.text(), "The duration")
        if duration_s < 0 or (not duration_s and kind in ("interval", "excluded")):
            raise WorkstationError("The duration must be more than 0.")
        new = replace(
            event,
            kind=kind,
            channel=self.channel.currentData(),
            text=checked_text(kind, self.text.text().strip()),
            time_s=event.time_s if abs(time_s - event.time_s) < 6e-4 else time_s,
            duration_s=event.duration_s
            if abs(duration_s - event.duration_s) < 6e-4
            else duration_s,
        )
        self._keep(new)
