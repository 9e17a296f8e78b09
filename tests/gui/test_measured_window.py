"""Each channel's own numbers in the real windows."""

import numpy as np
from PySide6.QtCore import Qt

from tests.support.recordings import simulated
from tests.support.reviewing import session_in
from tests.support.window import User
from workstation import api
from workstation.gui.forms.choice_form import TILE, TREND, ChoiceForm
from workstation.gui.forms.recipe_form import RecipeForm
from workstation.gui.review.export_form import ExportForm
from workstation.gui.setup.limits import LimitsForm


def test_a_ventricle_alone_is_recorded_with_a_readout_a_trend_and_an_alarm(open_window, tones):
    slope = {"name": "slope", "kind": "derivative", "source": "lv"}
    device = {"kind": "simulator"}
    user = open_window(
        {"species": "swine", "device": device, "channels": [{"name": "lv"}], "calculated": [slope]}
    )
    window, key = user.window, "lv:end_diastolic_mmhg"
    user.record()
    user.until(
        lambda: "lv:" in window.numbers.figures and window.numbers.figures["lv:"].text[0].isdigit()
    )
    user.click(window.numbers.choose)
    form = user.dialog(ChoiceForm)
    for place in (TILE, TREND):
        form.items["slope:maximum"].setCheckState(place, Qt.CheckState.Checked)
    form.accept()
    user.until(
        lambda: "slope:maximum" in window.numbers.figures and len(window.view.trends.lanes) == 4
    )
    user.press("Ctrl+L")
    form = user.dialog(LimitsForm)
    user.choose(form.page.more, "lv end-diastolic")
    form.page.boxes[key][1].setText("2")
    form.accept()
    assert "above 2" in user.until_banner("lv end-diastolic is") and tones
    with api.open_session(user.stop().path) as session:
        analysis, steepest = session.analysis(), session.channel("slope").values.max()
    rows = analysis.measured["lv"]
    assert (
        not len(analysis.beats["onset_s"]) and rows["valid"].mean() > 0.95 and rows["time_s"][0] < 1
    )
    assert abs(rows["dpdt_max_mmhg_s"].max() / steepest - 1) < 0.05


def test_lines_of_two_animals_lose_their_estimate_and_keep_their_rates(open_window, tmp_path):
    first, second = (simulated("swine", seed, 40) for seed in (0, 1))
    table = first.changed(femoral=second.signals["femoral"]).write_csv(tmp_path / "two.csv")
    channels = [{"name": name, "site": name} for name in ("radial", "femoral")]
    device = {"kind": "replay", "file": table}
    user = open_window({"species": "swine", "device": device, "channels": channels})
    user.click(user.window.transport.preview)
    user.until_banner("not of one animal")
    user.until(lambda: "one animal" in user.window.numbers.doubt.text())
    for name, case in (("radial", first), ("femoral", second)):
        rows = user.session.timeline.outputs[name].rows()
        assert (
            abs(np.median(rows["duration_s"]) / np.median(np.diff(case.true_beats[:, 0])) - 1)
            < 0.02
        )


def test_review_adds_a_calculated_channel_and_exports_the_period_that_it_shows(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    window = user.window
    window.marker.edit_recipes()
    form = user.dialog(RecipeForm)
    user.choose(form.kind, "Difference")
    user.choose(form.minus, "flow")
    form.accept()
    assert "mL/s" in form.complaint.text()
    user.choose(form.minus, "femoral")
    form.accept()
    user.until_banner("Analyse again to measure radial less femoral")
    user.until(
        lambda: (
            window.review.session.is_saved
            and "radial less femoral" in window.view.chart.channel_lanes
        )
    )
    window.tables.period.setText("7")
    user.click_on("Export")
    assert user.dialog(ExportForm).period.text() == "7"
