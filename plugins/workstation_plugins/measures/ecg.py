"""Each QRS complex of an ECG lead, of either polarity."""

import math
from dataclasses import replace

import numpy as np

from workstation.plugin_api import (
    CannotEstimate,
    Column,
    Cycles,
    Excerpt,
    FloatArray,
    Measure,
    Species,
)
from workstation.plugin_api.numerics import (
    Spans,
    at,
    centred_max,
    filtered,
    gaussian,
    notch_kernel,
    usual_strength,
)
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import Flags, mostly
from workstation_plugins.measures._series import usual, vertices

# Durations are for a human, in seconds.
_NARROW_S, _WIDE_S, _ENVELOPE_S = 0.006, 0.028, 0.022
_HALF_QRS_S, _WIDEST_QRS_S = 0.07, 0.22
_T_WAVE_S = 0.38

_CLEAR, _FAINTEST = 0.5, 0.13
"""Shares of the usual complex's strength. Between them, a peak must stand out of the rest."""
_STANDING_OUT = 1.8
_MAINS_HZ = (50, 60)
_BETWEEN = np.linspace(0.15, 0.85, 9)  # of a beat
_NOT_AN_ECG = "not an ECG, or too noisy; check the leads and the site"


class Ecg(Measure):
    name = "ecg"
    version = "1"
    api_version = 4
    description = "R peaks, RR intervals and heart rate of an ECG lead"
    sites = ("ecg",)
    begins = "The R peak, of either polarity"
    start_title = "R"
    no_cycle_reason = "no QRS complex"
    columns = (
        Column("rr_s", "RR", "s", "From this R peak to the next", pooled="intervals"),
        judging.RATE,
    )

    def lookahead_s(self, species: Species) -> float:
        return max(1.5 * species.resting_beat_s, 0.5)

    def measure(self, excerpt: Excerpt) -> Cycles:
        if math.isfinite(excerpt.mmhg_per_unit) or math.isfinite(excerpt.ml_s_per_unit):
            raise CannotEstimate(f"in {excerpt.unit}, so it is not an ECG; check its site")
        species, rate_hz = excerpt.species, excerpt.rate_hz
        scale = species.time_scale * rate_hz
        lead = gaussian(_without_hum(excerpt.samples, rate_hz), _NARROW_S * scale)
        quick = lead - gaussian(lead, _WIDE_S * scale)
        envelope = np.sqrt(gaussian(quick**2, _ENVELOPE_S * scale))
        if not envelope.max() > 1e-9 * np.abs(lead).max():
            raise CannotEstimate("flat, check the leads")
        places, is_doubtful = self._complexes(envelope, species, rate_hz)
        if len(places) < 2:
            raise CannotEstimate(_NOT_AN_ECG)
        around = Spans(places - _HALF_QRS_S * scale, places + _HALF_QRS_S * scale, len(lead))
        peaks = _r_peaks(quick, around)
        ends, beats = judging.with_ends(peaks, len(lead))
        strengths = envelope[places]
        floor = np.sort(at(envelope, peaks[:, None] + np.outer(beats.counts, _BETWEEN)))[:, 3]
        shapes = peaks[:, None] + np.linspace(-2, 2, 33) * _HALF_QRS_S * scale
        is_unlike = judging.likeness(quick, shapes)[:, -1] < 0.85
        is_noise = (strengths < 1.5 * floor) | (is_unlike & (strengths < 6 * floor))
        # A pressure has sharp corners too, but they are small, or lead to another level.
        size = around.max(lead) - around.min(lead)
        step = np.abs(lead[around.stops - 1] - lead[around.starts])
        is_blunt = (size < 0.35 * (beats.max(lead) - beats.min(lead))) | (step > 0.6 * size)
        is_lost = is_unlike & (strengths < 2.5 * floor)
        return replace(
            self.measure_again(excerpt, Cycles(starts=peaks, ends=ends, values={})),
            reasons=judging.first_reasons(
                (mostly(is_noise | is_blunt, 7), _NOT_AN_ECG),
                (is_lost | np.roll(is_lost, -1), judging.DISTURBED),
                (is_doubtful, "an extra complex or an artefact follows it"),
            ),
        )

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        rates_bpm = judging.rates_bpm(excerpt, placed)
        return replace(placed, values={"rr_s": 60 / rates_bpm, "rate_bpm": rates_bpm})

    def _complexes(
        self, envelope: FloatArray, species: Species, rate_hz: float
    ) -> tuple[np.ndarray, Flags]:
        """The middle of each complex, and whether something as strong lies before the next."""
        widest_s = min(_WIDEST_QRS_S * species.time_scale, 0.8 * species.shortest_beat_s)
        apart = round(max(judging.EARLIEST * species.shortest_beat_s, widest_s) * rate_hz)
        places = np.flatnonzero(envelope == centred_max(envelope, 2 * apart + 1))
        places = places[np.diff(places, prepend=-2 * apart) > apart]
        shares = envelope[places]
        shares /= usual_strength(shares, places, self.longest_s(species) * rate_hz) + 1e-300
        is_beat = shares > _CLEAR
        if is_beat.sum() < 3:
            return places[:0], is_beat[:0]
        is_beat |= _stands_out(shares, places, is_beat)
        last = np.maximum.accumulate(np.where(is_beat, np.arange(len(places)), 0))
        before = np.append(0, last[:-1])
        is_soon = places - places[before] < _T_WAVE_S * species.time_scale * rate_hz
        is_beat &= ~is_soon | (shares >= 0.6 * shares[before])
        is_beat |= _fills_a_pause(np.where(is_soon, 0, shares), places, is_beat)
        return _without_intruders(places[is_beat], shares[is_beat])


