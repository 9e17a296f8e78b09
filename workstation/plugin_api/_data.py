"""What passes between the host and a plugin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from workstation.model.arrays import FloatArray
from workstation.model.results.catheter import Catheter
from workstation.model.species import Species


@dataclass(frozen=True, kw_only=True)
class Line:
    """One channel's part of a window."""

    name: str
    site: str
    samples: FloatArray
    """In mmHg. The plugin's own copy."""
    recorded_hz: float = math.inf
    """Its rate before the host resampled it."""
    catheter: Catheter | None = None
    """What the line's last flush showed of it, if anything. `samples` are not corrected for it."""


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the host's valve network makes of the good arterial lines, in the aorta's time.

    Each signal has a value for every sample of its window, and NaN where the network has not
    answered: just after a fault, and live for the newest samples.
    """

    pressure_mmhg: FloatArray
    error_mmhg: FloatArray
    """The mean absolute error that it expects in the shape of that pressure."""
    flow_mmhg: FloatArray
    """Flow through the valve times the aorta's impedance, on no known scale."""
    openings_s: FloatArray
    closings_s: FloatArray
    """The first may come before the first opening."""


@dataclass(frozen=True, kw_only=True)
class Window:
    """Clean signal: the lines have one length and one clock, with no NaN and no known artefact.

    The host knows the artefacts of arterial lines only. Any other line is the plugin's to judge.
    """

    lines: tuple[Line, ...]
    rate_hz: float
    species: Species
    beat_s: float
    """The typical length of a beat around this window; with no arterial line, the species'."""
    start_s: float = 0.0
    at_s: float = math.nan
    """In `identify`, the moment from which the model will be used."""
    weight_kg: float = math.nan
    """The animal's, if it is known."""
    reading: Reading | None = None
    """None where no line is arterial."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """What an estimator tells the user about a model. The session keeps it."""

    method: str = ""
    """A few words for the window; the estimator's name if left empty."""
    confidence: float | None = None
    """From 0 (a guess) to 1."""
    warning: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    """What was identified, under names that carry their units."""
    curves: Mapping[str, Sequence[float] | FloatArray] = field(default_factory=dict)
    """Likewise, for rows of up to 256 numbers, such as a frequency response."""
    beat_s: float | None = None
    """The length of a beat, where no line is arterial and so the host cannot find it."""


@dataclass(frozen=True, kw_only=True)
class Trace:
    """Aortic pressure, estimated or measured. It has NaN only outside valid beats."""

    pressure_mmhg: FloatArray
    rate_hz: float
    species: Species
    start_s: float = 0.0
    lines: tuple[Line, ...] = ()
    """What it was made from, on its clock, with NaN wherever a line had a fault."""
    flow_mmhg: FloatArray | None = None
    """As `Reading.flow_mmhg`, on this trace's clock."""
    weight_kg: float = math.nan

    def span(self, start_s: float, stop_s: float) -> slice:
        """From the sample nearest `start_s` to the one nearest `stop_s`, both included."""
        first, last = (round((t - self.start_s) * self.rate_hz) for t in (start_s, stop_s))
        return slice(max(first, 0), max(last + 1, 0))

    def between(self, start_s: float, stop_s: float) -> FloatArray:
        return self.pressure_mmhg[self.span(start_s, stop_s)]
