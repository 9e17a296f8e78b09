import numpy as np

from tests.support.window import valid_beats
from workstation.live.rigs import last_rig
from workstation.storage.hdf5.session import StoredSession

RIG = {"species": "human", "device": {"kind": "simulator", "cuffs": True}}


def test_the_protocol_is_walked_and_the_vent_key_ends_it(open_window):
    user = open_window(RIG)
    panel = user.window.cuffs
    user.record()
    user.until(panel.isVisible)
    assert not any(step.isEnabled() for step in panel.steps)
    user.click(panel.arm)
    user.until(panel.steps[0].isEnabled)
    user.click(panel.steps[1])
    user.until(lambda: "Deflate first" in panel.guide.text())
    user.click(panel.steps[0])
    user.until(lambda: panel.readings[1].text())
    assert "±" in panel.readings[0].text() and "excite" not in panel.guide.text().lower()
    panel.duration.setText("120")
    assert not panel.steps[2].isVisible()
    panel.research.click()
    assert user.window.minimumSizeHint().width() <= 1366  # or Vent would be off a small screen
    user.click(panel.steps[2])
    user.until(lambda: valid_beats(user.session.timeline) and user.session.results.model)
    assert user.session.results.provenance.estimator == "cuff-active"
    assert user.session.results.provenance.parameters["upper_law"]
    panel.peak.setFocus()
    user.press("F12")
    user.until(panel.arm.isEnabled)
    with StoredSession(user.stop().path) as session:
        recording = session.recording
        command = recording.samples[recording.index_of("excitation")][:]
        assert command.max() == 180 and command[-1] == 0
        assert np.abs(np.diff(command[command > 0][-200:])).max() > 1
        assert any(event.text.startswith("Readings: upper") for event in recording.events)
    assert "upper_mmhg" not in str(last_rig()) + str(user.window.bench.rig)
