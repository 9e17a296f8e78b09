"""What an alarm is, and the log that makes each one an event with its length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from workstation.model.annotations.alarms import ALARM_EVENT, STILL_ON_S
from workstation.model.recording import Event


@dataclass(frozen=True)
class Alarm:
    """Something that is wrong at this moment."""

    text: str
    is_of_animal: bool = False
    """False for one about the equipment."""
    numbers: frozenset[str] = frozenset()
    """The keys of the quantities that it is about, such as "radial:mean_mmhg"."""


class AlarmLog:
    """Follows one set of alarms, and logs each when it begins and when it ends."""

    def __init__(self, log: Callable[[Event], None]) -> None:
        self.on: Mapping[str, Alarm] = {}
        """By topic."""
        self._log = log
        self._begun: dict[str, Event] = {}

    def update(self, alarms: Mapping[str, Alarm], time_s: float) -> None:
        self.on = alarms
        for topic in sorted(self._begun.keys() - alarms.keys()):
            begun = self._begun.pop(topic)
            self._log(replace(begun, duration_s=max(time_s - begun.time_s, 0.0)))
        for topic, alarm in alarms.items():
            if topic not in self._begun:
                self._begun[topic] = Event(
                    time_s=time_s, duration_s=STILL_ON_S, kind=ALARM_EVENT, text=alarm.text
                )
                self._log(self._begun[topic])
