"""Which numbers are shown as readouts and trends: the user's choice, or else the usual ones."""

from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.tables.quantities import Quantity, quantities_by_key
from workstation.sessions.timeline import Timeline

_BEAT_TILES = (
    "rate_bpm",
    "ejection_s",
    "stroke_volume",
    "cardiac_output",
    "ppv_percent",
    "svv_percent",
)
_PRESSURES = ("systolic_mmhg", "mean_mmhg", "diastolic_mmhg", "end_diastolic_mmhg")
_BEAT_TRENDS = (*_PRESSURES, "rate_bpm", "stroke_volume")


def main_key(table: str) -> str:
    """The key of the tile that has a channel's main numbers together."""
    return f"{table}:"


def tile_keys(timeline: Timeline, layout: ChartLayout) -> list[str]:
    """The keys of the tiles to show, of those that this timeline has."""
    known = {*quantities_by_key(timeline), *map(main_key, timeline.channel_outputs)}
    keys = _usual_tiles(timeline) if layout.tiles is None else layout.tiles
    return [key for key in dict.fromkeys(keys) if key in known]


def trend_quantities(timeline: Timeline, layout: ChartLayout) -> list[Quantity]:
    known = quantities_by_key(timeline)
    keys = _usual_trends(timeline) if layout.trends is None else layout.trends
    return [known[key] for key in dict.fromkeys(keys) if key in known]


def _usual_tiles(timeline: Timeline) -> list[str]:
    """The measured pressures come first. With no aortic trace, each channel has two tiles."""
    headings = [output.heading for output in timeline.channel_outputs.values()]
    if timeline.trace:
        lines = [x.name for x in headings if x.find("systolic_mmhg") and x.site != "aortic"]
        others = [x.name for x in headings if x.site in ("venous", "airway", "")]
        return [
            *map(main_key, [*lines, *others][:4]),
            *(f"{AORTIC_ESTIMATE}:{x}" for x in _BEAT_TILES),
        ]
    keys = [key for x in headings[:14] for key in (main_key(x.name), f"{x.name}:rate_bpm")]
    more = ("dpdt_max_mmhg_s", "dpdt_min_mmhg_s", "tau_weiss_s") if len(headings) < 3 else ()
    return [*keys, *(f"{x.name}:{name}" for x in headings for name in more)]


def _usual_trends(timeline: Timeline) -> list[str]:
    if timeline.trace:
        return [f"{AORTIC_ESTIMATE}:{name}" for name in _BEAT_TRENDS]
    headings = [output.heading for output in timeline.channel_outputs.values()]
    headings.sort(key=lambda heading: not heading.site)
    keys = []
    for x in headings[:2]:
        names = [name for name in _PRESSURES if x.find(name)] or [x.columns[0].name]
        keys += [f"{x.name}:{name}" for name in names]
    return [*keys, *[f"{x.name}:rate_bpm" for x in headings if x.find("rate_bpm")][:1]]
