"""When one limit's alarm begins and ends, second by second."""

import pytest

from workstation.live.monitoring.limit_watch import LimitReading, SideWatch

READINGS = {"v": [LimitReading(40)], "-": [LimitReading(80)], " ": []}


@pytest.mark.parametrize(
    ("seconds", "alarm"),
    [
        ("vvvv--", "..!!!."),
        ("vv-vv-v", "......."),
        ("vvv-v-v--", "..!!!!!!."),
        ("vvv   - --", "..!!!!!!!."),
    ],
)
def test_an_alarm_needs_three_seconds_beyond_and_ends_after_two_seen_inside(seconds, alarm):
    """Each second's value is low (v), good (-), or missing."""
    watch = SideWatch("below", 50)
    found = ""
    for second in seconds:
        watch.judge(READINGS[second], 1.0)
        found += "!" if watch.worst else "."
    assert found == alarm
