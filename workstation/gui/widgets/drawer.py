"""Tabs under a window's main part, which can be dragged taller or folded down to their titles."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QSizePolicy, QSplitter, QStackedWidget, QTabBar, QWidget

from workstation.gui.widgets.plain import OneLine, column, row

_USUAL_SHARE = 0.25
_LEAST_OPEN = 40


class Drawer(QSplitter):
    """A click on the open tab folds it away. `remark` is a line of text beside the titles."""

    def __init__(self, main: QLayout) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.tabs, self._pages, self.remark = (
            QTabBar(drawBase=False, expanding=False),
            QStackedWidget(),
            OneLine(),
        )
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._pages.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.tabs.currentChanged.connect(self._pages.setCurrentIndex)
        self.tabs.tabBarClicked.connect(self._clicked)
        titles = row(self.tabs, self.remark, spacing=14)
        titles.setStretch(1, 1)
        lower = column(titles, self._pages, spacing=0)
        lower.setStretch(1, 1)
        self._shares: list[float] = []
        self.main = QWidget()
        for layout, part in ((main, self.main), (lower, QWidget())):
            part.setLayout(layout)
            self.addWidget(part)
        self._give(_USUAL_SHARE)

    def add(self, page: QWidget, title: str, share: float = _USUAL_SHARE) -> None:
        """Add a page, which needs about this share of the height."""
        self._pages.addWidget(page)
        self._shares.append(share)
        self.tabs.addTab(title)

    def is_showing(self, page: QWidget) -> bool:
        return self._pages.currentWidget() is page and self._is_open()

    def open_at(self, page: QWidget) -> None:
        self._open(self._pages.indexOf(page))

    def turn_to(self, page: QWidget) -> None:
        """Make a page the current one, and move nothing."""
        self.tabs.setCurrentIndex(self._pages.indexOf(page))

    def shut(self) -> None:
        self._give(0)

    def _clicked(self, index: int) -> None:
        if index == self.tabs.currentIndex() and self._is_open():
            self.shut()
        elif index >= 0:
            self._open(index)

    def _open(self, index: int) -> None:
        """Show a page. A height that the user has dragged stays, if it is enough."""
        before, sizes = self._shares[self.tabs.currentIndex()], self.sizes()
        share = sizes[1] / max(sum(sizes), 1)
        if (
            not self._is_open()
            or abs(share - before) < 0.01
            or self._shares[index] > max(share, before)
        ):
            self._give(self._shares[index])
        self.tabs.setCurrentIndex(index)

    def _is_open(self) -> bool:
        return self.sizes()[1] > self.tabs.height() + _LEAST_OPEN

    def _give(self, share: float) -> None:
        self.setSizes([round(10_000 * (1 - share)), max(round(10_000 * share), 1)])
