"""Signs that residuals are not independent: alike within subjects, or from one time to the next. For many groups."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.tails import f_above, f_test, z_p_value
from ..factors import Codes, cross
from ..means.cells import cell_moments


@dataclass(frozen=True)
class Likeness:
    """By group: the correlation between related residuals, and its one-sided test. NaN where there is none."""

    correlation: Floats
    statistic: Floats
    p_value: Floats


def within_classes(residuals: Floats, classes: Codes, group: Codes, residual_df: Floats) -> Likeness:
    """The intraclass correlation of the residuals, in groups with three classes or more.

    The classes are charged all their degrees of freedom, though the model may have taken some: the test is cautious.
    """
    index, keys = cross([group, classes])
    cells, owner = cell_moments(residuals, index, len(keys)), keys[:, 0]

    def total(values: Floats) -> Floats:
        return floats(np.bincount(owner, values, len(residual_df)))

    means, n, count = cells.anchor + cells.offset, total(cells.n), total(np.ones(len(keys)))
    between = total(cells.n * (means - divide(total(cells.n * means), n)[owner]) ** 2)
    within_df = np.minimum(n - count, residual_df - (count - 1))
    f = np.where(
        (count > 2) & (within_df > 1), divide(divide(between, count - 1), divide(total(cells.ss), within_df)), np.nan
    )
    size = divide(n - divide(total(cells.n**2), n), count - 1)
    return Likeness(1 - divide(size, f + size - 1), f, f_above(f, count - 1, within_df))


def in_sequence(residuals: Floats, time: Floats, group: Codes, residual_df: Floats) -> Likeness:
    """The lag-one autocorrelation as 1 - d/2, from Durbin and Watson's d, in groups where no time occurs twice."""
    order = np.lexsort((time, group))
    residuals, time, group = residuals[order], time[order], group[order]
    size, adjacent = len(residual_df), group[1:] == group[:-1]
    n, pairs = np.bincount(group, minlength=size), group[1:][adjacent]
    steps = np.bincount(pairs, np.diff(residuals)[adjacent] ** 2, size)
    is_series = (np.bincount(pairs, np.diff(time)[adjacent] == 0, size) == 0) & (n >= 8)
    r = np.where(is_series, 1 - divide(steps, 2 * np.bincount(group, residuals**2, size)), np.nan)
    # Each term that alternates in time can add 1/n to r, and each smooth one takes as much away. Allow for half.
    z = (r - divide(np.maximum(n - residual_df - 2, 0), 2 * n)) * np.sqrt(n + 2)
    return Likeness(r, z, z_p_value(z, "greater"))


def is_measured(residuals: Floats, classes: Codes) -> bool:
    """Whether ordered classes behave like values of a measurement: unevenly filled, or with means on a parabola."""
    n = np.bincount(classes)
    means, n = np.bincount(classes, residuals)[n > 0] / n[n > 0], n[n > 0]
    if len(n) < 5 or n.std() > 0.6 * n.mean():
        return True
    powers = np.vander(np.linspace(-1, 1, len(n)), 3, increasing=True) * np.sqrt(n)[:, None]
    flat, curved = (np.linalg.lstsq(powers[:, :count], means * np.sqrt(n))[1].sum() for count in (1, 3))
    return f_test(flat - curved, 2, curved, len(n) - 3).p_value < 0.02


def recur_across_cells(residuals: Floats, classes: Codes, parts: Codes, cells: int) -> bool:
    """Whether a class is the same thing in every cell. `parts` are the classes within cells, numbered without gaps."""
    means, owner = np.bincount(parts, residuals) / np.bincount(parts), np.empty(int(parts.max()) + 1, classes.dtype)
    owner[parts] = classes
    test = within_classes(means, owner, np.zeros(len(means), np.int8), floats([len(means) - cells]))
    return not test.p_value[0] > 0.05


def is_constant_within(values: Floats | Codes, classes: Codes) -> bool:
    one = np.empty(int(classes.max()) + 1, values.dtype)
    one[classes] = values
    return bool((one[classes] == values).all())
