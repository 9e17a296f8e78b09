import csv
import json

import h5py
import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.running import refused, succeeded
from workstation.analysis.networks.network import weights_sha256

CASE = simulated("swine", 0, 12)
SITES = ("--site", "radial=radial", "--site", "femoral=femoral")
PIG = ("--species", "swine", *SITES)


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CASE.write_csv(tmp_path / "pig.csv")


def test_the_annotated_file_has_the_fixed_layout(table):
    before = table.read_bytes()
    printed = succeeded("analyze", "pig.csv", "-o", "out.h5", *PIG, "--set", "bandwidth_hz=15")
    assert "heart rate" in printed
    assert table.read_bytes() == before
    with h5py.File("out.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("aortic-workstation", 1)
        assert file["subject"].attrs["species"] == "swine"
        assert list(file["channels"]) == list(CASE.signals)
        radial = file["channels/radial"]
        about = [radial.attrs[key] for key in ("name", "unit", "site", "rate_hz", "start_s")]
        assert about == ["radial", "mmHg", "radial", 250, 0]
        np.testing.assert_allclose(radial, CASE.signals["radial"], atol=1e-4)
        assert set(file["events"]) >= {"time_s", "duration_s", "kind", "text", "channel"}
        [analysis] = file["analyses"].values()
        assert analysis.attrs["estimator"] == "auto"
        assert json.loads(analysis.attrs["parameters"])["bandwidth_hz"] == 15
        assert analysis["aortic_pressure"].shape == (3000,)
        assert analysis["aortic_pressure"].attrs["unit"] == "mmHg"
        beats = analysis["beats"]
        assert len({column.shape for column in beats.values()}) == 1
        assert all(column.attrs["description"] for column in beats.values())
        assert (beats["valid"].dtype, beats["stroke_volume"].attrs["unit"]) == (np.uint8, "a.u.")
        assert beats["valid"][:].sum() >= len(CASE.true_beats) - 3


def test_the_weight_is_used_and_remembered_and_grams_are_refused():
    assert "cannot weigh 3000 kg" in refused(
        "analyze", "pig.csv", "-o", "a.h5", *PIG, "--weight", "3000"
    )
    succeeded("analyze", "pig.csv", "-o", "a.h5", *PIG, "--weight", "3")
    succeeded("analyze", "a.h5", "-o", "b.h5")
    succeeded("analyze", "b.h5", "-o", "c.h5", "--weight", "90")
    with h5py.File("c.h5") as file:
        made = list(file["analyses"].values())
        assert [x.attrs["weight_kg"] for x in made] == [3, 3, 90]
        assert made[0].attrs["network_sha256"] == weights_sha256()
        first, again, heavy = (np.nanmedian(x["beats/systolic_mmhg"]) for x in made)
    assert first == again != heavy


def test_columns_that_were_added_follow_the_released_ones_in_a_csv(tmp_path):
    succeeded("analyze", "pig.csv", "-o", "a.h5", *PIG)
    succeeded("export", "a.h5", "-o", "beats.csv")
    header, _, beat, *_ = csv.reader((tmp_path / "beats.csv").read_text().splitlines())
    assert header[24:27] == ["valid", "reason", "stroke_volume_unit"]
    assert header[27:30] == ["pressure_valid", "systolic_error_mmhg", "ejection_error_s"]
    assert header[30:] == ["time_of_day", "warning"]
    assert beat[24:28] == ["1", "", "a.u.", "1"]


def test_a_session_remembers_species_and_sites_and_keeps_its_analyses():
    succeeded("import", "pig.csv", "-o", "plain.h5")
    succeeded("analyze", "plain.h5", "-o", "a.h5", *PIG)
    succeeded("analyze", "a.h5", "-o", "b.h5", "--live", "--estimator", "adaptive")
    about = json.loads(succeeded("info", "b.h5", "--json"))
    assert [analysis["key"] for analysis in about["analyses"]] == ["auto", "adaptive-live"]
    assert about["altered"] == []
    succeeded("export", "b.h5", "-o", "beats.csv")
    with open("beats.csv") as file, h5py.File("b.h5") as session:  # noqa: PTH123
        onsets_s = [float(row["onset_s"]) for row in csv.DictReader(file)]
        np.testing.assert_allclose(onsets_s, session["analyses/adaptive-live/beats/onset_s"])


def test_four_seconds_are_enough(tmp_path):
    CASE.until(4).write_csv(tmp_path / "short.csv")
    assert "heart rate" in succeeded("analyze", "short.csv", "-o", "out.h5", *PIG)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("absent.csv", *PIG), "absent.csv: no such file"),
        (("pig.csv", *SITES), "Give --species"),
        (("pig.csv", "--species", "cat", *SITES), "Unknown species 'cat'"),
        (("pig.csv", "--species", "swine"), "--site radial=radial"),
        (("pig.csv", *PIG, "--site", "ulnar=radial"), "Unknown channel 'ulnar'"),
        (("pig.csv", *PIG, "--site", "carotid=neck"), "Unknown site 'neck'"),
        (("pig.csv", *PIG, "--site", "carotid"), "takes CHANNEL=SITE"),
        (("pig.csv", *PIG, "--estimator", "magic"), "Unknown estimator 'magic'"),
        (("pig.csv", *PIG, "--stroke-volume", "magic"), "Unknown stroke-volume estimator"),
        (("pig.csv", *PIG, "--set", "speed=1"), "Unknown setting 'speed'"),
        (("pig.csv", *PIG, "--set", "bandwidth_hz=-1"), "bandwidth_hz: Input should be greater"),
        (("pig.csv", *PIG[:4], "--estimator", "tube-load"), "needs 2 or more lines"),
        (("short.csv", *PIG), "too short: it lasts 3.0 s"),
        (("flat.csv", *PIG), "radial: flat"),
        (("volts.csv", *PIG), "is in 'V'"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(tmp_path, table, arguments, message):
    CASE.until(3).write_csv(tmp_path / "short.csv")
    flat = np.full(3000, 80.0)
    CASE.changed(radial=flat, femoral=flat).write_csv(tmp_path / "flat.csv")
    (tmp_path / "volts.csv").write_text(table.read_text().replace("mmHg", "V"))
    assert message in refused("analyze", *arguments, "-o", "out.h5")
    assert not list(tmp_path.glob("out*"))


def test_an_existing_file_needs_force_and_the_input_is_never_replaced(tmp_path):
    (tmp_path / "out.h5").write_text("mine")
    assert "--force" in refused("import", "pig.csv", "-o", "out.h5")
    assert (tmp_path / "out.h5").read_text() == "mine"
    succeeded("import", "pig.csv", "-o", "out.h5", "--force")
    assert "is the input" in refused("analyze", "out.h5", "-o", "out.h5", "--force", *PIG)


def test_nothing_is_imported_from_the_folder_that_the_data_is_in(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('ran a file beside the data')")
    succeeded("analyze", "pig.csv", "-o", "out.h5", *PIG)


def test_plugins_and_devices_are_listed():
    assert "--set bandwidth_hz=" in succeeded("plugins")
    assert "simulator" in succeeded("devices")
