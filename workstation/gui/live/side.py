"""The live window's right side: the large numbers, the method, and the events."""

import math

from PySide6.QtWidgets import QWidget

from workstation.gui.live.rig_commands import RigCommands
from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.numbers import Numbers
from workstation.gui.widgets.plain import OneLine, column, label, set_role
from workstation.hosting.catalog import Catalog
from workstation.live.session import LiveSession


class LiveSide(QWidget):
    def __init__(self, rig: RigCommands, events: EventList) -> None:
        super().__init__()
        self.numbers, self.method = Numbers(rig.choose_numbers, is_live=True), OneLine("muted")
        self.numbers.moment.setText("LIVE, NOW")
        layout = column(self.numbers, self.method, label("EVENTS", "heading"), events, spacing=4)
        layout.setContentsMargins(12, 2, 8, 6)
        layout.setStretch(0, 5)
        layout.setStretch(3, 2)
        self.setLayout(layout)

    def show_method(
        self, session: LiveSession | None, catalog: Catalog, *, is_current: bool
    ) -> None:
        """Name the method, with its confidence, or give its warning in their place."""
        model = session.results.model if session and is_current else None
        text = ""
        if session and session.timeline.trace and session.timeline.is_estimated:
            text = f"Method: {catalog.title_of('estimator', session.method.estimator)}"
        if text and model and math.isfinite(model.confidence):
            text += f", confidence {model.confidence:.0%}"
        self.method.setText(model.warning if model and model.warning else text)
        set_role(self.method, "" if model and model.warning else "muted")
