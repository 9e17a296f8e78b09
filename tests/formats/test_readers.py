"""Files that the tests write, in the likeness of other systems'."""

import re
from dataclasses import replace

import edfio
import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from tests.support.analysing import analysed
from tests.support.foreign import biopac, labchart, lvm, read, windaq
from tests.support.recordings import simulated
from tests.support.running import refused, succeeded
from workstation.formats.read.text import text_lines
from workstation.formats.write.edf_writer import write_edf
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Recording
from workstation.model.rigs.site_names import suggested_site

WRITERS = st.sampled_from([labchart, lambda x: labchart(x, timed=False), biopac, lvm, windaq])
VALUES = st.tuples(st.integers(1, 5), st.integers(3, 60), st.integers(0, 99)).map(
    lambda x: np.random.default_rng(x[2]).integers(-2000, 2000, x[:2]) / 4
)
SOME = np.arange(20.0).reshape(2, 10)


@given(WRITERS, VALUES, st.integers(250, 2000))
def test_each_parser_gives_back_what_was_written(monkeypatch, write, values, batch):
    monkeypatch.setattr(text_lines, "BATCH_CHARACTERS", batch)
    recording, found = read(write(values))
    np.testing.assert_array_equal(found, values)
    assert [(c.name, c.unit, c.rate_hz) for c in recording.channels] == [
        (f"line {i}", "mmHg", 250) for i in range(len(values))
    ]
    assert [(e.time_s, e.text) for e in recording.events] == [(0.004, "dose, 2.5 mg")] * (
        write is not biopac
    )
    assert recording.warnings == []


