import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.running import wait_until
from tests.support.stepping import Stepped
from workstation.devices.boards import serial_lines
from workstation.devices.boards.counter import Counter
from workstation.devices.boards.line_parser import LineParser
from workstation.model.errors import WorkstationError

NAN = np.nan


class Listener(Stepped):
    def until_value(self, value):
        self.until(lambda: self.values()[-1:].tolist() == [value])
        return [self.values(index) for index in range(len(self.tapes))]


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("0,1,2\n1,3,4\n2,9,0\n", [1, 3, 9]),
        ("7 1 2\r\n8\t3\t4\r\n9, 9, 0,\r\n", [1, 3, 9]),
        ("n:0,a:1,b:2\nn:1,a:3,b:4\nn:2, a: 9, b: 0\n", [1, 3, 9]),
        (b"\xff\xfe\x00boot v1.2\nn,a,b\n0,1,2\n1,3,4\n2,9,0\n", [1, 3, 9]),
        ("3,77,2\n124,1,2\n125,3,4\n126,9,0\n", [1, 3, 9]),
        ("0,1,2\n1,3,4\n4,5,6\n5,9,0\n", [1, 3, NAN, NAN, 5, 9]),
        ("0,1,2\n1,3,4\n92,5,6\n3,9,0\n", [1, 3, NAN, 9]),
        ("0,1,2\n1,3,4\n2,5\n3,5x,6\n4,5,6,7\n5,7,0\n6,9,0\n", [1, 3, NAN, NAN, NAN, 7, 9]),
        ("0,1,2\n1,nan,4\n2,,4\n3,1e999,4\n4,9,0\n", [1, NAN, NAN, NAN, 9]),
        ("0,1,2\n1,3,4\n1,3,4\n2,9,0\n", [1, 3, 9]),
        ("254,1,2\n255,3,4\n0,5,6\n1,9,0\n", [1, 3, 5, 9]),
        ("32766,1,2\n32767,3,4\n-32768,5,6\n-32767,9,0\n", [1, 3, 5, 9]),
        ("65533,1,2\n65534,3,4\n1,5,6\n2,9,0\n", [1, 3, NAN, NAN, 5, 9]),
        ("0,1,2\n1,3,4\n" + "7" * 5000 + "\n2,9,0\n", [1, 3, 9]),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_counter_puts_each_line_in_its_place(cable, sent, expected):
    listener = Listener(cable.rig())
    cable.send(sent)
    np.testing.assert_array_equal(listener.until_value(9)[0], expected)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("101.5,2\n102.5,4\n9,0\n", [101.5, 102.5, 9]),
        ("1.5,2\n102.5,4\n103.5,4\n9,0\n", [102.5, 103.5, 9]),
        ("1,2\n3,4\n5\n\nPump started\n9,0\n", [1, 3, NAN, 9]),
    ],
)
def test_without_a_counter_a_cut_first_line_goes_and_a_bad_one_keeps_its_place(
    cable, monkeypatch, sent, expected
):
    monkeypatch.setattr(serial_lines, "_QUIET_START_S", np.inf)
    listener = Listener(cable.rig(counter=False))
    cable.send(sent)
    np.testing.assert_array_equal(listener.until_value(9)[0], expected)


@pytest.mark.parametrize("sent", ["b:2 a:1\nb:0 a:9\n", "b,a\n2,1\n0,9\n"])
def test_inputs_are_found_by_label(cable, sent):
    rig = cable.rig(counter=False)
    rig["channels"][0]["input"], rig["channels"][1]["input"] = "a", "b"
    listener = Listener(rig)
    cable.send(sent)
    np.testing.assert_array_equal(listener.until_value(9), [[1, 9], [2, 0]])


def test_an_unplugged_port_is_reopened_and_a_continued_counter_sizes_the_gap(cable):
    listener = Listener(cable.rig())
    cable.send("0,1,2\n1,3,4\n")
    listener.until_value(3)
    cable.unplug()
    wait_until(lambda: listener.events, listener.read)
    cable.plug()
    wait_until(lambda: len(listener.events) == 2, listener.read)
    cable.send("10000,5,6\n10001,9,0\n")
    radial = listener.until_value(9)[0]
    assert np.flatnonzero(np.isfinite(radial)).tolist() == [0, 1, 10000, 10001]
    assert "disconnected" in listener.events[0].text


@pytest.mark.parametrize(
    ("sent", "complaint"),
    [
        ("0,1\n1,2\n2,3\n", "no input 1 for the channel 'femoral'"),
        ("80.5,1,2\n81.5,1,2\n82.5,1,2\n", "do not start with a count"),
        (b"\x9c\xe0\xfe\n\x1c\xfc\n", "check the baud rate"),
    ],
)
def test_lines_that_do_not_fit_the_rig_are_explained(cable, monkeypatch, sent, complaint):
    monkeypatch.setattr(serial_lines, "_PATIENCE_S", 0)
    listener = Listener(cable.rig())
    cable.send(sent)
    assert complaint in wait_until(lambda: listener.events, listener.read)[0].text


def test_a_missing_or_busy_port_is_named(cable):
    first = Listener(cable.rig())
    with pytest.raises(WorkstationError, match="another program is using it"):
        Listener(cable.rig())
    first.close()
    cable.unplug()
    with pytest.raises(WorkstationError, match="no such port"):
        Listener(cable.rig())


def test_a_restarted_counter_is_placed_by_the_clock():
    counter = Counter(rate_hz=100)
    lines = [(5000, 0.0), (5001, 0.01), (0, 2.01), (1, 2.02)]
    placed = [index for count, time_s in lines for index, _ in counter.place(count, time_s, None)]
    assert (placed, counter.restarts) == ([0, 1, 201, 202], 1)


def test_whole_turns_of_a_short_counter_are_counted_by_the_clock():
    counter = Counter(rate_hz=100)
    samples = [254, 255, 256, 257, 900, 901]
    placed = [i for n in samples for i, _ in counter.place(n % 256, n / 100, None)]
    assert placed == [n - 254 for n in samples]


@given(
    st.lists(st.sampled_from(list(b"0123456789,.:- \r\nne\xff")), max_size=200), st.integers(1, 9)
)
def test_parsing_does_not_depend_on_how_bytes_arrive(content, size):
    data, parser = bytes(content), LineParser()
    pieces = [row for at in range(0, len(data), size) for row in parser.feed(data[at : at + size])]
    assert repr(pieces) == repr(LineParser().feed(data))
