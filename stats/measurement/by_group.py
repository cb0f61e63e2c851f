"""Sums over the rows of each group, so that thousands of groups cost no more than one."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from ..factors import Codes
from ..means.cells import cell_moments


@dataclass(frozen=True)
class Groups:
    """Each row's group, and each group's number of rows."""

    codes: Codes
    n: Floats

    @classmethod
    def of(cls, codes: Codes | None, rows: int) -> "Groups":
        """Without `codes`, all rows are one group."""
        codes = np.zeros(rows, dtype=np.intp) if codes is None else codes.astype(np.intp)
        return cls(codes, floats(np.bincount(codes)))

    def __len__(self) -> int:
        return len(self.n)

    def total(self, values: Floats) -> Floats:
        return floats(np.bincount(self.codes, values, len(self)))

    def centre(self, values: Floats) -> tuple[Floats, Floats]:
        """Each group's mean, and each row's deviation from it: exact for constants, and unharmed by an offset."""
        cells = cell_moments(values, self.codes, len(self))
        return cells.anchor + cells.offset, values - cells.anchor[self.codes] - cells.offset[self.codes]

    def rounding(self, values: Floats) -> Floats:
        """The sum of squares that the last binary digits of these values could account for."""
        return self.total((2 * np.finfo(float).eps * values) ** 2)
