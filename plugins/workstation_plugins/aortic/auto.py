"""The default: the valve network's trace and blind identification together."""

import math
from dataclasses import dataclass, replace

import numpy as np

from workstation.plugin_api import AorticEstimator, CannotEstimate, FloatArray, Report, Window
from workstation.plugin_api.numerics import advanced, lag_behind
from workstation_plugins.aortic._candidates import confidence_for
from workstation_plugins.aortic._filters import FilterParameters, LineFilters
from workstation_plugins.aortic.multi_site import MultiSite

_FILTER_SHARE = 0.6
_USUAL_GAP = 0.4
"""Of the trace's standard deviation. A filter that is farther from the network counts for less."""
_FEWEST_OPENINGS = 4


@dataclass(frozen=True)
class Blend:
    filters: LineFilters | None
    """None while there are too few beats to identify them."""
    filter_share: float
    report: Report


class Auto(AorticEstimator[Blend]):
    """A weighted mean of two estimates that err in different ways.

    The network knows catheters, hum, sizes and rhythms, but only as its simulated population had
    them. The filters of `multi-site` assume less about the heart, and cannot invent a feature.
    """

    name = "auto"
    title = "Automatic"
    version = "2"
    description = "The valve network and multi-site identification together, from any good lines"
    citation = "A network trained on simulation, with tube-load and adaptive identification"
    api_version = 2
    builds_on_reading = True
    parameters: FilterParameters = FilterParameters()

    def identify(self, window: Window) -> Blend:
        blind = MultiSite(self.parameters)
        if (reading := window.reading) is None:
            filters = blind.identify(window)
            return Blend(filters, 1.0, filters.report)
        is_read = np.isfinite(reading.pressure_mmhg)
        if not is_read.any():
            raise CannotEstimate("no regular pulse")
        error_mmhg = float(reading.error_mmhg[is_read].mean()) * math.sqrt(math.pi / 2)
        if len(reading.openings_s) < _FEWEST_OPENINGS:
            return Blend(None, 0.0, _report(Report(), 0.0, error_mmhg))
        window = _corrected(window)
        filters = blind.identify_sized(window, window.weight_kg / window.species.weight_kg)
        filters, gap_mmhg = _matched(blind, filters, window, reading.pressure_mmhg)
        distance = gap_mmhg / (_USUAL_GAP * reading.pressure_mmhg[is_read].std())
        share = _FILTER_SHARE / (1 + distance**4)
        return Blend(
            filters, share, _report(filters.report, share, math.hypot(error_mmhg, gap_mmhg / 2))
        )

    def reconstruct(self, window: Window, model: Blend) -> FloatArray:
        read = window.reading.pressure_mmhg if window.reading else np.zeros(1)
        if model.filters is None:
            return read
        filtered = MultiSite(self.parameters).reconstruct(_corrected(window), model.filters)
        return read + model.filter_share * (filtered - read)

    def report(self, model: Blend) -> Report:
        return model.report


def _corrected(window: Window) -> Window:
    """Undo each catheter that a flush test has shown to ring."""
    lines = [
        replace(line, samples=line.catheter.corrected(line.samples, window.rate_hz))
        if line.catheter and line.catheter.rings(window.species)
        else line
        for line in window.lines
    ]
    return replace(window, lines=tuple(lines))


def _matched(
    blind: MultiSite, filters: LineFilters, window: Window, read: FloatArray
) -> tuple[LineFilters, float]:
    """Give the filters the network's timing and mean. Also returns the RMS gap that is left."""
    behind = filters.kernels.shape[1] - filters.lookahead
    inner = slice(behind, -filters.lookahead)
    most = round(min(0.1 * window.species.time_scale, 0.4 * window.beat_s) * window.rate_hz)
    lag = lag_behind(blind.reconstruct(window, filters)[inner], read[inner], most)
    kernels = advanced(filters.kernels, lag)
    filters = replace(filters, kernels=kernels / kernels.sum())
    gaps = (read - blind.reconstruct(window, filters))[inner]
    if not len(gaps := gaps[np.isfinite(gaps)]):
        raise CannotEstimate("no regular pulse")
    return replace(filters, offset_mmhg=filters.offset_mmhg + gaps.mean()), float(gaps.std())


def _report(blind: Report, filter_share: float, error_mmhg: float) -> Report:
    values = {**blind.values, "filter_share": filter_share, "expected_error_mmhg": error_mmhg}
    method = f"network and {blind.method}" if blind.method else "network"
    return replace(blind, method=method, confidence=confidence_for(error_mmhg), values=values)