def _without_hum(lead: FloatArray, rate_hz: float) -> FloatArray:
    """Filter out mains hum where there is some. A notch rings after each of a rodent's beats."""
    size = min(round(0.5 * rate_hz), len(lead))
    blocks = lead[: len(lead) // size * size].reshape(-1, size)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    turns = 2 * np.pi * np.outer(np.arange(size) / rate_hz, _MAINS_HZ)
    sizes = np.hypot(blocks @ np.cos(turns), blocks @ np.sin(turns)) * 2 / size
    shares = np.median(sizes / (np.ptp(blocks, axis=1, keepdims=True) + 1e-300), axis=0)
    if shares.max() < 0.05:
        return lead
    return filtered(lead, notch_kernel(rate_hz, _MAINS_HZ[shares.argmax()]))


def _stands_out(shares: FloatArray, places: np.ndarray, is_clear: Flags) -> Flags:
    """Which weak peaks are far stronger than the P waves, T waves and noise of the beats near."""
    clear = np.flatnonzero(is_clear)
    rest = usual(np.maximum.reduceat(np.where(is_clear, 0, shares), clear))
    return np.asarray(
        shares > np.maximum(_STANDING_OUT * np.interp(places, places[clear], rest), _FAINTEST)
    )


def _fills_a_pause(shares: FloatArray, places: np.ndarray, is_beat: Flags) -> Flags:
    """In each long interval, the strongest peak, if it is far stronger than a P wave."""
    beats, found = np.flatnonzero(is_beat), np.zeros(len(places), bool)
    intervals, weak = np.diff(places[beats]).astype(float), np.where(is_beat, 0, shares)
    strongest = Spans(beats[:-1], beats[1:], len(places)).argmax(weak)
    is_missed = weak[strongest] > np.maximum(1.5 * usual(weak[strongest]), 0.22)
    found[strongest[is_missed & (intervals > 1.5 * usual(intervals))]] = True
    return found


def _without_intruders(places: np.ndarray, shares: FloatArray) -> tuple[np.ndarray, Flags]:
    """Drop each peak that lies between two beats which keep the rhythm without it."""
    if len(places) < 3:
        return places, np.zeros(len(places), bool)
    intervals = np.diff(places, append=2 * places[-1] - places[-2]).astype(float)
    beats = usual(intervals, 5)
    is_regular = (usual(np.abs(intervals / beats - 1), 7) < 0.05).tolist()
    times, kept, doubts, index = places.tolist(), [0], [False], 1
    while index < len(times):
        due = times[kept[-1]] + (beat := float(beats[index]))
        soon = range(index, min(index + 3, len(times)))
        best = min(soon, key=lambda i: abs(times[i] - due))
        if not is_regular[index] or abs(times[best] - due) > 0.12 * beat:
            best = index
        doubts[-1] = best > index and bool(shares[index:best].max() > _CLEAR)
        kept.append(best)
        doubts.append(False)
        index = best + 1
    return places[kept], np.array(doubts)


def _r_peaks(quick: FloatArray, around: Spans) -> FloatArray:
    """Place each peak on the lead's usual side, unless its own is plainly the other."""
    ratios = (around.max(quick) + 1e-300) / (np.abs(around.min(quick)) + 1e-300)
    is_upward = np.where(usual(ratios, 6) > 0.8, ratios > 0.5, ratios > 1.6)
    up, down = (vertices(sign * quick, around.argmax(sign * quick))[0] for sign in (1, -1))
    return np.where(is_upward, up, down)
