"""The chart and the trends as pictures, on white."""

from dataclasses import replace

from PySide6.QtCore import QBuffer, QRect, QSize
from PySide6.QtGui import QImage, QPainter, QRegion
from PySide6.QtSvg import QSvgGenerator

from workstation.gui.chart.arrangement import Arrangement
from workstation.gui.chart.chart import Chart
from workstation.gui.chart.trends import Trends
from workstation.gui.chart.viewport import Viewport
from workstation.gui.drawing.plot import Plot
from workstation.gui.widgets.theme import THEMES
from workstation.model.recording import Span
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.timeline import Timeline

_PAPER = replace(THEMES["light"], window="#ffffff")
_WIDTH, _LEAST_HEIGHT, _LANE_HEIGHT, _TREND_HEIGHT = 1200, 700, 80, 110


def chart_of(timeline: Timeline, span_s: Span, layout: ChartLayout) -> Plot:
    view = Viewport(span_s[1] - span_s[0], span_s[1])
    chart = Chart(_PAPER, timeline, view, Arrangement(layout))
    return _drawn(chart, max(_LEAST_HEIGHT, min(_LANE_HEIGHT * len(chart.lanes), 1600)))


def trends_of(timeline: Timeline, layout: ChartLayout) -> Plot | None:
    trends = Trends(_PAPER, timeline, layout, None)
    return _drawn(trends, _TREND_HEIGHT * len(trends.lanes) + 60) if trends.lanes else None


def image_of(plot: Plot) -> QImage:
    image = QImage(plot.size() * 2, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    _paint(plot, QPainter(image))
    return image


def write_png(content: QBuffer, plot: Plot) -> None:
    image_of(plot).save(content, "PNG")  # type: ignore[call-overload]


def write_svg(content: QBuffer, plot: Plot) -> None:
    drawing = QSvgGenerator()
    drawing.setOutputDevice(content)
    drawing.setSize(plot.size())
    drawing.setViewBox(QRect(0, 0, plot.width(), plot.height()))
    _paint(plot, QPainter(drawing))


def _drawn(plot: Chart | Trends, height: int) -> Plot:
    plot.resize(QSize(_WIDTH, height))
    plot.draw()
    return plot


def _paint(plot: Plot, painter: QPainter) -> None:
    with painter:
        plot.paint(painter, QRegion(plot.rect()))
    plot.deleteLater()
