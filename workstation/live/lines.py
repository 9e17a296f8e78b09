"""A live session's channels as something to calibrate, with each step kept in the rig."""

from collections.abc import Callable, Sequence

from workstation.live.bench import Bench
from workstation.live.rigs import age_text
from workstation.live.session import LiveSession
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Span
from workstation.recording.calibrating import Stretch


class LiveLines:
    def __init__(self, bench: Bench, session: LiveSession, complain: Callable[[str], None]) -> None:
        """`complain` is told if the rig's file cannot be written. The calibration still holds."""
        self._bench, self._session, self._complain = bench, session, complain

    @property
    def channels(self) -> Sequence[Channel]:
        signals = self._session.signals
        if not signals or self._session is not self._bench.session:
            return []
        return [signals.current(index) for index in range(signals.recorded_count)]

    def stretch(self, index: int, span_s: Span | None) -> Stretch:
        return self._session.stretch(index, span_s)

    def history(self, name: str) -> str:
        own = [channel for channel in self._bench.rig.channels if channel.name == name]
        times = ((what, getattr(x, what)) for x in own for what in ("calibrated", "zeroed"))
        return ", ".join(f"{what} {age_text(when)}" for what, when in times if when)

    def calibrate(self, steps: Sequence[Calibration]) -> None:
        self._session.calibrate(steps)
        try:
            self._bench.keep(self._bench.rig.calibrated(steps))
        except WorkstationError as error:
            self._complain(f"The calibration is in use, but the rig does not keep it. {error}")

    def log_drift(self, name: str, text: str, time_s: float) -> None:
        self._session.recorder.note(text, "drift check", time_s, name)
