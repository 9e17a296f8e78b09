"""The chart over its trends, for any timeline."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from workstation.gui.chart.chart import Chart
from workstation.gui.chart.trends import Trends
from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.plain import column, label
from workstation.gui.widgets.theme import Theme
from workstation.model.chart_layout import ChartLayout
from workstation.sessions.choices import trend_quantities
from workstation.sessions.timeline import Timeline


class View(QWidget):
    def __init__(self, invitation: str, layout: ChartLayout) -> None:
        super().__init__()
        self.chart_layout = layout
        self.viewport = Viewport(10.0)
        self.chart: Chart | None = None
        self.trends: Trends | None = None
        self._built_for: tuple[object, ...] = ()
        self._content: QWidget = label(invitation, "idle")
        self._content.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._layout = column(self._content)
        self.setLayout(self._layout)

    def draw(self, timeline: Timeline, theme: Theme, last_s: float) -> None:
        if not timeline.signals:
            return
        self.viewport.first_s = max(timeline.start_s, timeline.samples_from_s)
        self.viewport.last_s = last_s
        basis = timeline.is_estimated, timeline.volume_unit, len(timeline.measured)
        if (wanted := (timeline, theme, *basis, self.chart_layout.trends)) != self._built_for:
            self._built_for = wanted
            self._build(timeline, theme)
        assert self.chart
        self.chart.draw()

    def draw_trends(self) -> None:
        if self.trends:
            self.trends.draw()

    def _build(self, timeline: Timeline, theme: Theme) -> None:
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.chart = Chart(theme, timeline, self.viewport)
        quantities = trend_quantities(timeline, self.chart_layout)
        self.trends = Trends(theme, timeline, quantities, self.viewport) if quantities else None
        for plot in filter(None, (self.chart, self.trends)):
            plot.setMinimumHeight(120)
            splitter.addWidget(plot)
        splitter.setSizes([7600, 2400])
        self._layout.replaceWidget(self._content, splitter)
        self._content.hide()
        self._content.deleteLater()
        self._content = splitter
        self.draw_trends()
