"""What is wrong with a live session at this moment, in words that say what to do."""

from collections.abc import Mapping

from workstation.devices.rig import AlarmLimits
from workstation.live.readout import Readout
from workstation.live.session import LiveSession
from workstation.model.sheet import glance_text
from workstation.sessions.quantities import AORTIC, quantities_by_key

LIMIT_TITLES = {
    "systolic_mmhg": "Systolic pressure",
    "diastolic_mmhg": "Diastolic pressure",
    "mean_mmhg": "Mean pressure",
    "rate_bpm": "Heart rate",
}
LOW_DISK_S = 1800.0
_BLIND = "blind"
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
        where = "in the second folder" if session.take.copy_trouble == "" else "not yet safe"
        alarms["disk"] = (
            f"{session.take.trouble} New samples are held in memory, and are {where}. "
            "It is tried again by itself."
        )
    if session.status.cuffs and session.status.cuffs.trouble:
        alarms["cuffs"] = session.status.cuffs.trouble
    return alarms


class LimitWatch:
    """A heart that has stopped has no valid beats to be beyond a limit, so that is an alarm too."""

    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}
        self._seen: set[str] = set()
        """The tables that have had good numbers."""

    def of_session(
        self, session: LiveSession, limits: AlarmLimits, now: Mapping[str, Readout]
    ) -> dict[str, str]:
        quantities = quantities_by_key(session.timeline).values()
        titles = {x.key: x.title for x in quantities if x.table != AORTIC}
        return self.alarms(limits, now, session.status.now_s, titles)

    def alarms(
        self,
        limits: AlarmLimits,
        now: Mapping[str, Readout],
        now_s: float,
        titles: Mapping[str, str],
    ) -> dict[str, str]:
        """List the alarms by topic. `now` is by table, and `titles` by quantity's key."""
        self._seen |= {table for table, readout in now.items() if not readout.doubt}
        found = {}
        for table, watched in limits.by_table().items():
            readout = now.get(table, Readout(doubt="it is not measured"))
            whose = f" of {table}" if table != AORTIC else ""
            absent = [x for x in watched if not readout.doubt and x not in readout.values]
            doubt = f"it has no {absent[0]}" if absent else readout.doubt
            if doubt and (table in self._seen or table not in now):
                found[f"{_BLIND}{whose}"] = (
                    f"The limits{whose} cannot be watched ({doubt}). Look at the animal."
                )
            for name, (low, high) in watched.items():
                if not readout.doubt and (readout[name] < low or readout[name] > high):
                    side, limit = ("below", low) if readout[name] < low else ("above", high)
                    title = titles.get(key := f"{table}:{name}") or LIMIT_TITLES.get(name, name)
                    value = glance_text(readout[name]).removesuffix(".0")
                    found[key] = f"{title} is {value}, {side} {limit:g}."
        self._since_s = {topic: self._since_s.get(topic, now_s) for topic in found}
        return {
            topic: text
            for topic, text in found.items()
            if now_s - self._since_s[topic] >= (_BLIND_S if topic.startswith(_BLIND) else _BEYOND_S)
        }
