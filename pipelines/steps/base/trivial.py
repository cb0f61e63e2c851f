"""The columns and the shading that `trivial` adds, the same in every step."""

import numpy as np
from numpy.typing import ArrayLike

from ....stats.arrays import floats
from ....stats.effects.verdicts import Band, verdicts
from ...figure import Zone, word


def verdict_columns(
    lower: ArrayLike, upper: ArrayLike, p_below: ArrayLike | None, band: Band
) -> dict[str, list[object]]:
    """`p_below_trivial` and `verdict`. They are empty in rows that have no band, or no interval.

    A size with no sign whose interval is [0, 0] must be given the `upper` limit that a statistic at its expected
    value would have, so that a tiny study cannot prove an effect negligible by luck.
    """
    found = np.atleast_1d(verdicts(lower, upper, band)).tolist()
    if p_below is None:
        return {"verdict": found}
    p_values = np.broadcast_to(floats(p_below), len(found)).tolist()
    tested = [None if verdict is None else p for verdict, p in zip(found, p_values, strict=True)]
    return {"p_below_trivial": tested, "verdict": found}


def trivial_zone(band: Band | None) -> Zone | None:
    """For a forest. A band with a value for each effect shades each row on its own."""
    if band is None:
        return None
    low, high = np.broadcast_arrays(np.where(np.isneginf(floats(band.low)), band.null, band.low), floats(band.high))
    return Zone(low=low, high=high, label=word("trivial_band"), colour=1)
