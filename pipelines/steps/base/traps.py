"""Traps that `anova` and the fitted curves share: a yes-or-no response, and a measurement taken as a factor."""

from collections.abc import Sequence

import numpy as np

from ....stats.arrays import Floats, floats
from ....stats.means.assumptions import CHECK_LEVEL
from ...data.row_labels import names_subjects, names_years
from ...numerals import short
from .sample import Sample

# Shares of the residual sum of squares that go with one row: enough to name it, and to name it beside another fault.
LEAST_SHARE, GROSS_SHARE = 0.2, 0.75


def check_level(sample: Sample, by: Sequence[str], n: Floats | int) -> Floats:
    """The `by` groups share one level by their sizes, so that many groups raise no more false alarms than one."""
    return floats(CHECK_LEVEL * (n / sample.dataset.height if by else np.ones_like(n)))


def two_valued(sample: Sample, response: str) -> str | None:
    """The warning, if the response has only two values."""
    y = sample.numbers(response)
    if len(np.unique(y[:64])) > 2 or sample.dataset.numbers(response).head(1000).drop_nulls().n_unique() > 2:
        return None
    low, high = float(y.min()), float(y.max())
    if (len(y) < 8 and (low, high) != (0, 1)) or ((y > low) & (y < high)).any():
        return None
    return (
        f"'{response}' has only two values ({short(low)} and {short(high)}), like a yes-or-no response, so its errors "
        "cannot be normal with one variance, as the tests and intervals assume. Use a `logistic_regression` step"
        + ("." if len(sample.numeric) > 1 else ", or compare the proportions with a `contingency` step.")
    )


def is_measurement(sample: Sample, name: str, counts: Floats) -> bool:
    """Whether a factor's levels, with these numbers of rows, look measured: set levels are evenly replicated."""
    column, counts = sample.dataset.column(name), counts[counts > 0]
    if not column.is_number or column.levels or len(counts) < 6 or names_subjects(name) or names_years(name):
        return False
    is_sparse = (counts == 1).mean() >= 0.5
    is_uneven = len(counts) >= 12 and np.unique(counts, return_counts=True)[1].max() < 0.6 * len(counts)
    if not is_sparse and not is_uneven:
        return False
    values = floats(column.values.drop_nulls().unique().sort().to_numpy())
    if (values % 1).any():
        return True
    # Whole numbers may be the labels of classes that differ in size.
    is_numbering = values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(not is_numbering and (is_sparse or counts.std() > 0.55 * counts.mean()))


def measurement_warning(name: str, way_out: str) -> str:
    return (
        f"'{name}' looks like a measurement, but under `factors` each of its values is a group of its own: their order "
        f"is ignored, and the share of variance that they explain in the sample is inflated. {way_out}"
    )


def one_row_warning(place: str, change: str) -> str:
    return (
        f"The result hangs on one row, at {place}. Without it, {change}. Check that row; if it is right, report the "
        "analysis both with it and without, using `filter` in a transform step."
    )
