"""The chart's right-click menu, and the form for typed limits."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QFormLayout, QLineEdit, QMenu

from workstation.gui.chart.arrangement import AORTA, STROKES
from workstation.gui.chart.chart import Chart, Shown
from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import add, literal
from workstation.model.errors import WorkstationError

_COLOURS = {
    "Usual": "",
    "Red": "#e5484d",
    "Blue": "#3b8fe0",
    "Green": "#1fa67a",
    "Pink": "#cc79a7",
    "Violet": "#8672e6",
    "Turquoise": "#12a5b8",
    "Grey": "#8792a2",
}
"""Each shows on both themes. None is amber, which means estimated."""


class ScaleForm(Form):
    def __init__(self, chart: Chart, shown: Shown) -> None:
        super().__init__(chart.window(), f"Scale of {shown.title}", 320)
        self._set = partial(chart.arrangement.set_limits, shown.key, shown.unit)
        self.top, self.bottom = (QLineEdit(f"{x:.5g}") for x in (shown.scale.high, shown.scale.low))
        form = QFormLayout()
        for title, box in (("Top", self.top), ("Bottom", self.bottom)):
            form.addRow(literal(f"{title} ({shown.unit})" if shown.unit else title), box)
        self.top.selectAll()
        self.lay_out(form)

    def apply(self) -> None:
        low, high = (typed_number(box.text(), "Each limit") for box in (self.bottom, self.top))
        if low >= high:
            raise WorkstationError("The top must be above the bottom.")
        self._set((low, high))


class LaneMenu(QMenu):
    """The chart's right-click menu."""

    def __init__(self, chart: Chart) -> None:
        super().__init__(chart.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._chart, self._arrangement = chart, chart.arrangement
        chart.destroyed.connect(self.close)

    def add_items(self, host: Shown | None) -> None:
        """Add what can be done to the lane of `host`, if there is one, and to the whole chart."""
        chart = self._chart
        if host:
            self._add_lane(host)
            for guest in (x for x in chart.shown.values() if x.host is host and x is not host):
                self._add_guest(self.addMenu(literal(guest.title)), guest)
            self.addSeparator()
        hidden = self.addMenu("Show")
        for each in (x for x in chart.shown.values() if not x.host):
            add(
                hidden,
                literal(each.title),
                partial(self._arrangement.change, each.key, hidden=False),
            )
        hidden.setEnabled(not hidden.isEmpty())
        add(self, "Autoscale every lane", chart.autoscale)
        of_day = add(self, "Time of day", self._arrangement.toggle_time_of_day)
        of_day.setCheckable(True)
        of_day.setChecked(self._arrangement.layout.time_of_day)
        add(self, "Reset the lanes", self._arrangement.reset)

    def _add_lane(self, host: Shown) -> None:
        chart, arrangement = self._chart, self._arrangement
        self._add_scale(self, host)
        if host.signal:
            has_marks = chart.has_marks(host.key)
            marks = add(
                self, "Marks and flaws", partial(arrangement.change, host.key, marks=not has_marks)
            )
            marks.setCheckable(True)
            marks.setChecked(has_marks)
        self.addSeparator()
        add(self, "Taller", partial(arrangement.stretch, host.key, 1.5))
        add(self, "Shorter", partial(arrangement.stretch, host.key, 1 / 1.5))
        for text, step in (("Move up", -1), ("Move down", 1)):
            place = chart.hosts.index(host) + step
            other = chart.hosts[min(max(place, 0), len(chart.hosts) - 1)]
            move = add(
                self, text, partial(arrangement.swap, list(chart.shown), host.key, other.key)
            )
            move.setEnabled(other is not host)
        if host.key not in (AORTA, STROKES):
            self._add_colours(self, host)
            over = self.addMenu("Overlay on")
            for other in (x for x in chart.hosts if x is not host and x.key != STROKES):
                add(
                    over,
                    literal(other.title),
                    partial(arrangement.change, host.key, over=other.key),
                )
            over.setEnabled(not over.isEmpty())
        self._add_hide(self, host)

    def _add_guest(self, menu: QMenu, guest: Shown) -> None:
        add(
            menu,
            "Give it its own lane",
            partial(self._arrangement.change, guest.key, over=guest.key),
        )
        if self._chart.scaled_by(guest) is guest:
            self._add_scale(menu, guest)
        self._add_colours(menu, guest)
        self._add_hide(menu, guest)

    def _add_scale(self, menu: QMenu, shown: Shown) -> None:
        add(menu, "Autoscale", partial(self._chart.autoscale, shown))
        add(menu, "Set the scale…", partial(ScaleForm, self._chart, shown))

    def _add_colours(self, menu: QMenu, shown: Shown) -> None:
        colours = menu.addMenu("Colour")
        for name, colour in _COLOURS.items():
            action = add(colours, name, partial(self._arrangement.change, shown.key, colour=colour))
            if colour:
                (swatch := QPixmap(14, 14)).fill(QColor(colour))
                action.setIcon(QIcon(swatch))

    def _add_hide(self, menu: QMenu, shown: Shown) -> None:
        hide = partial(self._arrangement.change, shown.key, hidden=True)
        add(menu, "Hide (it is still recorded)", hide)
