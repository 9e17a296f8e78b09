"""Channels that arrive in blocks, put together with the gaps between the blocks."""

from dataclasses import dataclass, field

from workstation.formats.read.source import InputFile, is_fillable
from workstation.formats.read.spool import Spool, WithGaps
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.recording import Event, Recording, Span


@dataclass
class Track:
    channel: Channel
    spool: Spool
    gaps: list[tuple[int, int]] = field(default_factory=list)
    breaks_s: list[Span] = field(default_factory=list)
    missing: int = 0

    @property
    def end_s(self) -> float:
        return self.channel.start_s + (len(self.spool) + self.missing) / self.channel.rate_hz

    def append(self, values: FloatArray) -> None:
        self.spool.append(values)


class Tracks:
    """A channel whose rate or unit changes becomes two."""

    def __init__(self, source: InputFile) -> None:
        self._source = source
        self._tracks: dict[tuple[int, str, str, float], Track] = {}
        self.events: list[Event] = []

    def block(self, number: int, name: str, unit: str, rate_hz: float, start_s: float) -> Track:
        """Channel `number`, ready for samples from `start_s`, or from its end if that is later."""
        source, key = self._source, (number, name.strip(), unit.strip(), rate_hz)
        source.checked_length(abs(start_s) * rate_hz)
        if key not in self._tracks:
            source.checked_channels(len(self._tracks) + 1)
            channel = Channel(
                name=key[1] or f"channel {number + 1}",
                unit=key[2],
                rate_hz=rate_hz,
                start_s=start_s,
            )
            self._tracks[key] = Track(channel, source.spool())
        track = self._tracks[key]
        if (missing := round((start_s - track.end_s) * rate_hz)) > 0:
            track.gaps.append((len(track.spool), missing))
            track.breaks_s.append((track.end_s, track.end_s + missing / rate_hz))
            track.missing += missing
        elif missing < -1:
            source.warn("some blocks overlap in time, and were put one after another")
        return track

    def recording(self, started: str = "") -> Recording:
        if not (tracks := [track for track in self._tracks.values() if len(track.spool)]):
            raise self._source.bad("it has no samples")
        if not is_fillable(sum(x.missing for x in tracks), sum(len(x.spool) for x in tracks)):
            days = max(stop - start for x in tracks for start, stop in x.breaks_s) / 86400
            raise self._source.bad(
                f"two of its blocks lie {days:.3g} days apart, which is too far for one session. "
                "Export each block to a file of its own"
            )
        return Recording(
            channels=[track.channel for track in tracks],
            samples=[WithGaps(x.spool, x.gaps, x.breaks_s) for x in tracks],
            events=self.events,
            started=started,
        )
