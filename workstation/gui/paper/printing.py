"""Prints the chart."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPagedPaintDevice, QPainter

from workstation.gui.chart.view import View
from workstation.gui.paper.figures import chart_of, image_of
from workstation.gui.paper.print_form import PrintForm
from workstation.gui.widgets.theme import font
from workstation.model.clock import clock_text
from workstation.model.errors import WorkstationError


def print_chart(view: View, title: str) -> None:
    """Print the selection, or else the stretch that is on screen at this moment."""
    if not view.chart:
        raise WorkstationError("There is no chart to print yet.")
    timeline, viewport = view.chart.timeline, view.viewport
    span_s = viewport.selection or (viewport.start_s, viewport.end_s)
    image = image_of(chart_of(timeline, span_s, view.chart_layout))
    since_s = span_s[0] - timeline.zero_s
    moment = timeline.date_and_time(span_s[0])
    heading = " · ".join(filter(None, [title, f"from {clock_text(since_s)}", moment]))

    def draw(paper: QPagedPaintDevice) -> None:
        with QPainter(paper) as painter:
            line = paper.height() / 30
            painter.setFont(font(0.6 * line))
            painter.drawText(QRectF(0, 0, paper.width(), line), heading)
            scale = min(paper.width() / image.width(), (paper.height() - line) / image.height())
            painter.drawImage(QRectF(0, line, scale * image.width(), scale * image.height()), image)

    PrintForm(view.window(), draw, is_picture=True)
