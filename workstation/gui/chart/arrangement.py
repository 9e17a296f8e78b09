"""The lanes' order, heights, colours and scales, which outlive any one chart."""

from collections.abc import Callable, Sequence
from typing import Any

from workstation.gui.drawing.scale import Scale
from workstation.model.recording import Span
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.heading import Heading
from workstation.model.rigs.chart_layout import LEAST_HEIGHT, MOST_HEIGHT, ChartLayout, LaneLayout

AORTA = ":aortic"
STROKES = ":stroke"
_USUAL = LaneLayout()


def table_of_lane(key: str) -> str:
    """Name the output that a lane shows. With no lane, that is the aortic beats."""
    return AORTIC_ESTIMATE if key in (AORTA, STROKES, "") else key


def lane_of(heading: Heading) -> str:
    return AORTA if heading.name == AORTIC_ESTIMATE else heading.channel


class Arrangement:
    """Changes a layout, and calls `changed` each time. Lanes are known by their keys."""

    def __init__(self, layout: ChartLayout, changed: Callable[[], None] = lambda: None) -> None:
        self.layout, self._changed = layout, changed
        self.revision = self._forgettings = 0
        self._scales: dict[tuple[str, str], Scale] = {}

    def of(self, key: str) -> LaneLayout:
        return self.layout.lanes.get(key, _USUAL)

    def structure(self) -> object:
        """All that a chart must be built anew for."""
        looks = (
            (key, x.colour, x.hidden, x.over, x.marks is not None, x.marks)
            for key, x in self.layout.lanes.items()
        )
        whole = self._forgettings, self.layout.time_of_day, *self.layout.order
        return *whole, *(look for look in looks if any(look[1:]))

    def ordered(self, keys: Sequence[str]) -> list[str]:
        """Put keys in the user's order. Those that it lacks keep their places."""
        known = iter(key for key in dict.fromkeys(self.layout.order) if key in keys)
        return [next(known) if key in self.layout.order else key for key in keys]

    def scale(self, key: str, unit: str, make: Callable[[], Scale]) -> Scale:
        """A lane's scale, which is the same one for every chart."""
        if (key, unit) not in self._scales:
            self._scales[key, unit] = scale = make()
            if (own := self.of(key)).limits and own.unit == unit:
                scale.hold(*own.limits)
        return self._scales[key, unit]

    def forget_scales(self) -> None:
        """Let the scales that the user has not set find their ranges again."""
        self._scales.clear()
        self._forgettings += 1

    def set_limits(self, key: str, unit: str, limits: Span) -> None:
        if 1e-9 * max(map(abs, limits)) + 1e-12 < limits[1] - limits[0] < 1e30:
            self._scales[key, unit].hold(*limits)
            self.change(key, limits=limits, unit=unit)

    def stretch(self, key: str, factor: float) -> None:
        self.change(key, height=min(max(self.of(key).height * factor, LEAST_HEIGHT), MOST_HEIGHT))

    def swap(self, keys: Sequence[str], first: str, second: str) -> None:
        other = {first: second, second: first}
        self.layout.order = [other.get(key, key) for key in self.ordered(keys)]
        self.touch()

    def change(self, key: str, **values: Any) -> None:
        lanes = {**self.layout.lanes, key: self.of(key).model_copy(update=values)}
        self.layout.lanes = {key: own for key, own in lanes.items() if own != _USUAL}
        self.touch()

    def toggle_time_of_day(self) -> None:
        self.layout.time_of_day = not self.layout.time_of_day
        self.touch()

    def reset(self) -> None:
        self.layout.order, self.layout.lanes = [], {}
        self.forget_scales()
        self.touch()

    def touch(self) -> None:
        """Note that the layout has changed."""
        self.revision += 1
        self._changed()
