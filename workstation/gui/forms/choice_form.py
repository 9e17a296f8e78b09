"""Picks the readouts and the trends from every number that the session has."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from workstation.gui.widgets.dialog import Button, Form
from workstation.model.errors import WorkstationError
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.tables.choices import main_key, tile_keys, trend_quantities
from workstation.sessions.tables.quantities import quantities_of
from workstation.sessions.timeline import Timeline

TILE, TREND = 1, 2
_MOST = {TILE: 28, TREND: 12}
_Check = Qt.CheckState


class ChoiceForm(Form):
    """Changes `layout`, and then calls `changed`."""

    def __init__(
        self, parent: QWidget, timeline: Timeline, layout: ChartLayout, changed: Callable[[], None]
    ) -> None:
        super().__init__(parent, "Readouts and trends", 560)
        self._timeline, self._layout, self._changed = timeline, layout, changed
        self.tree, self.items = QTreeWidget(), dict[str, QTreeWidgetItem]()
        self.tree.setHeaderLabels(["", "Readout", "Trend"])
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tree.setMinimumHeight(440)
        for table, quantities in quantities_of(timeline).items():
            branch = QTreeWidgetItem(
                self.tree, ["Aortic beats" if table == AORTIC_ESTIMATE else table]
            )
            if table != AORTIC_ESTIMATE:
                self.items[main_key(table)] = branch
            for quantity in quantities:
                self.items[quantity.key] = QTreeWidgetItem(branch, [quantity.label])
        self.tree.expandAll()
        self._tick(layout)
        usual = self.buttons.addButton(Button.RestoreDefaults)
        usual.clicked.connect(lambda: self._tick(ChartLayout()))
        self.lay_out(self.tree)

    def apply(self) -> None:
        tiles, trends = (self._ticked(place) for place in (TILE, TREND))
        self._layout.tiles, self._layout.trends = tiles, trends
        self._changed()

    def _chosen(self, layout: ChartLayout) -> dict[int, list[str]]:
        trends = [quantity.key for quantity in trend_quantities(self._timeline, layout)]
        return {TILE: tile_keys(self._timeline, layout), TREND: trends}

    def _tick(self, layout: ChartLayout) -> None:
        for place, keys in self._chosen(layout).items():
            for key, item in self.items.items():
                if place == TILE or item.parent():
                    item.setCheckState(place, _Check.Checked if key in keys else _Check.Unchecked)

    def _ticked(self, place: int) -> list[str] | None:
        """The ticked keys, or None if they are the usual ones."""
        keys = [key for key, item in self.items.items() if item.checkState(place) == _Check.Checked]
        if len(keys) > _MOST[place]:
            raise WorkstationError(
                f"There is room for {_MOST[TILE]} readouts and {_MOST[TREND]} trends."
            )
        return None if set(keys) == set(self._chosen(ChartLayout())[place]) else keys
