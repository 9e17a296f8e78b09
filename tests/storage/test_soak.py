import json
import subprocess
import sys
from pathlib import Path

from tests.support.running import PATIENCE_S, not_on_windows
from tests.support.soak import FAULTS


@not_on_windows("cannot rename a folder with an open file")
def test_a_short_soak_ends_by_itself_in_one_true_session_on_each_disk(tmp_path):
    command = [sys.executable, "-m", "tests.support.soak", tmp_path, "600", "5"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], timeout=PATIENCE_S)
    counts, verdicts = json.loads(printed)
    assert counts.keys() == set(FAULTS)
    for board in verdicts:
        assert board["dropped"] == board["unlogged"] == 0 and board["worst_s"] < 0.06
        assert board["on one disk"] and board["in gaps"]
