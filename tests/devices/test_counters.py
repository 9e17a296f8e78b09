"""Counters of any range, through wraps, losses and restarts."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.running import wait_until
from tests.support.stepping import Stepped
from workstation.devices.boards.counter import Counter
from workstation.devices.boards.line_monitor import LineMonitor

RATE_HZ = 250
RANGES = [(0, 250), (1, 250), (0, 256), (1, 255), (0, 1000), (-128, 256), (0, 10), (0, 16), (7, 3)]
"""Each counter's first value and modulus."""


def misplacement(counts, samples):
    """By sample, how far from its place each line was put; and the counter."""
    counter = Counter(RATE_HZ)
    errors = {}
    for count, sample in zip(counts, samples, strict=True):
        for index, placed in counter.place(count, sample / RATE_HZ, sample):
            errors[placed] = index - (placed - samples[0])
    return errors, counter


def wrapped(samples, first, modulus):
    return [first + sample % modulus for sample in samples]


@pytest.mark.parametrize("first", [0, 1])
def test_a_counter_that_wraps_at_250_loses_nothing(cable, first):
    device = Stepped(cable.rig(["radial"]))
    for start in range(0, 800, 200):
        cable.send("".join(f"{first + n % 250},{n}\n" for n in range(start, start + 200)))
        device.until(lambda last=start + 199: last in device.values())
    assert device.values().tolist() == list(range(800)) and not device.events


@given(st.integers(-200, 200), st.integers(2, 1100), st.floats(0, 1))
def test_any_range_is_followed_from_anywhere_in_it(first, modulus, share):
    start = int(share * (modulus - 2))
    samples = range(start, start + 3 * modulus + 2)
    errors, counter = misplacement(wrapped(samples, first, modulus), samples)
    assert errors == dict.fromkeys(samples, 0) and not counter.restarts


@pytest.mark.parametrize(("first", "modulus"), RANGES)
def test_a_loss_at_the_first_wrap_is_counted_by_the_next(first, modulus):
    for before, after in [(1, 0), (0, 1), (2, 3), (40, 30)]:
        if before + after + 4 > modulus:
            continue
        samples = [*range(2, modulus - before), *range(modulus + after, 4 * modulus + 2)]
        errors, _ = misplacement(wrapped(samples, first, modulus), samples)
        assert list(errors) == samples
        assert not any(errors[n] for n in samples if not modulus <= n < 2 * modulus)


@pytest.mark.parametrize(("first", "modulus"), RANGES[:-1])
def test_later_losses_are_exact_also_across_the_wrap(first, modulus):
    for lost in (1, 2, 5, 3 * modulus + 99, 20 * modulus - 1):
        for end in range(3 * modulus - 3, 3 * modulus + 2):
            samples = [*range(end), *range(end + lost, end + lost + 20)]
            errors, counter = misplacement(wrapped(samples, first, modulus), samples)
            assert errors == dict.fromkeys(samples, 0) and not counter.restarts


@pytest.mark.parametrize(("first", "modulus"), [*RANGES, (0, 2**32)])
@pytest.mark.parametrize("end", [5, 182, 1234])
def test_a_restart_is_timed_by_the_clock_and_the_range_is_still_followed(first, modulus, end):
    counts = wrapped([*range(end), *range(2500)], first, modulus)
    samples = [*range(end), *range(end + 433, end + 2933)]
    errors, counter = misplacement(counts, samples)
    assert list(errors) == samples and counter.restarts <= 1
    assert abs(errors[end + 433]) <= 0.07 * RATE_HZ
    assert {errors[n] for n in samples[end:]} == {errors[end + 433]}


@pytest.mark.parametrize("garbled", [{249: 252}, {499: 49}, {500: 77}, {505: 999}])
def test_a_garbled_count_does_not_change_the_range(garbled):
    samples = range(1200)
    errors, counter = misplacement([garbled.get(n, n % 250) for n in samples], samples)
    assert len({errors[n] for n in range(510, 1200)}) == 1 and not counter.restarts


def test_a_silence_at_a_wrap_of_a_late_link_is_no_loss():
    counter = Counter(RATE_HZ)
    lines = [(n % 10, n / RATE_HZ + 2 * (n >= 50), n) for n in range(70)]
    assert [x for line in lines for x in counter.place(*line)] == [(n, n) for n in range(70)]


@pytest.mark.parametrize(
    ("firsts", "has_counter"), [([7, 8, 9, 0, 1, 2], True), ([81, 82, 83, 80, 81, 82], False)]
)
def test_set_up_sees_a_counter_as_it_wraps(cable, firsts, has_counter):
    monitor = LineMonitor(str(cable.port), 115200)
    cable.send("".join(f"{x},80.5\n" for x in firsts))
    assert wait_until(monitor.poll).has_counter == has_counter
    monitor.close()
