"""The file that `workstation train` writes and the `trained` estimator reads: plain JSON."""

import json
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from workstation.model.errors import WorkstationError, explain_invalid, file_error
from workstation.model.text import decoded

FORMAT = "aortic-workstation-filter"
FORMAT_VERSION = 1
_MOST_BYTES = 1 << 20


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SiteFilter(_Part):
    """Σ a[k] aortic[n - k] = Σ b[k] line[n + lead - k], for pressures less their means."""

    a: tuple[float, ...] = Field(min_length=1, max_length=64)
    b: tuple[float, ...] = Field(min_length=1, max_length=256)
    lead: int = Field(ge=0, le=256)
    mean_loss_mmhg: float
    rmse_mmhg: float = Field(ge=1e-6)
    """On the signal that it was learned from. The lines are weighted by its inverse square."""

    @field_validator("a")
    @classmethod
    def _is_stable(cls, a: tuple[float, ...]) -> tuple[float, ...]:
        if a[0] != 1 or (np.abs(np.roots(a)) >= 1).any():
            raise ValueError("it must begin with 1 and be stable")
        return a


class TrainedFilter(_Part):
    format: Literal["aortic-workstation-filter"] = "aortic-workstation-filter"
    format_version: int = FORMAT_VERSION
    species: str
    rate_hz: float = Field(gt=0)
    source: str = ""
    sites: dict[str, SiteFilter] = Field(min_length=1)

    def response(self, site: SiteFilter, s: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Line to aorta at each complex frequency, and nothing above the filter's own band."""
        delay = np.exp(-s / self.rate_hz)
        gain = np.polyval(site.b[::-1], delay) / np.polyval(site.a[::-1], delay) / delay**site.lead
        return np.asarray(gain * (s.imag < np.pi * self.rate_hz), dtype=np.complex128)


def load_filter(path: Path) -> TrainedFilter:
    """Read a file from `workstation train`, or raise a `WorkstationError` that says why not."""
    try:
        with path.open("rb") as file:
            content = json.loads(decoded(file.read(_MOST_BYTES)))
    except OSError as error:
        raise file_error("read", path, error) from error
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise WorkstationError(f"{path} is not a filter from `workstation train`.")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise WorkstationError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Update Aortic Workstation."
        )
    try:
        return TrainedFilter.model_validate(content)
    except ValidationError as error:
        raise WorkstationError(f"{path} is damaged: {explain_invalid(error)}.") from None
