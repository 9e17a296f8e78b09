"""Binary files with the flaws and forms that real ones have."""

import io
from datetime import datetime, timedelta

import h5py
import numpy as np
import pyedflib
import pytest
import vitaldb
import wfdb
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from tests.support.foreign import acq, axon, edf, read, spike2
from workstation.formats.write.edf_writer import write_edf
from workstation.formats.write.mat_writer import write_mat
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Recording
from workstation.model.results.beat import Beat
from workstation.model.table import Table

COUNTS = np.random.default_rng(0).integers(6000, 12000, 400)
MMHG = COUNTS / 100
PAUSED = np.insert(MMHG, 200, np.full(500, np.nan))
BEGAN = "2026-03-02T10:00:00"


def about(recording):
    return [(x.name, x.unit, x.rate_hz) for x in recording.channels]


def notes(recording):
    return [(pytest.approx(x.time_s), x.text) for x in recording.events]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_an_edf_with_accents_decimal_commas_and_no_date(encoding):
    label, note = "Artère".encode(encoding), "5 µg".encode(encoding)
    recording, [values] = read(edf(COUNTS, label, (b"-327,68", b"327,67"), b"", note))
    np.testing.assert_allclose(values, MMHG)
    assert (about(recording), notes(recording)) == ([("Artère", "mmHg", 100)], [(0.5, "5 µg")])
    assert (recording.started, recording.warnings) == ("", [])


@pytest.mark.parametrize("limits", [(b"0", b"0"), (b"", b""), (b"low", b"9")])
def test_an_edf_with_no_calibration_is_not_called_mmhg(limits):
    recording, [values] = read(edf(COUNTS, limits=limits))
    assert values[0] == COUNTS[0] and recording.channels[0].unit == "counts"
    assert "no calibration" in recording.warnings[0] and recording.started == BEGAN


def test_an_edf_export_survives_the_trip_here_and_in_another_library(tmp_path):
    names = [f"Left femoral artery {x} pressure" for x in ("upper", "lower")] + [
        "é",
        "e",
        "EDF Annotations",
    ]
    samples = [MMHG * scale for scale in (1, -4e5, 8e5, 1e-9, 0)]
    channels = [Channel(name=name, unit="µV", rate_hz=100) for name in names]
    events, started = [Event(time_s=1.25, text="5 µg")], f"{BEGAN}.123000"
    write_edf(
        path := tmp_path / "x.edf",
        Recording(channels=channels, samples=samples, events=events, started=started),
    )
    recording, values = read(path)
    with pyedflib.EdfReader(str(path)) as file:
        assert len(set(file.getSignalLabels())) == 5 and file.readAnnotations()[0][0] == 1.25
        for found in (values, map(file.readSignal, range(5))):
            for own, wanted in zip(found, samples, strict=True):
                np.testing.assert_allclose(own, wanted, rtol=1e-4, atol=1e-6 * (not wanted.any()))
    assert [x.name for x in recording.channels][:2] == names[:2]
    assert (recording.started, recording.events[0].time_s) == (started, 1.25)


def test_an_old_mac_acq_whose_pause_has_no_date():
    recording, [values] = read(acq(MMHG, [(0, b"Segment 1"), (200, b"Segment 2")]))
    np.testing.assert_array_equal(values, MMHG)
    assert about(recording) == [("ABP", "mmHg", 250)] and "paused" in recording.warnings[0]


def tdms(*segments):
    with TdmsWriter(content := io.BytesIO()) as file:
        for values, properties, *others in segments:
            properties = {"wf_increment": 0.004, "unit_string": "mmHg", **properties}
            file.write_segment([ChannelObject("g", "ABP", values, properties), *others])
    return content.getvalue()


def test_a_restarted_tdms_keeps_its_pause_and_a_late_stamp_makes_none():
    began = datetime.fromisoformat(BEGAN)
    stamps = [{"wf_start_time": began + timedelta(seconds=s)} for s in (0, 0.43, 2.83, 2.83)]
    recording, [values] = read(tdms(*zip(np.split(MMHG, 4), stamps, strict=True)))
    assert np.isnan(values).sum() == pytest.approx(500, abs=8) and recording.started[:19] == BEGAN
    np.testing.assert_array_equal(values[np.isfinite(values)], MMHG)


