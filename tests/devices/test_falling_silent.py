"""A device that stops, or a channel that ends early, costs the others nothing."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from tests.support.long_runs import Run
from tests.support.recordings import simulated
from tests.support.stepping import MadeUpBoard, MadeUpTime, Usb, serial_rig
from workstation.batch.analyze import analyze
from workstation.batch.importing import store_as
from workstation.batch.offline import run as offline
from workstation.batch.offline.in_memory import analyse_in_memory
from workstation.batch.request import Request
from workstation.live.feeder import Feeder
from workstation.live.signals import LiveSignals
from workstation.model.annotations.breaks import is_break, is_loss
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.recipe import LOW_PASS, Recipe
from workstation.model.recording import WHOLE, Event, Recording
from workstation.model.results.analysis import Method
from workstation.model.species import SPECIES
from workstation.recording.messages import Pause
from workstation.recording.take import RecordOrder
from workstation.sessions.review import Review
from workstation.sessions.tables.listings import waveform_sheet
from workstation.sessions.timeline import Series, Timeline
from workstation.storage.finishing import finish, journal_of
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.hdf5.session_writer import SessionWriter

STEP_S = 0.1


def two_boards(patch, path, rates_hz=(100, 50)):
    clock = MadeUpTime(patch)
    usb = Usb(patch)
    ports = list(zip("ab", rates_hz, strict=True))
    for (name, rate_hz), ppm in zip(ports, (1500, -900), strict=True):
        usb.plugged[name] = MadeUpBoard(
            clock, rate_hz, lambda x: [x.round(3)], ppm=ppm, jitter_s=0.01, socket=name
        )
    rig = serial_rig(*((name, rate_hz, True, [name]) for name, rate_hz in ports))
    return Run(patch, clock, rig, RecordOrder(path)), usb.plugged


def gaps_in(path, is_wanted=is_loss):
    """Each one's channel, start and end in whole seconds, less any as the boards begin."""
    with StoredSession(path) as session:
        gaps = [x for x in session.recording.events if is_wanted(x)]
    spans = [(x.channel, round(x.time_s), round(x.time_s + x.duration_s)) for x in gaps]
    return [span for span in spans if span[2] > 0]


@pytest.mark.parametrize(("name", "silent_s"), [("a", 10), ("b", 10), ("a", 0)])
def test_a_silent_board_ends_in_a_gap_after_stop_and_after_recovery(
    monkeypatch, tmp_path, name, silent_s
):
    run, boards = two_boards(monkeypatch, tmp_path / "s.h5")
    run.go(silent_s, STEP_S)
    boards[name].stalled_until_s = np.inf
    run.go(20 - silent_s, STEP_S)
    run.journals[0]._save()
    shutil.copy(journal_of(tmp_path / "s.h5"), journal_of(tmp_path / "killed.h5"))
    for finished in (run.stop(), finish(tmp_path / "killed.h5")):
        assert gaps_in(finished.path) == [(name, silent_s, 20)]
        with Review(finished.path) as review:
            stored = review.session.as_recorded
            assert not all(clock.is_true for clock in stored.clocks.values())
            assert [round(len(x) / 50) for x in stored.samples] == [40, 20]
            rows = np.array(list(waveform_sheet(review.timeline, WHOLE, float).rows))
        assert rows[-1, 0] == pytest.approx(20, abs=0.3)
        assert np.isnan(rows[-50, 1:]).tolist() == [name == "a", name == "b"]


@pytest.mark.parametrize("rates_hz", [(100, 50), (100, 0.7)])
def test_healthy_boards_end_with_no_gap(monkeypatch, tmp_path, rates_hz):
    run, boards = two_boards(monkeypatch, tmp_path / "s.h5", rates_hz)
    run.go(6.6, STEP_S)
    boards["b"].be_late(0.2, 10)
    run.go(0.4, STEP_S)
    assert not [gap for gap in gaps_in(run.stop().path) if gap[2] > 3]


def test_a_pause_within_the_silence_stays_a_break(monkeypatch, tmp_path):
    run, boards = two_boards(monkeypatch, tmp_path / "s.h5")
    run.go(3, STEP_S)
    boards["a"].stalled_until_s = np.inf
    for is_on in (True, False, True):
        run.go(2, STEP_S)
        run.recorder.step([Pause(is_on)])
    path = run.stop().path
    assert gaps_in(path) == [("a", 3, 5), ("a", 7, 9)]
    assert {gap[1:] for gap in gaps_in(path, is_break)} == {(5, 7)}


