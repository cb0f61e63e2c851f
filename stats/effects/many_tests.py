"""P-values adjusted for the number of tests."""

from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Floats
from ..means.multiple_comparisons import holm

Adjustment: TypeAlias = Literal["holm", "fdr"]


def false_discovery(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's step-up adjustment along the last axis."""
    count, falling = p_values.shape[-1], np.argsort(p_values, axis=-1, kind="stable")[..., ::-1]
    scaled = np.take_along_axis(p_values, falling, axis=-1) * (count / np.arange(count, 0, -1))
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, falling, np.minimum.accumulate(scaled, axis=-1), axis=-1)
    return adjusted


def adjusted(p_values: Floats, method: Adjustment) -> Floats:
    """Along the last axis. A test that is undefined stays so, and does not count."""
    found, known = p_values.copy(), ~np.isnan(p_values)
    counts = known.sum(axis=-1, keepdims=True)
    for count in np.unique(counts[counts > 0]):
        tests = known & (counts == count)
        found[tests] = (holm if method == "holm" else false_discovery)(p_values[tests].reshape(-1, count)).ravel()
    return found
