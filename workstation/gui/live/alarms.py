"""Alarms as tones, and as banners in every window. Silencing quiets only those that are on."""

import math
import time
from collections.abc import Mapping
from concurrent.futures import Future
from functools import partial

from PySide6.QtWidgets import QApplication

from workstation.gui.widgets import sound
from workstation.gui.widgets.banners import Action, Banners, Level, every_strip
from workstation.gui.widgets.plain import come_forward
from workstation.live.monitoring.alarms import Alarm

SILENCED_S = 120.0
SILENCE_KEY = "F9"
_TRY_SOUND_EVERY_S = 60.0
"""A speaker can be unplugged at any time, and that should be known before an alarm."""


class Alarms:
    """Shows and sounds the alarms that it is given. `remedies` are buttons, by topic."""

    def __init__(self, banners: Banners, remedies: Mapping[str, Action]) -> None:
        self._banners = banners
        self._remedies = remedies
        self._on: Mapping[str, Alarm] = {}
        self._quiet_until: dict[str, float] = {}
        self._playing: Future[None] | None = None
        self._played = sound.SILENCE
        self._played_at = -math.inf
        self._sound_trouble = ""

    def silence(self) -> None:
        until = time.monotonic() + SILENCED_S
        self._quiet_until = {x: max(until, self._quiet_until.get(x, 0)) for x in self._on}

    def sound_once(self) -> None:
        """Give the equipment's tone for something that is over already."""
        self._play(sound.EQUIPMENT)

    def show(self, alarms: Mapping[str, Alarm], *, here: str, elsewhere: str) -> None:
        """Show the present alarms, by topic. With no message, strips say `here` or `elsewhere`."""
        others = [x for x in every_strip() if x is not self._banners]
        for topic in self._on.keys() - alarms.keys():
            self._quiet_until.pop(topic, None)
            self._banners.say(topic, "")
            for strip in others:
                strip.say(f"live {topic}", "")
        self._on = alarms
        self._sound()
        self._banners.idle.setText(f"{here} {self._sound_trouble}".strip())
        for strip in others:
            strip.idle.setText(elsewhere)
        for topic, alarm in alarms.items():
            self._say(topic, alarm, others)

    def _say(self, topic: str, alarm: Alarm, others: list[Banners]) -> None:
        text = alarm.text
        quiet_s = self._quiet_s(topic)
        if quiet_s == math.inf:
            text = f"{text} Silenced."
        elif quiet_s > 0:
            text = f"{text} Silenced for {quiet_s:.0f} s."
        elif self._sound_trouble:
            text = f"{text} (No tone can be played.)"
        level: Level = "animal" if alarm.is_of_animal else "equipment"
        silence = f"Silence ({SILENCE_KEY})", self.silence
        actions = [self._remedies[topic]] if topic in self._remedies else []
        if alarm.is_of_animal:
            actions.append(("Expected: stay silent", partial(self._expect, topic)))
        self._banners.say(topic, text, level, *actions, silence)
        back = "Go to the live window", self._come_forward
        for strip in others:
            strip.say(f"live {topic}", f"LIVE: {text}", level, back, silence)

    def _expect(self, topic: str) -> None:
        """Silence one alarm for as long as it stands, as for an arrest that is the experiment."""
        self._quiet_until[topic] = math.inf

    def _quiet_s(self, topic: str) -> float:
        return self._quiet_until.get(topic, -math.inf) - time.monotonic()

    def _sound(self) -> None:
        """Play the most urgent tone when it is due, and take in how the last one went."""
        if self._playing and not self._playing.done():
            return
        if self._playing:
            self._report(sound.trouble_of(self._playing))
            self._playing = None
        loud = [alarm for topic, alarm in self._on.items() if self._quiet_s(topic) <= 0]
        since_s = time.monotonic() - self._played_at
        if not loud:
            if since_s >= _TRY_SOUND_EVERY_S:
                self._play(sound.SILENCE)
            return
        tone = sound.ANIMAL if any(x.is_of_animal for x in loud) else sound.EQUIPMENT
        if tone != self._played or since_s >= tone.every_s:
            self._play(tone)

    def _play(self, tone: sound.Melody) -> None:
        self._playing = sound.play(tone)
        self._played = tone
        self._played_at = time.monotonic()

    def _report(self, trouble: str) -> None:
        self._sound_trouble = trouble
        if not trouble:
            self._banners.say("sound", "")
        elif self._played != sound.SILENCE:
            QApplication.beep()
            if not self._banners.has("sound"):
                self._banners.say("sound", f"{trouble} Watch the screen.")

    def _come_forward(self) -> None:
        come_forward(self._banners.window())