@pytest.mark.parametrize(
    ("end_s", "paused_s", "lengths", "losses"),
    [
        (None, None, [400, 1], []),
        (10.2, None, [400, 1], []),
        (30, None, [3000, 3], [("fast", 4, 30), ("slow", 10, 30)]),
        (30, 10, [3000, 3], [("fast", 4, 10)]),
    ],
)
def test_a_lone_devices_silence_lasts_until_stop(tmp_path, end_s, paused_s, lengths, losses):
    fast = Channel(name="fast", unit="V", rate_hz=100)
    channels = [fast, replace(fast, name="slow", rate_hz=0.1)]
    events = [Event(time_s=paused_s, kind="pause", text="Paused")] if paused_s else []
    with h5py.File(tmp_path / "s.h5", "w") as file:
        writer = SessionWriter(file, channels, {}, {})
        writer.write(0, 0, np.ones(400))
        writer.write(1, 0, np.ones(1))
        writer.close(events, end_s)
    with StoredSession(tmp_path / "s.h5") as session:
        assert list(map(len, session.recording.samples)) == lengths
    assert gaps_in(tmp_path / "s.h5") == losses


@pytest.fixture
def unequal():
    """Two lines of a pig, of which the first ends at 10 s of 30."""
    pig = simulated("swine", 0, 90)
    rate_hz = round(1 / (pig.times_s[1] - pig.times_s[0]))
    ends_s = {"radial": 10, "femoral": 30}
    return Recording(
        channels=[Channel(name=x, site=x, unit="mmHg", rate_hz=rate_hz) for x in ends_s],
        samples=[pig.signals[site][: end_s * rate_hz] for site, end_s in ends_s.items()],
        subject={"species": "swine"},
    )


def test_a_stored_short_channel_is_read_and_analysed_to_the_end(tmp_path, unequal):
    store_as(tmp_path / "s.h5", unequal, tmp_path / "source", float)
    analyze(tmp_path / "s.h5", tmp_path / "a.h5", Request(), force=False, progress=float)
    with Review(tmp_path / "a.h5") as review:
        assert list(map(len, review.session.as_recorded.samples)) == list(map(len, unequal.samples))
        assert review.timeline.beats_between(25, 30)["valid"].any()
        assert set(review.timeline.channel_outputs["radial"].between(20, 30)["reason"]) == {"gap"}
        assert review.recording.between(20, 25).start_s == 20
        short = review.timeline.signals[0]
        assert np.isfinite(short.outline(0, 30, 20)[1]).any()
        assert not np.isfinite(short.outline(20, 30, 20)[1]).any()


def test_a_short_channel_in_memory_is_analysed_to_the_end(unequal):
    held = analyse_in_memory(unequal, Request(), float)
    assert held.beats.between(25, 30)["valid"].any()
    assert held.measured["radial"].rows()["time_s"][-1] > 25


def test_an_estimator_run_by_itself_goes_on_to_the_end(unequal):
    with offline.Run(unequal, SPECIES["swine"], Method(), live=False) as run:
        assert max(beat.onset_s for x in run.updates(float) for beat in x.beats if beat.valid) > 25


def test_the_waveform_table_spans_every_channel():
    fast = Series(Channel(name="fast", unit="V", rate_hz=10, start_s=1), np.ones(10))
    slow = Series(Channel(name="slow", unit="V", rate_hz=1), np.ones(4))
    for span_s, wanted in ((WHOLE, np.arange(31)), ((0.5, 2.5), np.arange(5, 25))):
        rows = np.array(list(waveform_sheet(Timeline(signals=[fast, slow]), span_s, float).rows))
        assert rows[:, 0] == pytest.approx(wanted / 10) and (rows[:, 2] == 1).all()


def test_the_live_analysis_waits_for_no_silent_device_or_what_is_made_from_it():
    channels = [Channel(name=x, unit="V", rate_hz=100, clock=i) for i, x in enumerate("ab")]
    recipes = [
        Recipe(index=i, name=f"slow {x}", source=x, kind=LOW_PASS, hz=1) for i, x in enumerate("ab")
    ]
    live = LiveSignals(channels, 250, recipes)
    fed = [[] for _ in live.signals]

    def feed(pieces, _):
        for index, start, values in pieces:
            assert start == len(fed[index])
            fed[index] += values.tolist()

    process = SimpleNamespace(
        inputs=range(4), done_until_s=0, has_finished=False, collect=list, feed=feed
    )
    feeder = Feeder(live.signals, 0, lambda _: process)
    for start in range(0, 2000, 20):
        if start < 1000:
            live.add(Block(start, np.ones((1, 20)), 0))
        feeder.advance(live.add(Block(start, np.ones((1, 20)), 1)), has_ended=False)
    assert [len(x) for x in fed[:3]] == [2000] * 3
    assert [int(np.isnan(fed[i]).sum()) for i in (0, 1, 3)] == [1000, 0, 0]
