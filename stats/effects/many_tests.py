"""P-values adjusted for the number of tests."""

from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Floats
from ..means.multiple_comparisons import holm

Adjustment: TypeAlias = Literal["holm", "fdr"]


def false_discovery(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's step-up adjustment."""
    falling = np.argsort(p_values, kind="stable")[::-1]
    adjusted = np.empty_like(p_values)
    adjusted[falling] = np.minimum.accumulate(p_values[falling] * (len(p_values) / np.arange(len(p_values), 0, -1)))
    return adjusted


def adjusted(p_values: Floats, method: Adjustment) -> Floats:
    """A test that is undefined stays so, and does not count."""
    found, known = p_values.copy(), ~np.isnan(p_values)
    found[known] = (holm if method == "holm" else false_discovery)(p_values[known])
    return found
