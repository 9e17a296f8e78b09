"""Where a long analysis is cut into parts that run side by side, and how they join again.

The cuts depend on the recording alone, so the results do not depend on the number of cores.
"""

import math
from dataclasses import replace

import numpy as np

from workstation.model.channel import ARTERIAL_SITES
from workstation.model.recording import Recording
from workstation.model.results.analysis import Provenance, Update

PART_S = 900.0
_SHORTEST_LEAD_S = 30.0
_LONE_LINE_LEAD_S = 200.0
"""A lone line is compared with its own last three minutes, to find a clot."""


def seams_of(recording: Recording) -> list[float]:
    """When each part begins."""
    count = max(round(recording.duration_s / PART_S), 1)
    return [recording.start_s + recording.duration_s * i / count for i in range(count)]


def lead_s(provenance: Provenance) -> float:
    """How long before its seam a part must begin; infinite if this analysis cannot be cut."""
    if provenance.live or not set(provenance.lines.values()) <= set(ARTERIAL_SITES):
        return math.inf
    least_s = _LONE_LINE_LEAD_S if len(provenance.lines) == 1 else _SHORTEST_LEAD_S
    return max(least_s, provenance.delay_s) if provenance.delay_s < PART_S / 3 else math.inf


def cut_near(seam_s: float, update: Update) -> float:
    """The end of the beat that lies across a seam, so that no beat is of two parts."""
    ends_s = [beat.onset_s + beat.duration_s for beat in update.beats if beat.onset_s < seam_s]
    return float(np.nanmax([seam_s, *ends_s]))


def before(cut_s: float, update: Update, whole: Provenance) -> Update:
    """What belongs to the part that ends at `cut_s`."""
    return replace(
        update,
        trace=update.trace[: _count_before(cut_s, update, whole)],
        beats=tuple(x for x in update.beats if x.onset_s + x.duration_s / 2 < cut_s),
        models=tuple(x for x in update.models if x.time_s < cut_s),
        faults=tuple(x for x in update.faults if x.time_s + x.duration_s < cut_s),
    )


def after(cut_s: float, update: Update, whole: Provenance) -> Update:
    """What belongs to the part that begins at `cut_s`, of all its results until past then."""
    count = _count_before(cut_s, update, whole)
    in_force = [replace(x, time_s=cut_s) for x in update.models if x.time_s <= cut_s][-1:]
    return replace(
        update,
        trace_start=update.trace_start + count,
        trace=update.trace[count:],
        beats=tuple(x for x in update.beats if x.onset_s + x.duration_s / 2 >= cut_s),
        models=(*in_force, *(x for x in update.models if x.time_s > cut_s)),
        faults=tuple(x for x in update.faults if x.time_s + x.duration_s >= cut_s),
    )


def trace_end_s(update: Update, whole: Provenance) -> float:
    return whole.start_s + (update.trace_start + len(update.trace)) / whole.rate_hz


def _count_before(cut_s: float, update: Update, whole: Provenance) -> int:
    return max(round((cut_s - whole.start_s) * whole.rate_hz) - update.trace_start, 0)
