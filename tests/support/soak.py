"""Two boards, whose value is the true time, recorded to two disks through faults at random.

`python -m tests.support.soak FOLDER SECONDS` prints the faults' counts and the verdicts as JSON.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.support.long_runs import DeadHandle, Run
from tests.support.scanner import Scanner
from tests.support.stepping import MadeUpBoard, MadeUpTime, Usb, serial_rig
from workstation.dsp.tape import Tape
from workstation.model.block import Block
from workstation.recording.take import RecordOrder
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.entries import decode
from workstation.storage.journal.records import JournalReader

RATE_HZ, STEP_S = 50, 0.1
FAULTS = ("unplug", "stall", "reset", "twin", "late", "dropout", "damage", "hold")


class Soak:
    def __init__(self, patch, folder, seed):
        self._clock, self._usb = MadeUpTime(patch), Usb(patch)
        self._random, self._folder = np.random.default_rng(seed), folder
        self._scanner = Scanner(patch, ".part", ".journal", for_s=0)
        self._boards = {
            name: MadeUpBoard(
                self._clock, RATE_HZ, lambda x: [x.round(5)], ppm=ppm, jitter_s=0.005, socket=name
            )
            for name, ppm in (("a", 1500), ("b", -60))
        }
        self._usb.plugged |= self._boards
        self._disks = [folder / "first", folder / "second"]
        for disk in self._disks:
            disk.mkdir()
        rig = serial_rig(*((name, RATE_HZ, True, [name]) for name in self._boards))
        order = RecordOrder(self._disks[0] / "s.h5", copy_folder=self._disks[1])
        self._run = Run(patch, self._clock, rig, order)

    def go(self, duration_s, every_s):
        """Run it, with the first board gone for its last twentieth. Returns counts and verdicts."""
        counts, end_s = Counter(), self._clock.now_s + 0.95 * duration_s
        self._wait(10)
        while self._clock.now_s < end_s:
            for fault in self._random.permutation(FAULTS).tolist():
                if self._clock.now_s < end_s:
                    counts[fault] += 1
                    getattr(self, f"_{fault}")(
                        self._random.integers(2), self._random.uniform(0.3, 12)
                    )
                    self._wait(15 + self._random.exponential(every_s))
        del self._usb.plugged["a"]
        self._wait(0.05 * duration_s)
        for disk in (0, 1):
            self._damage(disk, 8)
        kept = [_samples_in(disk / "s.h5.journal") for disk in self._disks]
        self._scanner.left_s = 20
        path = self._run.stop().path
        assert self._scanner.left_s <= 0
        assert path.read_bytes() == (self._disks[1] / "s.h5").read_bytes()
        assert {x.name for x in self._folder.rglob("*.h5*")} == {"s.h5", "s.h5.journal.damaged"}
        return counts, list(_judged(path, kept))

    def _wait(self, duration_s):
        self._run.go(duration_s, STEP_S)

    def _board(self, number):
        return list(self._boards.values())[number]

    def _unplug(self, number, length_s, stand_in=None):
        board = self._board(number)
        del self._usb.plugged[board.socket]
        self._usb.plugged |= {board.socket: stand_in} if stand_in else {}
        self._wait(length_s)
        board.plugging += 1
        self._usb.plugged[board.socket] = board
        if self._random.random() < 0.5:
            board.reset(1.5)

    def _twin(self, number, length_s):
        twin = MadeUpBoard(self._clock, RATE_HZ, lambda x: [0 * x - 1], socket="elsewhere")
        self._unplug(number, length_s, twin)

    def _stall(self, number, length_s):
        self._board(number).stalled_until_s = self._clock.now_s + length_s

    def _reset(self, number, length_s):
        self._board(number).reset(length_s / 4)

    def _late(self, number, length_s):
        self._board(number).be_late(length_s / 4, for_s=length_s)
        self._wait(length_s)

    def _dropout(self, number, length_s):
        self._disks[number].rename(self._folder / "away")
        writer = self._run.journals[number]._writer
        writer._file.close()
        writer._file = DeadHandle()
        self._wait(length_s)
        (self._folder / "away").rename(self._disks[number])

    def _damage(self, number, length_s):
        """Zero a block of up to 24 KiB, anywhere in what a journal has so far."""
        path, count = self._disks[number] / "s.h5.journal", round(2048 * length_s)
        with path.open("r+b") as file:
            file.seek(self._random.integers(max(path.stat().st_size - count, 1)))
            file.write(bytes(min(count, path.stat().st_size // 8)))

    def _hold(self, number, length_s):
        self._scanner.left_s = np.inf
        self._run.journals[number]._writer._is_doubted = True  # so that it must open its file
        self._wait(length_s)
        self._scanner.left_s = 0


def _samples_in(journal):
    tapes = [Tape(), Tape()]
    for block in (x for x in map(decode, JournalReader(journal)) if isinstance(x, Block)):
        for index, values in block.rows():
            tapes[index].write(block.start, values)
    return tapes


def _judged(path, kept):
    with StoredSession(path) as session:
        recording, origin_s = session.recording, None
        assert abs(len(recording.samples[0]) / len(recording.samples[1]) - 1) < 0.01
        for index, channel in enumerate(recording.channels):
            values = recording.samples[index][:]
            device_s = channel.start_s + np.arange(len(values)) / channel.rate_hz
            times_s = recording.clocks[channel.clock].session_s(device_s)
            origin_s = origin_s or np.nanmedian((values - times_s)[: round(10 * channel.rate_hz)])
            errors_s = np.abs(values - origin_s - times_s)
            is_unlogged = np.isnan(values)
            for gap in recording.events:
                if gap.kind == "gap" and gap.channel in ("", channel.name):
                    edges_s = [gap.time_s - 1e-4, gap.time_s + gap.duration_s]
                    is_unlogged[slice(*np.searchsorted(times_s, edges_s))] = False
            disks = [tapes[index].read(0, len(values)) for tapes in kept]
            assert all(tapes[index].stop <= len(values) for tapes in kept)
            verdict = {
                "samples": np.isfinite(values).sum(),
                "on one disk": (np.isnan(disks[0]) != np.isnan(disks[1])).sum(),
                "dropped": sum((np.isfinite(disk) & (disk != values)).sum() for disk in disks),
                "in gaps": np.isnan(values).sum() - is_unlogged.sum(),
                "unlogged": is_unlogged.sum(),
                "foreign": (errors_s > 1).sum(),
                "worst_s": np.nanmax(errors_s),
            }
            yield {key: value.item() for key, value in verdict.items()}


if __name__ == "__main__":
    with pytest.MonkeyPatch.context() as patch:
        soak = Soak(patch, Path(sys.argv[1]), seed=24)
        print(json.dumps(soak.go(float(sys.argv[2]), every_s=float([*sys.argv[3:], 120][0]))))
