"""Alarms as a tone, and as red banners in every window. Silencing quiets only those that are on."""

import time
from collections.abc import Callable, Mapping

from workstation.gui.live import sound
from workstation.gui.widgets.banners import Action, Banners, every_strip
from workstation.gui.widgets.plain import come_forward

SILENCED_S = 120.0
SILENCE_KEY = "F9"
_TONE_EVERY_S = 3.0


class Alarms:
    def __init__(
        self, banners: Banners, remedies: Mapping[str, Action], log: Callable[[str], None]
    ) -> None:
        self._banners, self._remedies, self._log = banners, remedies, log
        self._on: Mapping[str, str] = {}
        self._ever: set[str] = set()
        self._quiet_until: dict[str, float] = {}
        self._sounded_at = -_TONE_EVERY_S

    def silence(self) -> None:
        self._quiet_until = dict.fromkeys(self._on, time.monotonic() + SILENCED_S)

    def show(self, alarms: Mapping[str, str], elsewhere: str) -> None:
        """Show the present alarms, by topic. Other windows say `elsewhere` while they have none."""
        now, others = time.monotonic(), [x for x in every_strip() if x is not self._banners]
        self._ever |= alarms.keys()
        for strip in others:
            strip.idle.setText(elsewhere)
        for topic in sorted(self._ever):
            if text := alarms.get(topic, ""):
                if topic not in self._on:
                    self._log(text)
                if (quiet_s := self._quiet_until.get(topic, now) - now) > 0:
                    text = f"{text} Silenced for {quiet_s:.0f} s."
                elif now - self._sounded_at >= _TONE_EVERY_S:
                    self._sounded_at = now
                    sound.sound_alarm()
            actions = [self._remedies[topic]] if topic in self._remedies else []
            actions.append((f"Silence ({SILENCE_KEY})", self.silence))
            self._banners.say(topic, text, "alarm", *actions)
            for strip in others:
                back = "Go to the live window", self._come_forward
                strip.say(f"live {topic}", text and f"LIVE: {text}", "alarm", back, actions[-1])
        self._on = alarms

    def _come_forward(self) -> None:
        come_forward(self._banners.window())
