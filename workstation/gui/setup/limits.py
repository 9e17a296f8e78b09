"""The alarm limits: a page of the set-up, and a form of their own for use while recording."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QScrollArea, QWidget

from workstation.devices.rig import Rig
from workstation.gui.widgets import sound
from workstation.gui.widgets.background import when_done
from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import STRETCH, button, column, label, row, set_role
from workstation.live.monitoring.monitor import LIMIT_TITLES
from workstation.model.errors import WorkstationError
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.limits import USUAL_LIMITS, AlarmLimits
from workstation.sessions.tables.quantities import Quantity

_AORTIC_WIDEST, _WIDEST = (0.0, 2000.0), (-1e9, 1e9)
_GUIDE = (
    "The first four watch the aortic values, and the measured lines whenever those are missing. "
    "Leave a box empty for no limit. A loss of pulse is an alarm with no limit set."
)


class LimitsPage(QWidget):
    def __init__(self, quantities: Mapping[str, Quantity]) -> None:
        """`quantities` are those that can be given a limit, by key."""
        super().__init__()
        self._titles = {key: x.label for key, x in quantities.items() if x.table != AORTIC_ESTIMATE}
        self.boxes: dict[str, tuple[QLineEdit, QLineEdit]] = {}
        self.more = QComboBox(
            placeholderText="Add a limit on a channel…"
            if self._titles
            else "Preview first, to add limits on its channels"
        )
        for key, title in self._titles.items():
            self.more.addItem(title, key)
        self.more.setCurrentIndex(-1)
        self.more.activated.connect(self._add_chosen)
        self._titles |= {f"{AORTIC_ESTIMATE}:{name}": title for name, title in LIMIT_TITLES.items()}
        self._grid, area = QGridLayout(inside := QWidget()), QScrollArea(widgetResizable=True)
        self._grid.setColumnStretch(3, 1)
        area.setWidget(inside)
        area.setMinimumHeight(260)
        for name in LIMIT_TITLES:
            self._add(f"{AORTIC_ESTIMATE}:{name}")
        self._species = ""
        self.usual = button("", self._show_usual, tip="Fill in the mean pressure and heart rate")
        self.heard = label(wrap=True)
        tests = (
            button("Test the tone", lambda: self._test(sound.ANIMAL), tip="An animal's alarm"),
            button("Test the equipment tone", lambda: self._test(sound.EQUIPMENT)),
        )
        guide = label(_GUIDE, "muted", wrap=True)
        buttons = row(self.usual, STRETCH, *tests)
        self.setLayout(column(guide, area, self.more, buttons, self.heard, margin=12))

    def offer_for(self, species: str) -> None:
        """Offer this species' usual limits."""
        self._species = species
        self.usual.setText(f"Use the usual limits for a {species}")
        self.usual.setVisible(species in USUAL_LIMITS)

    def show_limits(self, limits: AlarmLimits) -> None:
        pairs = {
            f"{t}:{name}": x for t, own in limits.by_table().items() for name, x in own.items()
        }
        for key in dict.fromkeys([*self.boxes, *pairs]):
            widest = _widest(key)
            for box, value, most in zip(
                self._add(key), pairs.get(key, widest), widest, strict=True
            ):
                box.setText("" if value == most else f"{value:g}")

    def limits(self) -> AlarmLimits:
        found: dict[str, Any] = {"channels": {}}
        for key, pair in self.boxes.items():
            title, (table, _, name) = self._titles.get(key, key), key.rpartition(":")
            low, high = (
                typed_number(box.text(), title) if box.text().strip() else most
                for box, most in zip(pair, _widest(key), strict=True)
            )
            if low >= high:
                raise WorkstationError(f"{title}: the low limit must be below the high.")
            if (low, high) != _widest(key):
                own = found if table == AORTIC_ESTIMATE else found["channels"].setdefault(table, {})
                own[name] = low, high
        return AlarmLimits(**found)

    def _show_usual(self) -> None:
        for name, bounds in USUAL_LIMITS[self._species].by_table()[AORTIC_ESTIMATE].items():
            for box, value in zip(self.boxes[f"{AORTIC_ESTIMATE}:{name}"], bounds, strict=True):
                box.setText(f"{value:g}")

    def _test(self, tone: sound.Melody) -> None:
        def report(played: Future[None]) -> None:
            trouble = sound.trouble_of(played)
            set_role(self.heard, "bad" if trouble else "muted")
            self.heard.setText(trouble or "It was played. If you heard nothing, check the volume.")

        self.heard.clear()
        when_done(self, sound.play(tone), report)

    def _add_chosen(self) -> None:
        self._add(self.more.currentData())[0].setFocus()
        self.more.setCurrentIndex(-1)

    def _add(self, key: str) -> tuple[QLineEdit, QLineEdit]:
        if key not in self.boxes:
            place = len(self.boxes)
            self.boxes[key] = QLineEdit(placeholderText="low"), QLineEdit(placeholderText="high")
            self._grid.addWidget(label(self._titles.get(key, key)), place, 0)
            for side, box in enumerate(self.boxes[key], 1):
                box.setFixedWidth(110)
                self._grid.addWidget(box, place, side)
            self._grid.setRowStretch(place, 0)
            self._grid.setRowStretch(place + 1, 1)
        return self.boxes[key]


def _widest(key: str) -> tuple[float, float]:
    return _AORTIC_WIDEST if key.rpartition(":")[0] == AORTIC_ESTIMATE else _WIDEST


class LimitsForm(Form):
    def __init__(
        self,
        parent: QWidget,
        rig: Rig,
        quantities: Mapping[str, Quantity],
        keep: Callable[[AlarmLimits], None],
    ) -> None:
        super().__init__(parent, "Alarm limits", 600)
        self.page, self._keep = LimitsPage(quantities), keep
        self.page.show_limits(rig.alarms)
        self.page.offer_for(rig.species)
        self.lay_out(self.page)

    def apply(self) -> None:
        self._keep(self.page.limits())
