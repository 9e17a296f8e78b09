"""Decides what a measure is given in a session, and declares the output that it makes there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from workstation.analysis import guard
from workstation.analysis.aorta.lines import estimated_from
from workstation.model.channel import MAX_RATE_HZ, Channel
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.columns import Mark
from workstation.model.results.heading import Heading
from workstation.model.species import Species
from workstation.plugin_api import Measure

_LONGEST_CYCLE_S = 600
_LONGEST_LOOKAHEAD_S = 60
_FEWEST_SAMPLES = 2


@dataclass(frozen=True)
class Needs:
    """What meets a measure's needs in one session."""

    channels: Mapping[str, Channel] = field(default_factory=dict)
    """By each of its `needs_sites`."""
    tables: Mapping[str, str] = field(default_factory=dict)
    """The name of the output for each of its `needs_outputs`."""
    behind_tables: tuple[str, ...] = ()
    """The channels from which those outputs are made."""


def needs_of(measure: Measure, own: Channel, channels: Sequence[Channel]) -> Needs | None:
    """Find the first other channel at each site that a measure needs; None if one is lacking."""
    at_site = {x.site: x for x in reversed(channels) if x.name != own.name}
    if not at_site.keys() >= set(measure.needs_sites):
        return None
    tables = {}
    behind = []
    for key in measure.needs_outputs:
        if key == AORTIC_ESTIMATE and (lines := estimated_from(channels)):
            tables[key] = AORTIC_ESTIMATE
            behind += lines
        elif key in at_site or key == own.site:
            tables[key] = at_site.get(key, own).name
            behind.append(tables[key])
        else:
            return None
    return Needs({site: at_site[site] for site in measure.needs_sites}, tables, tuple(behind))


def marks_of(measure: Measure | type[Measure]) -> tuple[Mark, ...]:
    """A plugin from before there were marks may have something else under that name."""
    marks = measure.marks
    if isinstance(marks, tuple | list) and all(isinstance(x, Mark) for x in marks):
        return tuple(marks)
    return ()


def rate_hz_of(measure: Measure, channel: Channel, species: Species) -> float:
    with guard.blamed_on(measure.name):
        rate_hz = float(measure.rate_hz(species, channel.rate_hz))
        if not 0 < rate_hz <= max(MAX_RATE_HZ, channel.rate_hz):
            raise ValueError(f"rate_hz is {rate_hz}, and must be from 0 to {MAX_RATE_HZ}")
    return rate_hz


def heading_of(measure: Measure, channel: Channel, species: Species, needs: Needs) -> Heading:
    rate_hz = rate_hz_of(measure, channel, species)
    with guard.blamed_on(measure.name):
        longest_s = guard.checked_duration(
            measure.longest_s(species), "longest_s", _LONGEST_CYCLE_S
        )
        lookahead_s = measure.lookahead_s(species)
        guard.checked_duration(lookahead_s, "lookahead_s", _LONGEST_LOOKAHEAD_S)
    unit = "mmHg" if measure.needs_mmhg else channel.unit
    others = [*(x.name for x in needs.channels.values()), *needs.behind_tables]
    return Heading(
        name=channel.name,
        channel=channel.name,
        site=channel.site,
        measure=measure.name,
        version=measure.version,
        begins=measure.begins,
        columns=tuple(replace(x, unit=unit) if x.unit is None else x for x in measure.columns),
        start_title=str(measure.start_title),
        marks=marks_of(measure),
        cycle=str(measure.cycle_title),
        absent=str(measure.no_cycle_reason),
        longest_s=max(longest_s, _FEWEST_SAMPLES / rate_hz),
        lookahead_s=max(lookahead_s, 1 / rate_hz),
        other_channels=tuple(name for name in dict.fromkeys(others) if name != channel.name),
        other_tables=tuple(needs.tables.values()),
    )
