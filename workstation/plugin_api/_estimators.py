"""What every plugin declares, and the two kinds of estimator."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from workstation.model.arrays import FloatArray
from workstation.model.channel import PERIPHERAL_SITES
from workstation.model.results.beat import Beat
from workstation.model.species import Species
from workstation.plugin_api._data import Report, Trace, Window

API_VERSION = 4

ModelT = TypeVar("ModelT")


class CannotEstimate(Exception):
    """Raise it to decline this signal. The user sees the message, and the host tries again later.

    Any other exception stops the analysis; the recording goes on.
    """


class Parameters(BaseModel):
    """Subclass it with pydantic fields. The settings form and `--set` are made from them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Plugin:
    """The attributes that every kind of plugin declares."""

    name: ClassVar[str]
    """What users type after `--estimator` or `--stroke-volume`."""
    version: ClassVar[str]
    """Change it whenever results change: each analysis records it."""
    title: ClassVar[str] = ""
    """A few plain words that stand for `name` in the window and in reports."""
    description: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    api_version: ClassVar[int] = 1
    """The oldest `API_VERSION` that has all this plugin uses."""

    parameters: Parameters = Parameters()
    """On the class, the defaults. On an instance, the user's values, of the same type."""

    def __init__(self, parameters: Parameters | None = None) -> None:
        if parameters is not None:
            self.parameters = parameters


class AorticEstimator(Plugin, ABC, Generic[ModelT]):
    """Aortic pressure from peripheral lines, in two pure steps. The host does the streaming.

    A model is any object of the plugin's choosing. Keep no other state between calls: the host
    holds several models at once, one for each set of good lines, and fades between them.
    """

    min_lines: ClassVar[int] = 1
    accepts_sites: ClassVar[tuple[str, ...]] = PERIPHERAL_SITES
    """Only channels at these sites are passed in. A reference site cannot be listed."""
    needs_sites: ClassVar[tuple[str, ...]] = ()
    """Every window has a line at each of these."""
    builds_on_reading: ClassVar[bool] = False
    """Whether `reconstruct` uses `Window.reading`. The live trace then waits for the network, and
    `identify` is called as soon as that has seen one whole beat."""

    @abstractmethod
    def identify(self, window: Window) -> ModelT:
        """Fit a model. Called every few seconds, with at least three beats of signal."""

    @abstractmethod
    def reconstruct(self, window: Window, model: ModelT) -> FloatArray:
        """Aortic pressure in mmHg, one value for each sample of `window`.

        The lines are those that `model` was identified from, in the same order. The window may
        be little longer than its margins: the host discards the first `lookback_s` and the last
        `lookahead_s` of the result, so those may hold anything.
        """

    def report(self, model: ModelT) -> Report:
        """Called once for each model."""
        return Report()

    def window_s(self, species: Species) -> float:
        """The most signal that `identify` wants. It gets less at the start and after faults."""
        return max(12.0 * species.time_scale, 7.0)

    def lookback_s(self, species: Species) -> float:
        """How much earlier signal one reconstructed sample needs."""
        return 0.38 * species.time_scale

    def lookahead_s(self, species: Species) -> float:
        """How much later signal one reconstructed sample needs. The live trace lags by this."""
        return min(0.3 * species.time_scale, 0.2)


class StrokeVolumeEstimator(Plugin, ABC):
    """Stroke volume from an aortic trace and its beats."""

    refined_by_pressure: ClassVar[bool] = False
    """Whether cardiac outputs measured at different pressures may correct more than the scale."""

    @abstractmethod
    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> Sequence[float] | FloatArray:
        """One value for each of `beats`, or NaN where there is none.

        The beats are valid ones in time order, not always adjacent. The newest come after up to
        30 recent ones, so that a quantity can be pooled; only the values for the new ones are
        kept. Use a fixed scale, never one taken from the data, so that files can be compared.
        """
