"""Whether the animal has a pulse, by all its arterial lines together."""

from collections.abc import Mapping

from workstation.live.line_watch import LineWatch, Vitals

LOST_S = 4.0
"""Of usable samples with no beat. It is nearly two of the longest beats."""
_BACK_S = 3.0
"""How long a pulse must last, since knocks on a line can pass for one for a moment."""


class PulseWatch:
    """Follows the arterial lines a step at a time, and knows which of them speak for the animal."""

    def __init__(self) -> None:
        self.is_lost = False
        self.has_had_pulse = False
        self.blind_s = 0.0
        """How long no line has spoken for the animal."""
        self.witnesses: dict[str, Vitals] = {}
        """The lines that are usable now, but for those that have failed."""
        self._failed: set[str] = set()
        """The lines that lay flat while another had a pulse: clotted, kinked, or below a clamp."""
        self._still_s = 0.0
        self._beating_s = 0.0

    def judge(self, lines: Mapping[str, LineWatch], step_s: float) -> None:
        usable = {name: line.vitals for name, line in lines.items() if line.vitals}
        pulsing = {name for name, vitals in usable.items() if vitals.has_pulse}
        self._failed -= pulsing
        if any(lines[name].has_beat for name in pulsing):
            self._failed |= {name for name, vitals in usable.items() if not vitals.beating_slices}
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
