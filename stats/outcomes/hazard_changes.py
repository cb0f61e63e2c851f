"""What a hazard ratio means for survival: under proportional hazards, S becomes S to the power of the ratio."""

from typing import NamedTuple

import numpy as np

from ..arrays import floats
from .kaplan_meier import Curves


class SurvivalChange(NamedTuple):
    """The `survival` that a `baseline` becomes, and their difference with its limits."""

    baseline: float
    survival: float
    estimate: float
    lower: float
    upper: float


def telling_time(curve: Curves) -> float | None:
    """When the curve first reaches one half, or else its last event; but never once it has fallen to zero."""
    falls = (curve.events > 0) & (curve.survival > 0)
    if not falls.any():
        return None
    halfway = falls & (curve.survival <= 0.5 + 1e-11)
    return float(curve.time[halfway][0] if halfway.any() else curve.time[falls][-1])


def survival_change(baseline: float, log_ratio: float, lower: float, upper: float) -> SurvivalChange:
    """The baseline is taken as given, so the limits are those of the ratio on another scale."""
    with np.errstate(over="ignore"):
        changes = baseline * np.expm1(np.log(baseline) * np.expm1(floats([log_ratio, upper, lower])))
    return SurvivalChange(baseline, baseline + float(changes[0]), *changes.tolist())
