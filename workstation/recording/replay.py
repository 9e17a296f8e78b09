"""A stored recording as a device, with its notes."""

import math
import re
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
from pydantic import Field

from workstation.devices.played import EndOfSignal, Pace, Played, Playing, Speed, chosen_from
from workstation.model.annotations.breaks import PAUSE_EVENT
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Samples
from workstation.plugin_api.devices import Block, DeviceSettings, RateHz, RigChannel
from workstation.sessions.opening import open_recording


class ReplaySettings(DeviceSettings):
    file: Path = Field(json_schema_extra={"format": "file-path"})
    speed: Speed = 1.0
    rate_hz: RateHz | None = Field(
        default=None, title="Samples a second", description="For a table with no time column"
    )
    part: str | None = Field(
        default=None, title="Sheet or variable", description="If not the longest"
    )


class Replay(Played[ReplaySettings]):
    title, Settings = "Replay of a file", ReplaySettings

    def __init__(self, settings: ReplaySettings, channels: Sequence[RigChannel]) -> None:
        super().__init__(settings, channels)
        self._resources = ExitStack()
        self._groups: list[_Group] = []
        self._events: deque[Event] = deque()
        self._due_s = 0.0

    @classmethod
    def find(cls) -> dict[str, str]:
        return {"": "Any session or importable file"}

    def open(self) -> Playing:
        settings = self.settings
        try:
            opened = open_recording(settings.file, settings.rate_hz, part=settings.part or "")
            recording = self._resources.enter_context(opened)
        except WorkstationError as error:
            advice = str(error).replace("--rate", "the device's rate_hz")
            raise WorkstationError(
                re.sub("--(sheet|variable)", "the device's part", advice)
            ) from error
        chosen = chosen_from(list(recording.channels), self.channels)
        origin_s = min(channel.start_s for _, channel in chosen)
        channels = [replace(channel, start_s=channel.start_s - origin_s) for _, channel in chosen]
        samples = [recording.samples[index] for index, _ in chosen]
        for _, members in groupby(
            range(len(chosen)),
            lambda i: (channels[i].rate_hz, channels[i].start_s, len(samples[i])),
        ):
            first, *others = members
            self._groups.append(_Group(first, channels[first], samples[first:][: len(others) + 1]))
        notes = [
            event
            for event in recording.events
            if event.kind not in ("gap", "recovery", PAUSE_EVENT)
        ]
        self._events.extend(replace(note, time_s=note.time_s - origin_s) for note in notes)
        self._pace = Pace(settings.speed)
        return Playing(rate_hz=channels[0].rate_hz, channels=channels, speed=settings.speed)

    def read(self) -> list[Block]:
        if all(group.has_ended for group in self._groups):
            raise EndOfSignal
        self._due_s = self._pace.due_s()
        return [block for group in self._groups if (block := group.read_until(self._due_s))]

    def events(self) -> list[Event]:
        due = []
        while self._events and self._events[0].time_s <= self._due_s:
            due.append(self._events.popleft())
        return due

    def close(self) -> None:
        self._resources.close()


class _Group:
    """Adjacent channels with one timing."""

    def __init__(self, first_channel: int, timing: Channel, samples: list[Samples]) -> None:
        self._first_channel, self._timing, self._samples = first_channel, timing, samples
        self._given = 0

    @property
    def has_ended(self) -> bool:
        return self._given == len(self._samples[0])

    def read_until(self, time_s: float) -> Block | None:
        due = math.floor((time_s - self._timing.start_s) * self._timing.rate_hz)
        start, stop = self._given, min(due, len(self._samples[0]))
        if stop <= start:
            return None
        self._given = stop
        return Block(start, np.array([x[start:stop] for x in self._samples]), self._first_channel)
