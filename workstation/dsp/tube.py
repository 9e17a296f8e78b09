"""The tube-load model of the path from the aorta to a limb."""

import numpy as np
from numpy.typing import NDArray

Spectrum = NDArray[np.complex128]
Parameter = float | NDArray[np.float64]
_LOG_HIGHEST_CORNER = np.log(1e4)  # beyond it, Γ is one number at every frequency of a pulse


def inverse_tube(
    s: Spectrum, transit_s: Parameter, reflection: Parameter, corner_rad_s: Parameter
) -> Spectrum:
    """Limb pressure to aortic pressure: (e^{τs} + Γ e^{-τs}) / (1 + Γ), exact at each `s`.

    Γ(s) = η2 / (s + η1), with `corner_rad_s` = η1 and `reflection` = η2 / η1 = Γ(0).
    """
    gamma = reflection / (1 + s / corner_rad_s)
    advance = np.exp(transit_s * s)
    return np.asarray((advance + gamma * (1 / advance)) * (1 / (1 + gamma)), dtype=np.complex128)


def inverse_two_tubes(
    s: Spectrum, first_s: float, eta3: float, second: NDArray[np.float64]
) -> Spectrum:
    """A tube of transit `first_s` before the `second` (τ, Γ(0), η1), with a leak η3 between."""
    transit_s, reflection, corner_rad_s = second
    returned = reflection / (1 + s / corner_rad_s) * np.exp(-2 * transit_s * s)
    gamma = returned / (1 + eta3 * (1 + returned))
    advance = np.exp(first_s * s)
    return np.asarray((advance + gamma / advance) / (1 + gamma) * inverse_tube(s, *second))


def coded_tube(transit_s: float, reflection: float, corner_rad_s: float) -> NDArray[np.float64]:
    """Numbers that a search may move freely, with τ and η1 kept positive and 0 < η2 < η1."""
    return np.log([transit_s, reflection / (1 - reflection), corner_rad_s])


def decoded_tubes(coded: NDArray[np.float64]) -> NDArray[np.float64]:
    """A row of (τ, Γ(0), η1) for each three numbers from `coded_tube`."""
    tubes = np.exp(np.clip(coded.reshape(-1, 3), -20, [0, 20, _LOG_HIGHEST_CORNER]))
    tubes[:, 1] /= 1 + tubes[:, 1]
    return tubes
