"""A filter that was learned where an aortic line was recorded, applied where there is none."""

from pathlib import Path

import numpy as np
from pydantic import Field

from workstation.plugin_api import CannotEstimate, Report, Species, Window, load_filter
from workstation.plugin_api.devices import WorkstationError
from workstation.plugin_api.numerics import Spectrum
from workstation_plugins.aortic._filters import (
    FilterEstimator,
    FilterParameters,
    LineFilters,
    line_means,
    shares,
)


class TrainedParameters(FilterParameters):
    filter: str = Field(
        default="",
        title="Filter file",
        description="Made by `workstation train`",
        json_schema_extra={"format": "file-path"},
    )


class Trained(FilterEstimator):
    name = "trained"
    title = "Filter trained on your animals"
    version = "1"
    description = "An ARX filter for each site, learned from a recording with an aortic line"
    citation = "After the generalised transfer function of Fetics et al. 1999"
    parameters: TrainedParameters = TrainedParameters()

    def __init__(self, parameters: TrainedParameters | None = None) -> None:
        super().__init__(parameters)
        if not self.parameters.filter:
            raise CannotEstimate(
                "it needs a filter. Make one with `workstation train`, and set filter=FILE"
            )
        try:
            self._filter = load_filter(Path(self.parameters.filter))
        except WorkstationError as error:
            raise CannotEstimate(str(error).rstrip(".")) from None

    def lookback_s(self, species: Species) -> float:
        return 0.6 * species.time_scale

    def identify(self, window: Window) -> LineFilters:
        trained = self._filter
        if trained.species != window.species.name:
            raise CannotEstimate(f"the filter was trained on a {trained.species}")
        paths = [trained.sites.get(line.site) for line in window.lines]
        if not any(paths):
            raise CannotEstimate(f"the filter knows only these sites: {', '.join(trained.sites)}")
        weights = shares([path.rmse_mmhg**-2 if path else 0.0 for path in paths])

        def responses(s: Spectrum) -> Spectrum:
            return np.asarray(weights * [trained.response(x, s) if x else 0 * s for x in paths])

        named = [(line.name, path) for line, path in zip(window.lines, paths, strict=True) if path]
        curves = {f"{name}.{key}": getattr(path, key) for name, path in named for key in "ab"}
        model = self._filters(window, responses, Report(curves=curves))
        losses = np.array([path.mean_loss_mmhg if path else 0.0 for path in paths])
        wanted = weights[:, 0] @ (line_means(window) + losses)
        offset_mmhg = float(wanted - model.kernels.sum(axis=1) @ line_means(window))
        return LineFilters(model.kernels, model.lookahead, offset_mmhg, model.report)
