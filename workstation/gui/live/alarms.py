"""Alarms as red banners and a tone. Silencing quiets those that are on; a new one still sounds."""

import time
from collections.abc import Callable, Mapping

from workstation.gui.live import sound
from workstation.gui.widgets.banners import Action, Banners

SILENCED_S = 120.0
_TONE_EVERY_S = 3.0


class Alarms:
    def __init__(
        self, banners: Banners, remedies: Mapping[str, Action], log: Callable[[str], None]
    ) -> None:
        self._banners, self._remedies, self._log = banners, remedies, log
        self._on: Mapping[str, str] = {}
        self._quiet_until: dict[str, float] = {}
        self._sounded_at = -_TONE_EVERY_S

    def silence(self) -> None:
        self._quiet_until = dict.fromkeys(self._on, time.monotonic() + SILENCED_S)

    def show(self, alarms: Mapping[str, str]) -> None:
        now = time.monotonic()
        for topic in self._on.keys() - alarms.keys():
            self._banners.say(topic, "")
        for topic, text in alarms.items():
            if topic not in self._on:
                self._log(text)
            quiet_s = self._quiet_until.get(topic, now) - now
            remedy = [self._remedies[topic]] if topic in self._remedies else []
            shown = f"{text} Silenced for {quiet_s:.0f} s." if quiet_s > 0 else text
            self._banners.say(topic, shown, "alarm", *remedy, ("Silence (S)", self.silence))
            if quiet_s <= 0 and now - self._sounded_at >= _TONE_EVERY_S:
                self._sounded_at = now
                sound.sound_alarm()
        self._on = alarms
