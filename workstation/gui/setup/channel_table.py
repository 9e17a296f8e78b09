"""A row for each channel to record."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from PySide6.QtWidgets import QComboBox, QHeaderView, QTableWidget, QTableWidgetItem

from workstation.gui.widgets.dialog import typed_number
from workstation.model.rigs.channels import WIRING_KEYS, Terminal
from workstation.model.rigs.site_names import site_title

_COLUMNS = {
    "name": "Name",
    "site": "Site",
    "device": "Device",
    "input": "Input",
    "unit": "Unit",
    "distance_cm": "Path (cm)",
    "gain": "Gain",
    "offset": "Offset",
    "bridge": "Bridge",
    "terminal": "Terminal",
    "range_v": "Range (±V)",
}
_CHOICES: dict[str, Mapping[str, Any]] = {
    "device": {"first": None, "second": 2},
    "bridge": {"no": None, "yes": True},
    "terminal": {"card's": None} | {name: name for name in get_args(Terminal)},
}
_NUMBERS = ("distance_cm", "gain", "offset", "range_v")


class ChannelTable(QTableWidget):
    """An empty cell, or a hidden one, leaves that key out of the rig."""

    def __init__(self, sites: Sequence[str]) -> None:
        super().__init__(0, len(_COLUMNS))
        self._choices = {**_CHOICES, "site": {"none": None} | {site_title(x): x for x in sites}}
        self._given: list[Mapping[str, Any]] = []
        self.setHorizontalHeaderLabels(list(_COLUMNS.values()))
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.setEditTriggers(self.EditTrigger.AllEditTriggers)

    def show_channels(self, channels: Sequence[Mapping[str, Any]]) -> None:
        self.setRowCount(0)
        self._given = []
        for channel in channels:
            self.add(channel)

    def suit(self, *, has_wiring: bool, has_second: bool) -> None:
        for place, key in enumerate(_COLUMNS):
            self.setColumnHidden(
                place, not has_wiring if key in WIRING_KEYS else key == "device" and not has_second
            )

    def add(self, channel: Mapping[str, Any]) -> None:
        self.insertRow(row := self.rowCount())
        self._given.append(channel)
        for place, key in enumerate(_COLUMNS):
            value = channel.get(key)
            if choices := self._choices.get(key):
                self.setCellWidget(row, place, box := QComboBox())
                box.addItems(list(choices))
                box.setCurrentText(next((t for t, v in choices.items() if v == value), ""))
            else:
                text = _text(value) if isinstance(value, float) else "" if value is None else value
                self.setItem(row, place, QTableWidgetItem(str(text)))

    def remove_current(self) -> None:
        if self._given:
            self.removeRow(row := self.currentRow() % self.rowCount())
            del self._given[row]

    def channels(self) -> list[dict[str, Any]]:
        self.setCurrentIndex(self.rootIndex())  # takes in a cell that is still being typed
        shown = [(i, key) for i, key in enumerate(_COLUMNS) if not self.isColumnHidden(i)]
        typed = (
            {key: value for i, key in shown if (value := self._value(row, i, key)) is not None}
            for row in range(self.rowCount())
        )
        return list(map(_with_times, typed, self._given))

    def _value(self, row: int, place: int, key: str) -> Any:
        if isinstance(box := self.cellWidget(row, place), QComboBox):
            return self._choices[key][box.currentText()]
        item = self.item(row, place)
        if not (text := item.text().strip() if item else ""):
            return None
        if key in _NUMBERS:
            return typed_number(text, f"{_COLUMNS[key]} of channel {row + 1}")
        return int(text) if key == "input" and text.isdecimal() else text


def _text(value: float) -> str:
    return f"{value:.8g}"


def _with_times(typed: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Give a channel back its exact calibration and its times, unless that has been typed over."""
    numbers = [key for key in ("gain", "offset") if key in given or key in typed]
    if all(key in given and typed.get(key) == float(_text(given[key])) for key in numbers):
        kept = (*numbers, "calibrated", "zeroed")
        return typed | {key: given[key] for key in kept if key in given}
    return typed
