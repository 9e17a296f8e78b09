"""One tube or two, fitted between a measured aorta and a peripheral line."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from workstation.dsp.spectrum import pulse_bins
from workstation.dsp.tube import (
    Spectrum,
    coded_tube,
    decoded_tubes,
    inverse_tube,
    inverse_two_tubes,
)
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

_TRANSITS_S = (0.01, 0.035, 0.06, 0.09, 0.13, 0.18)  # the starts, for a human
_TOP_HZ = 10.0
Inverse = Callable[[Spectrum, FloatArray], Spectrum]


@dataclass(frozen=True, kw_only=True)
class Response:
    """The gain and phase from the aorta to a line, at the fit's `frequency_hz`."""

    gain: Sequence[float]
    phase_rad: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class TubeFit(Response):
    parameters: Mapping[str, float]
    rmse_mmhg: float
    """Of the aortic pressure that it gives back, with no time shift, and means set equal."""


@dataclass(frozen=True, kw_only=True)
class PathFit:
    frequency_hz: Sequence[float]
    """The heart's harmonics: only there does the aorta drive the path."""
    empirical: Response
    coherence: Sequence[float]
    one_tube: TubeFit
    two_tubes: TubeFit
    mean_loss_mmhg: float


def fit_path(aorta: FloatArray, line: FloatArray, species: Species, beat_s: float) -> PathFit:
    """Fit one and two tubes from an aortic pressure to a line's.

    Both are clean, on one clock, at the species' analysis rate.
    """
    rate_hz, scale = species.analysis_rate_hz, species.time_scale
    s, (aortic, peripheral) = pulse_bins(np.array([aorta, line]), rate_hz, beat_s, scale)
    harmonics_hz = np.arange(1, max(_TOP_HZ / scale * beat_s, 3)) / beat_s

    def best(inverse: Inverse, starts: Sequence[FloatArray]) -> FloatArray:
        def error(x: FloatArray) -> FloatArray:
            return np.asarray(inverse(s, x) * peripheral - aortic).view(np.float64)

        fits = [least_squares(error, start, ftol=1e-6) for start in starts]
        return np.asarray(min(fits, key=lambda fit: fit.cost).x)

    def described(inverse: Inverse, x: FloatArray, names: Mapping[str, float]) -> TubeFit:
        margin = round(0.5 * scale * rate_hz)
        every = np.asarray(2j * np.pi * np.fft.rfftfreq(len(line), 1 / rate_hz), np.complex128)
        error = np.fft.irfft(np.fft.rfft(line) * inverse(every, x), len(line)) - aorta
        response = 1 / inverse(np.asarray(2j * np.pi * harmonics_hz, np.complex128), x)
        rmse_mmhg = float(error[margin:-margin].std())
        return TubeFit(**vars(_response(response)), parameters=names, rmse_mmhg=rmse_mmhg)

    one = best(_one, [coded_tube(t * scale, 0.6, 50 / scale) for t in _TRANSITS_S])
    total_s = decoded_tubes(one)[0, 0]
    splits = [
        np.append(
            np.log([share * total_s, eta3]), coded_tube((1.1 - share) * total_s, 0.7, 50 / scale)
        )
        for share, eta3 in product((0.3, 0.6), (0.3, 1.5))
    ]
    two = best(_two, [np.append([-12, -12], one), *splits])  # the first start is the one tube
    first_s, eta3 = np.exp(np.clip(two[:2], -20, 20)).tolist()
    empirical, coherence = _empirical(aorta, line, harmonics_hz / rate_hz, beat_s * rate_hz)
    return PathFit(
        frequency_hz=harmonics_hz.tolist(),
        empirical=_response(empirical),
        coherence=coherence.tolist(),
        one_tube=described(_one, one, _named(one)),
        two_tubes=described(
            _two, two, {"first_transit_s": first_s, "eta3": eta3} | _named(two[2:])
        ),
        mean_loss_mmhg=float(aorta.mean() - line.mean()),
    )


def _one(s: Spectrum, x: FloatArray) -> Spectrum:
    return inverse_tube(s, *decoded_tubes(x)[0])


def _two(s: Spectrum, x: FloatArray) -> Spectrum:
    first_s, eta3 = np.exp(np.clip(x[:2], -20, 20))
    return inverse_two_tubes(s, first_s, eta3, decoded_tubes(x[2:])[0])


def _named(coded: FloatArray) -> dict[str, float]:
    transit_s, reflection, eta1 = decoded_tubes(coded)[0].tolist()
    return {"transit_s": transit_s, "eta1_per_s": eta1, "eta2_per_s": reflection * eta1}


def _response(gains: Spectrum) -> Response:
    return Response(gain=np.abs(gains).tolist(), phase_rad=np.unwrap(np.angle(gains)).tolist())


def _empirical(
    aorta: FloatArray, line: FloatArray, cycles_a_sample: FloatArray, beat_samples: float
) -> tuple[Spectrum, FloatArray]:
    """Cross over input spectrum, and coherence, from overlapping stretches of four beats."""
    length = min(round(4 * beat_samples), len(aorta))
    probes = np.exp(-2j * np.pi * np.outer(np.arange(length), cycles_a_sample))
    probes *= np.hanning(length)[:, None]
    x, y = (
        np.lib.stride_tricks.sliding_window_view(p - p.mean(), length)[:: length // 2] @ probes
        for p in (aorta, line)
    )
    cross = (y * x.conj()).sum(axis=0)
    inputs, outputs = (np.sum(np.abs(z) ** 2, axis=0) for z in (x, y))
    return cross / inputs, np.abs(cross) ** 2 / (inputs * outputs)
