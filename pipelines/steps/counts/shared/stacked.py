"""Analysing a stack of like `by` groups at once, with the outcome that they would have had one by one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .....stats.arrays import Bools, Ints
from .....stats.counts.stacks import ChiSquares
from .....stats.errors import RefusedError
from ....figure import Figure
from ...base.ledger import AnyStack, Ledger
from ...base.outcome import GROUPS_DRAWN, Outcome
from ...base.step import Context

# The same for every group, or a function of a group's place in the stack.
Message: TypeAlias = str | Callable[[int], str]


@dataclass(frozen=True)
class StackOutcome:
    """What is found for a stack. It is held back until the work is done, so a failure leaves nothing half written."""

    groups: Ints
    # Whether figures are wanted, and the groups that are spoken of.
    figures: bool
    concerned: Bools
    _rows: list[tuple[str, dict[str, Any], Ints]] = field(default_factory=list)
    _told: list[Callable[[Ledger], None]] = field(default_factory=list)

    def of(self, some: ArrayLike) -> "StackOutcome":
        """A view that speaks only of some groups."""
        return replace(self, concerned=self.concerned & np.asarray(some, dtype=bool))

    def add(self, table: str, columns: Mapping[str, Any], rows: Bools | None = None) -> None:
        """A column is one value for all, a value for each group, or a row of values for each. `rows` picks of those."""
        arrays = {name: _by_group(values) for name, values in columns.items() if isinstance(values, list | np.ndarray)}
        wanted = self.concerned[:, None] & (True if rows is None else rows)
        wanted, groups, *whole = np.broadcast_arrays(wanted, self.groups[:, None], *arrays.values())
        if wanted.any():
            picked = {name: values[wanted] for name, values in zip(arrays, whole, strict=True)}
            self._rows.append((table, {**columns, **picked}, groups[wanted]))

    def add_test(self, name: str, test: ChiSquares, recommended: Bools | bool = False) -> None:
        """A row of `tests`."""
        self.add("tests", {"name": name, **vars(test), "method": "approximate", "recommended": recommended})

    def add_p(
        self, name: str, p_value: Any, recommended: Bools | bool, statistic: Any = None, method: Any = "exact"
    ) -> None:
        """A row of `tests` that has no degrees of freedom."""
        test = {"statistic": statistic, "df": None, "p_value": p_value}
        self.add("tests", {"name": name, **test, "method": method, "recommended": recommended})

    def warn(self, message: Message) -> None:
        self._tell(Ledger.warn, message)

    def undefined(self, message: Message) -> None:
        self._tell(Ledger.undefined, message)

    def aside(self, message: Message) -> None:
        self._tell(Ledger.aside, message)

    def require(self, condition: ArrayLike, message: Message) -> None:
        """Leave out the groups that fail it. The work starts again without them."""
        if (failing := self.concerned & ~np.asarray(condition, dtype=bool)).any():
            raise RefusedError({place: _worded(message, place) for place in np.flatnonzero(failing).tolist()})

    def draw(self, figure_of: Callable[[int], Figure | None]) -> None:
        """For each of the first few groups, by its place in the stack."""
        for place in np.flatnonzero(self.concerned & (self.groups < GROUPS_DRAWN) & self.figures).tolist():
            if figure := figure_of(place):
                self._told.append(partial(Ledger.draw, figures=[figure], group=int(self.groups[place])))

    def _tell(self, how: Callable[..., None], message: Message) -> None:
        places: dict[str, list[int]] = {}
        for place in np.flatnonzero(self.concerned).tolist():
            places.setdefault(_worded(message, place), []).append(place)
        for text, some in places.items():
            self._told.append(partial(how, message=text, groups=self.groups[some]))


def _worded(message: Message, place: int) -> str:
    return message if isinstance(message, str) else message(place)


def _by_group(values: list[Any] | np.ndarray) -> np.ndarray:
    array = np.array(values, dtype=object) if isinstance(values, list) else values
    return array.reshape(len(array), -1)


def analyse_stacks(
    stacks: Iterable[AnyStack], work: Callable[[AnyStack, StackOutcome], None], outcome: Outcome, context: Context
) -> None:
    ledger, parts, done = Ledger(outcome, context), list[StackOutcome](), 0

    def attempt(stack: AnyStack) -> StackOutcome:
        work(stack, part := StackOutcome(stack.groups, context.figures, np.ones(len(stack.groups), dtype=bool)))
        return part

    for stack in stacks:
        parts += ledger.attempts(stack, attempt)
        context.progress(done := done + len(stack.groups), len(outcome.groups))
    for part in sorted(parts, key=lambda part: part.groups[0]):
        for rows in part._rows:
            outcome.add(*rows)
        for tell in part._told:
            tell(ledger)
    ledger.close()
