"""The review's edits of single cycles, made at the cursor in the lane that was last clicked."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtWidgets import QMenu

from workstation.analysis.aorta.lines import estimated_from
from workstation.gui.chart.arrangement import table_of_lane
from workstation.gui.chart.lane_cycles import Grip
from workstation.gui.chart.viewport import Viewport
from workstation.gui.panels.selection import Attempt
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.plain import add
from workstation.model.annotations.notes import Edit
from workstation.model.edited.output import Output
from workstation.model.edited.reshaping import is_cycle
from workstation.model.errors import WorkstationError
from workstation.model.results.beat_heading import NOTCH
from workstation.model.results.columns import Mark
from workstation.model.results.heading import HEARTBEAT
from workstation.sessions.editing import cycle_edits
from workstation.sessions.editing.cycles import Cycle, cycle_at, heartbeat_at, nearest_mark
from workstation.sessions.editing.editor import Editor

Item = tuple[str, Callable[[], object], tuple[str, ...]]
"""A menu's text, what it does, and its keys."""


def cursor_s(viewport: Viewport) -> float:
    if not viewport.cursors_s:
        raise WorkstationError("Click in the chart first, to place the cursor.")
    return viewport.cursors_s[0]


class CycleCommands:
    """Each says in a banner what it did."""

    def __init__(
        self,
        editor: Editor,
        viewport: Viewport,
        banners: Banners,
        attempt: Attempt,
        exclude: Callable[[str], object],
    ) -> None:
        """`exclude` asks to leave out the selection from one channel."""
        self._editor = editor
        self._view = viewport
        self._banners = banners
        self._attempt = attempt
        self._exclude = exclude

    def items(self) -> Iterator[Item]:
        yield "Reject or restore the heartbeat", self._toggle_heartbeat, ("Ctrl+X",)
        yield "Reject or restore in this channel only", self._toggle_cycle, ("Del",)
        yield "Add a cycle at the cursor", self._add, ("Ins", "Ctrl+Shift+I")
        yield "Remove the nearest start, as false", self._remove, ("Shift+Del",)
        yield "Move the nearest mark to the cursor", self._move_nearest, ("Ctrl+Shift+M",)
        yield "Move the nearest start to the cursor", self._move_start, ("Ctrl+Shift+B",)
        yield "Move this beat's notch to the cursor", self._move_notch, ("Ctrl+Shift+N",)
        yield "Take back this cycle's edits", self._withdraw, ()

    def add_to(self, menu: QMenu) -> None:
        """Add to a lane's own menu, which shows each key and leaves it to the window."""
        for text, act, keys in self.items():
            hint = f"\t{keys[0]}" if keys else ""
            add(menu, text + hint, partial(self._attempt, act))
        exclude = partial(self._exclude, table_of_lane(self._view.lane))
        item = add(
            menu, "Exclude the selection from this channel…", partial(self._attempt, exclude)
        )
        item.setEnabled(bool(self._view.selection))

    def drop(self, grip: Grip, time_s: float) -> None:
        """Put down a mark that was dragged."""
        self._attempt(lambda: self._make(cycle_edits.move(grip.cycle, grip.mark, time_s)))

    def _toggle_heartbeat(self) -> None:
        review = self._editor.review
        time_s = cursor_s(self._view)
        output = review.analysed().outputs.get(table_of_lane(self._view.lane))
        cycle = cycle_at(output, time_s) if output and output.heading.cycle == HEARTBEAT else None
        if not (cycle and is_cycle(cycle.output.heading, cycle.row)):
            cycle = heartbeat_at(review.timeline, time_s)
        if not cycle:
            raise WorkstationError("There is no beat at the cursor.")
        lines = estimated_from([signal.channel for signal in review.timeline.signals])
        may_be_several_animals = len(lines) > 1 and not review.timeline.trace
        self._editor.toggle(cycle, everywhere=not may_be_several_animals)
        self._tell()

    def _toggle_cycle(self) -> None:
        self._editor.toggle(self._cycle(self._output()), everywhere=False)
        self._tell()

    def _add(self) -> None:
        self._make(cycle_edits.addition(self._output(), cursor_s(self._view)))

    def _remove(self) -> None:
        cycle, _ = self._nearest(self._output().heading.start.name)
        self._make(cycle_edits.removal(cycle))

    def _move_start(self) -> None:
        self._move_nearest(self._output().heading.start.name)

    def _move_nearest(self, name: str = "") -> None:
        self._make(cycle_edits.move(*self._nearest(name), cursor_s(self._view)))

    def _nearest(self, name: str) -> tuple[Cycle, Mark]:
        if not (found := nearest_mark(self._output(), cursor_s(self._view), name)):
            raise WorkstationError("There is no mark near the cursor in this lane.")
        return found

    def _move_notch(self) -> None:
        if not (beats := self._editor.review.analysed().beats):
            raise WorkstationError("Only the aortic beats have a notch, and there are none.")
        self._make(cycle_edits.move(self._cycle(beats), NOTCH, cursor_s(self._view)))

    def _withdraw(self) -> None:
        self._make(cycle_edits.withdrawal(self._cycle(self._output())))

    def _output(self) -> Output:
        cursor_s(self._view)
        name = table_of_lane(self._view.lane)
        if not (output := self._editor.review.analysed().outputs.get(name)):
            raise WorkstationError("Click in the lane of a channel that has been analysed.")
        return output

    def _cycle(self, output: Output) -> Cycle:
        if not (cycle := cycle_at(output, cursor_s(self._view))):
            raise WorkstationError(
                f"{output.heading.title} has no {output.heading.cycle} at the cursor."
            )
        return cycle

    def _make(self, edit: Edit) -> None:
        self._editor.make(edit)
        self._tell()

    def _tell(self) -> None:
        what = self._editor.review.notes.audit["what"][-1]
        self._banners.say("edit", f"{what}. Ctrl+Z undoes it.", "notice")
