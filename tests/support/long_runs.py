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
from workstation.recording.recorder import Recorder, Saved, Stop
from workstation.recording.sources import source_for
from workstation.recording.take import RecordOrder
from workstation.runtime.worker import Link
from workstation.sessions.review import Review
from workstation.sessions.timeline import Series
from workstation.storage.hdf5.session import StoredSession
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
    def journal(self):
        return self.recorder._take._journal

    def go(self, duration_s, step_s):
        until_s = self._clock.now_s + duration_s
        while self._clock.now_s < until_s:
            self._clock.now_s += step_s * self._random.uniform(0.5, 1.5)
            for each in self.source.supervised:
                each.step()
            self.recorder.step([])
            if self._clock.now_s > self._saved_s + 2.5:
                self._saved_s = self._clock.now_s
                self.journal._save()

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
        recording = review.recording if corrected else review.as_recorded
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


def soak(patch, folder, duration_s, seed, every_s, rate_hz=50, step_s=0.1):
    """Record two boards, whose value is the true time, through faults at random.

    Returns the faults' counts, and for each board its samples' errors in seconds and how many of
    its missing samples lie in no logged gap.
    """
    clock, usb, random = MadeUpTime(patch), Usb(patch), np.random.default_rng(seed)
    boards = {
        name: MadeUpBoard(
            clock, rate_hz, lambda x: [x.round(5)], ppm=ppm, jitter_s=0.005, socket=name
        )
        for name, ppm in (("a", 1500), ("b", -60))
    }
    twin = MadeUpBoard(clock, rate_hz, lambda x: [0 * x - 1], socket="elsewhere")
    usb.plugged |= boards
    (disk := folder / "disk").mkdir()
    rig = serial_rig(*((name, rate_hz, True, [name]) for name in boards))
    run, counts = Run(patch, clock, rig, RecordOrder(disk / "s.h5")), {}
    end_s = clock.now_s + duration_s
    run.go(10, step_s)
    while clock.now_s < end_s:
        fault = random.choice(["unplug", "stall", "reset", "twin", "disk"])
        name, length_s = random.choice(list(boards)), random.uniform(0.3, 12)
        board, counts[fault] = boards[name], counts.get(fault, 0) + 1
        if fault in ("unplug", "twin"):
            del usb.plugged[name]
            usb.plugged |= {name: twin} if fault == "twin" else {}
            run.go(length_s, step_s)
            board.plugging += 1
            usb.plugged[name] = board
            if random.random() < 0.5:
                board.reset(1.5)
        elif fault == "stall":
            board.stalled_until_s = clock.now_s + length_s
        elif fault == "reset":
            board.reset(length_s / 4)
        else:
            disk.rename(folder / "away")
            run.journal._writer._file.close()
            run.journal._writer._file = DeadHandle()
            run.go(length_s, step_s)
            (folder / "away").rename(disk)
        run.go(15 + random.exponential(every_s), step_s)
    path = run.stop().path
    assert [x.name for x in folder.rglob("*.h5*")] == ["s.h5"]
    return counts, _judged(path)


def _judged(path):
    verdicts = []
    with StoredSession(path) as session:
        recording, origin_s = session.recording, None
        for channel, samples in zip(recording.channels, recording.samples, strict=True):
            values = samples[:]
            device_s = channel.start_s + np.arange(len(values)) / channel.rate_hz
            times_s = recording.clocks[channel.clock].session_s(device_s)
            origin_s = origin_s or np.nanmedian((values - times_s)[: round(10 * channel.rate_hz)])
            is_unlogged = np.isnan(values)
            for gap in (
                x for x in recording.events if x.kind == "gap" and x.channel in ("", channel.name)
            ):
                first, stop = np.searchsorted(
                    times_s, [gap.time_s - 1e-4, gap.time_s + gap.duration_s]
                )
                is_unlogged[first:stop] = False
            verdicts.append((values - origin_s - times_s, int(is_unlogged.sum())))
    return verdicts