def test_a_tdms_is_timed_by_its_channel_of_times():
    times = ChannelObject("g", "Time", np.flatnonzero(np.isfinite(PAUSED)) / 250)
    recording, [values] = read(tdms((MMHG, {"wf_increment": 1.0}, times)))
    np.testing.assert_array_equal(values, PAUSED)
    assert about(recording) == [("ABP", "mmHg", 250)]


def test_a_tdms_scale_is_applied_or_its_unit_is_dropped():
    scales = {"NI_Number_Of_Scales": 2, "NI_Scale[0]_Scale_Type": "Linear"}
    scales |= {"NI_Scale[0]_Linear_Slope": 0.5, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    recording, [values] = read(tdms((2 / MMHG, scales | {"NI_Scale[1]_Scale_Type": "Reciprocal"})))
    np.testing.assert_allclose(values, MMHG)
    assert recording.channels[0].unit == "mmHg" and not recording.warnings
    recording, _ = read(tdms((COUNTS, scales | {"NI_Scale[1]_Scale_Type": "Novel"})))
    assert recording.channels[0].unit == "counts"
    assert "its reader says: Unsupported scale type: Novel" in recording.warnings[1]


@pytest.mark.parametrize(
    ("first", "unit"),
    [
        ("r.1 1 250 0 10:0:0 2/3/2026", "µV"),
        ("pig-é 1 250,0 400 2026-03-02 10:00:00", "a.u."),
        ("r 1 250/1000(0) 400 10:00:00.000 02/03/2026", "mm Hg"),
    ],
)
def test_an_odd_wfdb_header_and_its_annotations(tmp_path, first, unit):
    (tmp_path / "r.hea").write_text(
        f"# Ü\n{first}\nMY R.1.DAT 16 1E2/{unit} 16 0 0 0 0 Artère 2\n", "utf-8"
    )
    COUNTS.astype("<i2").tofile(tmp_path / "my r.1.dat")
    (tmp_path / "r.txt").write_text("Some words")
    wfdb.wrann(
        "r", "atr", np.array([50, 250]), ["N", '"'], aux_note=["", "dose"], write_dir=str(tmp_path)
    )
    recording, [values] = read(tmp_path / "r.hea")
    np.testing.assert_allclose(values, MMHG)
    assert (about(recording), recording.started) == ([("Artère 2", unit, 250)], BEGAN)
    assert notes(recording) == [(0.2, "N"), (1, "dose")] and not recording.warnings


def test_a_wfdb_record_of_segments_keeps_its_gap_and_one_with_no_gain_is_counts(tmp_path):
    (tmp_path / "all.hea").write_text("all/4 1 250 900\nlayout 0\na 200\n~ 500\nb 200\n")
    (tmp_path / "layout.hea").write_text("layout 1 250 0\n~ 0 100/µV 16 0 0 0 0 ABP\n", "utf-8")
    for name, part in zip("ab", np.split(COUNTS, 2), strict=True):
        (tmp_path / f"{name}.hea").write_text(
            f"{name} 1 250 200\n{name}.dat 16 100/µV 16 0 0 0 0 ABP\n", "utf-8"
        )
        part.astype("<i2").tofile(tmp_path / f"{name}.dat")
    recording, [values] = read(tmp_path / "all.hea")
    np.testing.assert_allclose(values, PAUSED)
    assert about(recording) == [("ABP", "µV", 250)]
    (tmp_path / "a.hea").write_text("a 1 250\na.dat 16 0/mmHg\n")
    recording, [values] = read(tmp_path / "a.dat")
    assert (values[0], recording.channels[0].unit) == (COUNTS[0], "counts")


def save_7_3(path, content):
    def put(group, name, value):
        if isinstance(value, dict):
            (item := group.create_group(name)).attrs["MATLAB_class"] = np.bytes_("struct")
            return [put(item, *pair) for pair in value.items()]
        is_text = isinstance(value, list)
        value = np.array([[*map(ord, x)] for x in value], "u2") if is_text else np.atleast_2d(value)
        group[name] = value.T
        group[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return None

    with h5py.File(path, "w", userblock_size=512) as file:
        for pair in content.items():
            put(file, *pair)
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/x")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("save", [savemat, save_7_3])
def test_plain_matlab_variables_and_a_selection_of_acqknowledge(tmp_path, save):
    times_s = np.flatnonzero(np.isfinite(PAUSED)) / 250
    pig = {"data": np.stack([COUNTS[:90], MMHG[:90]]), "Fs": 100.0, "labels": ["raw", "ABP"]}
    save(path := tmp_path / "x.mat", {"t": times_s, "abp": MMHG, "fem": -MMHG, "pig": pig})
    recording, values = read(path)
    np.testing.assert_array_equal(values, [PAUSED, -PAUSED])
    assert "--variable: pig.data" in recording.warnings[0]
    assert about(read(path, part="FEM")[0]) == [("fem", "", 250)]
    assert about(read(path, part="pig")[0]) == [("raw", "", 100), ("ABP", "", 100)]
    with pytest.raises(WorkstationError, match="Unknown variable 'x'. Choose from: .*fem"):  # noqa: RUF043
        read(path, part="x")
    save(path, {"m": np.column_stack([times_s, MMHG])})
    np.testing.assert_array_equal(read(path)[1], [PAUSED])
    export = {"data": MMHG[:, None], "labels": ["ABP"], "units": ["mmHg"], "isi_units": ["ms"]}
    save(path, export | {"isi": 4.0, "start_sample": 500.0})
    assert read(path)[0].channels == [Channel(name="ABP", unit="mmHg", rate_hz=250, start_s=2)]


def test_our_own_matlab_export_is_read_back(tmp_path):
    channels, events = (
        [Channel(name="é", unit="µV", rate_hz=250, start_s=3)],
        [Event(time_s=4, text="x")],
    )
    write_mat(
        tmp_path / "x.mat",
        Recording(channels=channels, samples=[PAUSED], events=events),
        Table(Beat),
        {},
        {},
    )
    recording, [values] = read(tmp_path / "x.mat")
    np.testing.assert_array_equal(values, PAUSED)
    assert (recording.channels, recording.events) == (channels, events)


def test_spike2_with_a_pause_and_a_text_mark():
    recording, [values] = read(
        spike2([(0, COUNTS[:200]), (2800, COUNTS[200:])], [(1500, b"5 \xb5g")])
    )
    np.testing.assert_allclose(values, PAUSED, rtol=1e-6)
    assert (about(recording), notes(recording)) == ([("ABP", "mmHg", 250)], [(1.5, "5 µg")])
    assert recording.started == f"{BEGAN}.500000"


def test_axon_with_a_tag():
    recording, [values] = read(axon(COUNTS, b"dose"))
    np.testing.assert_allclose(values, MMHG, rtol=1e-6)
    assert (about(recording), notes(recording)) == ([("ABP", "mmHg", 250)], [(0.2, "dose")])
    assert recording.started == BEGAN


def test_vital_recorder_with_a_gap_a_number_and_an_event(tmp_path):
    file, began = vitaldb.VitalFile(), 1_772_445_600
    packets = [
        {"dt": began + t, "val": x.astype("f4")}
        for t, x in zip((0, 2.8), np.split(MMHG, 2), strict=True)
    ]
    file.add_track("M/ART", packets, 250, "mmHg")
    file.add_track("M/HR", [{"dt": began + t, "val": 80.0 + t} for t in (0, 2, 4)], unit="/min")
    file.add_track("EVENT", [{"dt": began + 1, "val": "5 µg"}])
    file.dtstart, file.dtend = began, began + 5
    file.to_vital(str(path := tmp_path / "x.vital"), packed=False)
    recording, (wave, rates) = read(path.read_bytes())
    np.testing.assert_allclose(wave, PAUSED, rtol=1e-6)
    assert about(recording) == [("M/ART", "mmHg", 250), ("M/HR", "/min", 0.5)]
    assert (rates.tolist(), notes(recording)) == ([80, 82, 84], [(1, "5 µg")])
    assert datetime.fromisoformat(recording.started).timestamp() == began
    assert "cut short" in read(path.read_bytes()[:-40])[0].warnings[0]
