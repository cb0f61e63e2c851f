"""What a predictor's values show about its ratio: a code for two groups, a square, a wild value, a tiny unit."""

from collections.abc import Collection, Iterable
from itertools import compress

import numpy as np

from .....stats.arrays import Floats, centred, floats
from ....errors import listing
from ....numerals import number, short
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...models.shared.model_terms import ModelMatrix

# The share of a predictor's sum of squares that makes one row wild, among at least so many rows.
_WILD_SHARE, _WILD_AMONG = 0.9, 20
# A ratio between a predictor's quartiles that nobody calls trivial unawares, and one that nobody means as a bound.
_LARGE_RATIO, _ABSURD_BOUND = 2, 10
# Zero is as good as among a predictor's values within this share of their range.
_ZERO_NEAR = 0.1
# A square is looked for in so many rows, and may leave this share of its variance, from having been rounded.
_ROWS_COMPARED, _ROUNDING = 500, 1e-7
_COLLINEAR = 10


def coded_groups(matrix: ModelMatrix) -> dict[str, int]:
    """The numbers that take only two whole values 1 apart, such as 0 and 1, with the lower. Each is two groups."""
    lowest = {name: values.min() for name, values in matrix.values.items() if name not in matrix.levels}
    return {
        name: int(low)
        for name, low in lowest.items()
        if low % 1 == 0 and matrix.values[name].max() == low + 1 and not (matrix.values[name] % 1).any()
    }


def curve_parts(matrix: ModelMatrix) -> list[str]:
    """The numbers that are a quadratic in another, and those others. One cannot rise while its partner is held."""
    if len(names := [name for name in matrix.values if name not in matrix.levels]) < 2:
        return []
    stride = max(len(matrix.values[names[0]]) // _ROWS_COMPARED, 1)
    columns = np.column_stack([centred(floats(matrix.values[name][::stride])) for name in names])
    columns /= np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)
    is_part = np.zeros(len(names), bool)
    for x in columns.T:
        # Anything is a quadratic in three values, and much is by chance in four.
        if len(np.unique(x)) > 4:
            basis = np.linalg.qr(np.vander(x, 3))[0]
            left = columns - basis @ (basis.T @ columns)
            follows = (left**2).sum(axis=0) < _ROUNDING * (columns**2).sum(axis=0)
            is_part |= follows & (follows.sum() > 1)
    return list(compress(names, is_part))


def note_collinear(outcome: Outcome, names: Iterable[str], inflation: Floats, plain: Collection[str]) -> None:
    if inflated := [name for name, vif in zip(names, inflation, strict=True) if vif > _COLLINEAR and name in plain]:
        outcome.warn(
            f"The predictors are collinear: VIF is above {_COLLINEAR} for {listing(inflated)}. Their separate "
            "ratios are unstable, though predictions within the data are not."
        )


def note_wild_values(outcome: Outcome, sample: Sample, matrix: ModelMatrix) -> None:
    for name in (each for each in matrix.values if each not in matrix.levels and sample.size >= _WILD_AMONG):
        values = sample.numbers(name)
        distance = np.abs(centred(values))
        row = int(distance.argmax())
        if _WILD_SHARE * ((distance / distance[row]) ** 2).sum() < 1 and np.ptp(np.delete(values, row)):
            outcome.warn(
                f"At {sample.place(row)}, '{name}' is {short(values[row])}, far from all its other values, so its "
                "ratio may hang on that row. If it is a code for missing, list it under `missing`; if it is right, "
                "also report the analysis without it, using `filter` in a transform step."
            )


def note_far_zeros(outcome: Outcome, matrix: ModelMatrix, partners: Iterable[str]) -> None:
    """`partners` are the numbers that an interaction holds at 0."""
    for name in partners:
        values = matrix.values[name]
        if max(values.min(), -values.max()) > _ZERO_NEAR * np.ptp(values):
            outcome.warn(
                f"The ratios that hold where '{name}' is 0 describe nobody, since 0 lies outside its values. For "
                "ratios within the data, subtract a usual value from it in a transform step. The interaction's own "
                "ratio stays the same."
            )


def note_small_unit(outcome: Outcome, matrix: ModelMatrix, name: str, slope: float, log_bound: float) -> None:
    """For a number whose log ratio, the `slope`, was judged too small to matter."""
    spread = float(np.ptp(np.quantile(matrix.values[name], [0.25, 0.75])))
    if spread > 1 and abs(slope * spread) > np.log(_LARGE_RATIO):
        over_that = f"for that rise the ratio is {number(float(np.exp(slope * spread)))}"
    elif log_bound * spread > np.log(_ABSURD_BOUND):
        over_that = f"for that rise even a ratio of {_ABSURD_BOUND} would count as trivial"
    else:
        return
    outcome.warn(
        f"The verdict on '{name}' is for a rise of 1, but its quartiles are {number(spread)} apart, and {over_that}. "
        "If the bound in `trivial` was meant for a larger rise, divide the predictor by that rise in a transform step."
    )
