"""Real files of other systems, against their right answers."""

import json
import shutil

import h5py
import numpy as np
import pytest

from tests.support.recordings import SHARED, shared
from workstation.batch.importing import import_file
from workstation.formats.read.readers import open_file
from workstation.model.errors import WorkstationError

ANSWERS = SHARED / "formats" / "expected.json"
EXPECTED = json.loads(ANSWERS.read_text("utf-8")) if ANSWERS.exists() else {"expected.json": {}}
ORDINARY = ANSWERS.parent / "ordinary" / "expected.json"
ENTRIES = (
    json.loads(ORDINARY.read_text("utf-8")) if ORDINARY.exists() else [{"file": "", "right": {}}]
)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "adicht" not in name])
def test_each_sample_imports_to_its_answers(name, tmp_path):
    expected, path = EXPECTED[name], shared(f"formats/{name}")
    if path.suffix != ".hea":
        path = shutil.copy(path, tmp_path / "nameless")
    import_file(path, tmp_path / "s.h5", rate_hz=None, force=False, progress=lambda _: None)
    with h5py.File(tmp_path / "s.h5") as file:
        stored = sorted(file["channels"].values(), key=lambda data: data.attrs["index"])
        for data, wanted in zip(stored, expected["channels"], strict=True):
            values = data[:]
            assert [data.attrs[key] for key in ("name", "unit", "rate_hz")] == [
                wanted[key] for key in ("name", "unit", "rate_hz")
            ]
            assert np.isfinite(values).sum() == wanted["samples"] - wanted["nan"]
            assert len(values) == wanted["samples"] or expected["blocks"] > 1
            np.testing.assert_allclose(values[:3], np.array(wanted["first"], float), 1e-7, 1e-12)
            assert np.nanmean(values) == pytest.approx(wanted["mean"], rel=1e-6)
        assert (file["events/kind"].asstr()[:] == "note").sum() == expected["events"]


def test_blocks_keep_the_time_between_them_and_markers_their_places():
    with open_file(shared("formats/labchart_txt/airway_pressure_unitname_2blocks.txt")) as found:
        assert found.started == "2025-07-17T15:34:45.691"
        assert len(found.samples[0]) == pytest.approx(6000 + 100 * 1377.435, abs=1)
        assert (found.events[0].time_s, found.events[0].text) == (pytest.approx(2.43), "INSPI")
    with open_file(shared("formats/biopac_acq/physio-5.0.1-c.acq")) as found:
        assert [round(2000 * event.time_s) for event in found.events][::3] == [
            0,
            12311,
            33352,
            73532,
        ]
    with open_file(shared("formats/windaq/AUTO.WDQ")) as found:
        assert [event.text for event in found.events][::5] == ["begin test", "ride in park"]


def test_labcharts_own_format_is_named_with_the_way_out():
    with (
        pytest.raises(WorkstationError, match="File > Export"),
        open_file(shared("formats/labchart_adicht/vendor_test1.adicht")),
    ):
        pass


@pytest.mark.parametrize(
    "name",
    [
        "biopac_acq/iso_8859_1.acq",
        "edf/mne_test.bdf",
        "windaq/AUTO.WDQ",
        "wfdb/03700181.dat",
        "biopac_txt/femg_15ch_comma.txt",
        "labchart_txt/airway_pressure_unitname_2blocks.txt",
    ],
)
def test_a_cut_file_gives_its_whole_part_and_a_warning(name, tmp_path):
    whole = shared(f"formats/{name}")
    if whole.suffix == ".dat":
        shutil.copy(whole.with_suffix(".hea"), tmp_path)
    (cut := tmp_path / whole.name).write_bytes(
        whole.read_bytes()[: whole.stat().st_size // (5 if whole.suffix == ".acq" else 2) + 1]
    )
    with open_file(whole) as expected, open_file(cut) as found:
        assert any("cut short" in text for text in found.warnings)
        for part, full in zip(found.samples, expected.samples, strict=True):
            assert 0 < len(part) < len(full)
            np.testing.assert_array_equal(part[:], full[: len(part)])


def test_an_acq_with_an_unreadable_journal_keeps_its_samples(tmp_path):
    content = bytearray(shared("formats/biopac_acq/iso_8859_1.acq").read_bytes())
    from bioread.reader import Reader

    with shared("formats/biopac_acq/iso_8859_1.acq").open("rb") as file:
        header = Reader.read_headers(file).journal_reader.all_headers[0]
    (tmp_path / "a.acq").write_bytes(content[: header.offset + 2])
    with open_file(tmp_path / "a.acq") as found:
        assert len(found.samples[3]) == 2455 and "journal" in found.warnings[0]


@pytest.mark.parametrize(
    "entry", [x for x in ENTRIES if isinstance(x["right"], dict)], ids=lambda x: x["file"]
)
def test_each_ordinary_file_gives_its_right_result(entry):
    path, right = shared(f"formats/ordinary/{entry['file']}"), entry["right"]
    with open_file(path, float(entry["options"][1]) if entry["options"] else None) as found:
        for channel, samples, wanted in zip(
            found.channels, found.samples, right["channels"], strict=True
        ):
            assert (channel.name, channel.unit, len(samples)) == (
                wanted["name"],
                wanted["unit"],
                wanted["samples"],
            )
            assert channel.rate_hz == pytest.approx(
                wanted["rate_hz"], rel=1e-3 if "drift" in path.name else 1e-7
            )
            assert channel.start_s == wanted.get("start_s", 0)
            assert samples[:][[0, -1]] == pytest.approx([wanted["first"], wanted["last"]], abs=0.01)
        assert [{"time_s": x.time_s, "text": x.text} for x in found.events] == right["notes"]
        assert found.started.startswith(right.get("started", ""))
        assert bool(found.warnings) == (path.stem in ("unix_ms_drift", "serial_monitor"))


def test_the_two_ordinary_files_whose_right_results_are_in_words():
    with open_file(shared("formats/ordinary/equal_range.edf")) as found:
        assert [x.unit for x in found.channels] == [
            "mmHg",
            "counts",
        ] and "Femoral" in found.warnings[0]
    for sheet, first in (("rest", 92.69), ("exercise", 78.14)):
        with open_file(shared("formats/ordinary/emka.xlsx"), part=sheet) as found:
            assert (found.samples[0][:][0], found.started[:19]) == (first, "2026-03-02T10:00:00")
            assert not found.warnings and not found.events
