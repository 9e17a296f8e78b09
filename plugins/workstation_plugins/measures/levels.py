"""The mean, least and greatest value of each second: for a vein, and for any other channel."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from workstation.plugin_api import Column, Cycles, Excerpt, Measure, Species
from workstation.plugin_api.numerics import Spans, gaussian
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._series import placed_spans

_MOST_MEAN_MMHG, _MOST_SWING_MMHG = 30.0, 22.0


def _columns(suffix: str, unit: str | None) -> tuple[Column, ...]:
    return (
        Column(f"mean{suffix}", "mean", unit, "Mean of the second", pooled="time"),
        Column(f"minimum{suffix}", "minimum", unit, "Least sample of the second", pooled="least"),
        Column(f"maximum{suffix}", "maximum", unit, "Greatest of the second", pooled="greatest"),
    )


class Levels(Measure):
    name = "levels"
    version = "1"
    api_version = 4
    description = "Mean, minimum and maximum of a channel that no other measure serves"
    sites: ClassVar[tuple[str, ...]] = ("",)
    begins = "The start of each second, or each sample of a slower channel"
    cycle_title = "second"
    columns = _columns("", None)

    def rate_hz(self, species: Species, recorded_hz: float) -> float:
        return recorded_hz

    def longest_s(self, species: Species) -> float:
        return 2.0

    def measure(self, excerpt: Excerpt) -> Cycles:
        samples, rate_hz = excerpt.samples, excerpt.rate_hz
        first_s, last_s = excerpt.start_s, excerpt.start_s + (len(samples) - 1) / rate_hz
        whole_s = np.arange(math.ceil(first_s), math.floor(last_s + 1e-6) + 1)
        starts = np.unique(np.append(0, np.ceil((whole_s - first_s) * rate_hz - 1e-6)))
        starts = starts[starts < len(samples)]
        seconds = Spans(starts, np.append(starts[1:], len(samples)), len(samples))
        found = self._measured(
            excerpt, Cycles(starts=starts, ends=seconds.stops, values={}), seconds
        )
        return replace(found, reasons=self._reasons(excerpt, seconds))

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        return self._measured(excerpt, placed, placed_spans(placed, len(excerpt.samples))[2])

    def _measured(self, excerpt: Excerpt, placed: Cycles, seconds: Spans) -> Cycles:
        samples = excerpt.samples
        found = seconds.mean(samples), seconds.min(samples), seconds.max(samples)
        return replace(placed, values={x.name: y for x, y in zip(self.columns, found, strict=True)})

    def _reasons(self, excerpt: Excerpt, seconds: Spans) -> list[str]:
        return []


class Vein(Levels):
    name = "vein"
    description = "Mean, minimum and maximum of a venous pressure"
    sites = ("venous",)
    needs_mmhg = True
    columns = _columns("_mmhg", "mmHg")

    def _reasons(self, excerpt: Excerpt, seconds: Spans) -> list[str]:
        smooth = gaussian(
            excerpt.samples, min(0.012 * excerpt.species.time_scale * excerpt.rate_hz, 30)
        )
        mean, swing = seconds.mean(smooth), seconds.max(smooth) - seconds.min(smooth)
        is_high = (mean > _MOST_MEAN_MMHG) | (swing > _MOST_SWING_MMHG)
        return judging.first_reasons(
            (
                is_high | judging.mostly(is_high),
                "too high for a vein, check the catheter and its site",
            ),
            (mean < -15, "far below zero, check the calibration"),
            (swing < 1e-6, "flat, check the cable"),
            ((np.abs(mean) < 1) & (swing < 0.3), "open to air"),
        )
