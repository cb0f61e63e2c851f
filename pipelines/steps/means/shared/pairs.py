"""The `pairs` table and its options, shared by the steps that compare groups."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .....stats.distributions.tails import Alternative, Estimate
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.means.multiple_comparisons import Comparisons, Procedure, has_direction
from ....conclusions import Direction, Row
from ....data.column import level_position
from ....errors import refuse_if
from ...base.outcome import Outcome
from ...base.trivial import verdict_columns


def check_control(pairwise: Procedure | None, control: object) -> None:
    refuse_if(control is not None and pairwise != "dunnett", "control", "a control needs `pairwise: dunnett`.")


def control_position(control: str | None, levels: Sequence[str], column: str) -> int:
    """The first level is the control unless the spec names one."""
    return 0 if control is None else level_position(control, levels, column)


def note_sidedness(outcome: Outcome, procedure: Procedure, count: int, alternative: Alternative) -> None:
    if alternative != "two_sided" and not has_direction(procedure, count):
        outcome.warn("Comparisons of all pairs have no direction, so they are two-sided. Dunnett's can be one-sided.")


def pair_columns(found: Comparisons, levels: Any, procedure: Procedure) -> dict[str, Any]:
    """Rows for a stack of families, whose level names are [families, k] or [k]."""
    names = np.atleast_2d(np.asarray(levels, dtype=object))
    numbers = {name: values.ravel() for name, values in vars(found).items() if name not in ("first", "second")}
    return {
        "first": names[:, found.first].ravel(),
        "second": names[:, found.second].ravel(),
        **numbers,
        "method": procedure,
    }


def pair_verdicts(found: Estimate, df: ArrayLike, bound: float | None, null: float = 0.0) -> dict[str, list[object]]:
    """What `trivial_difference` adds. The verdict is on the simultaneous interval; the test is unadjusted."""
    if bound is None:
        return {}
    band = Band.about(bound, null)
    p_below = equivalence_p(found.estimate, found.std_error, df, band)
    return verdict_columns(found.lower.ravel(), found.upper.ravel(), p_below.ravel(), band)


def pair_direction(row: Row, family: Iterable[Row], alternative: Alternative) -> Direction:
    """The direction in which a pair was tested. `family` is the pairs that were adjusted together."""
    directed = alternative == "two_sided" or row["method"] == "dunnett" or len(list(islice(family, 2))) == 1
    return alternative if directed else "two_sided"
