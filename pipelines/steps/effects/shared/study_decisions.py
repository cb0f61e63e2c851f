"""What may be concluded from the tables of a `meta_analysis` step, beyond the pooled effect's own row."""

from dataclasses import dataclass

from .....stats.effects.verdicts import Band, verdicts
from ....conclusions import Tables
from ...base.step import Step


@dataclass(frozen=True)
class PooledDecisions:
    # Whether Cochran's Q is significant.
    heterogeneous: bool
    # Whether the interval of τ² is [0, 0].
    collapsed: bool
    # Whether τ² lies outside its own interval, which is found in another way.
    astray: bool
    # Whether the prediction interval includes the null value, although the interval of the average does not.
    either_side: bool
    # Whether the average is too small to matter, but the studies vary and the prediction interval leaves the band.
    some_may_matter: bool
    # Whether the words give no verdict, because a common effect was assumed and the studies speak against one.
    discredited: bool
    # How many studies had a half added to their cells.
    corrected: int


def decide_pooled(step: Step, tables: Tables, null: float, band: Band | None) -> PooledDecisions:
    pooled, spread = tables["pooled"][0], tables["heterogeneity"][0]
    heterogeneous = step.conclude("heterogeneity", spread, tables).is_established
    predicts, small = pooled["prediction_lower"] is not None, ("negligible", "real_but_trivial")
    low, high = pooled["prediction_lower"], pooled["prediction_upper"]
    high = float("inf") if high is None else high
    leaves_band = predicts and band is not None and verdicts(low, high, band).item() not in small
    return PooledDecisions(
        heterogeneous=heterogeneous,
        collapsed=not spread["tau_squared_upper"],
        astray=not spread["tau_squared_lower"] <= spread["tau_squared"] <= spread["tau_squared_upper"],
        either_side=predicts and low <= null <= high and bool(step.conclude("pooled", pooled, tables).excludes_null),
        some_may_matter=heterogeneous and leaves_band and pooled["verdict"] in small,
        discredited=heterogeneous and not predicts,
        corrected=sum(bool(row["corrected"]) for row in tables["studies"]),
    )
