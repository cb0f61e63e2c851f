"""What a hazard ratio compares, and what it means for the share without the event."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .....stats.arrays import Bools
from .....stats.distributions.tails import Estimate
from .....stats.outcomes.hazard_changes import survival_change, telling_time
from .....stats.outcomes.kaplan_meier import Curves, kaplan_meier
from ...base.outcome import Outcome
from ...models.shared.model_terms import ModelMatrix
from .predictor_values import coded_groups
from .times import FollowUp


class Baseline(NamedTuple):
    """The `share` without the event at a `time`: in the reference `level`, or without one in all rows."""

    time: float
    level: str | None
    share: float


def add_survival_changes(
    outcome: Outcome, matrix: ModelMatrix, plain: Collection[str], found: Estimate, followed: FollowUp, pooled: Curves
) -> None:
    """For the `plain` predictors, which are in no interaction, so that their ratios hold everywhere."""
    if (time := telling_time(pooled)) is None:
        return
    coded, names = coded_groups(matrix), matrix.predictors.names
    of_all = Baseline(time, None, float(pooled.read(pooled.survival, time, 1.0)))
    for term in matrix.terms:
        if (name := matrix.products[term.columns[0]][0][0]) not in plain:
            continue
        values = matrix.values[name]
        if name in matrix.levels:
            baseline = _of_level(followed, values == 0, matrix.levels[name][0], time)
        elif name in coded:
            baseline = _of_level(followed, values == coded[name], str(coded[name]), time)
        else:
            # No two subjects differ by 1 in a number that spans less.
            baseline = of_all if np.ptp(values) >= 1 else None
        if baseline is None:
            continue
        for column in (each for each in term.columns if np.isfinite(found.estimate[each])):
            change = survival_change(baseline.share, found.estimate[column], found.lower[column], found.upper[column])
            about = {"term": names[column], "time": baseline.time, "baseline_level": baseline.level}
            outcome.add("survival_changes", about | change._asdict())


def _of_level(followed: FollowUp, rows: Bools, level: str, time: float) -> Baseline | None:
    """At the common time, or at the level's own where its curve is then 0, 1 or unknown."""
    own = kaplan_meier(followed.time[rows], followed.event[rows])
    for each in (time, telling_time(own)):
        if each is not None and own.is_known(each) and 0 < (share := float(own.read(own.survival, each, 1.0))) < 1:
            return Baseline(each, level, share)
    return None
