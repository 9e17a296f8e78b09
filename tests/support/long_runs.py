"""Long recordings through the real devices' code, recorder and files, mostly in made-up time."""

import errno
import queue
import threading
import time
from datetime import datetime

import numpy as np

from tests.support.dataq import Instrument
from tests.support.fake_nidaqmx import FakeDriver
from tests.support.recordings import simulated
from tests.support.stepping import MadeUpBoard, MadeUpTime, Usb, serial_rig
from workstation.devices.rig import checked_rig
from workstation.live.record import record
from workstation.recording.messages import Saved, Stop
from workstation.recording.recorder import Recorder
from workstation.recording.sources import source_for
from workstation.recording.take import RecordOrder
from workstation.runtime.worker import Link
from workstation.sessions.review import Review
from workstation.sessions.timeline import Series
from workstation.storage.journal import thread


class _Keeping(Link):
    def __init__(self):
        super().__init__(queue.Queue(), queue.Queue())
        self.saved = []

    def send(self, message):
        if isinstance(message, Saved):
            self.saved.append(message.outcome)


class Run:
    def __init__(self, patch, clock, rig, order):
        patch.setattr(thread, "SYNC_EVERY_S", 1e6)  # `go` saves in its place
        patch.setattr(thread, "_ENDING_S", 1e9)
        self._clock, self._link, self.source = (
            clock,
            _Keeping(),
            source_for(rig := checked_rig(rig)),
        )
        for each in self.source.supervised:
            each.step()
        self.recorder = Recorder(self._link, rig, self.source, tuple(self.source.opened()))
        self._random, self._saved_s = np.random.default_rng(0), clock.now_s
        self.recorder.step([order])

    @property
    def journals(self):
        take = self.recorder._take
        return [take._journal, *([take._copy.journal] if take._copy else [])]

    def go(self, duration_s, step_s):
        until_s = self._clock.now_s + duration_s
        while self._clock.now_s < until_s:
            self._clock.now_s += step_s * self._random.uniform(0.5, 1.5)
            for each in self.source.supervised:
                each.step()
            self.recorder.step([])
            if self._clock.now_s > self._saved_s + 2.5:
                self._saved_s = self._clock.now_s
                for journal in self.journals:
                    journal._save()

    def stop(self):
        self.recorder.step([Stop()])
        self.recorder.end()
        [outcome] = self._link.saved
        return outcome


class DeadHandle:
    """What an open file becomes when its disk has been away."""

    def __getattr__(self, name):
        def fail(*_):
            raise OSError(errno.EIO, "Input/output error")

        return fail


def drifting_pair(patch, path, duration_s, ppm=(-80, 120), step_s=0.03):
    """Record a steady pig's two lines on two boards. Each also sends the true time."""
    pig = simulated("swine", 0, 90)
    onsets_s = pig.true_beats[:, 0]
    first_s, loop_s = onsets_s[20], onsets_s[120] - onsets_s[20]
    clock, usb = MadeUpTime(patch), Usb(patch)

    def line(site):
        def values(times_s):
            pressure = np.interp(first_s + times_s % loop_s, pig.times_s, pig.signals[site])
            return pressure.round(2), times_s.round(6)

        return values

    for number, site in enumerate(("radial", "femoral")):
        usb.plugged[site] = MadeUpBoard(
            clock, 250, line(site), ppm=ppm[number], jitter_s=0.008, socket=site
        )
        clock.now_s += 0.3713
    rig = serial_rig(*((site, 250, True, [site, f"{site} time"]) for site in usb.plugged))
    run = Run(patch, clock, rig, RecordOrder(path))
    run.go(duration_s, step_s)
    return run.stop().path


def misalignment_s(path, *, corrected=True):
    """Each second, how much later the second board's sample was than the first's."""
    with Review(path) as review:
        recording = review.recording if corrected else review.session.as_recorded
        times_s = np.arange(1, recording.duration_s - 1)
        first, second = (
            np.concatenate(
                [
                    Series(recording.channels[i], recording.samples[i]).at(x)
                    for x in np.array_split(times_s, 20)
                ]
            )
            for i in (1, 3)
        )
        return second - first, first - times_s - (first[0] - times_s[0])


def started_together(patch, cable, path, first):
    """Record an NI card and a DATAQ in true time, with `first` as the rig's first device.

    Returns how long after the card the DATAQ began, the errors of that delay and of the time of day
    in the session, and what the user was told.
    """
    FakeDriver().install(patch)
    began = {}

    def waiting(driver):
        now_s = time.monotonic()
        return int(1000 * (now_s - began.setdefault("ni", now_s))) - driver.given

    patch.setattr(FakeDriver, "waiting", property(waiting, lambda *_: None), raising=False)
    devices = {"nidaq": {"name": "Dev1"}, "dataq": {"port": str(cable.port)}}
    rig, told = {"species": "swine", "channels": []}, []
    for number, kind in enumerate([first, *devices.keys() - {first}], 1):
        rig["device" if number == 1 else "second_device"] = {"kind": kind, **devices[kind]}
        rig["channels"] += [{"name": f"{kind} {i}", "device": number, "input": i} for i in (0, 1)]
    with Instrument(cable, "2108", streams=True) as instrument:
        order = RecordOrder(path, duration_s=3)
        record(checked_rig(rig), order, threading.Event(), lambda _, news: told.extend(news))
    with Review(path) as review:
        dataq = review.timeline.signals[review.recording.index_of("dataq 0")]
        first_s = dataq.channel.start_s + np.isfinite(dataq.samples[:]).argmax() / 1000
        ago = datetime.now().astimezone() - datetime.fromisoformat(review.recording.started)
        of_day_s = ago.total_seconds() - (time.monotonic() - began["ni"])
    delay_s = instrument.began - began["ni"]
    return delay_s, first_s - delay_s, of_day_s, told
