"""Whether the animal has a pulse, by all its arterial lines together."""

from collections.abc import Mapping

from workstation.live.monitoring.line_watch import LineWatch, Vitals

LOST_S = 4.0
"""Of usable samples with no beat. It is nearly two of the longest beats."""
_BACK_S = 3.0
"""How long a pulse must last, since knocks on a line can pass for one for a moment."""
_SUNK_MMHG = 10.0
"""A flat line that sinks by this much, with no pulse elsewhere, may be following the animal."""
_ALONE_S = 20.0
"""How long flat lines are left out with no other usable: enough to zero or flush the good one."""


class PulseWatch:
    """Follows the arterial lines a step at a time, and knows which of them speak for the animal."""

    def __init__(self) -> None:
        self.is_lost = False
        self.has_had_pulse = False
        self.blind_s = 0.0
        """How long no line has spoken for the animal."""
        self.witnesses: dict[str, Vitals] = {}
        """The lines that are usable now, but for those that have failed."""
        self._failed: dict[str, float] = {}
        """The lines that lay flat while another had a pulse, and the mean of each in mmHg then.

        Such a line is clotted, kinked, or below a clamp.
        """
        self._still_s = 0.0
        self._beating_s = 0.0

    def judge(self, lines: Mapping[str, LineWatch], step_s: float) -> None:
        usable = {name: line.vitals for name, line in lines.items() if line.vitals}
        pulsing = {name for name, vitals in usable.items() if vitals.has_pulse}
        for name in self._failed.keys() & usable.keys():
            has_sunk = usable[name].mean_mmhg <= self._failed[name] - _SUNK_MMHG
            if name in pulsing or (has_sunk and not pulsing):
                del self._failed[name]
        if any(lines[name].has_beat for name in pulsing):
            self._failed |= {
                name: x.mean_mmhg for name, x in usable.items() if not x.beating_slices
            }
        if self.blind_s >= _ALONE_S:
            self._failed = {name: x for name, x in self._failed.items() if name not in usable}
        self.witnesses = {name: x for name, x in usable.items() if name not in self._failed}
        if not self.witnesses:
            self.blind_s += step_s
            return
        self.blind_s = 0.0
        has_beat = any(lines[name].has_beat for name in usable)
        self._still_s = 0.0 if has_beat else self._still_s + step_s
        self._beating_s = self._beating_s + step_s if pulsing else 0.0
        self.has_had_pulse |= bool(pulsing)
        if self._still_s >= LOST_S:
            self.is_lost = self.has_had_pulse
        elif has_beat and self._beating_s >= _BACK_S:
            self.is_lost = False
