"""The waveforms: a lane for each channel, one for the aorta, and one for stroke volume."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QWheelEvent

from workstation.gui.chart.beat_marks import BeatMarks
from workstation.gui.chart.curve import Curve
from workstation.gui.chart.lane import Caption, Lane
from workstation.gui.chart.plot import Plot
from workstation.gui.chart.scale import Scale
from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.theme import Theme, faded, font
from workstation.live.readout import MEASURING, Readout, caption_text, mean_text
from workstation.model.arrays import FloatArray
from workstation.model.channel import PERIPHERAL_SITES
from workstation.model.species import LONGEST_BEAT_S
from workstation.sessions.timeline import Series, Timeline

_LEAST_MMHG = 20.0
_MOST_SMOOTH_LANES = 6
"""Smoothed, wide lines are easier to read from across a room, but many of them cost frames."""
_MOST_FAINT_LINES = 4


@dataclass
class _Drawn:
    signal: Series
    colour: str
    lane: Lane | None = None
    curve: Curve | None = None
    in_aorta: Curve | None = None
    """Its second curve, in the aortic lane."""


class Chart(Plot):
    def __init__(self, theme: Theme, timeline: Timeline, viewport: Viewport) -> None:
        super().__init__(theme, timeline)
        self._view = viewport
        self._marks: BeatMarks | None = None
        self._dragged_from: float | None = None
        self._pressed_x = 0.0
        self._is_smooth = len(timeline.signals) <= _MOST_SMOOTH_LANES
        self._drawn = [_Drawn(s, theme.line(i)) for i, s in enumerate(timeline.signals)]
        self._colour = theme.estimate if timeline.is_estimated else theme.text
        reference = next((d for d in self._drawn if self._is_at(d, ("aortic",))), None)
        for drawn in self._drawn:
            if drawn is not reference or not timeline.trace:
                self._add_channel_lane(drawn)
        if timeline.trace:
            self._add_analysis_lanes(reference)

    def draw(self) -> None:
        self.start_s, self.span_s = self._view.start_s, self._view.span_s
        beside_trace = []
        for drawn in self._drawn:
            x, y = self._outline(drawn.signal)
            if drawn.lane and drawn.curve:
                drawn.curve.set(x, y)
                drawn.lane.fit(y)
            if drawn.in_aorta:
                mmhg = y * (drawn.signal.channel.mmhg_per_unit or 1)
                drawn.in_aorta.set(x, mmhg)
                beside_trace.append(mmhg)
        if self.timeline.trace:
            self._draw_analysis(self._outline(self.timeline.trace), beside_trace)
        self.refresh()

    def show_readings(
        self,
        time_s: float,
        now: Mapping[str, Readout],
        faults: Mapping[str, str],
        trouble: str = "",
    ) -> None:
        """Caption each channel with its own numbers `now`, or with what is wrong with it."""
        for drawn in self._drawn:
            if drawn.lane:
                channel = drawn.signal.channel
                own, table = now.get(channel.name), self.timeline.measured.get(channel.name)
                fault = trouble or faults.get(channel.name, "")
                value = (
                    mean_text(drawn.signal, time_s)
                    if not table or not own or own.doubt
                    else caption_text(table.heading, own)
                )
                if own and own.doubt != MEASURING and channel.site:
                    fault = fault or own.doubt
                caption = Caption(
                    channel.name,
                    drawn.colour,
                    "" if fault else value,
                    fault or channel.unit,
                    bool(fault),
                )
                drawn.lane.set_caption(caption)
        self.refresh()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from, self._pressed_x = self.share_at(event.position()), event.position().x()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        share, cursors_s = self.share_at(event.position()), self._view.cursors_s
        if (
            self._view.has_cursors
            and abs(event.position().x() - self._pressed_x) < 4
            and share >= 0
        ):
            is_second = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            cursors_s[is_second:] = [self._view.start_s + share * self._view.span_s]
        self._dragged_from = None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged_from is not None:
            share = self.share_at(event.position())
            self._view.pan((self._dragged_from - share) * self._view.span_s)
            self._dragged_from = share

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if turn.x() or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._view.pan(-(turn.x() or turn.y()) / 1200 * self._view.span_s)
        else:
            self._view.zoom(0.8 ** (turn.y() / 120), self.share_at(event.position()))

    @staticmethod
    def _is_at(drawn: _Drawn, sites: tuple[str, ...]) -> bool:
        channel = drawn.signal.channel
        return channel.site in sites and channel.mmhg_per_unit is not None and not channel.recipe

    def _add_channel_lane(self, drawn: _Drawn) -> None:
        channel = drawn.signal.channel
        least = _LEAST_MMHG / channel.mmhg_per_unit if channel.mmhg_per_unit else 0.0
        lane = Lane(self.theme, Caption(channel.name, drawn.colour, "", channel.unit), Scale(least))
        drawn.lane = self.add_lane(lane, 4 if channel.mmhg_per_unit else 3)
        self.channel_lanes[channel.name] = lane
        width = 1.6 if self._is_smooth else 1
        drawn.curve = lane.add_curve(drawn.colour, width, smooth=self._is_smooth)

    def _add_analysis_lanes(self, reference: _Drawn | None) -> None:
        theme, is_estimated = self.theme, self.timeline.is_estimated
        weight = max(1, len(self.lanes) // 4)
        caption = Caption(
            title="aortic",
            colour=self._colour,
            value="estimated" if is_estimated else "measured",
            remark="grey: measured" if reference and is_estimated else "mmHg",
            is_estimate=is_estimated,
        )
        self._aorta = self.add_lane(Lane(theme, caption, Scale(_LEAST_MMHG)), 10 * weight)
        lines = [drawn for drawn in self._drawn if self._is_at(drawn, PERIPHERAL_SITES)]
        for drawn in lines[:_MOST_FAINT_LINES]:
            drawn.in_aorta = self._aorta.add_curve(faded(drawn.colour, 0.3), smooth=self._is_smooth)
        if reference:
            reference.in_aorta = self._aorta.add_curve(theme.muted, smooth=self._is_smooth)
        self._overlays = [
            (signal, self._aorta.add_curve(theme.line(3 - number), 1.6, smooth=True))
            for number, signal in enumerate(self.timeline.overlays)
        ]
        self._trace = self._aorta.add_curve(self._colour, 2.2, smooth=True)
        self._aorta.below += [self._paint_ejections]
        self._aorta.above += [self._paint_notches, self._paint_legend]
        unit = self.timeline.volume_unit
        caption = Caption("stroke vol.", theme.estimate, "estimated", unit, is_estimate=True)
        self._strokes = self.add_lane(Lane(theme, caption, Scale(0, from_zero=True)), 3 * weight)
        self._strokes.above += [self._paint_strokes]

    def _outline(self, signal: Series) -> tuple[FloatArray, FloatArray]:
        times_s, values = signal.outline(self.start_s, self.start_s + self.span_s, self.columns)
        return self.share_of(times_s), values

    def _draw_analysis(
        self, trace: tuple[FloatArray, FloatArray], beside: list[FloatArray]
    ) -> None:
        self._trace.set(*trace)
        for signal, curve in self._overlays:
            curve.set(*self._outline(signal))
        # A flush in a faint line must not squash the aorta.
        low, high = (f.reduce(trace[1], initial=np.nan) for f in (np.fmin, np.fmax))
        near = [np.where(np.abs(y - (low + high) / 2) > high - low, np.nan, y) for y in beside]
        self._aorta.fit(trace[1], *near)
        beats = self.timeline.beats_between(
            self.start_s - LONGEST_BEAT_S, self._view.end_s, 2 * self.columns
        )
        onsets_s = beats["onset_s"]
        lengths_s = np.nan_to_num(np.fmax(beats["duration_s"], beats["ejection_s"]))
        onsets, notches, ends = map(
            self.share_of, (onsets_s, beats["notch_s"], onsets_s + lengths_s)
        )
        self._marks = BeatMarks(self.theme, self._colour, beats, onsets, notches, ends, trace)
        self._strokes.fit(self._marks.volumes)

    def _paint_over(self, painter: QPainter, area: QRectF) -> None:
        if not self._view.cursors_s:
            return
        places = np.clip(self.share_of(np.array(self._view.cursors_s)), -1, 2) * area.width()
        if len(places) > 1:
            painter.fillRect(
                QRectF(places.min(), 0, np.ptp(places), area.height()), faded(self.theme.text, 0.1)
            )
        for x in places.tolist():
            painter.fillRect(QRectF(x - 1, 0, 2, area.height()), faded(self.theme.text, 0.9))

    def _paint_legend(self, painter: QPainter, area: QRectF) -> None:
        painter.setFont(font(12, bold=True))
        for number, (signal, _) in enumerate(self._overlays):
            painter.setPen(faded(self.theme.line(3 - number), 1))
            painter.drawText(6, 15 * (number + 1), signal.channel.name)

    def _paint_ejections(self, painter: QPainter, area: QRectF) -> None:
        if self._marks:
            self._marks.paint_band(painter, area, self._aorta)
            self._marks.paint_ejections(painter, area, self._aorta)

    def _paint_notches(self, painter: QPainter, area: QRectF) -> None:
        if self._marks:
            self._marks.paint_notches(painter, area, self._aorta)

    def _paint_strokes(self, painter: QPainter, area: QRectF) -> None:
        if self._marks:
            self._marks.paint_strokes(painter, area, self._strokes)
