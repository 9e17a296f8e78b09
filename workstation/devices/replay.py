"""A stored recording as a device, with its notes."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from itertools import groupby

import numpy as np

from workstation.devices.device import EndOfSignal
from workstation.devices.pacing import Pace
from workstation.devices.rig import RigChannel, chosen_from
from workstation.model.block import Block
from workstation.model.breaks import PAUSE_EVENT
from workstation.model.channel import Channel
from workstation.model.recording import Event, Recording, Samples


class Replay:
    def __init__(
        self,
        open_recording: Callable[[], AbstractContextManager[Recording]],
        channels: tuple[RigChannel, ...],
        speed: float,
    ) -> None:
        self.speed = speed
        self._open_recording = open_recording
        self._wanted = channels
        self._resources = ExitStack()
        self._groups: list[_Group] = []
        self._events: deque[Event] = deque()
        self._pace = Pace(speed)

    def open(self) -> Sequence[Channel]:
        recording = self._resources.enter_context(self._open_recording())
        chosen = chosen_from(list(recording.channels), self._wanted)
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
        self._pace = Pace(self.speed)
        return channels

    def read(self) -> list[Block | Event]:
        if all(group.has_ended for group in self._groups):
            raise EndOfSignal
        due_s = self._pace.due_s()
        items: list[Block | Event] = [b for g in self._groups if (b := g.read_until(due_s))]
        while self._events and self._events[0].time_s <= due_s:
            items.append(self._events.popleft())
        return items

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
