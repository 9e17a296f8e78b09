"""Tables on screen: any sheet, and the beats of a session however many there are."""

from collections.abc import Callable, Sequence
from io import StringIO
from textwrap import fill

from PySide6.QtCore import QAbstractTableModel, QLocale, Qt
from PySide6.QtGui import QColor, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QComboBox, QTableView, QWidget

from workstation.formats.write.sheets import write_text
from workstation.gui.panels.event_list import Index
from workstation.gui.widgets.plain import STRETCH, column, row
from workstation.model.sheet import Cell, Sheet, shown_text
from workstation.sessions.quantities import AORTIC
from workstation.sessions.review import Review
from workstation.sessions.tables.listings import beat_titles, cells_of, measured_titles
from workstation.sessions.timeline import Timeline
from workstation.storage.hdf5.edited import EditedBeats
from workstation.storage.hdf5.measured import EditedRows

_BLOCK = 256
_FLAGGED = QColor("#e5484d")
_Role = Qt.ItemDataRole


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
        if role != _Role.DisplayRole:
            return None
        cell = self.row(index.row())[index.column()]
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
        self.horizontalHeader().setDefaultSectionSize(124)
        self.horizontalHeader().setStretchLastSection(True)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setWordWrap(False)
        copy = QShortcut(QKeySequence.StandardKey.Copy, self, self.copy)
        copy.setContext(Qt.ShortcutContext.WidgetShortcut)

    def show_sheet(self, sheet: Sheet) -> None:
        rows = list(sheet.rows)
        self._show(sheet.header, len(rows), rows.__getitem__)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.resizeColumnsToContents()

    def copy(self, *, everything: bool = False) -> None:
        chosen = [] if everything else sorted(x.row() for x in self.selectionModel().selectedRows())
        numbers = chosen or range(self._rows.count)
        sheet, text = Sheet("", self._rows.header, map(self._rows.row, numbers)), StringIO()
        write_text(text, sheet, "\t", decimal_comma=QLocale.system().decimalPoint() == ",")
        QApplication.clipboard().setText(text.getvalue())

    def _show(
        self, header: Sequence[str], count: int, row: Callable[[int], Sequence[Cell]]
    ) -> None:
        self._rows.beginResetModel()
        self._rows.header, self._rows.count, self._rows.row = header, count, row
        self._rows.endResetModel()


class BeatGrid(Grid):
    """One table's cycles. Choosing a row goes to it, and the row at the cursor is kept in sight."""

    def __init__(self, go_to: Callable[[float], None]) -> None:
        super().__init__()
        self._table: EditedBeats | EditedRows | None = None
        self._timeline, self._names = Timeline(signals=[]), list[str]()
        self._blocks: dict[int, list[Sequence[Cell]]] = {}
        self._rows.is_flagged = lambda number: not self._cells(number)[self._names.index("valid")]
        self._is_following = False
        self._go_to = go_to
        self.selectionModel().currentRowChanged.connect(self._chosen)

    def show_table(self, timeline: Timeline, table: EditedBeats | EditedRows | None) -> None:
        top = self.verticalScrollBar().value()
        titles = measured_titles(table) if isinstance(table, EditedRows) else beat_titles(timeline)
        self._timeline, self._table, self._names, self._blocks = timeline, table, list(titles), {}
        self._show(list(titles.values()), len(table or ()), self._cells)
        self.verticalScrollBar().setValue(top)

    def follow(self, time_s: float) -> None:
        if self._table:
            number = max(self._table.index_at(time_s + 1e-6) - 1, 0)
            if number != self.currentIndex().row():
                self._is_following = True
                self.selectRow(number)
                self._is_following = False

    def _chosen(self, now: Index) -> None:
        if now.isValid() and not self._is_following:
            self._go_to(float(self._cells(now.row())[0]))

    def _cells(self, number: int) -> Sequence[Cell]:
        assert self._table  # it has rows only then
        block, place = divmod(number, _BLOCK)
        if block not in self._blocks:
            self._blocks = dict(list(self._blocks.items())[-3:])
            rows = self._table.rows(block * _BLOCK, (block + 1) * _BLOCK)
            self._blocks[block] = cells_of(self._timeline, rows, self._names)
        return self._blocks[block][place]


class BeatsPage(QWidget):
    """The aortic beats, or any channel's own cycles."""

    def __init__(self, review: Review, go_to: Callable[[float], None]) -> None:
        super().__init__()
        self._review, self.choice, self.grid = review, QComboBox(), BeatGrid(go_to)
        self.choice.activated.connect(self.refresh)
        self.setLayout(column(row(self.choice, STRETCH), self.grid, margin=6, spacing=4))

    def refresh(self) -> None:
        review, chosen = self._review, self.choice.currentData()
        self.choice.clear()
        for name in [*([AORTIC] if review.timeline.trace else []), *review.measured]:
            self.choice.addItem(f"Cycles of {name}" if name else "Aortic beats", name)
        self.choice.setCurrentIndex(max(self.choice.findData(chosen), 0))
        self.grid.show_table(
            review.timeline, review.measured.get(self.choice.currentData(), review.beats)
        )
