"""The `pairs` table and its options, shared by the steps that compare groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .....stats.distributions.tails import Alternative
from .....stats.means.multiple_comparisons import Comparisons, Procedure, has_direction
from ....data.column import level_position
from ....errors import refuse_if
from ...base.outcome import Outcome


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
