"""Which channels an estimator is given, and whether they will do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES, PERIPHERAL_SITES, Channel
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import MEASURED
from workstation.model.species import Species
from workstation.plugin_api import AorticEstimator, Report, Window


class Measured(AorticEstimator[None]):
    """Stands in for an estimator where the only line is in the aorta itself."""

    name = MEASURED
    title = "The aortic line itself"
    version = "1"
    accepts_sites = ("aortic",)

    def identify(self, window: Window) -> None:
        return None

    def reconstruct(self, window: Window, model: None) -> FloatArray:
        return window.lines[0].samples

    def report(self, model: None) -> Report:
        return Report(method="aortic line")

    def lookback_s(self, species: Species) -> float:
        return 0.0

    def lookahead_s(self, species: Species) -> float:
        return 0.0


def has_only_aortic(channels: Sequence[Channel]) -> bool:
    sites = {channel.site for channel in channels}
    return "aortic" in sites and sites.isdisjoint(PERIPHERAL_SITES)


def estimated_from(channels: Sequence[Channel]) -> list[str]:
    """The names of the arterial lines from which beats would be found."""
    recorded = [channel for channel in channels if not channel.recipe]
    sites = ("aortic",) if has_only_aortic(recorded) else PERIPHERAL_SITES
    return [channel.name for channel in recorded if channel.site in sites]


def offered_lines(channels: Sequence[Channel], species: Species) -> list[Channel]:
    """Take the site from each channel that no estimator is to see.

    Those are the calculated ones, and any arterial line that is unfit while another is not.
    """
    is_any_fit = not why_no_line(channels, species)
    return [
        replace(c, site="")
        if c.recipe or (is_any_fit and c.site in ARTERIAL_SITES and _why_unfit(c, species))
        else c
        for c in channels
    ]


def why_no_line(channels: Sequence[Channel], species: Species) -> str:
    """Say why no arterial line can be analysed, or return "" if one can."""
    names = estimated_from(channels)
    troubles = [_why_unfit(channel, species) for channel in channels if channel.name in names]
    return (troubles[0] if all(troubles) else "") if troubles else "There is no arterial line."


def lines_for(
    estimator: AorticEstimator[Any], channels: Sequence[Channel], species: Species
) -> list[int]:
    """Indices of the channels that `estimator` may see."""
    chosen = [i for i, channel in enumerate(channels) if channel.site in estimator.accepts_sites]
    if len(chosen) < max(estimator.min_lines, 1):
        raise WorkstationError(
            f"The estimator '{estimator.name}' needs {max(estimator.min_lines, 1)} or more lines "
            f"at these sites: {', '.join(estimator.accepts_sites)}. It has {len(chosen)}."
            + " With one line, choose 'auto'."
            * (len(chosen) == 1 and channels[chosen[0]].site in PERIPHERAL_SITES)
        )
    for site in estimator.needs_sites:
        if site not in {channels[index].site for index in chosen}:
            raise WorkstationError(f"The estimator '{estimator.name}' needs a {site} line.")
    for index in chosen:
        if trouble := _why_unfit(channels[index], species):
            raise WorkstationError(trouble)
    return chosen


def _why_unfit(channel: Channel, species: Species) -> str:
    if channel.mmhg_per_unit is None:
        stated = f"is in '{channel.unit}'" if channel.unit else "has no unit"
        return (
            f"Channel '{channel.name}' {stated}, so it cannot be analysed as pressure. It must "
            f"be in mmHg, kPa, Pa or cmH2O. In a table, head it '{channel.name} (mmHg)'; for "
            "volts or counts, open the file and use Edit > Correct a calibration."
        )
    if channel.rate_hz < (slowest_hz := max(25.0, 8 / species.resting_beat_s)):
        return (
            f"Channel '{channel.name}' is sampled at {channel.rate_hz:g} Hz, which is too slow "
            f"for a {species.name}'s pulse: it needs {slowest_hz:.0f} Hz or more."
        )
    return ""
