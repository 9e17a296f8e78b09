"""Time of day follows a change of the clocks, and elapsed time does not."""

import time
from datetime import datetime

import edfio
import numpy as np
import pytest
import tzlocal

from tests.support.sessions import CHANNELS, ramp
from workstation.devices.rig import Rig
from workstation.formats.read.readers import open_file
from workstation.model.clock import later, time_of_day
from workstation.model.recording import WHOLE, Event
from workstation.recording.take import RecordOrder, Take
from workstation.sessions.export import Choice, export
from workstation.sessions.review import Review
from workstation.sessions.tables.listings import event_sheet
from workstation.sessions.timeline import Timeline

BERLIN = "Europe/Berlin"
SPRING = "2025-03-30T01:59:50+01:00"
"""Ten seconds before Berlin's clocks went forward."""
AUTUMN = "2025-10-26T02:59:50+02:00"


@pytest.fixture
def move_computer():
    """Make a function that sets this computer's time zone."""
    if not hasattr(time, "tzset"):
        pytest.skip("Windows cannot set a zone for one process")
    with pytest.MonkeyPatch.context() as patch:

        def move(zone):
            patch.setenv("TZ", zone)
            time.tzset()
            patch.setattr(tzlocal, "get_localzone_name", lambda: zone)

        yield move
    time.tzset()


@pytest.mark.parametrize(
    ("started", "stored", "computer", "expected"),
    [
        (SPRING, BERLIN, "Asia/Tokyo", "03:00:10"),
        (AUTUMN, BERLIN, "Asia/Tokyo", "02:00:10"),
        (SPRING, "Africa/Lagos", BERLIN, "02:00:10"),
        (SPRING, "", BERLIN, "03:00:10"),
        (AUTUMN, "", BERLIN, "02:00:10"),
        (SPRING, "", "Europe/London", "02:00:10"),
        (SPRING, "No/Such_zone", BERLIN, "03:00:10"),
        (SPRING, "Europe", "UTC", "02:00:10"),
        ("2025-03-30T01:59:50", "", BERLIN, "03:00:10"),
        ("2025-03-30T02:30:00", "", BERLIN, "02:30:20"),  # an hour that Berlin did not have
        ("0001-01-01T00:00:00", "", BERLIN, "00:00:20"),
        ("", BERLIN, BERLIN, ""),
    ],
)
def test_the_zone_is_the_stored_one_or_else_the_computers(
    move_computer, started, stored, computer, expected
):
    move_computer(computer)
    assert time_of_day(started, 20, time_zone=stored) == expected


def test_a_recording_keeps_its_zone_in_every_copy_and_export(tmp_path, move_computer):
    move_computer(BERLIN)
    rig = Rig.model_validate({"species": "swine", "device": {"kind": "simulator"}})
    take = Take(RecordOrder(tmp_path / "pig.h5"), rig, CHANNELS, 0, datetime.fromisoformat(SPRING))
    take.add_samples(ramp(0, 3000))
    take.add(Event(time_s=5, text="Before"))
    take.add(Event(time_s=15, text="After"))
    take.stop(30)
    take.finish()
    move_computer("Asia/Tokyo")
    with Review(tmp_path / "pig.h5") as review:
        assert review.session.stored.attributes["time_zone"] == BERLIN
        assert review.recording.duration_s == 30
        before, after = event_sheet(review, WHOLE).rows
        assert {5, "01:59:55"} <= set(before) and {15, "03:00:05"} <= set(after)
        for name in ("part.h5", "part.edf"):
            export(review, tmp_path / name, Choice(span_s=(20, 30)), force=False, progress=float)
        export(review, tmp_path / "copy.h5", Choice(), force=False, progress=float)
    assert edfio.read_edf(tmp_path / "part.edf").starttime.isoformat() == "03:00:10"
    for name in ("part.h5", "copy.h5"):
        with Review(tmp_path / name) as review:
            assert review.timeline.date_and_time(20) == "2025-03-30 03:00:10"


def test_a_live_screen_that_is_cleared_in_summer_still_follows_the_autumn(move_computer):
    move_computer(BERLIN)
    timeline = Timeline(signals=[], started=later(SPRING, 20), zero_s=20)
    until_autumn = datetime.fromisoformat(AUTUMN) - datetime.fromisoformat(SPRING)
    assert timeline.time_of_day(20) == "03:00:10"
    assert timeline.time_of_day(until_autumn.total_seconds() + 20) == "02:00:10"


@pytest.mark.parametrize(("day", "duration_s"), [("2025-03-30", 20), ("2025-03-29", 3620)])
def test_a_table_stamped_across_the_change_has_no_false_gap(
    tmp_path, move_computer, day, duration_s
):
    move_computer(BERLIN)
    clocks = [f"01:59:{50 + x / 10:04.1f}" for x in range(100)]
    clocks += [f"03:00:{x / 10:04.1f}" for x in range(100)]
    rows = [f"{day} {clock},{80 + np.sin(x):.2f}" for x, clock in enumerate(clocks)]
    (path := tmp_path / "logger.csv").write_text("\n".join(["time,ABP (mmHg)", *rows]))
    with open_file(path) as recording:
        assert recording.duration_s == pytest.approx(duration_s)
        assert time_of_day(recording.started, duration_s) == "03:00:10"
