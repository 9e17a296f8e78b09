"""The chart with its baseline and its scroll bar, over tabs that begin with the trends."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QSplitter, QWidget

from workstation.gui.chart.arrangement import Arrangement
from workstation.gui.chart.chart import Chart
from workstation.gui.chart.gestures import CycleEditing, Gestures
from workstation.gui.chart.scroller import Scroller
from workstation.gui.chart.trends import Trends
from workstation.gui.chart.viewport import Viewport
from workstation.gui.drawing.lane import TICKS_WIDTH
from workstation.gui.widgets.drawer import Drawer
from workstation.gui.widgets.plain import Slot, column, label, row
from workstation.gui.widgets.theme import Theme
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.timeline import Timeline

_LONGEST_BASELINE_S = 120.0
_ROOMY_LANE = 38
_QUIET_MS = 400


class View(QWidget):
    """The same for a live and a stored timeline."""

    rearranged = Signal()
    """The layout has changed, and has then been left alone for a moment."""
    event_chosen = Signal(object)

    def __init__(self, invitation: str, layout: ChartLayout, *, is_live: bool) -> None:
        super().__init__()
        self.viewport = Viewport(10.0, is_live=is_live)
        self._quiet = QTimer(self, singleShot=True, interval=_QUIET_MS)
        self._quiet.timeout.connect(self.rearranged)
        self.arrangement = Arrangement(layout, self._quiet.start)
        self.editing: CycleEditing | None = None
        """Set it before the first `draw`."""
        self.chart: Chart | None = None
        self.baseline: Chart | None = None
        self.trends: Trends | None = None
        self._held: Timeline | None = None
        self._baseline_place: object = None
        self._built_for: dict[Callable[[Timeline, Theme], None], object] = {}
        idle = label(invitation, "idle")
        idle.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._slots = Slot(QWidget()), Slot(idle), Slot(QWidget())
        self._panes = QSplitter(childrenCollapsible=False)
        for slot in self._slots[:2]:
            self._panes.addWidget(slot)
        self._slots[0].hide()
        self.scroller = Scroller(self.viewport, self.autoscale, self.toggle_split)
        self._middle = column(self._panes, self.scroller, spacing=0)
        self._middle.setStretch(0, 1)
        self._upper = row(self._middle, spacing=0)
        self.drawer = Drawer(self._upper)
        self.drawer.add(self._slots[2], "Trends")
        self.setLayout(column(self.drawer))

    @property
    def chart_layout(self) -> ChartLayout:
        return self.arrangement.layout

    @property
    def state(self) -> object:
        """All that the user can change of what is drawn."""
        view = self.viewport
        place = (
            view.start_s,
            view.span_s,
            *view.cursors_s,
            view.marker_s,
            view.is_selecting,
            view.lane,
        )
        sizes = [slot.size() for slot in self._slots]
        return place, sizes, self.arrangement.revision, self._held

    def put_around(self, above: QWidget, beside: QWidget) -> None:
        """Add parts to the chart's top and right. The tabs below keep the whole width."""
        self._middle.insertWidget(0, above)
        self._upper.addWidget(beside)

    def use_layout(self, layout: ChartLayout) -> None:
        self.settle()
        self.arrangement = Arrangement(layout, self._quiet.start)

    def settle(self) -> None:
        """Report at once a change of layout that has not been reported yet."""
        if self._quiet.isActive():
            self._quiet.stop()
            self.rearranged.emit()

    def begin_anew(self) -> None:
        """Forget the last animal's cursors and baseline, and the scales that were not set."""
        self.viewport.clear_cursors()
        self.viewport.follow()
        self.arrangement.forget_scales()
        self._held = None

    def autoscale(self) -> None:
        if self.chart:
            self.chart.autoscale()

    def toggle_split(self) -> None:
        """Hold the selection, or else half of the screen, at the chart's left."""
        view, was_split, self._held = self.viewport, self._held, None
        if self.chart and not was_split:
            end_s = view.end_s - (0.2 * view.span_s if view.is_live else 0)  # beats come late
            start_s, stop_s = view.selection or (end_s - view.span_s / 2, end_s)
            stop_s = min(stop_s, start_s + _LONGEST_BASELINE_S)
            self._held = self.chart.timeline.held_part(start_s, stop_s)
        self.scroller.split.setChecked(bool(self._held))

    def draw(self, timeline: Timeline, theme: Theme, last_s: float) -> None:
        if not timeline.signals:
            return
        self.viewport.first_s = max(timeline.start_s, timeline.samples_from_s)
        self.viewport.last_s = last_s
        if (held := self._held) and self.chart and self.chart.timeline is not timeline:
            self._held = timeline.held_part(held.start_s, held.end_s)  # it may have been corrected
        basis = timeline.is_estimated, timeline.volume_unit, *timeline.uncalibrated
        shape = timeline, theme, basis, self.arrangement, self.arrangement.structure()
        for build, wanted in (
            (self._build_chart, shape),
            (self._build_baseline, (shape, self._held)),
            (self._build_trends, (shape, len(timeline.outputs), self.chart_layout.trends)),
        ):
            if self._built_for.get(build) != wanted:
                self._built_for[build] = wanted
                build(timeline, theme)
        assert self.chart
        self.chart.draw()
        self.scroller.show_place()
        if self.baseline:
            view = self.baseline.viewport
            place = view.start_s, view.span_s, self.baseline.size(), self.arrangement.revision
            if place != self._baseline_place:
                self._baseline_place = place
                self.baseline.update()
                self.baseline.draw()

    def draw_trends(self) -> None:
        if self.trends:
            self.trends.draw()

    def _build_chart(self, timeline: Timeline, theme: Theme) -> None:
        count_before = len(self.chart.shown) if self.chart else 0
        self.chart = Chart(theme, timeline, self.viewport, self.arrangement)
        self.chart.setMinimumSize(360, 160)
        self.viewport.is_selecting = False
        Gestures(self.chart, self.event_chosen.emit, self.editing)
        self._slots[1].put(self.chart)
        is_crowded = len(self.chart.lanes) * _ROOMY_LANE > 0.55 * self.window().height()
        if is_crowded and len(self.chart.shown) > count_before:
            self.drawer.shut()
        elif not is_crowded and len(self.chart.shown) < count_before:
            self.drawer.open_at(self._slots[2])

    def _build_baseline(self, timeline: Timeline, theme: Theme) -> None:
        was_split, self.baseline, self._baseline_place = self.baseline, None, None
        if held := self._held:
            view = Viewport(held.end_s - held.start_s, None, held.start_s, held.end_s)
            self.baseline = Chart(theme, held, view, self.arrangement)
            self.baseline.side_width, self.baseline.corner = TICKS_WIDTH + 6, "Held"
            self.baseline.setMinimumWidth(160)
            Gestures(self.baseline, self.event_chosen.emit, selects=False)
        self._slots[0].put(self.baseline or QWidget())
        self._slots[0].setVisible(bool(held))
        self.scroller.split.setChecked(bool(held))
        if held and not was_split and self.chart:  # a third of the curves' width is half the time
            curves = self._panes.width() - self.chart.side_width - TICKS_WIDTH
            self._panes.setSizes([left := curves // 3 + TICKS_WIDTH, self._panes.width() - left])

    def _build_trends(self, timeline: Timeline, theme: Theme) -> None:
        trends = Trends(theme, timeline, self.chart_layout, self.viewport)
        self.trends = trends if trends.lanes else None
        self._slots[2].put(self.trends or label("There are no trends to show yet.", "muted"))
        self.draw_trends()
