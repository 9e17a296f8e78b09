"""Tells an arterial line that is open to air from an arrest that has sunk as low."""

import math

import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.species import Species

LOW_MMHG = 8.0
"""A transducer in air reads less than this, unless its zero is far out. An arrest may too."""
ZERO_MMHG = 2.0
"""A zeroed transducer in air reads within this of zero, and an arrest settles higher."""
_DROP_S = 0.25
"""The longest that air takes from twice `LOW_MMHG` to it, in a human.

That is a time constant of 0.36 s. The arteries of an arrest empty more slowly.
"""


class AirWatch:
    """Follows one artery, a slice at a time. Where the evidence is weak, it is on the animal."""

    def __init__(self, rate_hz: float, species: Species) -> None:
        self._lag = math.ceil(_DROP_S * species.time_scale * rate_hz)
        self._is_in_air = True
        """A line that begins low is in air."""
        self._was_seen = True
        """Whether the last slice ended in sight."""

    def judge(
        self, pressure: FloatArray, is_seen: NDArray[np.bool_], own: slice, *, has_sunk: bool
    ) -> bool:
        """Return whether the `own` part of a stretch is in air, or is dropping to it.

        `is_seen` is false in gaps and flushes. `has_sunk` says that the animal itself has just
        been as low as air, so that a knock or a compression can drop back there.
        """
        is_low = (_is_mostly_low(pressure[x][is_seen[x]]) for x in (slice(own.start), own))
        stays = self._is_in_air and any(is_low)
        if is_seen[own].any() and not stays:
            arrives = self._drops(pressure, is_seen, own) or self._is_found(pressure, is_seen, own)
            self._is_in_air = arrives and not has_sunk
        self._was_seen = bool(is_seen[own][-1])
        return self._is_in_air

    def _drops(self, pressure: FloatArray, is_seen: NDArray[np.bool_], own: slice) -> bool:
        """Whether it is seen to drop to air, in the slice or after it, and not to beat again."""
        ends = np.arange(max(own.start, self._lag), len(pressure))
        starts = ends - self._lag
        is_drop = (pressure[starts] > 2 * LOW_MMHG) & (pressure[ends] < LOW_MMHG)
        drops = ends[is_drop & is_seen[starts] & is_seen[ends]]
        return any(_is_mostly_low(pressure[end:]) for end in drops)

    def _is_found(self, pressure: FloatArray, is_seen: NDArray[np.bool_], own: slice) -> bool:
        """Whether it reads about zero after a gap or a flush, which would have hidden a drop."""
        hidden = np.flatnonzero(~is_seen[: own.stop])
        if self._was_seen and not len(hidden):
            return False
        after = pressure[hidden[-1] + 1 if len(hidden) else own.start :]
        return len(after) > 0 and float(np.median(after)) < ZERO_MMHG


def _is_mostly_low(pressure: FloatArray) -> bool:
    """Whether a stretch lies as low as air, and does not merely dip there between beats."""
    return 2 * int(np.count_nonzero(pressure < LOW_MMHG)) > len(pressure)
