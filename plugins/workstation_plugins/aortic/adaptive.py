"""Aortic pressure from one line: the tube that leaves the most aortic-looking beat."""

from workstation.plugin_api import Window
from workstation_plugins.aortic._candidates import CandidateEstimator, candidates_for
from workstation_plugins.aortic._filters import LineFilters
from workstation_plugins.aortic._mean_beat import mean_beat


class Adaptive(CandidateEstimator):
    name = "adaptive"
    title = "Adaptive tube, line by line"
    version = "1"
    description = "Fits each line alone, for an even diastolic decay; several lines are averaged"
    citation = "After the adaptive transfer functions of Swamy et al. 2009 and Gao et al. 2016"

    def identify(self, window: Window) -> LineFilters:
        return self._averaged(window, candidates_for(window, mean_beat(window)), "adaptive")
