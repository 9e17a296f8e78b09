"""A live session whose samples a test sends, as fast as they are taken."""

from tests.support.recordings import simulated
from tests.support.running import counted_lines, wait_until
from workstation.devices.rig import checked_rig
from workstation.live.session import LiveSession
from workstation.recording.messages import Saved
from workstation.recording.take import RecordOrder

CASE = simulated("swine", 0, 40)
LINES = [CASE.signals["radial"], CASE.signals["femoral"]]


class Driver:
    def __init__(self, cable, isolated=False, **rig):
        self.cable, self.sent, self.news = cable, 0, []
        self.session = LiveSession(checked_rig(cable.rig() | rig), isolated=isolated)
        self.until(lambda: self.session.timeline.signals)

    def until(self, condition):
        return wait_until(condition, lambda: self.news.extend(self.session.poll(0.01)))

    def send_until(self, end_s):
        start, self.sent = self.sent, round(end_s * 250)
        self.cable.send(counted_lines([line[start : self.sent] for line in LINES], start))
        self.until(lambda: self.session.timeline.end_s == end_s)

    def analysed_until(self, end_s):
        self.send_until(end_s)
        self.until(lambda: self.session.results.analysis.done_until_s == end_s)

    def record(self, path):
        self.session.recorder.record(RecordOrder(path))
        self.until(lambda: self.session.recorder.take)

    def stop(self):
        self.session.recorder.stop()
        return self.until(lambda: [x for x in self.news if isinstance(x, Saved)])[-1].outcome
