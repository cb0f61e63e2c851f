"""The coefficients of all groups and pairs, and the limits, tests and verdicts that make them `correlations`."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from .....stats.arrays import Bools, Floats, Ints
from .....stats.association import correlation as product_moment
from .....stats.association.correlation import Coefficients, IntervalMethod
from .....stats.association.influential_row import Influence
from .....stats.distributions.tails import Alternative, t_critical, z_p_value
from .....stats.effects.many_tests import Adjustment, adjusted
from .....stats.effects.verdicts import Band
from ...base.ledger import Ledger
from ...base.outcome import applicable
from ...base.trivial import verdict_columns


@dataclass(frozen=True)
class Pair:
    """One coefficient of one group, for the checks and figures. NaN where it has no estimate or limits."""

    first: str
    second: str
    n: int
    estimate: float
    lower: float
    upper: float
    influence: Influence | None


class PairTable:
    """Arrays are [groups, pairs]. They hold NaN where there is no such value."""

    def __init__(self, pairs: list[tuple[str, str]], groups: int) -> None:
        self.pairs, shape = pairs, (groups, len(pairs))
        self.n, self.is_exact = np.zeros(shape, np.int64), np.zeros(shape, dtype=bool)
        self.estimate, self.z_variance, self.statistic, self.df, self.p_value = np.full((5, *shape), np.nan)
        # With the other columns removed from the second of the pair alone, and from the first alone.
        self.semipartial = np.full((2, *shape), np.nan)
        # By group and pair: the row of the sample that a coefficient hangs on.
        self.pulls: dict[int, dict[int, Influence]] = defaultdict(dict)
        self._faults: list[tuple[str, Ints]] = []

    def put(self, groups: Ints, pair: int | slice, found: Coefficients) -> None:
        for name, values in vars(found).items():
            getattr(self, name)[groups, pair] = values

    def fault(self, groups: Ints, reason: str) -> None:
        """Say why a pair has no coefficient in these groups. Pairs come in their order."""
        self._faults.append((reason, groups))

    def report_faults(self, ledger: Ledger) -> None:
        """A group in which no pair has a coefficient is left out."""
        faults = np.zeros(len(self.n), np.int64)
        for _, groups in self._faults:
            faults[groups] += 1
        for reason, groups in self._faults:
            ledger.refuse(reason, groups[faults[groups] == len(self.pairs)])
            ledger.undefined(f"A correlation is undefined: {reason}", groups)

    def rows(self, group: int, limits: tuple[Floats, Floats]) -> list[Pair]:
        numbers = zip(*(each[group].tolist() for each in (self.n, self.estimate, *limits)), strict=True)
        pulls = self.pulls.get(group, {})
        return [
            Pair(*self.pairs[pair], n, estimate, lower, upper, pulls.get(pair))
            for pair, (n, estimate, lower, upper) in enumerate(numbers)
        ]


@dataclass(frozen=True)
class Inference:
    """What is asked of every coefficient. With a `null_value` it is tested by z, in place of its own test."""

    interval: IntervalMethod
    confidence: float
    null_value: float | None
    alternative: Alternative
    adjust: Adjustment | None
    band: Band | None
    is_ranked: bool

    def limits(self, table: PairTable) -> tuple[Floats, Floats]:
        if self.interval == "muddapur":
            return product_moment.muddapur_limits(table.estimate, table.df, self.confidence)
        return product_moment.z_limits(table.estimate, t_critical(self.confidence) * np.sqrt(table.z_variance))

    def add(self, table: PairTable, limits: tuple[Floats, Floats], more: dict[str, Any], ledger: Ledger) -> None:
        """Add the rows of the sound groups. `more` holds further columns, as [groups, pairs]."""
        sound, is_known = ledger.sound, ~np.isnan(table.estimate)
        statistic, df, p_value, is_exact = table.statistic, table.df, table.p_value, table.is_exact
        is_tested = ~np.isnan(p_value)
        if self.null_value is not None:
            statistic = product_moment.z_against(table.estimate, table.z_variance, self.null_value)
            p_value, is_tested = z_p_value(statistic, self.alternative), is_known
            df, is_exact = np.full_like(df, np.nan), np.zeros_like(is_exact)

        def column(values: Any, applies: Bools | None = None) -> list[Any]:
            applies = ~np.isnan(values) if applies is None else applies
            return applicable(values[sound].ravel(), applies[sound].ravel())

        groups, (lower, upper) = np.flatnonzero(sound), limits
        columns = {
            "first": [first for first, _ in table.pairs] * len(groups),
            "second": [second for _, second in table.pairs] * len(groups),
            "n": table.n[sound].ravel(),
            "estimate": table.estimate[sound].ravel(),
            "lower": column(lower),
            "upper": column(upper),
            "statistic": column(statistic),
            "df": column(np.nan_to_num(df).astype(np.int64), ~np.isnan(df)),
            "p_value": column(p_value, is_tested),
            "method": column(np.where(is_exact, "exact", "approximate"), ~np.isnan(p_value)),
            **{name: values[sound].ravel() for name, values in more.items()},
        }
        if self.adjust:
            columns["p_adjusted"] = column(adjusted(p_value, self.adjust), is_tested)
        if self.band:
            p_below = self._p_below_trivial(table, self.band)[sound].ravel()
            judged_lower = np.where(np.isnan(p_below), np.nan, lower[sound].ravel())
            columns |= verdict_columns(judged_lower, upper[sound].ravel(), p_below, self.band)
        ledger.outcome.add("correlations", columns, np.repeat(groups, len(table.pairs)))
        ledger.undefined(
            "A test against `null_value` is undefined, because the coefficient has no standard error.",
            np.flatnonzero((is_tested & np.isnan(p_value)).any(axis=1)),
        )
        ledger.undefined(
            "A correlation is perfect: its t or z is unbounded, and its interval says nothing of precision.",
            np.flatnonzero(((np.abs(table.estimate) == 1) & ~np.isnan(lower)).any(axis=1)),
        )

    def _p_below_trivial(self, table: PairTable, band: Band) -> Floats:
        if self.interval == "muddapur":
            p_value = product_moment.muddapur_equivalence_p(table.estimate, table.df, band)
        else:
            p_value = product_moment.z_equivalence_p(table.estimate, table.z_variance, band)
        return np.where(np.isnan(table.z_variance) | is_degenerate(self.is_ranked, table.estimate), np.nan, p_value)


def is_degenerate(is_ranked: bool, estimate: Floats) -> Bools:
    """A few ranks can agree perfectly by luck, so the interval of no width that follows is no evidence."""
    return np.asarray(is_ranked & (np.abs(estimate) == 1))
