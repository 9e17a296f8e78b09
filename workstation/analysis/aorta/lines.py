"""Which channels an estimator is given, and whether they will do."""

from collections.abc import Sequence
from typing import Any

from workstation.model.arrays import FloatArray
from workstation.model.channel import PERIPHERAL_SITES, Channel
from workstation.model.errors import WorkstationError
from workstation.model.results import MEASURED
from workstation.model.species import Species
from workstation.plugin_api import AorticEstimator, Report, Window


class Measured(AorticEstimator[None]):
    """Stands in for an estimator where the only line is in the aorta itself."""

    name = MEASURED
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
    slowest_hz = max(25.0, 8 / species.resting_beat_s)
    for channel in (channels[index] for index in chosen):
        if channel.mmhg_per_unit is None:
            stated = f"is in '{channel.unit}'" if channel.unit else "has no unit"
            raise WorkstationError(
                f"Channel '{channel.name}' {stated}, so it cannot be analysed as pressure. It must "
                f"be in mmHg, kPa, Pa or cmH2O. In a table, head it '{channel.name} (mmHg)'; for "
                "volts or counts, open the file and use Edit > Correct a calibration."
            )
        if channel.rate_hz < slowest_hz:
            raise WorkstationError(
                f"Channel '{channel.name}' is sampled at {channel.rate_hz:g} Hz, which is too slow "
                f"for a {species.name}'s pulse: it needs {slowest_hz:.0f} Hz or more."
            )
    return chosen
