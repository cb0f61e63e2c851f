"""The least-squares core: every linear fit is a QR factorisation made here, never the normal equations.

A problem is carried as the triangular factor R of [predictors, response]. R has the same cross-products as the
data, so any sub-model can be fitted from its columns without going back to the rows.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Floats, blocks, floats

MAX_MODEL_COLUMNS = 1000
# A column is dependent when less than this share of its length is its own.
DEPENDENT = 1e-11
# A sum of squares below this share of the total is rounding error.
NEGLIGIBLE = 1e-26


def triangular_factor(matrix: Floats) -> Floats:
    """The square R of a matrix, or of each in a stack."""
    *stack, rows, columns = matrix.shape
    if rows < columns:
        matrix = np.concatenate([matrix, np.zeros((*stack, columns - rows, columns))], axis=-2)
    if rows > block_rows(columns):
        return stacked_factor(matrix[..., piece, :] for piece in blocks(rows, block_rows(columns)))
    return floats(np.linalg.qr(matrix, mode="r"))


def stacked_factor(pieces: Iterable[Floats]) -> Floats:
    """R of a tall matrix, or of each in a stack, that arrives in blocks of rows."""
    factors: list[Floats] = []
    for piece in pieces:
        factors.append(triangular_factor(piece))
        if len(factors) == 8:
            factors = [triangular_factor(np.concatenate(factors, axis=-2))]
    return factors[0] if len(factors) == 1 else triangular_factor(np.concatenate(factors, axis=-2))


def block_rows(columns: int) -> int:
    """Rows per block: few enough to stay in the processor's cache, many more than the columns."""
    return max(32_768 // columns, 8 * columns)


def added_sum_of_squares(factor: Floats, given: Sequence[int], added: Sequence[int]) -> Floats:
    """What the `added` columns explain of the last column beyond the `given` ones."""
    refit = triangular_factor(factor[..., [*given, *added, -1]])
    return floats((refit[..., len(given) : -1, -1] ** 2).sum(axis=-1))


def solve(factor: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and the root W of their unscaled covariance W W'."""
    root = floats(np.linalg.inv(factor[..., :-1, :-1]))
    return floats(np.linalg.solve(factor[..., :-1, :-1], factor[..., :-1, -1:])[..., 0]), root


def independent_columns(matrix: Floats, order: Iterable[int]) -> list[int]:
    """Those columns, taken in `order`, that add a direction to the ones before them."""
    kept: list[int] = []
    basis = np.empty((min(matrix.shape), len(matrix)))
    for column in order:
        own = matrix[:, column]
        for _ in range(2):
            own = own - (basis[: len(kept)] @ own) @ basis[: len(kept)]
        length = np.linalg.norm(own)
        if length > DEPENDENT * np.linalg.norm(matrix[:, column]) and len(kept) < len(basis):
            basis[len(kept)] = own / length
            kept.append(column)
    return kept
