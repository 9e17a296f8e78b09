"""The chart as a picture, on white."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QRect, QSize
from PySide6.QtGui import QImage, QPainter, QRegion
from PySide6.QtSvg import QSvgGenerator

from workstation.gui.chart.chart import Chart
from workstation.gui.chart.plot import Plot
from workstation.gui.chart.trends import Trends
from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.theme import THEMES
from workstation.model.recording import Span
from workstation.sessions.outputs import new_output
from workstation.sessions.timeline import Timeline

_CHART, _TRENDS = QSize(1200, 700), QSize(1000, 380)


def chart_of(timeline: Timeline, span_s: Span) -> Plot:
    view = Viewport(span_s[1] - span_s[0], span_s[1])
    return _drawn(Chart(THEMES["light"], timeline, view), _CHART)


def trends_of(timeline: Timeline) -> Plot:
    return _drawn(Trends(THEMES["light"], timeline, None), _TRENDS)


def image_of(plot: Plot) -> QImage:
    image = QImage(plot.size() * 2, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    _paint(plot, QPainter(image))
    return image


def save_figure(path: Path, timeline: Timeline, span_s: Span) -> list[str]:
    chart, content = chart_of(timeline, span_s), QBuffer()
    content.open(QBuffer.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()
        drawing.setOutputDevice(content)
        drawing.setSize(_CHART)
        drawing.setViewBox(QRect(0, 0, _CHART.width(), _CHART.height()))
        _paint(chart, QPainter(drawing))
    else:
        image_of(chart).save(content, "PNG")  # type: ignore[call-overload]
    return save_bytes(path, content)


def save_bytes(path: Path, content: QBuffer) -> list[str]:
    """Write what Qt drew into memory, since Qt would not report a full disk. Returns warnings."""
    with new_output(path, force=True) as output:
        output.scratch.write_bytes(content.data().data())
    return output.remarks


def _drawn(plot: Chart | Trends, size: QSize) -> Plot:
    plot.resize(size)
    plot.draw()
    return plot


def _paint(plot: Plot, painter: QPainter) -> None:
    with painter:
        plot.paint(painter, QRegion(plot.rect()))
    plot.deleteLater()
