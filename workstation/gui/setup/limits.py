"""The alarm limits: a page of the set-up, and a form of their own for use while recording."""

from collections.abc import Callable

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from workstation.devices.rig import AlarmLimits
from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import STRETCH, column, label
from workstation.live.alarms import LIMIT_TITLES
from workstation.model.errors import WorkstationError

_WIDEST = (0.0, 2000.0)
_GUIDE = (
    "These watch the aortic values, in mmHg and beats a minute. Leave a box empty for no limit. "
    "Once any is set, 12 s with no valid beat is an alarm too."
)


class LimitsPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.boxes = {
            name: (QLineEdit(placeholderText="low"), QLineEdit(placeholderText="high"))
            for name in LIMIT_TITLES
        }
        grid = QGridLayout()
        for place, (name, pair) in enumerate(self.boxes.items()):
            for side, widget in enumerate((label(LIMIT_TITLES[name]), *pair)):
                widget.setFixedWidth(140)
                grid.addWidget(widget, place, side)
        grid.setColumnStretch(3, 1)
        self.setLayout(column(label(_GUIDE, "muted", wrap=True), grid, STRETCH, margin=12))

    def show_limits(self, limits: AlarmLimits) -> None:
        for name, pair in limits:
            for box, value, widest in zip(self.boxes[name], pair or _WIDEST, _WIDEST, strict=True):
                box.setText("" if value == widest else f"{value:g}")

    def limits(self) -> AlarmLimits:
        found = {}
        for name, pair in self.boxes.items():
            low, high = (
                typed_number(box.text(), LIMIT_TITLES[name]) if box.text().strip() else widest
                for box, widest in zip(pair, _WIDEST, strict=True)
            )
            if low >= high:
                raise WorkstationError(
                    f"{LIMIT_TITLES[name]}: the low limit must be below the high."
                )
            found[name] = None if (low, high) == _WIDEST else (low, high)
        return AlarmLimits(**found)


class LimitsForm(Form):
    def __init__(
        self, parent: QWidget, limits: AlarmLimits, keep: Callable[[AlarmLimits], None]
    ) -> None:
        super().__init__(parent, "Alarm limits", 500)
        self.page, self._keep = LimitsPage(), keep
        self.page.show_limits(limits)
        self.lay_out(self.page)

    def apply(self) -> None:
        self._keep(self.page.limits())
