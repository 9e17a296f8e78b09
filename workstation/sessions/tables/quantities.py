"""Every number that a session has for each cycle, for tables, trends, readouts and alarms."""

from dataclasses import dataclass

from workstation.model.results.columns import Column
from workstation.model.results.heading import Heading
from workstation.sessions.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Quantity:
    """One column of one output."""

    heading: Heading
    column: Column

    @property
    def table(self) -> str:
        return self.heading.name

    @property
    def key(self) -> str:
        """What a layout stores, such as "lv:systolic_mmhg"."""
        return f"{self.table}:{self.column.name}"

    @property
    def unit(self) -> str:
        return self.column.unit or ""

    @property
    def title(self) -> str:
        """Such as "radial systolic", or "Estimated stroke volume"."""
        return self.heading.title_of(self.column)

    @property
    def label(self) -> str:
        """Its title with its unit."""
        return with_unit(self.title, self.unit)


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def quantities_of(timeline: Timeline) -> dict[str, list[Quantity]]:
    """By output: each channel's own, and then the aortic beats' if there are any."""
    headings = [output.heading for output in timeline.outputs.values()]
    return {x.name: [Quantity(x, column) for column in x.columns] for x in headings}


def quantities_by_key(timeline: Timeline) -> dict[str, Quantity]:
    return {x.key: x for table in quantities_of(timeline).values() for x in table}
