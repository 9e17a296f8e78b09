"""Tables on screen: any sheet, and the beats of a session however many there are."""

from collections.abc import Callable, Sequence
from io import StringIO

from PySide6.QtCore import QAbstractTableModel, QLocale, Qt
from PySide6.QtGui import QColor, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QTableView

from workstation.formats.write.sheets import write_text
from workstation.gui.panels.event_list import Index
from workstation.model.beat import Beat
from workstation.model.clock import clock_text
from workstation.model.sheet import Cell, Sheet, shown_text
from workstation.model.table import Table
from workstation.sessions.tables import TITLES, heading
from workstation.storage.hdf5.edited import EditedBeats

_BARS = {"systolic_error_mmhg": "Systolic ± (mmHg)", "ejection_error_s": "Ejection ± (s)"}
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
        return (
            self.header[section].replace(" (", "\n(")
            if is_title and section < len(self.header)
            else None
        )

    def data(self, index: Index, role: int = _Role.DisplayRole) -> object:
        if role == _Role.ForegroundRole and self.is_flagged(index.row()):
            return _FLAGGED
        return (
            shown_text(self.row(index.row())[index.column()]) if role == _Role.DisplayRole else None
        )


class Grid(QTableView):
    """Ctrl+C copies the selected rows, or all of them, under their header."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = _Rows()
        self.setModel(self._rows)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setDefaultSectionSize(96)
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
    """Choosing a row goes to its beat, and the row under the cursor is kept in sight."""

    def __init__(self, go_to: Callable[[Beat], None]) -> None:
        super().__init__()
        self._beats: EditedBeats | None = None
        self._blocks: dict[int, Table[Beat]] = {}
        self._rows.is_flagged = lambda number: not self.beat(number).valid
        self._is_following = False
        self._go_to = go_to
        self.selectionModel().currentRowChanged.connect(self._chosen)

    def show_beats(self, beats: EditedBeats | None) -> None:
        top = self.verticalScrollBar().value()
        self._beats, self._blocks = beats, {}
        unit = "a.u." if beats is None else beats.volume_unit
        header = ["Onset", "Not valid", *(heading(name, unit) for name in TITLES), *_BARS.values()]
        self._show(header, len(beats or ()), self._cells)
        self.verticalScrollBar().setValue(top)

    def follow(self, time_s: float) -> None:
        if self._beats:
            number = min(self._beats.index_at(time_s + 1e-6), len(self._beats) - 1)
            number -= number > 0 and self.beat(number).onset_s > time_s + 1e-6
            if number != self.currentIndex().row():
                self._is_following = True
                self.selectRow(number)
                self._is_following = False

    def beat(self, number: int) -> Beat:
        assert self._beats  # it has rows only then
        block, place = divmod(number, _BLOCK)
        if block not in self._blocks:
            self._blocks = dict(list(self._blocks.items())[-3:])
            self._blocks[block] = self._beats.rows(block * _BLOCK, (block + 1) * _BLOCK)
        return self._blocks[block].row(place)

    def _chosen(self, now: Index) -> None:
        if now.isValid() and not self._is_following:
            self._go_to(self.beat(now.row()))

    def _cells(self, number: int) -> Sequence[Cell]:
        beat = self.beat(number)
        return [
            clock_text(beat.onset_s, 3),
            beat.reason,
            *(getattr(beat, x) for x in (*TITLES, *_BARS)),
        ]
