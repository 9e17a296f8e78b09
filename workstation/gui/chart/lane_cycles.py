"""Keeps the marks and flaws of a chart's lanes, and says what lies under the pointer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from workstation.gui.drawing.cycle_marks import CycleMarks, Heights
from workstation.gui.drawing.lane import Lane
from workstation.gui.drawing.plot import Plot
from workstation.gui.drawing.scale import Scale
from workstation.model.arrays import FloatArray
from workstation.model.edited.output import Output
from workstation.model.results.columns import Mark
from workstation.model.table import Table
from workstation.sessions.editing.cycles import Cycle

_LOWEST_SHADED = 12
_LOWEST_MARKED = 24
"""The heights in pixels of the lowest lanes that have room for shades, and for marks."""
_FEWEST_PIXELS_A_ROW = 2


@dataclass(frozen=True)
class Grip:
    """A mark that the pointer is on."""

    cycle: Cycle
    mark: Mark


class LaneCycles:
    """Paints one output into one lane, on the scale of its curve."""

    def __init__(
        self, plot: Plot, lane: Lane, scale: Scale, output: Callable[[], Output | None]
    ) -> None:
        self._plot = plot
        self._lane = lane
        self._scale = scale
        self._output = output
        self._marks: CycleMarks | None = None
        lane.below.append(self._paint_below)
        lane.above.append(self._paint_above)

    def follow(self, trace: tuple[FloatArray, FloatArray], rows: Table[Any] | None = None) -> None:
        """Take the stretch that is in sight, whose `rows` may have been read already."""
        plot = self._plot
        self._marks = None
        if not (output := self._output()) or 0 < self._lane.place.height() < _LOWEST_SHADED:
            return
        if rows is None:
            first = max(output.index_at(plot.start_s) - 1, 0)
            stop = output.index_at(plot.start_s + plot.span_s)
            is_crowded = (stop - first) * _FEWEST_PIXELS_A_ROW > plot.columns
            rows = output.rows(first, first if is_crowded else stop)
        unjudged_s = output.unjudged_s((plot.timeline.start_s, plot.timeline.end_s))
        self._marks = CycleMarks(plot.theme, output.heading, rows, unjudged_s, plot.share_of, trace)

    def grip_at(self, position: QPointF) -> Grip | None:
        """Find the mark at a place in the plot."""
        area = self._area()
        inside = position - QPointF(self._lane.place.topLeft())
        found = self._marks and self._marks.mark_at(inside, area, self._heights(area))
        if not (found and (output := self._output())):
            return None
        mark, start_s = found
        cycle = Cycle.numbered(output, output.index_at(start_s))
        return Grip(cycle, mark) if cycle else None

    def reason_at(self, position: QPointF) -> str:
        x = position.x() - self._lane.place.left()
        return self._marks.reason_at(x, self._area()) if self._marks else ""

    def _area(self) -> QRectF:
        return QRectF(0, 0, self._lane.place.width(), self._lane.place.height())

    def _heights(self, area: QRectF) -> Heights:
        return partial(self._lane.y_of, area=area, scale=self._scale)

    def _paint_below(self, painter: QPainter, area: QRectF) -> None:
        if self._marks:
            self._marks.paint_flaws(painter, area)

    def _paint_above(self, painter: QPainter, area: QRectF) -> None:
        if self._marks and area.height() >= _LOWEST_MARKED:
            self._marks.paint_marks(painter, area, self._heights(area))
            self._marks.paint_reasons(painter, area)
