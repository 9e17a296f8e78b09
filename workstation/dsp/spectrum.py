"""The part of a spectrum that holds the pulse."""

import numpy as np

from workstation.dsp.smooth import Signal
from workstation.dsp.tube import Spectrum

_BAND_HZ = (0.45, 10.0)  # for a human: above breathing, below the catheter's resonance
_BINS = 60


def pulse_bins(
    signals: Signal, rate_hz: float, beat_s: float, time_scale: float
) -> tuple[Spectrum, Spectrum]:
    """The strongest frequencies, as s, and each row's amplitudes there in RMS units."""
    taper = np.hanning(signals.shape[1])
    centred = signals - signals.mean(axis=1, keepdims=True)
    spectra = np.fft.rfft(centred * taper) * np.sqrt(2 / len(taper) / np.sum(taper**2))
    frequencies_hz = np.fft.rfftfreq(len(taper), 1 / rate_hz)
    low_hz, high_hz = np.array(_BAND_HZ) / time_scale
    in_band = (frequencies_hz >= min(low_hz, 0.8 / beat_s)) & (frequencies_hz <= high_hz)
    band = np.flatnonzero(in_band)
    strongest = band[np.argsort(np.abs(spectra[:, band]).sum(axis=0))[-_BINS:]]
    s = np.asarray(2j * np.pi * frequencies_hz[strongest], dtype=np.complex128)
    return s, np.ascontiguousarray(spectra[:, strongest])
