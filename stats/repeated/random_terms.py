"""The random part of a mixed model: for each grouping, an intercept and any slopes, with one covariance matrix."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, centred, floats
from ..errors import require
from ..factors import Codes
from ..models.least_squares import triangular_factor


@dataclass(frozen=True)
class RandomTerm:
    """`columns` are [1, slopes] made orthonormal over the rows, so that no unit or origin affects the fit.

    `conversion` turns effects on those columns into effects on the user's.
    """

    name: str
    codes: Ints
    levels: int
    columns: Floats
    conversion: Floats

    @classmethod
    def of(cls, name: str, codes: Codes, slopes: Floats | None = None) -> "RandomTerm":
        """`codes` run from 0 without gaps. `slopes` is [rows, slopes]."""
        rows, levels = len(codes), int(codes.max()) + 1
        if slopes is None or not slopes.size:
            return cls(name, codes.astype(np.int64), levels, np.ones((rows, 1)), np.eye(1))
        deviations = centred(slopes)
        reach = np.abs(deviations).max(axis=0)
        dependent = f"the slopes within '{name}' depend on each other, so they cannot be told apart. Drop one."
        require(reach.all(), dependent)
        factor = triangular_factor(deviations / reach) / np.sqrt(rows)
        require((np.abs(np.diag(factor)) > 1e-9 * np.linalg.norm(factor, axis=0)).all(), dependent)
        whitening = np.linalg.inv(factor * np.sign(np.diag(factor))[:, None]) / reach[:, None]
        conversion = np.eye(1 + len(reach))
        conversion[1:, 1:], conversion[0, 1:] = whitening, -slopes.mean(axis=0) @ whitening
        columns = np.column_stack([np.ones(rows), deviations @ whitening])
        return cls(name, codes.astype(np.int64), levels, floats(columns), conversion)

    @property
    def width(self) -> int:
        """How many effects each level has."""
        return len(self.conversion)

    @property
    def rows_per_level(self) -> float:
        return len(self.codes) / self.levels

    def totals(self, values: Floats) -> Floats:
        """Z'values, as [levels, width]."""
        return np.column_stack([np.bincount(self.codes, column * values, self.levels) for column in self.columns.T])


def is_within(inner: Codes, outer: Codes | Floats) -> bool:
    """Whether each level of `inner` occurs with only one value of `outer`."""
    one_value = np.empty(int(inner.max()) + 1, dtype=outer.dtype)
    one_value[inner] = outer
    return bool((one_value[inner] == outer).all())
