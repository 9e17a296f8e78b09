"""Keeps the valve network reading whichever lines are good, and holds its answers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.networks import network_io as io
from workstation.analysis.networks.network_io import FRAME, LONGEST_START, SHORTEST_START
from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.valve.stream import Outputs, ValveStream, longest_transit
from workstation.dsp.runs import true_runs
from workstation.dsp.spans import Indices, sums_between
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.results.catheter import Catheter
from workstation.model.species import Species
from workstation.plugin_api import Reading

EDGE_REACH = 7
"""An opening or closing is known once this many later samples are."""
_JOINING = 384
"""A line joins those that are being read once it has been clean for this many samples."""
_RELATION_FLAWS = (Flaw.SWAPPED, Flaw.OUT_OF_STEP, Flaw.UNRELATED)
_SURELY_AMISS = 0.85
_RELATION_BACKDATE, _LONGEST_DOUBT = 500, 2500


class Valve:
    """The network's answers, as tapes in the aorta's time: NaN where no line could be read."""

    def __init__(
        self, lines: Sequence[LineQuality], species: Species, weight_kg: float, *, live: bool
    ) -> None:
        self._lines, self._species, self._weight_kg = lines, species, weight_kg
        self._ahead = 0 if live else LONGEST_START
        self.longest_transit = longest_transit([line.site for line in lines])
        self.pressure, self.pressure_error = self._early = Tape(), Tape()
        self._late = Tape(), Tape(), Tape(), Tape(), Tape()
        self._openness, self.flow, self.systolic_error, self.ejection_error = self._late[:4]
        self.mean_error = self._late[4]
        self.cursor = 0
        """The lines have been read up to here."""
        self.settled = 0
        """Every opening and closing before this sample is known."""
        self._chosen: tuple[int, ...] = ()
        self._amiss = -_LONGEST_DOUBT, -2 * _LONGEST_DOUBT
        self._stream: ValveStream | None = None
        self._read: list[tuple[LineQuality, Catheter | None]] = []

    def advance(self, known: int, *, last: bool = False) -> None:
        """Go on, now that the lines and their flaws are `known` up to that sample."""
        stop = (known - (0 if last else self._ahead)) // FRAME * FRAME
        while (at := self.cursor) < stop:
            until = stop
            if len(self._chosen) < len(self._lines) or any(
                line.bad(at, stop).any() for line in self._lines
            ):
                until = self._choose(at, stop, known)
            if self._stream and self.cursor < until:
                self._run(self._stream, self.cursor, until, self.cursor)
            self.cursor = max(self.cursor, until)
        if last:
            self._end()
        self.settled = known if last else self.cursor - self.delay

    @property
    def delay(self) -> int:
        """How many samples `settled` lies behind `cursor`."""
        return io.VALVE_LAG + self.longest_transit + EDGE_REACH

    def edges(self, start: int, stop: int) -> tuple[FloatArray, FloatArray]:
        """When the valve opens, and when it closes, in samples with a fraction."""
        openness = self._openness.read(start - EDGE_REACH, stop + EDGE_REACH - 1)
        # A majority of the samples around each decides, so that a flicker is no beat.
        width = 2 * EDGE_REACH - 1
        if stop <= start or not (is_above := openness > 0).any():
            return np.empty(0), np.empty(0)
        counts = np.concatenate([[0], is_above.cumsum()])
        is_open = counts[width:] - counts[:-width] > width / 2
        at = np.flatnonzero(is_open[1:] != is_open[:-1])
        before, after = openness[at + EDGE_REACH - 1], openness[at + EDGE_REACH]
        times = start + at - 1 + (before / (before - after + 1e-9)).clip(0, 1)
        is_known = np.isfinite(times)
        return times[is_known & is_open[at + 1]], times[is_known & is_open[at]]

    def expected_closings(
        self, openings: FloatArray, closings: FloatArray, stops: Indices
    ) -> FloatArray:
        """Refine `closings` by the whole of the network's doubt, each up to its sample in `stops`.

        Where a wave has two likely notches, this lies between them, and does not hop.
        """
        firsts, lasts = (
            np.rint(openings + x * (closings - openings)).astype(np.intp) for x in (0.5, 1.6)
        )
        lasts, origin = np.minimum(lasts, stops), firsts.min()
        openness = self._openness.read(origin, max(lasts.max(), firsts.max()))
        chances = np.fmax(0.5 + 0.5 * np.tanh(openness / 2), 0)
        expected = firsts - 0.5 + sums_between(chances, firsts - origin, lasts - origin)
        return np.where(lasts > closings, expected, closings)

    def are_read(self, starts: Indices, stops: Indices) -> NDArray[np.bool_]:
        is_unread = np.isnan(
            self._openness.read(origin := starts.min(), max(stops.max(), starts.max()))
        )
        return np.asarray(sums_between(is_unread, starts - origin, stops - origin) == 0)

    def reading(self, start: int, stop: int, start_s: float) -> Reading:
        """What plugins are given. Sample `start` lies at `start_s`."""
        rate_hz = self._species.analysis_rate_hz
        openings, closings = self.edges(start, min(stop, self.settled))
        return Reading(
            pressure_mmhg=self.pressure.read(start, stop),
            error_mmhg=self.pressure_error.read(start, stop),
            flow_mmhg=self.flow.read(start, stop),
            openings_s=start_s + (openings - start) / rate_hz,
            closings_s=start_s + (closings - start) / rate_hz,
        )

    def forget_before(self, index: int) -> None:
        for tape in (*self._early, *self._late):
            tape.forget_before(index)

    def _choose(self, at: int, stop: int, known: int) -> int:
        """Take up the best lines for the frame at `at`. Returns when to choose again."""
        origin = at - LONGEST_START
        end = min(stop + self._ahead, known // FRAME * FRAME)
        bad = np.array([x.bad(origin, end).reshape(-1, FRAME).any(axis=1) for x in self._lines])
        now = LONGEST_START // FRAME
        ages = _run_lengths(bad)[:, now:] * FRAME
        frames_left = _run_lengths(bad[:, ::-1])[:, ::-1][:, now] - 1
        left = (frames_left * FRAME).clip(0, self._ahead)
        is_ready = ages[:, 0] >= np.where(np.isin(range(len(bad)), self._chosen), 1, _JOINING)
        if not is_ready.any():
            is_ready = ages[:, 0] >= np.maximum(SHORTEST_START - left, 1)
        if (chosen := tuple(np.flatnonzero(is_ready).tolist())) != self._chosen:
            start = at + FRAME - int(ages[is_ready, 0].min(initial=LONGEST_START))
            clean_until = at + FRAME + int(left[is_ready].min(initial=self._ahead))
            count = min(clean_until - start, LONGEST_START)
            self._restart(chosen if count >= SHORTEST_START else (), start, count)
        stages = np.searchsorted(
            (1, SHORTEST_START, _JOINING), ages[:, : (stop - at) // FRAME], "right"
        )
        changes = np.flatnonzero((stages != stages[:, :1]).any(axis=0))
        return at + FRAME * int(changes.min(initial=stages.shape[1]))

    def _restart(self, chosen: tuple[int, ...], start: int, count: int) -> None:
        """Read other lines, from `start`, of which `count` samples are known to be clean."""
        if not chosen or self.cursor - start < self.delay:
            self._end()
        is_taking_over, self._chosen = self._stream is not None, chosen
        if chosen:
            sites = [self._lines[index].site for index in chosen]
            self._stream = stream = ValveStream(sites, self._species, self._weight_kg, count)
            lines = [self._lines[chosen[index]] for index in stream.lines]
            self._read = [(line, line.catheter_at(start + SHORTEST_START)) for line in lines]
            stop = max(start + count, self.cursor)
            self._run(stream, start, stop, self.cursor if is_taking_over else start)
            self.cursor = stop

    def _end(self) -> None:
        """Get the answers that are still due, as if the lines had held their last values."""
        if self._stream:
            held = self._samples(self.cursor - 1, self.cursor)
            padding = held.repeat(self.delay // FRAME * FRAME, axis=0)
            self._write(self._stream.push(padding, is_padding=True), self.cursor, 0)
        self._stream, self._chosen = None, ()

    def _run(self, stream: ValveStream, start: int, stop: int, kept_from: int) -> None:
        outputs = stream.push(self._samples(start, stop))
        self._write(outputs, start, kept_from - start)
        for line, _ in self._read:
            line.note_use(kept_from, stop)
        if len(self._read) > 1:
            self._mark_relations(outputs.relations[(kept_from - start) // FRAME :], kept_from)

    def _samples(self, start: int, stop: int) -> FloatArray:
        return np.column_stack([line.corrected(start, stop, by) for line, by in self._read])

    def _write(self, outputs: Outputs, start: int, skipped: int) -> None:
        for tapes, rows, lag in (
            (self._early, outputs.early, io.PRESSURE_LAG),
            (self._late, outputs.late, io.VALVE_LAG),
        ):
            first = start + skipped - lag - self.longest_transit
            for low, high in true_runs(np.isfinite(rows[0, skipped:])):
                for tape, row in zip(tapes, rows[:, skipped:], strict=True):
                    tape.write(first + low, row[low:high])

    def _mark_relations(self, relations: FloatArray, start: int) -> None:
        """Mark lines that do not belong together.

        Two hearts fall into step now and then, so the mark outlasts its cause by its own age.
        """
        likeliest = np.where(1 - relations[:, 0] > _SURELY_AMISS, relations[:, 1:].argmax(1), -1)
        if (likeliest < 0).all():
            return
        for number, flaw in enumerate(_RELATION_FLAWS):
            for first, last in true_runs(likeliest == number):
                low, high = start + first * FRAME, start + last * FRAME
                is_new = low > self._amiss[1] + _LONGEST_DOUBT
                since = low if is_new else self._amiss[0]
                self._amiss = since, high
                stop = high + min(high - since, _LONGEST_DOUBT)
                for line, _ in self._read:
                    line.mark(low - _RELATION_BACKDATE, stop, flaw)


def _run_lengths(bad: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each place in each row, how many in a row up to and including it are not `bad`."""
    places = np.arange(1, bad.shape[1] + 1)
    return np.asarray(places - np.maximum.accumulate(places * bad, axis=1))
