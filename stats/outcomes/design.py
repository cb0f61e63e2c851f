"""A model's columns in a basis where they are uncorrelated, so that no scale or offset can spoil a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, blocks, floats
from ..errors import require
from ..models.linear_model import Predictors, reduce, row_lengths

# Each coefficient's limits take refits of the whole model, whose columns are held in memory.
MAX_COEFFICIENTS = 300
MAX_CELLS = 60_000_000


@dataclass(frozen=True)
class Design:
    """`columns` has a row for each coordinate of the basis and a column for each observation.

    The *scaled* columns are the intercept's and each (x - centre) / scale. `to_scaled` turns coordinates into their
    coefficients, and `from_scaled` is its inverse.
    """

    columns: Floats
    centre: Floats
    scale: Floats
    to_scaled: Floats
    from_scaled: Floats

    @classmethod
    def of(cls, predictors: Predictors, rows: int) -> "Design":
        """With an intercept. Refuses predictors that are constant or depend on each other."""
        size = len(predictors.names) + 1
        require(
            size <= MAX_COEFFICIENTS,
            f"the model has {size:,} coefficients, past the limit of {MAX_COEFFICIENTS}. Use fewer terms or levels.",
        )
        require(
            size * rows <= MAX_CELLS,
            f"{rows:,} rows by {size} coefficients pass the limit of {MAX_CELLS:,} cells. "
            "Use fewer terms, or sum the rows that have the same predictors.",
        )
        require(rows >= size, f"the model has {size} coefficients, more than its rows ({rows}). Use fewer terms.")
        # Least squares needs a row to spare and a response. Neither bears on the columns, so both are made up.
        copies = 2 if rows == size else 1
        problem = reduce(_twice(predictors) if rows == size else predictors, floats(np.arange(copies * rows)))
        from_scaled = problem.factor[:-1, :-1] / np.sqrt(copies * rows)
        to_scaled, columns = floats(np.linalg.inv(from_scaled)), np.empty((size, copies * rows))
        for some, block in problem.blocks():
            columns[:, some] = to_scaled.T @ block[:, :-1].T
        return cls(columns[:, :rows], problem.centre, problem.scale, to_scaled, from_scaled)

    @property
    def size(self) -> int:
        return len(self.columns)

    @property
    def rows(self) -> int:
        return int(self.columns.shape[1])

    @property
    def conversion(self) -> Floats:
        """Turns coordinates into coefficients in the user's units, the intercept first."""
        slopes = self.to_scaled[1:] / self.scale[:, None]
        return floats(np.vstack([self.to_scaled[0] - self.centre @ slopes, slopes]))

    @property
    def variance_inflation(self) -> Floats:
        """For each predictor, in the basis that `of` gives."""
        return floats((row_lengths(self.to_scaled[1:]) * row_lengths(self.from_scaled.T[1:])) ** 2)

    def blocks(self) -> list[slice]:
        """Few enough rows at a time to stay in the processor's cache."""
        return list(blocks(self.rows, max(65_536 // self.size, 1024)))

    def flat(self, intercept: float) -> Floats:
        """The coordinates of the model with that intercept and no slopes."""
        return floats(self.from_scaled[:, 0] * intercept)

    def span(self, predictors: Sequence[int]) -> Floats:
        """Orthonormal directions that reach every model with the intercept and just these predictors."""
        return floats(np.linalg.qr(self.from_scaled[:, [0, *(each + 1 for each in predictors)]])[0])

    def rebased(self, root: Floats) -> "Design":
        """In the basis whose coordinates, times `root`, are the present ones."""
        from_scaled = floats(np.linalg.solve(root, self.from_scaled))
        return Design(root.T @ self.columns, self.centre, self.scale, self.to_scaled @ root, from_scaled)


def _twice(predictors: Predictors) -> Predictors:
    return Predictors(
        predictors.names,
        lambda rows, dtype: [np.tile(each, 2)[rows] for each in predictors.columns(slice(None), dtype)],
    )
