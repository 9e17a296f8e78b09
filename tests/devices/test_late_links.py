"""Boards whose lines come late, or whose counts stand still, in made-up time."""

import numpy as np
import pytest

from tests.support.stepping import MadeUpBoard, MadeUpTime, Stepped, Usb, serial_rig
from workstation.devices.drift import ClockFollower
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable, Knot
from workstation.storage.retimed import RetimedSamples

RATE_HZ = 50
RIGHT_S = 0.06
"""A lone device's leeway, and some jitter."""


class Boards:
    """Each sends the true time. The first is the one in trouble."""

    def __init__(self, patch, *, count=1, counter=True, ppm=60):
        self._clock = MadeUpTime(patch)
        self._began_s = self._clock.now_s
        usb = Usb(patch)
        for name in "ab"[:count]:
            usb.plugged[name] = MadeUpBoard(
                self._clock,
                RATE_HZ,
                lambda x: [x.round(5)],
                ppm=ppm,
                jitter_s=0.004,
                counter=counter,
                socket=name,
            )
        self.first = usb.plugged["a"]
        self.device = Stepped(serial_rig(*((x, RATE_HZ, counter, [x]) for x in usb.plugged)))

    def go(self, duration_s):
        self._clock.run(duration_s, 0.0913, self.device.read)

    def errors_s(self):
        clock = self.device.clocks[0]
        assert (np.diff(clock.knots["session_s"]) > 0).all()
        assert (np.diff(clock.knots["device_s"]) > 0).all()
        values = self.device.values()
        return clock.session_s(np.arange(len(values)) / RATE_HZ) - (values - self._began_s)

    def ends_right(self):
        return np.abs(self.errors_s()[-2 * RATE_HZ :]).max() < RIGHT_S

    def told(self):
        return " ".join(event.text for event in self.device.events)


@pytest.mark.parametrize(
    ("options", "after_s", "lateness"),
    [
        ({}, 12, (2, 8)),
        ({"count": 2}, 4, (2, 8)),
        ({}, 2, (10, 35)),
        ({"count": 2}, 12, (0.4, 25)),
        ({}, 12, (2, 40, 20)),
        ({"counter": False}, 12, (3, 70, 35)),
    ],
)
def test_a_link_that_catches_up_leaves_every_sample_at_its_time(
    monkeypatch, options, after_s, lateness
):
    boards = Boards(monkeypatch, **options)
    boards.go(after_s)
    boards.first.be_late(*lateness)
    boards.go(lateness[1] + 8)
    assert np.abs(boards.errors_s()).max() < RIGHT_S
    assert [event.kind for event in boards.device.events] == ["warning", "clock"]


def test_lines_that_are_lost_on_a_late_link_move_no_others(monkeypatch):
    boards = Boards(monkeypatch)
    boards.go(12)
    boards.first.be_late(0.8, 20)
    boards.go(3)
    boards.first.lose()
    boards.go(22)
    assert np.isnan(boards.errors_s()).any() and np.nanmax(np.abs(boards.errors_s())) < RIGHT_S


def test_with_no_counter_a_long_catching_up_is_no_loss(monkeypatch):
    boards = Boards(monkeypatch, counter=False)
    boards.go(12)
    boards.first.stalled_until_s = np.inf
    boards.first.be_late(4, 80, 40)
    boards.go(40)
    boards.first.stalled_until_s = 0
    boards.go(45)
    assert np.abs(boards.errors_s()).max() < RIGHT_S


@pytest.mark.parametrize(
    ("options", "after_s", "for_s"),
    [({}, 12, 45), ({"counter": False}, 12, 8), ({"count": 2}, 0, 8)],
)
def test_a_clock_that_lateness_put_forward_is_put_back(monkeypatch, options, after_s, for_s):
    boards = Boards(monkeypatch, **options)
    boards.go(after_s)
    boards.first.be_late(2, for_s)
    boards.go(for_s + 12)
    assert boards.ends_right() and "had become 2.0 s late" in boards.told()
    assert (np.diff(boards.device.values()[np.isfinite(boards.device.values())]) < 0.03).all()


def test_a_lone_board_that_is_late_from_its_start_is_left_alone(monkeypatch):
    boards = Boards(monkeypatch)
    boards.first.be_late(2, 8)
    boards.go(20)
    assert boards.device.clocks[0].is_true and not boards.told()


def test_bursts_that_show_no_pace_do_not_steer_the_clock():
    follower = ClockFollower(250, Knot(device_s=0, session_s=0, lag_s=np.nan), is_alone=True)
    blocks = [(0, 9.6, 9.6), (9.6, 10, 9.62), (10, 20, 11.5)]
    knots = [knot for block in blocks for knot in follower.see(*block)]
    assert knots[-1].device_s > 20
    assert [knot.session_s for knot in knots] == [knot.device_s for knot in knots]


def test_a_count_that_stands_still_again_and_again_ends_right(monkeypatch):
    boards = Boards(monkeypatch)
    for _ in range(3):
        boards.go(8)
        boards.first.began_s += 0.5
    boards.go(70)
    assert boards.ends_right() and "stood still for" in boards.told()


def test_a_restart_after_long_is_placed_by_the_true_rate(monkeypatch):
    boards = Boards(monkeypatch, ppm=-10_000)
    boards.go(15)
    boards.first.reset(60)
    boards.go(63)
    assert boards.ends_right() and "had become" not in boards.told()


@pytest.mark.parametrize(
    ("step", "missing"), [((1.01, 3.01), range(100, 301)), ((1.51, 1.01), range(100, 101))]
)
def test_no_sample_is_invented_across_a_step_of_the_clock(step, missing):
    clock = ClockTable()
    for device_s, session_s in [(0, 0), (1, 1), step]:
        clock.add(Knot(device_s=device_s, session_s=session_s))
    channel = Channel(name="a", unit="V", rate_hz=100)
    values = RetimedSamples(channel, np.arange(300.0), clock, 0.0)[:]
    assert np.flatnonzero(np.isnan(values)).tolist() == list(missing)
    assert values[:100] == pytest.approx(np.arange(100)) and values[-1] == pytest.approx(299)
