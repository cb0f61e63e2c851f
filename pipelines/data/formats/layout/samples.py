"""Whole rows from the places where another table, or a summary without a label, could stand.

Such rows may look like any other. They are chosen by their place, so the size of the blocks changes nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .rows import Lines, Mask, Row, clean

WholeRows = Callable[[NDArray[np.intp]], Sequence[pl.Series]]
MOST_SAMPLES = 200
_LAST_ROWS = 25
_AFTER_A_GAP = 10


class Samples:
    def __init__(self, after_gaps: bool) -> None:
        self.marked: dict[str, list[Row]] = {}
        # The first rows under each missing line.
        self.openings: list[list[Row]] = []
        self._after_gaps, self._previous = after_gaps, 0
        self._last: list[tuple[NDArray[np.intp], Lines, WholeRows]] = []

    def see(self, lines: Lines, filled: Mask, marked: dict[str, Mask], whole_rows: WholeRows) -> None:
        """Keeps the first rows of each `marked` kind."""
        rows = np.arange(len(lines)) if filled.all() else np.flatnonzero(filled)
        if not len(rows):
            return
        for kind, mask in marked.items():
            found = self.marked.setdefault(kind, [])
            found += _rows(np.flatnonzero(mask & filled)[: MOST_SAMPLES - len(found)], lines, whole_rows)
        if self._after_gaps:
            self._see_gaps(rows, lines, whole_rows)
        self._last.append((rows[-_LAST_ROWS:].copy(), lines, whole_rows))
        while sum(len(each[0]) for each in self._last[1:]) >= _LAST_ROWS:
            del self._last[0]

    def _see_gaps(self, rows: NDArray[np.intp], lines: Lines, whole_rows: WholeRows) -> None:
        steps = np.diff(lines[rows], prepend=np.uint32(self._previous or lines[rows[0]]))
        starts = np.flatnonzero(steps > 1)[: MOST_SAMPLES - len(self.openings)]
        wanted = np.zeros(len(rows), bool)
        for start in (0, *starts) if self._goes_on(self._previous) else starts:
            wanted[start : start + _AFTER_A_GAP] = True
        opening = set(lines[rows[starts]].tolist())
        for row in _rows(rows[wanted], lines, whole_rows):
            if row.line in opening:
                self.openings.append([row])
            elif self._goes_on(row.line - 1):
                self.openings[-1].append(row)
        self._previous = int(lines[rows[-1]])

    def _goes_on(self, line: int) -> bool:
        """Whether the latest opening ends at this line, and has room for more."""
        return bool(self.openings) and self.openings[-1][-1].line == line and len(self.openings[-1]) < _AFTER_A_GAP

    def last(self) -> list[Row]:
        return [row for each in self._last for row in _rows(*each)][-_LAST_ROWS:]


def _rows(rows: NDArray[np.intp], lines: Lines, whole_rows: WholeRows) -> list[Row]:
    if not len(rows):
        return []
    cells = zip(*(column.to_list() for column in whole_rows(rows)), strict=True)
    return [Row(line, clean(each)) for line, each in zip(lines[rows].tolist(), cells, strict=True)]
