"""The beats of a session as a table, however many there are."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QComboBox, QWidget

from workstation.gui.chart.arrangement import lane_of
from workstation.gui.widgets.grid import Grid, Index
from workstation.gui.widgets.plain import STRETCH, column, row
from workstation.model.edited.output import Output
from workstation.model.sheet import Cell
from workstation.sessions.review import Review
from workstation.sessions.tables.listings import cells_of, cycle_titles
from workstation.sessions.timeline import Timeline

_BLOCK = 256


class BeatGrid(Grid):
    """One table's cycles. Choosing a row goes to it, and the row at the cursor is kept in sight."""

    def __init__(self, go_to: Callable[[float, str], None]) -> None:
        super().__init__()
        self._table: Output | None = None
        self._timeline, self._names = Timeline(signals=[]), list[str]()
        self._blocks: dict[int, list[Sequence[Cell]]] = {}
        self._rows.is_flagged = lambda number: not self._cells(number)[self._names.index("valid")]
        self._is_following = False
        self._go_to = go_to
        self.selectionModel().currentRowChanged.connect(self._chosen)

    def show_table(self, timeline: Timeline, table: Output | None) -> None:
        top = self.verticalScrollBar().value()
        titles = cycle_titles(table.heading) if table else {}
        self._timeline = timeline
        self._table = table
        self._names = list(titles)
        self._blocks = {}
        self._show(list(titles.values()), len(table or ()), self._cells)
        self.verticalScrollBar().setValue(top)

    def follow(self, time_s: float) -> None:
        if self._table and len(self._table):
            number = max(self._table.index_at(time_s + 1e-6) - 1, 0)
            if number != self.currentIndex().row():
                self._is_following = True
                self.selectRow(number)
                self._is_following = False

    def _chosen(self, now: Index) -> None:
        if self._table and now.isValid() and not self._is_following:
            self._go_to(float(self._cells(now.row())[0]), lane_of(self._table.heading))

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

    def __init__(self, review: Review, go_to: Callable[[float, str], None]) -> None:
        super().__init__()
        self._review, self.choice, self.grid = review, QComboBox(), BeatGrid(go_to)
        self.choice.activated.connect(self.refresh)
        self.setLayout(column(row(self.choice, STRETCH), self.grid, margin=6, spacing=4))

    def refresh(self) -> None:
        timeline = self._review.timeline
        chosen = self.choice.currentData()
        self.choice.clear()
        if timeline.beats:
            self.choice.addItem("Aortic beats", timeline.beats.heading.name)
        for name in timeline.channel_outputs:
            self.choice.addItem(f"Cycles of {name}", name)
        self.choice.setCurrentIndex(max(self.choice.findData(chosen), 0))
        self.grid.show_table(timeline, timeline.outputs.get(self.choice.currentData()))

    def turn_to(self, name: str) -> None:
        """Show this output's cycles, if there is one of that name."""
        if name != self.choice.currentData() and (place := self.choice.findData(name)) >= 0:
            self.choice.setCurrentIndex(place)
            self.refresh()
