"""A calculated channel: how it is made from others, which stay as they were recorded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError, unknown
from workstation.model.species import Species
from workstation.model.table import column

NOTCH, LOW_PASS, DERIVATIVE, DIFFERENCE = RECIPE_KINDS = (
    "notch",
    "low-pass",
    "derivative",
    "difference",
)
_HIGHEST_SHARE = {NOTCH: 0.48, LOW_PASS: 0.3}  # of the sampling rate
_LOWEST_HZ = {NOTCH: 10.0, LOW_PASS: 0.1, DERIVATIVE: 0.1}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    index: float = column("", "Its place in order. It may use only channels before it", 0.0)
    name: str = column("", "The calculated channel's name", "")
    kind: str = column("", "notch, low-pass, derivative or difference", "")
    source: str = column("", "The channel that it is made from", "")
    minus: str = column("", "For a difference, the channel that is taken away", "")
    hz: float = column("Hz", "The mains frequency, or the cutoff, which halves a sine", 0.0)

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source, self.minus) if self.kind == DIFFERENCE else (self.source,)

    def __str__(self) -> str:
        if self.kind == DIFFERENCE:
            return f"{self.source} less {self.minus}"
        if self.kind == DERIVATIVE:
            return f"derivative of {self.source}, to {self.hz:.3g} Hz"
        return f"{self.source} through a {self.hz:g} Hz {self.kind}"

    def suited_to(self, species: Species) -> "Recipe":
        """Give a derivative with no cutoff the species' own, which the measures use."""
        return (
            replace(self, hz=species.band_hz) if self.kind == DERIVATIVE and not self.hz else self
        )

    def channel_among(self, channels: Sequence[Channel]) -> Channel:
        """Describe what it makes of `channels`, or say why it cannot.

        A filtered channel keeps its site, and so is measured as its source is.
        """
        named = {channel.name: channel for channel in channels}
        if not self.name.strip() or self.name in named:
            raise WorkstationError(
                f"A calculated channel needs a name of its own, not '{self.name}'."
            )
        if self.kind not in RECIPE_KINDS:
            raise unknown("calculation", self.kind, RECIPE_KINDS)
        for name in self.sources:
            if name not in named:
                raise unknown("channel", name, named)
        source = named[self.source]
        self._require_sound(source, named[self.sources[-1]])
        return Channel(
            name=self.name,
            unit=f"{source.unit or '1'}/s" if self.kind == DERIVATIVE else source.unit,
            site=source.site if self.kind in (NOTCH, LOW_PASS) else "",
            rate_hz=source.rate_hz,
            start_s=source.start_s,
            clock=source.clock,
            recipe=str(self),
        )

    def _require_sound(self, source: Channel, last: Channel) -> None:
        if self.kind == DIFFERENCE:
            if source.unit != last.unit and not (source.mmhg_per_unit and last.mmhg_per_unit):
                raise WorkstationError(
                    f"'{self.name}' cannot be made: {source.name} is in '{source.unit}', and "
                    f"{last.name} in '{last.unit}'."
                )
            return
        lowest_hz, highest_hz = (
            _LOWEST_HZ[self.kind],
            _HIGHEST_SHARE.get(self.kind, 1e6) * source.rate_hz,
        )
        if not lowest_hz <= self.hz <= highest_hz:
            most = f" to {highest_hz:g} Hz" if self.kind in _HIGHEST_SHARE else " Hz"
            raise WorkstationError(
                f"'{self.name}' cannot be made: a {self.kind} of {source.name}, sampled at "
                f"{source.rate_hz:g} Hz, needs a frequency from {lowest_hz:g}{most}."
            )


def require_unused(recipe: Recipe, recipes: Iterable[Recipe]) -> None:
    if users := [x.name for x in recipes if recipe.name in x.sources]:
        raise WorkstationError(f"{users[0]} is made from {recipe.name}. Remove that first.")


def calculated_channels(channels: Sequence[Channel], recipes: Sequence[Recipe]) -> list[Channel]:
    """Describe what each recipe makes, or say why one cannot be followed."""
    known = list(channels)
    for recipe in recipes:
        known.append(recipe.channel_among(known))
    return known[len(channels) :]
