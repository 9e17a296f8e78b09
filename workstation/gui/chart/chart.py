"""The waveforms: a lane for each channel, one for the aorta, and one for stroke volume."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from workstation.gui.chart.arrangement import AORTA, STROKES, Arrangement, table_of_lane
from workstation.gui.chart.lane_cycles import Grip, LaneCycles
from workstation.gui.chart.turns import Turns
from workstation.gui.chart.viewport import Viewport
from workstation.gui.drawing.beat_marks import BeatMarks
from workstation.gui.drawing.curve import Curve
from workstation.gui.drawing.lane import Caption, Lane
from workstation.gui.drawing.plot import Plot
from workstation.gui.drawing.scale import Scale, extent
from workstation.gui.widgets.theme import Theme, faded, font
from workstation.live.readout import MEASURING, Readout, caption_text, mean_text
from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES, PERIPHERAL_SITES
from workstation.model.recording import Span
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.species import LONGEST_BEAT_S
from workstation.sessions.timeline import Series, Timeline

_LOW_LANE = 36
"""In pixels. A lower lane cannot show fine detail."""
_LEAST_MMHG = 20.0
_USUAL_MMHG: dict[str, Span] = {
    **dict.fromkeys(ARTERIAL_SITES, (40, 180)),
    **dict.fromkeys(("cuff-upper", "cuff-lower", "excitation"), (0, 200)),
    "lv": (-10, 150),
    "rv": (-5, 50),
    "pulmonary": (0, 50),
    "venous": (-5, 20),
}
_SETTLES_AFTER_S = 3.0
_MOST_SMOOTH_LANES = 6
"""Smoothed, wide lines are easier to read from across a room, but many of them cost frames."""
_MOST_FAINT_LINES = 4


@dataclass(eq=False)
class Shown:
    """A channel, the aortic trace or the stroke volumes, as the chart has it."""

    key: str
    title: str
    unit: str
    colour: str
    scale: Scale
    weight: float
    signal: Series | None = None
    host: "Shown | None" = None
    """The one whose lane it is drawn in: itself, another, or None while it is hidden."""
    lane: Lane | None = None
    curves: list[tuple[Curve, float]] = field(default_factory=list)
    """Each with the factor from its unit to that curve's."""
    found: Span | None = None
    """The least and the greatest of its values in sight."""
    cycles: LaneCycles | None = None
    """None unless its marks and flaws are drawn."""


