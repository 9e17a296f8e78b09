"""The review's right side, and the list of the analyses that a session has."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.numbers import Numbers
from workstation.gui.widgets.plain import column, label
from workstation.model.results.analysis import MEASURED, NO_ESTIMATOR
from workstation.sessions.review import Review

_TITLES = {MEASURED: "From the aortic line", NO_ESTIMATOR: "Each channel alone"}
_KEY = Qt.ItemDataRole.UserRole


class Overview(QWidget):
    def __init__(self, events: EventList, choose_numbers: Callable[[], object]) -> None:
        super().__init__()
        self.numbers, self.events = Numbers(choose_numbers, is_live=False), events
        layout = column(self.numbers, label("EVENTS", "heading"), events, spacing=2)
        layout.setContentsMargins(12, 4, 8, 2)
        layout.setStretch(0, 3)
        layout.setStretch(2, 2)
        self.setLayout(layout)


class AnalysisList(QListWidget):
    """`chosen` gets the key of the one that was clicked, and those of all that are ticked."""

    def __init__(self, chosen: Callable[[str, tuple[str, ...]], None]) -> None:
        super().__init__()
        self._chosen = chosen
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.itemClicked.connect(self._choose)

    def show_analyses(self, review: Review) -> None:
        self.clear()
        overlaid = [signal.channel.name for signal in review.timeline.overlays]
        for number, (key, beats) in enumerate(review.analyses.items(), 1):
            made = beats.analysis.provenance
            title = _TITLES.get(made.estimator) or made.title or key
            parts = title, "live" if made.live else "", "out of date" if beats.is_stale else ""
            item = QListWidgetItem(f"{number}. {', '.join(filter(None, parts))}", self)
            item.setData(_KEY, key)
            is_shown = key in (review.current, *overlaid)
            item.setCheckState(Qt.CheckState.Checked if is_shown else Qt.CheckState.Unchecked)
            if key == review.current:
                self.setCurrentItem(item)

    def _choose(self) -> None:
        items = [self.item(number) for number in range(self.count())]
        ticked = (x.data(_KEY) for x in items if x.checkState() == Qt.CheckState.Checked)
        self._chosen(self.currentItem().data(_KEY), tuple(ticked))
