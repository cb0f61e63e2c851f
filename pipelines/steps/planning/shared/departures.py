"""Which results of a simulation lie further from their nominal values than its own error explains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .....stats.distributions.tails import t_critical
from ....conclusions import Tables

_LEAST_MARGIN = 3.3


@dataclass(frozen=True)
class Departures:
    settings: int
    # In standard errors. In a large grid it grows, so that chance passes it anywhere in about 1% of studies.
    margin: float
    # The tests or estimators that pass it somewhere; for coverage, the positions of the rows that do.
    too_high: Sequence[str | int]
    too_low: Sequence[str | int]


def departures(tables: Tables, replications: int) -> Departures:
    found: list[tuple[str | int, float]] = [
        *((row["test"] or position, row["z"]) for position, row in enumerate(tables["rates"])),
        *((row["estimator"], row["bias"] / row["std_error"] if row["std_error"] else 0) for row in tables["estimates"]),
    ]
    # A rate's standard error is known; that of a bias is estimated.
    df = replications - 1 if tables["estimates"] else math.inf
    margin = max(_LEAST_MARGIN, round(float(t_critical(1 - 0.01 / len(found), df)), 1))
    return Departures(
        settings=len(found) // len({name for name, _ in found if isinstance(name, str)} or {""}),
        margin=margin,
        too_high=list(dict.fromkeys(name for name, z in found if z > margin)),
        too_low=list(dict.fromkeys(name for name, z in found if z < -margin)),
    )
