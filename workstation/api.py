"""Public. What scripts may rely on in every later release; docs/python-api.md is its manual.

It imports no Qt. Whatever is wrong with the input is raised as `WorkstationError`.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from workstation.analysis.agreement import Agreement, Errors
from workstation.analysis.path_fit import PathFit
from workstation.model.errors import WorkstationError
from workstation.model.results import Method
from workstation.workflows import learn
from workstation.workflows import validate as validation
from workstation.workflows.request import Request, opened

__all__ = ["Agreement", "Errors", "PathFit", "WorkstationError", "fit_paths", "validate"]


def validate(
    path: str | PathLike[str],
    *,
    species: str = "",
    sites: Mapping[str, str] | None = None,
    estimator: str = "auto",
    stroke_volume: str = "auto",
    settings: Mapping[str, Any] | None = None,
    live: bool = False,
    rate_hz: float | None = None,
) -> dict[str, Agreement]:
    """Agreement with the file's `aortic` or `flow` channel, as `workstation validate` prints it.

    The keys are the estimator's name, "fixed", and "raw NAME" for each line.
    """
    method = Method(estimator=estimator, stroke_volume=stroke_volume, settings=settings or {})
    with opened(Path(path), Request(species=species, sites=sites or {}, rate_hz=rate_hz)) as found:
        return validation.validate(*found, method, live=live, progress=lambda _: None)


def fit_paths(
    path: str | PathLike[str],
    *,
    species: str = "",
    sites: Mapping[str, str] | None = None,
    span_s: tuple[float, float] = learn.WHOLE,
    rate_hz: float | None = None,
) -> dict[str, PathFit]:
    """One and two tubes from the file's `aortic` channel to each line, as `workstation fit`."""
    with opened(Path(path), Request(species=species, sites=sites or {}, rate_hz=rate_hz)) as found:
        return learn.fit_paths(*found, span_s)
