"""The commands that use a measured aorta, flow or cardiac output."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.running import refused, succeeded
from workstation import api
from workstation.model.errors import WorkstationError
from workstation.model.results.trained_filter import load_filter

ROOT = Path(__file__).parents[2]
CASE = simulated("swine", 0, 20)
TRUE_ML = np.median(CASE.true_beats[:, 2])
SITES = {name: name for name in ("radial", "femoral", "aortic", "flow")}
BLIND = ("--species", "swine", "--site", "radial=radial", "--site", "femoral=femoral")
PIG = (*BLIND, "--site", "aortic=aortic", "--site", "flow=flow")


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CASE.write_csv(tmp_path / "pig.csv")


def stroke_volume(path):
    with h5py.File(path) as file:
        column = file["analyses"][file["analyses"].attrs["current"]]["beats/stroke_volume"]
        return np.nanmedian(column), column.attrs["unit"]


def test_validate_sets_the_estimator_beside_a_fixed_filter_and_the_raw_lines():
    scores = json.loads(succeeded("validate", "pig.csv", *PIG, "--json"))
    assert list(scores) == ["auto", "fixed", "raw radial", "raw femoral"]
    errors = {name: score["waveform_mmhg"]["rmse"] for name, score in scores.items()}
    assert errors["auto"] < 0.4 * errors["raw radial"]
    assert scores["auto"]["stroke_volume_percent"]["count"] >= len(CASE.true_beats) - 4
    assert scores["raw femoral"]["beats_covered"] > 0.9


def test_validate_prints_only_what_its_reference_can_judge():
    printed = succeeded("validate", "pig.csv", *BLIND, "--site", "flow=flow")
    assert "Stroke volume (%)" in printed and "Waveform (mmHg)" not in printed
    assert "nothing to compare with" in refused("validate", "pig.csv", *BLIND)


def test_a_filter_trained_on_one_pig_serves_another(tmp_path):
    succeeded("train", "pig.csv", "-o", "filter.json", *PIG, "--stop", "15")
    other = simulated("swine", 1, 12).write_csv(tmp_path / "other.csv")
    settings = {"filter": "filter.json"}
    scores = api.validate(
        other, species="swine", sites=SITES, estimator="trained", settings=settings
    )
    assert scores["trained"].waveform_mmhg.rmse < 0.5 * scores["raw radial"].waveform_mmhg.rmse
    chosen = ("--estimator", "trained", "--set", "filter=filter.json")
    as_dog = ("--species", "dog", *BLIND[2:])
    assert "trained on a swine" in refused("analyze", "pig.csv", "-o", "x.h5", *as_dog, *chosen)


def test_a_format_1_filter_works():
    path = ROOT / "tests" / "fixtures" / "format-1" / "filter.json"
    chosen = ("--estimator", "trained", "--set", f"filter={path}")
    assert "trained, from" in succeeded("analyze", "pig.csv", "-o", "out.h5", *BLIND, *chosen)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:100], "not a filter"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "version 2"),
        (lambda text: re.sub(r'"a": \[[^]]*]', '"a": [1, -2]', text), "stable"),
    ],
)
def test_a_bad_filter_file_is_refused(tmp_path, spoil, message):
    text = (ROOT / "tests" / "fixtures" / "format-1" / "filter.json").read_text()
    (tmp_path / "bad.json").write_text(spoil(text))
    with pytest.raises(WorkstationError, match=message):
        load_filter(tmp_path / "bad.json")


def test_fit_gives_one_and_two_tubes_beside_the_measured_response():
    assert "two tubes: error" in succeeded("fit", "pig.csv", *PIG)
    fit = api.fit_paths("pig.csv", species="swine", sites=SITES)["femoral"]
    assert fit.two_tubes.rmse_mmhg <= fit.one_tube.rmse_mmhg < 4
    assert fit.empirical.gain[0] > 1


def test_stroke_volume_is_in_ml_only_when_asked_and_a_typed_output_stays_with_the_session():
    succeeded("analyze", "pig.csv", "-o", "plain.h5", *PIG)
    assert stroke_volume("plain.h5")[1] == "a.u."
    succeeded("analyze", "plain.h5", "-o", "flow.h5", "--calibrate-to-flow")
    assert stroke_volume("flow.h5") == (pytest.approx(TRUE_ML, rel=0.03), "mL")
    litres = CASE.signals["flow"].mean() * 60 / 1000
    succeeded("analyze", "plain.h5", "-o", "typed.h5", "--cardiac-output", f"19={2 * litres}")
    succeeded("analyze", "typed.h5", "-o", "again.h5", "--stroke-volume", "liljestrand")
    for path in ("typed.h5", "again.h5"):
        assert stroke_volume(path) == (pytest.approx(2 * TRUE_ML, rel=0.03), "mL")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("analyze", "--calibrate-to-flow"), "the site 'flow'"),
        (("analyze", "--cardiac-output", "500=3"), "cannot be calibrated"),
        (("analyze", "--distance", "radial=far"), "needs a number"),
        (("analyze", "--estimator", "trained"), "needs a filter"),
        (("train",), "needs a measured aorta"),
        (("train", "--site", "aortic=aortic", "--start", "18"), "not both clean"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(tmp_path, arguments, message):
    assert message in refused(arguments[0], "pig.csv", "-o", "out", *BLIND, *arguments[1:])
    assert [path.name for path in tmp_path.iterdir()] == ["pig.csv"]


@pytest.mark.parametrize("as_package", [False, True])
def test_the_manuals_plugin_works_from_the_folder_and_from_an_entry_point(
    home, monkeypatch, as_package
):
    code, *_ = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/plugins.md").read_text("utf-8"), re.S
    )
    assert len(code.splitlines()) < 50
    (home / ("my_package.py" if as_package else "plugins/mine.py")).write_text(code)
    if as_package:
        (about := home / "mine-1.dist-info").mkdir()
        (about / "METADATA").write_text("Name: mine\nVersion: 1\n")
        (about / "entry_points.txt").write_text(
            "[workstation.estimators]\ntwo-point = my_package:TwoPoint"
        )
        monkeypatch.setenv("PYTHONPATH", str(home))
    scores = json.loads(
        succeeded("validate", "pig.csv", *PIG, "--estimator", "two-point", "--json")
    )
    errors = {name: score["waveform_mmhg"]["rmse"] for name, score in scores.items()}
    assert errors["two-point"] < errors["raw radial"]
