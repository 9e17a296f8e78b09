"""A recording with no window."""

import threading
from collections.abc import Callable
from functools import partial

from workstation.devices.rig import Rig, checked_rig
from workstation.live.recorder_client import News
from workstation.live.session import LiveSession
from workstation.model.errors import WorkstationError
from workstation.model.species import species_named
from workstation.recording.messages import Saved
from workstation.recording.take import RecordOrder
from workstation.runtime.log import survived
from workstation.runtime.worker import Failure
from workstation.sessions.writing.places import require_unrecorded
from workstation.storage.finishing import Finished

_POLL_S = 0.05
_DEMO_CHANNELS = ("radial", "femoral", "aortic", "flow", "lv", "ecg", "venous")


def demo_rig(species: str, speed: float = 1.0) -> Rig:
    device = {"kind": "simulator", "speed": speed}
    subject = {"id": f"Simulated {species_named(species).name}"}
    channels = [{"name": name} for name in _DEMO_CHANNELS]
    return checked_rig(
        {"species": species, "device": device, "subject": subject, "channels": channels}
    )


def cuff_demo_rig() -> Rig:
    return checked_rig(
        {
            "species": "human",
            "device": {"kind": "simulator", "cuffs": True},
            "subject": {"id": "Simulated human"},
            "analysis": {"estimator": "cuff-passive"},
        }
    )


def record(
    rig: Rig,
    order: RecordOrder,
    stop: threading.Event,
    watch: Callable[[LiveSession, list[News]], None],
) -> Finished:
    """Record with no window.

    Until `stop` is set, the duration is over or the signal ends. `watch` is called often.
    """
    require_unrecorded(order.path)
    session = LiveSession(rig, isolated=False, at_once=order)
    outcome: Finished | Failure = Failure("Nothing was recorded.")
    last: list[News] = []
    try:
        while not session.recorder.has_closed:
            if stop.is_set() and session.recorder.take:
                session.recorder.stop()
            news = session.poll(_POLL_S)
            if saved := [item for item in news if isinstance(item, Saved)]:
                outcome, last = saved[0].outcome, news[news.index(saved[0]) :]
                break
            if session.timeline.signals:
                with survived(partial(session.recorder.note, kind="warning")):
                    watch(session, news)
            elif failures := [item for item in news if isinstance(item, Failure)]:
                outcome = failures[0]
                break
    finally:
        session.close()
        while not session.recorder.has_closed:
            last += session.poll(_POLL_S)
    if failures := [item for item in last if isinstance(item, Failure)]:  # of the second folder
        watch(session, [*failures])
    if isinstance(outcome, Failure):
        raise WorkstationError(outcome.text)
    return outcome