class Chart(Plot):
    def __init__(
        self, theme: Theme, timeline: Timeline, viewport: Viewport, arrangement: Arrangement
    ) -> None:
        super().__init__(theme, timeline, arrangement.layout)
        self.viewport, self.arrangement = viewport, arrangement
        self._marks: BeatMarks | None = None
        self._overlays: list[tuple[Series, Curve]] = []
        self._is_smooth = len(timeline.signals) <= _MOST_SMOOTH_LANES
        every = [*map(self._of_channel, range(len(timeline.signals))), *self._of_analysis()]
        self.shown = {
            key: next(x for x in every if x.key == key)
            for key in arrangement.ordered([x.key for x in every])
        }
        self._find_hosts()
        self.hosts = [x for x in self.shown.values() if x.host is x]
        for each in sorted(self.shown.values(), key=lambda x: x.host is not x):
            self._add(each)
        tied = {
            x.lane for x in self.shown.values() if len(x.curves) != 1 or x.key == AORTA or x.cycles
        }
        self._turns = Turns([x for x in self.lanes if x not in tied and viewport.is_live])

    def draw(self) -> None:
        self.start_s, self.span_s = self.viewport.start_s, self.viewport.span_s
        trace = np.empty(0), np.empty(0)
        resting = self._turns.resting(self.start_s, self.span_s, self.columns)
        for each in self.shown.values():
            if each.signal and (each.curves or each.key == AORTA) and each.lane not in resting:
                x, y = outline = self._outline(each.signal, each.lane)
                trace = outline if each.key == AORTA else trace
                for curve, factor in each.curves:
                    curve.set(x, y if factor == 1 else y * factor)
                self._fit(each, x, y)
                if each.cycles and each.key != AORTA:
                    each.cycles.follow(outline)
        for signal, curve in self._overlays:
            curve.set(*self._outline(signal))
        if self.timeline.trace:
            self._mark_beats(trace)
        for host in self.hosts:
            assert host.lane  # every host has one
            host.lane.weight = host.weight * self.arrangement.of(host.key).height
            host.lane.found = host.found
            host.lane.is_chosen = self._is_chosen(host)
        self.refresh()

    def autoscale(self, *chosen: Shown) -> None:
        """Fit some scales, or all, to what is in sight. They then stay put again."""
        for each in chosen or self.shown.values():
            sharing = [x for x in self.shown.values() if each.lane and self.scaled_by(x) is each]
            if found := extent(*(np.array(x.found) for x in sharing if x.found)):
                self.arrangement.set_limits(each.key, each.unit, each.scale.around(found))

    def scaled_by(self, each: Shown) -> Shown:
        """The one whose scale it is drawn on: its host's, if they have one unit."""
        return each.host if each.host and each.host.unit == each.unit else each

    def host_at(self, position: QPointF) -> Shown | None:
        inside = (x for x in self.hosts if x.lane and position.y() <= x.lane.place.bottom() + 1)
        return next(inside, None) if position.y() >= self.field.top() else None

    def has_marks(self, key: str) -> bool:
        """Say whether a lane draws its cycles' marks. Unless asked, live only the aorta's does."""
        chosen = self.arrangement.of(key).marks
        if chosen is None:
            return key == AORTA or not self.viewport.is_live
        return chosen

    def grip_at(self, position: QPointF) -> Grip | None:
        """Find the mark that is drawn at a place."""
        host = self.host_at(position)
        return host.cycles.grip_at(position) if host and host.cycles else None

    def show_readings(
        self, span_s: Span, now: Mapping[str, Readout], faults: Mapping[str, str], trouble: str = ""
    ) -> None:
        """Caption each channel with its numbers `now`, its mean over `span_s`, or its fault."""
        for each in self.shown.values():
            if each.lane and each.signal and each.key != AORTA:
                own, table = now.get(each.key), self.timeline.outputs.get(each.key)
                fault = trouble or faults.get(each.key, "")
                if own and own.doubt != MEASURING and each.signal.channel.site:
                    fault = fault or own.doubt
                if table and own and not own.doubt:
                    value = caption_text(table.heading, own)
                else:
                    value = "" if fault else mean_text(each.signal, span_s)
                place = [x for x in self.shown.values() if x.host is each.host and x is not x.host]
                index = place.index(each) + 1 if each in place else 0
                caption = Caption(each.title, each.colour, value, fault or each.unit, bool(fault))
                each.lane.captions[index] = caption
        self.refresh()

    def _of_channel(self, index: int) -> Shown:
        channel = (signal := self.timeline.signals[index]).channel
        unit = self.timeline.unit_of(channel)
        per_unit = channel.mmhg_per_unit if unit == channel.unit else None
        usual = None
        if per_unit and (mmhg := _USUAL_MMHG.get(channel.site)):
            usual = mmhg[0] / per_unit, mmhg[1] / per_unit
        make = partial(Scale, _LEAST_MMHG / per_unit if per_unit else 0.0, usual=usual)
        scale = self.arrangement.scale(channel.name, unit, make)
        colour = self.arrangement.of(channel.name).colour or self.theme.line(index)
        return Shown(channel.name, channel.name, unit, colour, scale, 4, signal)

    def _of_analysis(self) -> list[Shown]:
        timeline, scale = self.timeline, self.arrangement.scale
        if not timeline.trace:
            return []
        colour = self.theme.estimate if timeline.is_estimated else self.theme.text
        pressure = scale(AORTA, "mmHg", partial(Scale, _LEAST_MMHG, usual=(50, 150)))
        volume = scale(STROKES, timeline.volume_unit, partial(Scale, 0, from_zero=True))
        return [
            Shown(AORTA, "aortic pressure", "mmHg", colour, pressure, 10, timeline.trace),
            Shown(STROKES, "stroke volume", timeline.volume_unit, self.theme.estimate, volume, 4),
        ]

    def _find_hosts(self) -> None:
        """A measured aorta is laid over the trace, unless the user has put it elsewhere."""
        reference = next((x for x in self.shown.values() if self._is_at(x, ("aortic",))), None)
        wanted = {}
        for key, each in self.shown.items():
            own = self.arrangement.of(key)
            usual = AORTA if each is reference else key
            wanted[key] = (
                "" if own.hidden else key if key in (AORTA, STROKES) else own.over or usual
            )
        for key, over in wanted.items():
            if over:
                self.shown[key].host = self.shown[over if wanted.get(over) == over else key]
        if reference and reference.host and reference.host.key == AORTA:
            reference.colour = self.arrangement.of(reference.key).colour or self.theme.muted
            reference.title = f"measured {reference.title}"

    def _is_at(self, each: Shown, sites: tuple[str, ...]) -> bool:
        if not each.signal or each.key in (AORTA, *self.timeline.uncalibrated):
            return False
        channel = each.signal.channel
        return channel.site in sites and channel.mmhg_per_unit is not None and not channel.recipe

    def _add(self, each: Shown) -> None:
        if not (host := each.host):
            return
        caption = Caption(each.title, each.colour, "", each.unit)
        if each.key in (AORTA, STROKES):
            is_estimate = self.timeline.is_estimated or each.key == STROKES
            origin = "estimated" if is_estimate else "measured"
            caption = Caption(each.title, each.colour, origin, each.unit, is_estimate=is_estimate)
        if host.lane:
            host.lane.captions.append(caption)
        else:
            self.lanes.append(lane := Lane(self.theme, caption, each.scale, each.weight))
            host.lane = lane
        each.lane = lane = host.lane
        if each.key == AORTA:
            self._add_aorta(each, lane)
        elif each.key == STROKES:
            lane.above += [partial(self._paint_marks, "paint_strokes", lane)]
        else:
            self.channel_lanes[each.key] = lane
            width = 1.6 if self._is_smooth and host.key != AORTA else 1
            scale = self.scaled_by(each).scale
            curve = lane.add_curve(each.colour, width, smooth=self._is_smooth, scale=scale)
            each.curves.append((curve, 1))
        if host is each and each.signal and self.has_marks(each.key):
            name = table_of_lane(each.key)
            each.cycles = LaneCycles(
                self, lane, each.scale, lambda: self.timeline.outputs.get(name)
            )

    def _is_chosen(self, host: Shown) -> bool:
        view = self.viewport
        return bool(view.cursors_s) and not view.is_live and view.lane == host.key

    def _add_aorta(self, aorta: Shown, lane: Lane) -> None:
        lines = [x for x in self.shown.values() if self._is_at(x, PERIPHERAL_SITES) and x.host]
        for line in (x for x in lines[:_MOST_FAINT_LINES] if x.host is not aorta and x.signal):
            curve = lane.add_curve(faded(line.colour, 0.3), smooth=self._is_smooth)
            line.curves.append((curve, (line.signal and line.signal.channel.mmhg_per_unit) or 1))
        self._overlays = [
            (signal, lane.add_curve(self.theme.line(3 - number), 1.6, smooth=True))
            for number, signal in enumerate(self.timeline.overlays)
        ]
        aorta.curves.append((lane.add_curve(aorta.colour, 2.2, smooth=True), 1))
        lane.below += [
            partial(self._paint_marks, x, lane) for x in ("paint_band", "paint_ejections")
        ]
        lane.above += [self._paint_legend]
        self.channel_lanes[AORTIC_ESTIMATE] = lane

    def _outline(self, signal: Series, lane: Lane | None = None) -> tuple[FloatArray, FloatArray]:
        is_low = lane and 0 < lane.place.height() < _LOW_LANE  # it cannot show fine detail
        columns = -(-self.columns // 2) if is_low else self.columns
        times_s, values = signal.outline(self.start_s, self.start_s + self.span_s, columns)
        return self.share_of(times_s), values

    def _fit(self, each: Shown, shares: FloatArray, values: FloatArray) -> None:
        """A scale follows its first few seconds, and then stays put. Raw values are followed on."""
        each.found = found = extent(values)
        if found and not each.scale.is_held:
            each.scale.fit(values)
            seen = float(np.ptp(shares[np.isfinite(values)]))
            is_enough = seen >= min(_SETTLES_AFTER_S / self.span_s, 0.5) and found[0] < found[1]
            if is_enough and each.key not in self.timeline.uncalibrated:
                each.scale.settle(found)

    def _mark_beats(self, trace: tuple[FloatArray, FloatArray]) -> None:
        if not (output := self.timeline.beats):
            return
        aorta = self.shown[AORTA]
        heading = output.heading
        beats = output.between(self.start_s - LONGEST_BEAT_S, self.viewport.end_s, 2 * self.columns)
        onsets = self.share_of(beats["onset_s"])
        notches = self.share_of(beats["notch_s"])
        ends = self.share_of(heading.ends_s(beats))
        self._marks = BeatMarks(
            self.theme, aorta.colour, heading, beats, onsets, notches, ends, trace
        )
        if aorta.cycles:
            aorta.cycles.follow(trace, beats)
        self._fit(self.shown[STROKES], onsets, self._marks.volumes)

    def _paint_over(self, painter: QPainter, area: QRectF) -> None:
        view, theme = self.viewport, self.theme
        places = np.clip(self.share_of(np.array(view.cursors_s)), -1, 2) * area.width()
        if len(places) > 1:
            selected = QRectF(places.min(), 0, np.ptp(places), area.height())
            painter.fillRect(selected, faded(theme.line(0), 0.18))
        for x in places.tolist():
            painter.fillRect(QRectF(x - 0.5, 0, 1.5, area.height()), faded(theme.text, 0.9))
        if view.marker_s is not None:
            x = min(max((view.marker_s - self.start_s) / self.span_s, -1), 2) * area.width()
            painter.fillRect(QRectF(x - 0.5, 0, 1.5, area.height()), QColor(theme.good))
            painter.setFont(font(13, bold=True))
            painter.setPen(QColor(theme.good))
            painter.drawText(QPointF(x + 4, 13), "M")

    def _paint_legend(self, painter: QPainter, area: QRectF) -> None:
        painter.setFont(font(12, bold=True))
        for number, (signal, _) in enumerate(self._overlays):
            painter.setPen(faded(self.theme.line(3 - number), 1))
            painter.drawText(6, 15 * (number + 1), signal.channel.name)

    def _paint_marks(self, what: str, lane: Lane, painter: QPainter, area: QRectF) -> None:
        if self._marks and (area.height() >= _LOW_LANE or what == "paint_strokes"):
            getattr(self._marks, what)(painter, area, lane)
