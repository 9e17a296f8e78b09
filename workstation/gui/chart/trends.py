"""The whole experiment at a glance. A click or a drag moves the chart there."""

from itertools import groupby
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QResizeEvent

from workstation.gui.chart.viewport import Viewport
from workstation.gui.drawing.curve import Curve
from workstation.gui.drawing.lane import Caption, Lane
from workstation.gui.drawing.plot import Plot
from workstation.gui.drawing.scale import Scale
from workstation.gui.widgets.theme import Theme, faded
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.columns import Column, pool_groups, usable
from workstation.model.rigs.chart_layout import ChartLayout, LaneLayout
from workstation.model.table import Table
from workstation.sessions.tables.choices import trend_quantities
from workstation.sessions.tables.quantities import Quantity
from workstation.sessions.timeline import Timeline

_SHORTEST_S = 60.0
_BIN_PIXELS = 3
_MOST_ROWS = 10_000
_BRIDGED_S = 3.0
"""A line is broken where no valid value came for longer than this, two bins or two cycles."""
_LEAST_SPANS = {"mmHg": 20.0, "1/min": 20.0}


class Trends(Plot):
    """A lane for each chosen trend. A table's pressures, which stand together, share one."""

    def __init__(
        self,
        theme: Theme,
        timeline: Timeline,
        layout: ChartLayout,
        viewport: Viewport | None,
    ) -> None:
        super().__init__(theme, timeline, layout)
        self._view, self.corner, quantities = viewport, "", trend_quantities(timeline, layout)
        self._curves: list[tuple[Lane, dict[Quantity, Curve]]] = []
        for _, group in groupby(quantities, lambda x: (x.table, x.unit == "mmHg" or x.key)):
            self._add(list(group))

    def draw(self) -> None:
        timeline = self.timeline
        self.start_s, self.span_s = (
            timeline.start_s,
            max(timeline.end_s - timeline.start_s, _SHORTEST_S),
        )
        bin_s = 2.0 ** np.ceil(np.log2(self.span_s * _BIN_PIXELS / self.columns))
        tables = {quantity.table for _, curves in self._curves for quantity in curves}
        read = {
            name: timeline.outputs[name].between(self.start_s, timeline.end_s, _MOST_ROWS)
            for name in tables
        }
        for lane, curves in self._curves:
            for quantity, curve in curves.items():
                self._set(curve, quantity.column, read[quantity.table], bin_s)
            lane.scale.fit(*(curve.values for curve in curves.values()))
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.draw()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._view and event.buttons() & Qt.MouseButton.LeftButton:
            self._view.centre_on(self.start_s + self.share_at(event.position()) * self.span_s)
        self.refresh()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def _set(self, curve: Curve, column: Column, rows: Table[Any], bin_s: float) -> None:
        """Give a curve a point for each bin that has a usable value."""
        is_known = np.isfinite(values := usable(column, rows))
        times_s = rows.times_s[is_known]
        lengths_s = rows["duration_s"][is_known]
        bins, groups = np.unique((times_s - self.start_s) // bin_s, return_inverse=True)
        pooled = pool_groups(column.pooled, values[is_known], lengths_s, groups, len(bins))
        times_s = pool_groups("cycles", times_s, lengths_s, groups, len(bins))
        longest_s = max(_BRIDGED_S, 2 * bin_s, 2 * lengths_s.max(initial=0))
        breaks = 1 + np.flatnonzero(np.diff(times_s) > longest_s)
        curve.set(np.insert(self.share_of(times_s), breaks, 0), np.insert(pooled, breaks, np.nan))

    def _add(self, quantities: list[Quantity]) -> None:
        first, theme = quantities[0], self.theme
        colour = theme.estimate if first.column.is_estimate else theme.text
        title, what = first.table, first.column.title if len(quantities) == 1 else ""
        if first.table == AORTIC_ESTIMATE:
            title = what or "aortic"
            what = "estimated" if first.column.is_estimate else ""
        else:
            channel = first.heading.channel
            names = [x.channel.name for x in self.timeline.signals]
            colour = theme.line(names.index(channel) if channel in names else 0)
            colour = self.chart_layout.lanes.get(channel, LaneLayout()).colour or colour
        remark = ", ".join(filter(None, [first.unit.replace("1/", "/"), what]))
        caption = Caption(title, colour, "", remark, is_estimate=first.column.is_estimate)
        is_volume = first.column.name.startswith("stroke_volume")
        scale = Scale(_LEAST_SPANS.get(first.unit, 0), from_zero=is_volume)
        self.lanes.append(lane := Lane(theme, caption, scale, 3 if len(quantities) > 1 else 2))
        has_mean = any(x.column.name == "mean_mmhg" for x in quantities)
        curves = {
            x: lane.add_curve(
                faded(colour, 0.5 if has_mean and x.column.name != "mean_mmhg" else 1),
                1.5,
                smooth=True,
            )
            for x in quantities
        }
        self._curves.append((lane, curves))

    def _paint_over(self, painter: QPainter, area: QRectF) -> None:
        if not self._view:
            return
        edges_s = np.array([self._view.start_s, self._view.end_s])
        left, right = (self.share_of(edges_s) * area.width()).tolist()
        shown = QRectF(min(left, right - 3), 0, max(right - left, 3), area.height())
        painter.fillRect(shown, faded(self.theme.text, 0.09))
