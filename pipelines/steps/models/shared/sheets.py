"""What is found for each stack, and how it reaches the outcome as if the groups had been taken one at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .....stats.arrays import Bools, Ints
from .....stats.models.stacked import Tests
from ....figure import Figure
from ...base.ledger import Ledger
from ...base.outcome import GROUPS_DRAWN, Outcome, columns_of
from ...base.step import Context
from .stacks import Stack, Stacking

Members: TypeAlias = Bools | np.bool_ | Ints | slice | int
ALL = slice(None)


class _Rows(NamedTuple):
    table: str
    columns: dict[str, Any]
    groups: Ints

    def only(self, kept: Bools | slice) -> "_Rows":
        some = {name: each[kept] if isinstance(each, np.ndarray) else each for name, each in self.columns.items()}
        return _Rows(self.table, some, self.groups[kept])


class _Remark(NamedTuple):
    kind: Literal["warn", "undefined", "aside"]
    message: str
    groups: list[int]


@dataclass(frozen=True)
class Sheet:
    """Takes what an `Outcome` does, for the members of a stack, which are these `groups`."""

    groups: Ints
    draws: bool = False
    rows: list[_Rows] = field(default_factory=list)
    remarks: list[_Remark] = field(default_factory=list)
    figures: dict[int, list[Figure]] = field(default_factory=dict)
    models: dict[int, dict[str, Any]] = field(default_factory=dict)

    def of(self, members: Ints | Bools) -> "Sheet":
        """The same sheet, for a stack of only some of the members."""
        return replace(self, groups=self.groups[members])

    def add(self, table: str, columns: Mapping[str, Any], where: Bools | None = None) -> None:
        """Append rows for each member, or only those `where` a mask is set.

        A column is one value for all; a list, with a value for each of a member's rows; or an array, [members] or
        [members, rows].
        """
        if where is not None and not where.any():
            return
        arrays = {name: _spread(each) for name, each in columns.items() if not isinstance(each, str | None)}
        shape = np.broadcast_shapes((len(self.groups), 1), *(each.shape for each in arrays.values()))
        kept = None if where is None or where.all() else np.broadcast_to(_spread(where), shape)

        def flat(values: NDArray[Any]) -> NDArray[Any]:
            values = values if values.shape == shape else np.broadcast_to(values, shape)
            return values.reshape(-1) if kept is None else values[kept]

        cells = {name: flat(arrays[name]) if name in arrays else each for name, each in columns.items()}
        self.rows.append(_Rows(table, cells, flat(self.groups[:, None])))

    def add_test(self, name: str, test: Tests, where: Bools | None = None, **more: Any) -> None:
        """A row of `tests`."""
        self.add("tests", {"name": name, **columns_of(test), "method": test.method, **more}, where)

    def warn(self, message: str, members: Members = ALL) -> None:
        self._remark("warn", message, members)

    def undefined(self, message: str, members: Members = ALL) -> None:
        self._remark("undefined", message, members)

    def aside(self, message: str, members: Members = ALL) -> None:
        self._remark("aside", message, members)

    def _remark(self, kind: Literal["warn", "undefined", "aside"], message: str, members: Members) -> None:
        if groups := self.groups[members].reshape(-1).tolist():
            self.remarks.append(_Remark(kind, message, groups))

    def keep_models(self, models: Iterable[dict[str, Any]]) -> None:
        self.models.update(zip(self.groups.tolist(), models, strict=True))

    def drawn(self) -> list[tuple[int, list[Figure]]]:
        """The members that get figures, each with the list to put them in."""
        members = np.flatnonzero(self.groups < GROUPS_DRAWN).tolist() if self.draws else []
        return [(member, self.figures.setdefault(int(self.groups[member]), [])) for member in members]


def _spread(values: Any) -> NDArray[Any]:
    """A column as an array that broadcasts to [members, rows]."""
    if isinstance(values, list):
        are_numbers = values and not any(isinstance(each, str | None) for each in values)
        return np.array([values], dtype=None if are_numbers else object)
    array = np.asarray(values)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def only_where(applies: Bools, values: Any) -> NDArray[Any]:
    """A column that is empty, without a warning, where it does not apply."""
    return np.where(applies, values, np.array(None))


def by_member(columns: Mapping[str, list[object]], size: int) -> dict[str, NDArray[Any]]:
    """Columns that run through the rows of one member after another, as arrays [members, rows]."""
    return {name: np.array(each, dtype=object).reshape(size, -1) for name, each in columns.items()}


Work: TypeAlias = Callable[[Stack, Sheet], None]


class Binder(Ledger):
    """Does work on stacks, and keeps the sheets. A group that is refused at any point leaves only the reason."""

    def __init__(self, outcome: Outcome, context: Context) -> None:
        super().__init__(outcome, context)
        self._sheets: list[Sheet] = []

    def sheet(self) -> Sheet:
        """One on which every group is a member."""
        self._sheets.append(Sheet(np.arange(len(self.sound))))
        return self._sheets[-1]

    def prepare(self, stacking: Stacking, work: Work, keys: NDArray[Any] | None = None) -> None:
        """A pass over the groups, such as one that finds the keys by which the next one stacks them."""
        for stack in stacking.stacks(self.sound, keys):
            self._attempt(work, stack)

    def solve(self, stacking: Stacking, work: Work, keys: NDArray[Any] | None = None) -> None:
        """The last pass, after which all is written to the outcome."""
        done = int((~self.sound).sum())
        for stack in stacking.stacks(self.sound, keys):
            self._attempt(work, stack)
            self._context.progress(done := done + len(stack), len(self.sound))
        _write(self.outcome, self._sheets, self.sound)
        for group, figures in sorted(each for sheet in self._sheets for each in sheet.figures.items()):
            self.outcome.figures += (figure.model_copy(update={"group": group}) for figure in figures)

    def _attempt(self, work: Work, stack: Stack) -> None:
        def filled(stack: Stack) -> Sheet:
            work(stack, sheet := Sheet(stack.groups, self._context.figures))
            return sheet

        self._sheets += self.attempts(stack, filled)


@contextmanager
def single_sheet(outcome: Outcome, draws: bool = False) -> Iterator[Sheet]:
    """For a stack of one, whose outcome is its own."""
    yield (sheet := Sheet(np.arange(1), draws))
    _write(outcome, [sheet], np.ones(1, dtype=bool))
    outcome.figures += sheet.figures.get(0, [])


def _write(outcome: Outcome, sheets: list[Sheet], sound: Bools) -> None:
    """Warnings come in the order of their first groups, and within one as they arose."""
    pieces = []
    for rows in (rows for sheet in sheets for rows in sheet.rows):
        if (kept := sound[rows.groups]).all() or kept.any():
            pieces.append(rows if kept.all() else rows.only(kept))
    # A table's columns take their order from its first rows, so each form of row is announced in its turn.
    forms: dict[tuple[str, ...], _Rows] = {}
    for rows in sorted(pieces, key=lambda rows: rows.groups.min(initial=len(sound))):
        forms.setdefault((rows.table, *rows.columns), rows)
    for rows in (*(rows.only(slice(0)) for rows in forms.values()), *pieces):
        outcome.add(*rows)
    remarks = [
        (kind, message, [group for group in groups if sound[group]])
        for sheet in sheets
        for kind, message, groups in sheet.remarks
    ]
    for kind, message, owners in sorted(remarks, key=lambda remark: min(remark[2], default=0)):
        if owners:
            getattr(outcome, kind)(message, owners)
    outcome.models.update(sorted(each for sheet in sheets for each in sheet.models.items()))
