"""The tube-load model of the path from the aorta to a limb."""

import numpy as np
from numpy.typing import NDArray

Spectrum = NDArray[np.complex128]
Parameter = float | NDArray[np.float64]


def inverse_tube(
    s: Spectrum, transit_s: Parameter, reflection: Parameter, corner_rad_s: Parameter
) -> Spectrum:
    """Limb pressure to aortic pressure: (e^{τs} + Γ e^{-τs}) / (1 + Γ), exact at each `s`.

    Γ(s) = η2 / (s + η1), with `corner_rad_s` = η1 and `reflection` = η2 / η1 = Γ(0).
    """
    gamma = reflection / (1 + s / corner_rad_s)
    advance = np.exp(transit_s * s)
    return np.asarray((advance + gamma / advance) / (1 + gamma), dtype=np.complex128)
