"""The scroll bar under the chart, with the buttons that move and scale it."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollBar, QWidget

from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.plain import button, row, set_role

_STEPS = 100_000


class Scroller(QWidget):
    def __init__(
        self, viewport: Viewport, autoscale: Callable[[], None], toggle_split: Callable[[], None]
    ) -> None:
        super().__init__()
        self._view = viewport
        self.bar = QScrollBar(Qt.Orientation.Horizontal)
        self.bar.setRange(0, _STEPS)
        self.bar.actionTriggered.connect(self._scrolled)
        self.split = button(
            "Split",
            toggle_split,
            "small",
            "Hold the selection, or what is on screen, beside the chart",
        )
        self.split.setCheckable(True)
        self.back_to_live = button("Back to live", viewport.follow, "small", "End")
        self.back_to_live.setVisible(viewport.is_live)
        layout = row(
            button("Autoscale", autoscale, "small", "Fit every scale to what is on screen, once"),
            self.split,
            self.bar,
            button("\u2212", lambda: viewport.zoom(2), "small", "Show more time"),
            button("+", lambda: viewport.zoom(0.5), "small", "Show less time"),
            self.back_to_live,
            margin=2,
            spacing=4,
        )
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def show_place(self) -> None:
        view, room_s = self._view, self._room_s()
        is_back = not (view.is_following or view.is_selecting)
        self.back_to_live.setEnabled(is_back)
        set_role(self.back_to_live, "small urgent" if is_back else "small")
        if not self.bar.isSliderDown():
            page = round(min(_STEPS * view.span_s / room_s, 100 * _STEPS))
            if abs(page - self.bar.pageStep()) > 0.02 * page:  # or it is painted in every frame
                self.bar.setPageStep(max(page, 1))
                self.bar.setSingleStep(max(page // 10, 1))
            self.bar.setValue(
                round(_STEPS * min(max(1 - (view.last_s - view.end_s) / room_s, 0), 1))
            )

    def _room_s(self) -> float:
        return max(self._view.last_s - self._view.first_s - self._view.span_s, 1e-6)

    def _scrolled(self) -> None:
        before_s = (1 - self.bar.sliderPosition() / _STEPS) * self._room_s()
        self._view.pan(self._view.last_s - before_s - self._view.end_s + 1e-9)
