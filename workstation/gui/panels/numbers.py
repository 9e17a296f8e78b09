"""The large numbers. A stale one is grey and says why; an estimated one is amber and slanted."""

import math
from collections.abc import Callable

from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from workstation.gui.widgets.plain import STRETCH, column, label, row, set_role, set_tip
from workstation.gui.widgets.theme import Theme, font
from workstation.live.readout import Readout
from workstation.model.sheet import three_digits

_NONE = "\u2013\u2013"


def _whole(value: float) -> str:
    return f"{value:.0f}"


def _bar(error: float) -> str:
    return f" ±{math.ceil(error)}" if math.isfinite(error) else ""


# The title, the unit, the beat's field, how it is printed, and a tip.
_FIGURES: tuple[tuple[str, str, str, Callable[[float], str], str], ...] = (
    ("HR", "/min", "rate_bpm", _whole, "Heart rate"),
    (
        "Ejection",
        "ms",
        "ejection_s",
        lambda s: _whole(1000 * s),
        "Valve open to valve shut; the ± holds the truth nine times in ten",
    ),
    ("SV", "a.u.", "stroke_volume", three_digits, "Stroke volume; for mL, press C and type a CO"),
    ("CO", "a.u./min", "cardiac_output", three_digits, "Cardiac output: SV times HR"),
    ("PPV", "%", "ppv_percent", _whole, "Pulse pressure variation; needs a regular rhythm"),
    ("SVV", "%", "svv_percent", _whole, "Stroke volume variation; needs a regular rhythm"),
    ("Pulse", "mmHg", "pulse_mmhg", _whole, "From the foot of the upstroke to its peak"),
    ("dP/dt", "mmHg/s", "dpdt_max_mmhg_s", _whole, "Steepest rise in the aorta, not the ventricle"),
)
_ALWAYS_ESTIMATED = ("stroke_volume", "cardiac_output", "svv_percent")


class Figure(QWidget):
    """A number as large as its room allows."""

    def __init__(self, title: str, unit: str, widest: str, height: int) -> None:
        super().__init__()
        self.title, self.unit = title, unit
        self.text, self._after = _NONE, ""
        self.colour, self._muted, self._is_estimate = "", "", False
        self._widest, self._height = widest, height
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(round(0.8 * height))

    def sizeHint(self) -> QSize:
        return QSize(100, self._height)

    def set_unit(self, unit: str) -> None:
        if unit != self.unit:
            self.unit = unit
            self.update()

    def set(self, text: str, after: str, theme: Theme, *, stale: bool, estimate: bool) -> None:
        colour = theme.stale if stale else theme.estimate if estimate else theme.text
        shown = (text, after, colour, theme.muted, estimate)
        if shown != (self.text, self._after, self.colour, self._muted, self._is_estimate):
            self.text, self._after, self.colour, self._muted, self._is_estimate = shown
            self.setAccessibleName(f"{self.title} {text} {after} {self.unit}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            small = max(12.0, min(self.height() / 6, 18.0)) if self.title else 0.0
            if self.title:
                painter.setFont(font(small))
                painter.setPen(QColor(self._muted))
                painter.drawText(QPointF(0, small), f"{self.title}  {self.unit}")
            widest = max(self._widest, self.text, key=len)
            unit_width = QFontMetricsF(font(100, bold=True)).horizontalAdvance(widest) / 100
            unit_width += 0.45 * 0.62 * len(self._after)
            size = min(self.height() - small - 6, (self.width() - 6) / unit_width)
            baseline = small + 3 + 0.85 * size
            painter.setPen(QColor(self.colour))
            painter.setFont(font(size, bold=True, italic=self._is_estimate))
            painter.drawText(QPointF(0, baseline), self.text)
            left = QFontMetricsF(painter.font()).horizontalAdvance(self.text)
            painter.setFont(font(0.45 * size, bold=True, italic=self._is_estimate))
            painter.drawText(QPointF(left, baseline), self._after)


class Numbers(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.origin = label()
        self.doubt = label(role="bad", wrap=True)
        self.doubt.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        self.pressure = Figure("", "mmHg", "100/80", 62)
        set_tip(self.pressure, "Systolic/diastolic (mean), over the last two seconds")
        self.bar = label(role="heading")
        set_tip(self.bar, "True aortic systolic pressure is this near, nine times in ten")
        self.figures: dict[str, Figure] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        for place, (title, unit, name, _, tip) in enumerate(_FIGURES):
            self.figures[name] = Figure(title, unit, "0000", 50)
            set_tip(self.figures[name], tip)
            grid.addWidget(self.figures[name], *divmod(place, 2))
        self.origin.setAlignment(Qt.AlignmentFlag.AlignCenter)
        heading = row(label("AORTIC PRESSURE, mmHg", "heading"), STRETCH, self.origin)
        layout = column(heading, self.pressure, self.bar, self.doubt, grid, spacing=4)
        layout.setStretch(1, 2)
        layout.setStretch(4, 7)
        self.setLayout(layout)

    def show_readout(
        self, now: Readout, theme: Theme, *, is_estimated: bool, volume_unit: str
    ) -> None:
        self.origin.setText("ESTIMATED" if is_estimated else "MEASURED")
        set_role(self.origin, "estimated" if is_estimated else "tag")
        doubt = now.doubt or now.remark
        self.doubt.setText(doubt if ":" in doubt else doubt[:1].upper() + doubt[1:])
        set_tip(self.doubt, doubt)
        bar = _bar(now["systolic_error_mmhg"])
        self.bar.setText(f"systolic{bar} mmHg" if bar and not now.doubt else "")
        text, mean = f"{_NONE}/{_NONE}", ""
        if now.values:
            text = f"{now['systolic_mmhg']:.0f}/{now['diastolic_mmhg']:.0f}"
            mean = f" ({now['mean_mmhg']:.0f})"
        self.pressure.set(text, mean, theme, stale=bool(now.doubt), estimate=is_estimated)
        in_litres = volume_unit == "mL" and now["cardiac_output"] >= 1000
        self.figures["stroke_volume"].set_unit(volume_unit)
        self.figures["cardiac_output"].set_unit(f"{'L' if in_litres else volume_unit}/min")
        for _, _, name, printed, _ in _FIGURES:
            value = now[name] / (1000 if in_litres and name == "cardiac_output" else 1)
            known = math.isfinite(value)
            self.figures[name].set(
                printed(value) if known else _NONE,
                _bar(1000 * now["ejection_error_s"]) if name == "ejection_s" else "",
                theme,
                stale=bool(now.doubt) or not known,
                estimate=name in _ALWAYS_ESTIMATED or (is_estimated and name != "rate_bpm"),
            )
