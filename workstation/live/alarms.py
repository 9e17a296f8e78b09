"""What is wrong with a live session at this moment, in words that say what to do."""

from workstation.devices.rig import AlarmLimits
from workstation.live.readout import Readout
from workstation.live.session import LiveSession

LIMIT_TITLES = {
    "systolic_mmhg": "Systolic pressure",
    "diastolic_mmhg": "Diastolic pressure",
    "mean_mmhg": "Mean pressure",
    "rate_bpm": "Heart rate",
}
LOW_DISK_S = 1800.0
_BEYOND_S, _BLIND_S = 3.0, 12.0
"""How long a value must be beyond its limit, or absent, before it is an alarm."""


def equipment_alarms(session: LiveSession) -> dict[str, str]:
    """List the present alarms about the device, the disk and the cuffs, by topic."""
    alarms = {}
    if not session.status.has_ended and (session.is_silent or session.silent_channels):
        which = "" if session.is_silent else f" from {', '.join(session.silent_channels)}"
        alarms["silence"] = (
            f"No samples are arriving{which}. Check the device and its cable; "
            "sampling resumes by itself."
        )
    if session.take and session.take.trouble:
        alarms["disk"] = (
            f"{session.take.trouble} New samples are held in memory, and are not yet safe."
        )
    if session.status.cuffs and session.status.cuffs.trouble:
        alarms["cuffs"] = session.status.cuffs.trouble
    return alarms


class LimitWatch:
    """A heart that has stopped has no valid beats to be beyond a limit, so that is an alarm too."""

    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}
        self._has_seen_beats = False

    def alarms(self, limits: AlarmLimits, now: Readout, now_s: float) -> dict[str, str]:
        watched = {name: pair for name, pair in limits if pair}
        found = {}
        self._has_seen_beats |= not now.doubt
        if watched and now.doubt and self._has_seen_beats:
            found["blind"] = f"The limits cannot be watched ({now.doubt}). Look at the animal."
        for name, (low, high) in watched.items():
            if not now.doubt and not low <= now[name] <= high:
                side, limit = ("below", low) if now[name] < low else ("above", high)
                found[name] = f"{LIMIT_TITLES[name]} is {now[name]:.0f}, {side} {limit:g}."
        self._since_s = {topic: self._since_s.get(topic, now_s) for topic in found}
        return {
            topic: text
            for topic, text in found.items()
            if now_s - self._since_s[topic] >= (_BLIND_S if topic == "blind" else _BEYOND_S)
        }
