"""The top bar: who is on the table, Record, Pause and Stop, and how much is safely saved."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from workstation.devices.kinds import device_type
from workstation.devices.rig import Rig
from workstation.gui.live.commands import Commands
from workstation.gui.live.rig_commands import RigCommands
from workstation.gui.widgets.plain import OneLine, button, column, label, literal, row, set_role
from workstation.live.bench import Bench
from workstation.model.clock import clock_text
from workstation.model.recording import subject_text

_SUBJECT_WIDTH = 270


class Transport(QWidget):
    """Its buttons never move, whatever they say."""

    def __init__(self, commands: Commands, rig: RigCommands) -> None:
        super().__init__()
        self.subject = button("", rig.edit_subject, "large", "The animal's ID and weight (Ctrl+I)")
        self._source = label(role="tag")
        self.preview = button("Preview", commands.preview, "large", "Look without recording")
        self.preview.setCheckable(True)
        self.record = button("", commands.toggle_record, "record", "Record or stop (Ctrl+R)")
        self.pause = button(
            "", commands.toggle_pause, "large", "Go on later in the same file (Ctrl+Space)"
        )
        self.clock, self.saved, self._file = label(), OneLine(), OneLine("muted")
        for widget, width in (
            (self.subject, _SUBJECT_WIDTH),
            (self.record, 120),
            (self.pause, 104),
            (self.clock, 140),
        ):
            widget.setFixedWidth(width)
        self.set_up = button("Set up", rig.set_up, "large", "Device, channels and animal (Ctrl+U)")
        self.zero = button("Zero", rig.calibrate, "large", "Zero or calibrate the lines (Ctrl+0)")
        layout = row(
            *(self.subject, self.preview, self.record, self.pause, self.clock),
            column(self.saved, self._file, spacing=0),
            *(self._source, self.set_up, self.zero),
            spacing=8,
        )
        layout.setContentsMargins(8, 5, 8, 5)
        layout.setAlignment(self._source, Qt.AlignmentFlag.AlignVCenter)
        layout.setStretch(5, 1)
        self.setLayout(layout)

    def show_state(self, bench: Bench, folder: str) -> None:
        session = bench.session
        take = session.recorder.take if session else None
        is_paused = bool(take and take.paused_s is not None)
        self._show_rig(bench)
        self.preview.setChecked(session is not None and not take)
        self.preview.setEnabled(not take)
        self.set_up.setEnabled(not take)
        self.zero.setEnabled(session is not None)
        self.pause.setEnabled(bool(take))
        self.pause.setText("Resume" if is_paused else "Pause")
        self.record.setText("■  Stop" if take else "●  Record")
        set_role(self.record, "large" if is_paused else "stop" if take else "record")
        set_role(self.clock, "clock" if take and not is_paused else "idle")
        if session and take:
            elapsed = clock_text(max(session.recorder.status.now_s - take.origin_s, 0))
            self.clock.setText("Paused" if is_paused else elapsed)
            disk = (
                f" · disk for {_rough(take.disk_left_s)}" if math.isfinite(take.disk_left_s) else ""
            )
            self.saved.setText(f"saved to {clock_text(take.saved_until_s)}{disk}")
        else:
            self.clock.setText(
                "Saving…" if session and session.recorder.saving else "Not recording"
            )
            self.saved.setText("Sessions go to")
        set_role(self.saved, "bad" if take and take.trouble else "" if take else "muted")
        self._file.setText(take.path.name if take else folder)

    def _show_rig(self, bench: Bench) -> None:
        text = subject_text(bench.subject)
        shown = self.subject.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideRight, _SUBJECT_WIDTH - 24
        )
        self.subject.setText(literal(shown))
        self._source.setText(
            bench.rig_path.stem[:24]
            if bench.rig_path and bench.rig.is_hardware
            else _source_of(bench.rig)
        )


def _source_of(rig: Rig) -> str:
    device = rig.device
    if not rig.is_hardware:
        return "SIMULATED" if device.kind == "simulator" else "REPLAY"
    kind = device_type(device.kind)
    return str(getattr(device, kind.place_key, ""))[-16:] or kind.title[:16]


def _rough(duration_s: float) -> str:
    if duration_s < 2 * 3600:
        return f"{duration_s / 60:.0f} min"
    return f"{duration_s / 3600:.0f} h" if duration_s < 100 * 3600 else "over 100 h"
