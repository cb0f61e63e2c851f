"""What a step that takes all groups together has to say of each, told as if it had taken them one at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self, TypeVar

import numpy as np

from ....stats.arrays import Ints
from ....stats.equal_groups import Groups
from ....stats.errors import AnalysisError, RefusedError
from ...figure import Figure
from .outcome import GROUPS_DRAWN, Outcome
from .sample import Sample
from .step import Context


class Stack(Protocol):
    """Groups that are analysed together."""

    @property
    def groups(self) -> Ints:
        """Their numbers, in rising order."""

    def take(self, which: Ints, /) -> Self: ...


AnyStack = TypeVar("AnyStack", bound=Stack)
Found = TypeVar("Found")


class Ledger:
    """A group is refused for its first fault, and gets no warnings. Warnings come in the order of their groups."""

    def __init__(self, outcome: Outcome, context: Context) -> None:
        self.outcome, self._context = outcome, context
        self.sound = np.ones(len(outcome.groups), dtype=bool)
        self._remarks: list[tuple[str, Ints, bool]] = []

    def groups_of(self, sample: Sample) -> Groups:
        return Groups(sample.group, len(self.sound), sample.size)

    def refuse(self, reason: str, groups: Ints | int) -> None:
        for group in np.atleast_1d(groups).tolist():
            if self.sound[group]:
                self.sound[group] = False
                self.outcome.leave_out(group, reason)

    def attempts(self, stack: AnyStack, work: Callable[[AnyStack], Found]) -> Iterator[Found]:
        """What `work` finds in a stack. When groups are refused, the others start again without them."""
        waiting = [stack]
        while waiting:
            stack = waiting.pop()
            places = np.arange(len(stack.groups))
            try:
                found = work(stack)
            except RefusedError as error:
                for place, reason in error.reasons.items():
                    self.refuse(reason, int(stack.groups[place]))
                rest = np.delete(places, list(error.reasons))
                waiting += [stack.take(rest)] if len(rest) else []
            except AnalysisError as error:
                # It does not say whose fault it is, so the stack is halved until that group is alone.
                if len(places) > 1:
                    waiting += map(stack.take, reversed(np.array_split(places, 2)))
                else:
                    self.refuse(str(error), stack.groups)
            else:
                yield found

    def warn(self, message: str, groups: Ints | int) -> None:
        if np.size(groups):
            self._remarks.append((message, np.atleast_1d(groups), False))

    def undefined(self, message: str, groups: Ints | int) -> None:
        """Say why some values are undefined or unbounded."""
        if np.size(groups):
            self._remarks.append((message, np.atleast_1d(groups), True))

    def aside(self, message: str, groups: Ints | int) -> None:
        """Explain a value that the report does not lead with."""
        self.undefined(message, groups)
        self.outcome.asides.add(message)

    def note(self, message: str, groups: Ints | int) -> None:
        """Count what was left out."""
        self.warn(message, groups)
        self.outcome.notes.add(message)

    def drawn(self, groups: Ints) -> Iterator[tuple[int, int]]:
        """Those of the groups that get figures, each after its place among them."""
        wanted = (groups < GROUPS_DRAWN) & self.sound[groups] & self._context.figures
        return ((int(place), int(groups[place])) for place in np.flatnonzero(wanted))

    def draw(self, figures: Iterable[Figure], group: int) -> None:
        owner = None if self._context.data is None else group
        self.outcome.figures += (figure.model_copy(update={"group": owner}) for figure in figures)

    def close(self) -> None:
        remarks = [(message, groups[self.sound[groups]].tolist(), why) for message, groups, why in self._remarks]
        for message, groups, explains in sorted(remarks, key=lambda remark: min(remark[1], default=0)):
            (self.outcome.undefined if explains else self.outcome.warn)(message, groups)
        self.outcome.figures.sort(key=lambda figure: figure.group or 0)
