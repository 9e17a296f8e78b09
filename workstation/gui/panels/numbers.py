"""The large numbers: grey if stale, red in alarm, and amber and slanted if estimated."""

import math
from collections.abc import Callable, Mapping, Set

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from workstation.gui.panels.figure import NO_NUMBER, Figure
from workstation.gui.widgets.plain import (
    STRETCH,
    OneLine,
    button,
    column,
    label,
    row,
    set_role,
    set_tip,
)
from workstation.gui.widgets.theme import Theme
from workstation.live.readout import MEASURING, Readout, caption_text
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.model.sheet import glance_text, three_digits
from workstation.sessions.tables.choices import main_key, tile_keys
from workstation.sessions.tables.quantities import Quantity, quantities_by_key
from workstation.sessions.timeline import Timeline

_SHORT_TITLES = {
    "rate_bpm": "HR",
    "ejection_s": "Ejection",
    "stroke_volume": "SV",
    "cardiac_output": "CO",
}
_MOST_ROWS = 7
_MAIN_COLUMNS = ("systolic_mmhg", "diastolic_mmhg", "end_diastolic_mmhg", "mean_mmhg", "mean")
"""What a table's main tile shows."""


def _bar(error: float) -> str:
    return f" ±{math.ceil(error)}" if math.isfinite(error) else ""


class Numbers(QWidget):
    """The aortic pressure, where there is one, above the tiles that the user chose."""

    def __init__(self, choose: Callable[[], object], *, is_live: bool) -> None:
        super().__init__()
        self._is_live = is_live
        self.origin = label()
        self.origin.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.doubt = label(role="bad", wrap=True)
        self.doubt.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.doubt.setFixedHeight(2 * self.doubt.fontMetrics().lineSpacing() + 2)
        self.doubt.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.pressure = Figure("100/80", 58, is_live=is_live)
        set_tip(self.pressure, "Systolic/diastolic (mean)")
        self.bar = label(role="heading")
        set_tip(self.bar, "True aortic systolic pressure is this near, nine times in ten")
        self._aortic = QWidget()
        heading = row(label("AORTIC PRESSURE, mmHg", "heading"), STRETCH, self.origin)
        self._aortic.setLayout(column(heading, self.pressure, spacing=2))
        self.figures: dict[str, Figure] = {}
        self._grid = QGridLayout()
        self._grid.setSpacing(4)
        self.choose = button("Choose…", choose, "small", "Which readouts and trends to show")
        self.moment = OneLine("heading")
        """Says which moment or stretch the numbers are of."""
        top, remarks = row(self.moment, self.choose), row(self.doubt, self.bar)
        self.bar.setAlignment(Qt.AlignmentFlag.AlignTop)
        for each in (top, remarks):
            each.setStretch(0, 1)
        self.setLayout(layout := column(top, self._aortic, remarks, self._grid, spacing=3))
        layout.setStretch(1, 2)
        layout.setStretch(3, 7)

    def show_readouts(
        self,
        timeline: Timeline,
        layout: ChartLayout,
        now: Mapping[str, Readout],
        theme: Theme,
        in_alarm: Set[str] = frozenset(),
    ) -> None:
        """`now` has the numbers of each table, and `in_alarm` the keys of some quantities."""
        in_alarm = {*in_alarm, *(_main_tile_of(key, timeline) for key in in_alarm)}
        self._show_aortic(
            timeline, now[AORTIC_ESTIMATE], theme, is_in_alarm=main_key(AORTIC_ESTIMATE) in in_alarm
        )
        if (keys := tile_keys(timeline, layout)) != list(self.figures):
            self._arrange(keys)
        quantities = quantities_by_key(timeline)
        for key, figure in self.figures.items():
            table = key.rpartition(":")[0]
            own, quantity = now.get(table, Readout(doubt=MEASURING)), quantities.get(key)
            if quantity:
                title, unit, text, after = _texts(quantity, own)
            else:
                heading = timeline.outputs[table].heading
                title, unit, after = table, "", ""
                text, bracket, mean = caption_text(heading, own).partition(" (")
                after = bracket + mean
            is_estimate = bool(quantity and quantity.column.is_estimate)
            why = own.doubt or own.remark
            remark = why.partition(", ")[0] if why and table != AORTIC_ESTIMATE else unit
            figure.set(
                f"{title}  {remark}",
                text or NO_NUMBER,
                after,
                theme,
                stale=bool(own.doubt or not text),
                estimate=is_estimate,
                alarm=key in in_alarm,
            )
            definition = f"{quantity.title}: {quantity.column.definition}" if quantity else table
            set_tip(figure, ". ".join(filter(None, [definition, why])))

    def _show_aortic(
        self, timeline: Timeline, now: Readout, theme: Theme, *, is_in_alarm: bool
    ) -> None:
        is_estimated = timeline.is_estimated
        self._aortic.setVisible(bool(timeline.trace))
        self.origin.setText("ESTIMATED" if is_estimated else "MEASURED")
        set_role(self.origin, "estimated" if is_estimated else "tag")
        doubt = now.doubt or now.remark if timeline.trace or not timeline.outputs else ""
        self.doubt.setText(doubt if ":" in doubt else doubt[:1].upper() + doubt[1:])
        set_tip(self.doubt, doubt)
        bar = _bar(now["systolic_error_mmhg"])
        self.bar.setText(f"systolic{bar} mmHg" if bar and not now.doubt else "")
        text, mean = f"{NO_NUMBER}/{NO_NUMBER}", ""
        if now.values:
            text = f"{now['systolic_mmhg']:.0f}/{now['diastolic_mmhg']:.0f}"
            mean = f" ({now['mean_mmhg']:.0f})"
        self.pressure.set(
            "", text, mean, theme, stale=bool(now.doubt), estimate=is_estimated, alarm=is_in_alarm
        )

    def _arrange(self, keys: list[str]) -> None:
        for figure in self.figures.values():
            self._grid.removeWidget(figure)
            figure.hide()
            figure.deleteLater()
        self.figures = {key: Figure("0000", 48, is_live=self._is_live) for key in keys}
        across = max(math.ceil(len(keys) / _MOST_ROWS), 2)
        for place, figure in enumerate(self.figures.values()):
            self._grid.addWidget(figure, *divmod(place, across))


def _main_tile_of(key: str, timeline: Timeline) -> str:
    """The key of the main tile that shows this quantity, or else its own."""
    table, _, name = key.rpartition(":")
    measured = timeline.outputs.get(table)
    is_ecg_rate = name == "rate_bpm" and measured and measured.heading.find("rr_s")
    return main_key(table) if name in _MAIN_COLUMNS or is_ecg_rate else key


def _texts(quantity: Quantity, now: Readout) -> tuple[str, str, str, str]:
    """A tile's title, unit, number and error bar. The number is empty if there is none."""
    name, unit, value = quantity.column.name, quantity.unit, now[quantity.column.name]
    title, printed, bar = quantity.title, glance_text, ""
    if unit == "s":
        unit, value = "ms", 1000 * value
    if unit == "mL/min" and value >= 1000:
        unit, value = "L/min", value / 1000
    if quantity.table == AORTIC_ESTIMATE:
        title = _SHORT_TITLES.get(name, quantity.column.title) + (
            ", est." if quantity.column.is_estimate else ""
        )
        printed = three_digits if name in ("stroke_volume", "cardiac_output") else printed
        bar = _bar(1000 * now["ejection_error_s"]) if name == "ejection_s" else ""
    return title, unit.replace("1/", "/"), printed(value) if math.isfinite(value) else "", bar
