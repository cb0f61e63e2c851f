"""What may be concluded from a share of variance, such as η² or R²."""

from dataclasses import dataclass
from typing import Literal

from ....conclusions import Conclusion, Evidence, conclude

# A sample value this far above the median estimate misleads.
_OVERSTATED = 0.1


@dataclass(frozen=True)
class SizeConclusion(Conclusion):
    # `empty`: F is too small for any positive share. `exact`: there is no error variance.
    interval: Literal["range", "empty", "exact", "undefined"]
    # Whether the sample value owes much to the degrees of freedom that the terms use up.
    overstates: bool
    # Whether the interval reaches the trivial bound once it is corrected for measurement error.
    corrected_may_matter: bool = False


def size_conclusion(evidence: Evidence, median: float | None) -> SizeConclusion:
    shared = vars(conclude(evidence))
    estimate, lower, upper = evidence.estimate, evidence.lower, evidence.upper
    if estimate is None or lower is None or upper is None or median is None:
        return SizeConclusion(**shared, interval="undefined", overstates=False)
    if upper <= 0 or lower >= 1:
        return SizeConclusion(**shared, interval="empty" if upper <= 0 else "exact", overstates=False)
    return SizeConclusion(**shared, interval="range", overstates=estimate > min(upper, max(median, 0) + _OVERSTATED))
