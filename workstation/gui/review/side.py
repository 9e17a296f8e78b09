"""The review's right side, and the list of the analyses that a session has."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.numbers import Numbers
from workstation.gui.widgets.plain import column, label
from workstation.model.results.analysis import MEASURED, NO_ESTIMATOR
from workstation.sessions.review import Review
from workstation.storage.hdf5.edited import EditedAnalysis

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
    """A click on an analysis uses it, and a click on its box lays its trace over the chart."""

    def __init__(self, chosen: Callable[[str, tuple[str, ...]], None]) -> None:
        """`chosen` gets the key of the one to use, and those of all that are ticked."""
        super().__init__()
        self._chosen = chosen
        self._in_use = ""
        self._ticked: tuple[str, ...] = ()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.itemClicked.connect(self._choose)

    def show_analyses(self, review: Review) -> None:
        self.clear()
        self._in_use = review.current
        for number, (key, analysis) in enumerate(review.session.analyses.items(), 1):
            item = QListWidgetItem(f"{number}. {_title_of(analysis, review)}", self)
            item.setData(_KEY, key)
            is_shown = key in (review.current, *review.overlaid)
            item.setCheckState(Qt.CheckState.Checked if is_shown else Qt.CheckState.Unchecked)
            if key == review.current:
                self.setCurrentItem(item)
        self._ticked = self._now_ticked()

    def _now_ticked(self) -> tuple[str, ...]:
        items = (self.item(number) for number in range(self.count()))
        return tuple(x.data(_KEY) for x in items if x.checkState() == Qt.CheckState.Checked)

    def _choose(self, item: QListWidgetItem) -> None:
        if (ticked := self._now_ticked()) != self._ticked:
            self._chosen(self._in_use, ticked)
        else:
            self._chosen(item.data(_KEY), tuple(key for key in ticked if key != self._in_use))


def _title_of(analysis: EditedAnalysis, review: Review) -> str:
    made = analysis.provenance
    whole_s = review.timeline.start_s, review.timeline.end_s
    states = {
        "live": made.live,
        "incomplete": any(output.unjudged_s(whole_s) for output in analysis.outputs.values()),
        "out of date": bool(analysis.beats.lapses),
        "in use": analysis.key == review.current,
    }
    title = _TITLES.get(made.estimator) or made.title or analysis.key
    return ", ".join([title, *(state for state, is_so in states.items() if is_so)])
