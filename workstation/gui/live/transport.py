"""The top bar: who is on the table, Preview and Record, and how much is safely saved."""

import math
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QWidget

from workstation.devices.rig import Rig
from workstation.devices.settings import NidaqSettings, ReplaySettings, SimulatorSettings
from workstation.gui.widgets.plain import button, column, label, row, set_role, set_tip
from workstation.live.session import LiveSession
from workstation.model.clock import clock_text


class Transport(QWidget):
    def __init__(
        self,
        toggle_preview: Callable[[], None],
        toggle_record: Callable[[], None],
        back_to_live: Callable[[], None],
        set_up: Callable[[], None],
        zero: Callable[[], None],
    ) -> None:
        super().__init__()
        self.subject = QLineEdit(placeholderText="Animal ID")
        self.subject.setProperty("role", "subject")
        self.subject.setFixedWidth(190)
        self.subject.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.subject.returnPressed.connect(self.subject.clearFocus)
        self._source = label(role="tag")
        self.preview = button("Preview", toggle_preview, "large", "Look without recording (Ctrl+P)")
        self.preview.setCheckable(True)
        self.record = button("", toggle_record, "record", "Start or stop recording (Ctrl+R)")
        self.record.setFixedWidth(132)
        self.clock = label()
        self.saved, self._file = label(), label(role="muted")
        for text in (self.saved, self._file):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.back_to_live = button("Back to live", back_to_live, "large", "End")
        self.set_up = button("Set up", set_up, "large", "Device, channels and animal (Ctrl+U)")
        self.zero = button("Zero", zero, "large", "Zero or calibrate the lines (Z)")
        layout = row(
            *(self.subject, self._source, self.preview, self.record, self.clock),
            column(self.saved, self._file, spacing=0),
            *(self.back_to_live, self.set_up, self.zero),
            margin=8,
            spacing=12,
        )
        layout.setAlignment(self._source, Qt.AlignmentFlag.AlignVCenter)
        layout.setStretch(5, 1)
        self.setLayout(layout)

    def show_rig(self, rig: Rig) -> None:
        self.subject.setText(str(rig.subject.get("id", "")))
        self.subject.setCursorPosition(0)
        match rig.device:
            case SimulatorSettings():
                source = "SIMULATED"
            case ReplaySettings():
                source = "REPLAY"
            case NidaqSettings(name=name):
                source = f"NI {name}"
            case _:
                source = rig.device.port[-24:] or "DATAQ"
        self._source.setText(f"{rig.species.upper()} · {source}")

    def show_state(self, session: LiveSession | None, folder: str, *, is_following: bool) -> None:
        take = session.take if session else None
        self.preview.setChecked(session is not None and not take)
        self.preview.setEnabled(not take)
        self.subject.setEnabled(not take)
        self.set_up.setVisible(not take)
        self.zero.setEnabled(session is not None)
        self.record.setText("■  Stop" if take else "●  Record")
        set_role(self.record, "stop" if take else "record")
        set_role(self.clock, "clock" if take else "idle")
        self.back_to_live.setVisible(not is_following)
        if session and take:
            self.clock.setText(clock_text(max(session.status.now_s - take.origin_s, 0)))
            disk = f" · disk for {_rough(take.disk_left_s)}" * math.isfinite(take.disk_left_s)
            self.saved.setText(f"saved to {clock_text(take.saved_until_s)}{disk}")
        else:
            self.clock.setText("Saving…" if session and session.saving else "Not recording")
            self.saved.setText("")
        set_role(self.saved, "bad" if take and take.trouble else "")
        self.saved.setVisible(bool(take))
        self._file.setText(take.path.name if take else f"Sessions go to {folder}")
        set_tip(self._file, str(take.path) if take else "Change it in the File menu")


def _rough(duration_s: float) -> str:
    if duration_s < 2 * 3600:
        return f"{duration_s / 60:.0f} min"
    return f"{duration_s / 3600:.0f} h" if duration_s < 100 * 3600 else "over 100 h"