@settings(max_examples=400)
@given(
    WRITERS,
    st.lists(
        st.tuples(
            st.integers(0, 1400),
            st.binary(max_size=4) | st.sampled_from([b"\n", b"\t", b"9e99", b"nan", b"-"]),
        ),
        max_size=4,
    ),
    st.integers(0, 1400),
)
def test_damage_gives_data_or_our_own_error(write, changes, cut):
    content = bytearray(write(SOME))
    for at, new in changes:
        content[at % len(content) : at % len(content) + 1] = new
    try:
        recording, values = read(
            bytes(content[: len(content) - cut % 3 // 2 * (cut % len(content))])
        )
    except WorkstationError:
        return
    assert len(values) == len(recording.channels) > 0


@pytest.mark.parametrize(
    ("content", "start"),
    [
        (labchart(SOME) + labchart(SOME, 45000.5 + 2 / 86400), 500),
        (lvm(SOME) + lvm(SOME, 500, whole=False), 500),
        (lvm(SOME) + lvm(SOME, 10, whole=False), 10),
    ],
    ids=["labchart", "lvm", "lvm, unbroken"],
)
def test_a_second_block_lies_at_its_own_time(content, start):
    recording, values = read(content)
    np.testing.assert_array_equal(values, np.hstack([SOME, np.full((2, start - 10), np.nan), SOME]))
    assert recording.events[1].time_s == pytest.approx((start + 1) / 250)


@pytest.mark.parametrize(
    "content",
    [labchart(SOME + 0.25), b"t,p\n" + b"".join(b"0.00%d,%d.25\r\n" % (n, n) for n in range(10))],
    ids=["labchart", "table"],
)
def test_a_last_number_that_is_cut_is_left_out_and_one_that_is_only_unended_is_kept(content):
    assert len(read(content[:-2])[1][0]) == 10
    for cut in (3, 4, 5):
        recording, values = read(content[:-cut])
        assert len(values[0]) == 9 and "cut short" in recording.warnings[0]


@pytest.mark.parametrize("content", [biopac(SOME)[:-2], lvm(SOME).replace(b"\r", b"  \r")])
def test_no_last_line_end_and_trailing_spaces_change_nothing(content):
    np.testing.assert_array_equal(read(content)[1], SOME)


def test_four_titles_and_four_fields_are_four_channels_at_the_stated_rate_however_they_repeat():
    values = np.repeat(np.arange(2400.0).reshape(4, 600), 10, axis=1)
    values[0, :5000] = 0
    recording, found = read(labchart(values, timed=False))
    np.testing.assert_array_equal(found, values)
    assert {channel.rate_hz for channel in recording.channels} == {250}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (labchart(SOME).replace(b"4 ms", b"1e-9 s"), "rates must be"),
        (labchart(SOME) + labchart(SOME, 46000), "the limit is"),
        (biopac(SOME).replace(b"2 channels", b"900000000 channels"), "from 1 to 1024"),
        (labchart(SOME).replace(b"13.0", b"13.0\t7"), "is not 2 numbers"),
        (windaq(SOME, flags=1 << 14), "is packed"),
        (b"PK\x03\x04 not a workbook", "another kind of zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_absurd_or_foreign_is_named(content, words):
    with pytest.raises(WorkstationError, match=words):
        read(content)


def test_labchart_mat_with_two_rates_a_common_step_and_16_bits(tmp_path):
    fast, slow = np.arange(2000) >= 700, np.arange(200) >= 70
    two = np.ones((2, 1))
    content = {
        "data": np.append(fast, slow).astype("i2")[None],
        "datastart": [[1], [2001]],
        "dataend": [[2000], [2200]],
    }
    content |= {
        "samplerate": [[1000], [100]],
        "titles": ["fast", "slow"],
        "unittext": ["kPa"],
        "unittextmap": [[1], [-1]],
    }
    savemat(
        tmp_path / "x.mat",
        content | {"blocktimes": 739113.5, "scaleoffset": two, "scaleunits": 3 * two},
        format="4",
    )
    recording, values = read(tmp_path / "x.mat")
    assert [x.argmax() / c.rate_hz for x, c in zip(values, recording.channels, strict=True)] == [
        0.7,
        0.7,
    ]
    assert (values[0][0], values[0][-1], recording.started[:13]) == (3, 6, "2023-08-15T12")


def test_biopac_mat(tmp_path):
    savemat(
        tmp_path / "x.mat",
        {
            "data": SOME.T,
            "labels": ["ABP", "ABP"],
            "units": ["mmHg", "V"],
            "isi": 2,
            "isi_units": "ms",
        },
    )
    recording, values = read(tmp_path / "x.mat")
    np.testing.assert_array_equal(values, SOME)
    assert [(c.name, c.unit, c.rate_hz) for c in recording.channels] == [
        ("ABP", "mmHg", 500),
        ("ABP 2", "V", 500),
    ]


def test_edf_with_half_second_records_and_a_gap_between_two(tmp_path):
    signal = edfio.EdfSignal(np.arange(2000.0), 1000, label="ABP", physical_range=(0, 65535))
    content = edfio.Edf([signal], data_record_duration=0.5, annotations=[]).to_bytes()
    assert read(content)[0].channels[0].rate_hz == 1000
    [values] = read(content.replace(b"EDF+C", b"EDF+D").replace(b"+1.5\x14", b"+3.5\x14"))[1]
    np.testing.assert_allclose(values, np.insert(np.arange(2000.0), 1500, np.full(2000, np.nan)))


def test_an_edf_export_keeps_50_notes_and_a_flush_and_marks_its_padding(tmp_path):
    pressure = np.where(np.arange(2375) // 250 == 4, 350.0, 80)
    notes = [Event(time_s=n / 6, text=f"n{n}") for n in range(50)]
    write_edf(
        tmp_path / "x.edf",
        Recording(
            channels=[Channel(name="p", unit="mmHg", rate_hz=250)], samples=[pressure], events=notes
        ),
    )
    recording, [values] = read(tmp_path / "x.edf")
    np.testing.assert_allclose(values, np.append(pressure, np.full(125, np.nan)), atol=0.01)
    assert len(recording.events) == 50


def test_a_tdms_that_is_cut_in_its_last_segment(tmp_path):
    with TdmsWriter(tmp_path / "x.tdms") as file:
        for part in np.arange(300.0).reshape(3, 100):
            file.write_segment([ChannelObject("g", "p", part, {"wf_increment": 0.004})])
    recording, [values] = read((tmp_path / "x.tdms").read_bytes()[:-403])
    np.testing.assert_array_equal(values, np.arange(len(values)))
    assert 200 <= len(values) < 250 and "cut short" in recording.warnings[0]


def test_a_workbook_with_a_title_and_clock_times(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "x.xlsx") as book:
        page, clock = book.add_worksheet(), book.add_format({"num_format": "hh:mm:ss.000"})
        page.write_row(0, 0, ["Pig 7"])
        page.write_row(1, 0, ["Time", "Fem (mmHg)", "Comment"])
        for n in range(100):
            page.write(n + 2, 0, 0.5 + n / 250 / 86400, clock)
            page.write_row(n + 2, 1, [n + 0.5 if n != 7 else None, "dose" if n == 50 else None])
    recording, [values] = read(tmp_path / "x.xlsx")
    np.testing.assert_array_equal(
        values, np.where(np.arange(100) == 7, np.nan, np.arange(100) + 0.5)
    )
    assert (recording.channels[0].rate_hz, recording.events[0].time_s) == (250, 0.2)


def test_kilopascals_are_analysed_as_pressure_and_volts_are_not(tmp_path):
    radial = simulated("swine", 0, 12).signals["radial"]
    options = "-o", tmp_path / "o.h5", "--species", "swine", "--site", "line 0=radial"
    (tmp_path / "v.txt").write_bytes(labchart([radial / 100], unit="V"))
    assert "Correct a calibration" in refused("analyze", tmp_path / "v.txt", *options)
    (tmp_path / "k.txt").write_bytes(labchart([radial / 7.5006], unit="kPa"))
    mean = re.search(r"\((\d+)\) mmHg", succeeded("analyze", tmp_path / "k.txt", *options))[1]
    assert int(mean) == pytest.approx(radial.mean(), abs=4)


@pytest.mark.parametrize("species", ["swine", "mouse"])
def test_beats_either_side_of_a_long_run_of_zeros_and_none_in_it(species):
    case = simulated(species, 0, 12)
    aorta = case.signals["aortic"]
    result = analysed(
        replace(case, signals={"aortic": np.concatenate([aorta, 0 * aorta, aorta])}), ("aortic",)
    )
    assert len(result.valid_within(12, 24)) == 0
    assert min(len(result.valid.between(t, t + 12)) for t in (0, 24)) >= len(case.true_beats) - 4


def test_sites_are_suggested_from_names():
    names = (
        "ABP",
        "AoP",
        "Fem",
        "L_Rad 2",
        "Carotid Press",
        "Aortic Flow",
        "CVP",
        "Airway flow",
        "Pressure",
        "Cardiac",
    )
    assert list(map(suggested_site, names)) == [
        "peripheral",
        "aortic",
        "femoral",
        "radial",
        "carotid",
        "flow",
        "venous",
        "",
        "",
        "",
    ]
