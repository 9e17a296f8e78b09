"""The baseline that any identification has to beat."""

import numpy as np

from workstation.plugin_api import FloatArray, Report, Window
from workstation.plugin_api.numerics import Spectrum, inverse_tube
from workstation_plugins.aortic import _priors
from workstation_plugins.aortic._filters import FilterEstimator, LineFilters, shares
from workstation_plugins.aortic._mean_beat import arrivals_s, mean_beat


class Fixed(FilterEstimator):
    name = "fixed"
    title = "Fixed filter for the species"
    version = "1"
    description = "The species' usual tube for each site; the lines are only aligned and averaged"

    def identify(self, window: Window) -> LineFilters:
        weights = shares([_priors.path_prior(x, window.species).weight for x in window.lines])
        transits_s = usual_transits_s(window, self._most_advance_s(window))
        return self._filters(
            window, lambda s: weights * usual_inverses(window, transits_s, s), Report()
        )


def usual_transits_s(window: Window, most_s: float) -> FloatArray:
    """Estimate each line's transit from the aorta: differences are measured, the level assumed."""
    priors = [_priors.path_prior(line, window.species) for line in window.lines]
    arrivals = arrivals_s(window, mean_beat(window))
    departures = arrivals - [prior.transit_s for prior in priors]
    departure = np.average(departures, weights=[prior.weight for prior in priors])
    departure -= _priors.UNSEEN_DELAY_S * window.species.time_scale
    return np.asarray(arrivals - max(departure, arrivals.max() - most_s))


def usual_inverses(window: Window, transits_s: FloatArray, s: Spectrum) -> Spectrum:
    """Each line's usual tube, with the delay that makes its transit the one given."""
    priors = [_priors.path_prior(line, window.species) for line in window.lines]
    return np.array(
        [
            inverse_tube(s, *prior.tube) * np.exp((transit_s - prior.transit_s) * s)
            for prior, transit_s in zip(priors, transits_s, strict=True)
        ]
    )
