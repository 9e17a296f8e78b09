"""Any sheet as a table on screen, which can be copied to a spreadsheet."""

import html
from collections.abc import Callable, Sequence
from io import StringIO
from textwrap import fill

from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QLocale,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QTableView

from workstation.formats.write.sheets import write_text
from workstation.model.sheet import WARNING, Cell, Sheet, shown_text

Index = QModelIndex | QPersistentModelIndex
_FLAGGED = QColor("#e5484d")
_WIDEST_COLUMN = 420
"""In pixels. A longer text is in its tip."""
_Role = Qt.ItemDataRole


def copy_sheet(sheet: Sheet) -> None:
    """Put a table on the clipboard, as a spreadsheet pastes it."""
    write_text(
        text := StringIO(), sheet, "\t", decimal_comma=QLocale.system().decimalPoint() == ","
    )
    QApplication.clipboard().setText(text.getvalue())


class _Rows(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.header: Sequence[str] = ()
        self.count = 0
        self.row: Callable[[int], Sequence[Cell]] = lambda _: ()
        self.is_flagged: Callable[[int], bool] = lambda _: False

    def rowCount(self, parent: Index | None = None) -> int:  # noqa: N802
        return self.count

    def columnCount(self, parent: Index | None = None) -> int:  # noqa: N802
        return len(self.header)

    def headerData(self, section: int, way: Qt.Orientation, role: int = 0) -> str | None:  # noqa: N802
        is_title = role == _Role.DisplayRole and way == Qt.Orientation.Horizontal
        return fill(self.header[section], 18) if is_title and section < len(self.header) else None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> object:
        if role == _Role.ForegroundRole and self.is_flagged(index.row()):
            return _FLAGGED
        if role == _Role.ForegroundRole and self.header[index.column()] == WARNING:
            return _FLAGGED
        if role not in (_Role.DisplayRole, _Role.ToolTipRole):
            return None
        cell = self.row(index.row())[index.column()]
        if role == _Role.ToolTipRole:
            return f"<p>{html.escape(cell)}</p>" if cell and isinstance(cell, str) else None
        is_time = (
            isinstance(cell, float) and cell >= 1 and self.header[index.column()].endswith("(s)")
        )
        return f"{cell:.3f}".removesuffix(".000") if is_time else shown_text(cell)


class Grid(QTableView):
    """Ctrl+C copies the selected rows, or all of them, under their header."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = _Rows()
        self.setModel(self._rows)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setHighlightSections(False)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)

    def event(self, event: QEvent) -> bool:
        """Take Ctrl+C before the window's own Copy does."""
        if isinstance(event, QKeyEvent) and event.matches(QKeySequence.StandardKey.Copy):
            if event.type() == QEvent.Type.KeyPress:
                self.copy()
            event.accept()
            return True
        return super().event(event)

    def show_sheet(self, sheet: Sheet) -> None:
        rows = list(sheet.rows)
        bars = self.horizontalScrollBar(), self.verticalScrollBar()
        places = [bar.value() for bar in bars]
        self._show(sheet.header, len(rows), rows.__getitem__)
        for bar, place in zip(bars, places, strict=True):
            bar.setValue(place)

    def copy(self, *, everything: bool = False) -> None:
        chosen = [] if everything else sorted(x.row() for x in self.selectionModel().selectedRows())
        numbers = chosen or range(self._rows.count)
        copy_sheet(Sheet("", self._rows.header, map(self._rows.row, numbers)))

    def _show(
        self, header: Sequence[str], count: int, row: Callable[[int], Sequence[Cell]]
    ) -> None:
        self._rows.beginResetModel()
        self._rows.header, self._rows.count, self._rows.row = header, count, row
        self._rows.endResetModel()
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.resizeColumnsToContents()
        for place in range(len(header) - 1):
            self.setColumnWidth(place, min(self.columnWidth(place), _WIDEST_COLUMN))
