"""What only 2 x 2 tables have (Zar 19.11a and 23.3). Association is positive when the main diagonal is heavy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, blocks, divide, floats
from ..distributions.tails import Alternative, t_critical, tail_area
from ..effects.effect_size import share
from ..effects.verdicts import Band, equivalence_p
from ..roots import positive_roots
from .contingency import expected_counts, independence_tests
from .goodness_of_fit import proportion_limits
from .stacks import ChiSquares, flat, four_cells, once_each, totals, with_limits

# Past this many possible tables, the odds ratio's limits are Woolf's rather than exact.
_EXACT_TABLES = 100_000
# At a confidence limit, a count practically never falls this far short of its largest value.
_MOST_SHORTFALL = 100


def fourfold_tests(tables: Floats, alternative: Alternative) -> dict[str, ChiSquares]:
    """`greater` looks for a positive association."""
    a, b, c, d = four_cells(tables)
    tests = independence_tests(tables) | {"cochran_haber": cochran_haber(tables)}
    return {name: test.directed(a * d - b * c, alternative) for name, test in tests.items()}


def cochran_haber(tables: Floats) -> ChiSquares:
    """Eq. 23.7a and 23.7b."""
    rows, columns, n = tables.sum(axis=2), tables.sum(axis=1), totals(tables)
    each, (row, column) = np.arange(len(tables)), np.divmod(flat(expected_counts(tables)).argmin(axis=1), 2)
    # In whole numbers of any size, so that a difference of exactly one half is seen as such.
    factors = np.array([tables[each, row, column], n, rows[each, row], columns[each, column]], dtype=np.int64)
    cell, size, across, down = factors.astype(object)
    observed, expected = cell * size, across * down
    gap = abs(observed - expected)
    corrected = np.where(observed <= 2 * expected, floats((2 * gap - 1) // size) / 2, floats(gap) / n - 0.5)
    return ChiSquares.of(n**3 * np.maximum(corrected, 0) ** 2 / (rows.prod(axis=1) * columns.prod(axis=1)), 1)


def phi(tables: Floats, confidence: float) -> Floats:
    """The estimate, and limits from its delta-method variance on Fisher's z scale; NaN limits at ±1."""
    n = totals(tables)
    p = tables / n[:, None, None]
    rows, columns = p.sum(axis=2, keepdims=True), p.sum(axis=1, keepdims=True)
    scale = np.sqrt(rows.prod(axis=1, keepdims=True) * columns.prod(axis=2, keepdims=True))
    a, b, c, d = four_cells(p)
    estimate, perfect = (a * d - b * c) / scale.ravel(), np.count_nonzero(flat(tables), axis=1) == 2
    gradient = p[:, ::-1, ::-1] * [[1, -1], [-1, 1]] / scale - estimate[:, None, None] * (1 / rows + 1 / columns) / 2
    inner = np.where(perfect, np.nan, estimate)
    margin = t_critical(confidence) * np.sqrt(totals(p * gradient**2) / n) / (1 - inner**2)
    z = np.arctanh(inner)
    return with_limits(np.where(perfect, np.sign(estimate), estimate), np.tanh(z - margin), np.tanh(z + margin))


def ives_gibbons(tables: Floats, confidence: float) -> Floats:
    """Agreements less disagreements, as a share (eq. 19.61), with exact binomial limits."""
    agreements, n = tables[:, 0, 0] + tables[:, 1, 1], totals(tables)
    limits = proportion_limits(agreements, n, confidence)
    return 2 * with_limits(agreements / n, limits.lower, limits.upper) - 1


def yule_q(odds_ratio: Floats) -> Floats:
    return 2 * share(odds_ratio) - 1


def odds_ratios(tables: Floats) -> Floats:
    a, b, c, d = four_cells(tables)
    return divide(a * d, b * c)


def has_exact_limits(tables: Floats) -> Bools:
    a, b, c, d = four_cells(tables)
    return np.asarray((np.minimum(a, d) + np.minimum(b, c) <= _EXACT_TABLES) | (flat(tables).min(axis=1) <= 1000))


def odds_ratio(tables: Floats, confidence: float) -> Floats:
    """The sample odds ratio with Cornfield's conditional limits, or Woolf's for a huge table. Zeros stay zeros."""
    sizes, exact = np.repeat(odds_ratios(tables)[:, None], 3, axis=1), has_exact_limits(tables)
    sizes[~exact] *= np.exp(t_critical(confidence) * _woolf_error(tables[~exact])[:, None] * [0, -1, 1])
    # The upper limit is the reciprocal of the lower limit with the columns swapped.
    lower, swapped = _both_ways(lambda some: _lower_odds(some, confidence), tables[exact])
    sizes[exact, 1], sizes[exact, 2] = lower, divide(1, swapped)
    return sizes


def odds_ratio_equivalence_p(tables: Floats, bound: float) -> Floats:
    """The larger p of the one-sided tests against 1/bound and against bound, by the method of the limits."""
    p_value, exact = np.empty(len(tables)), has_exact_limits(tables)
    huge, on_logs = tables[~exact], Band.about(np.log(bound))
    p_value[~exact] = equivalence_p(np.log(odds_ratios(huge)), _woolf_error(huge), np.inf, on_logs)
    tails = _both_ways(lambda some: _SameMargins.of(some).upper_tail(floats([1 / bound])), tables[exact])
    p_value[exact] = tails.max(axis=0)
    return p_value


def lowest_common_odds(strata: Floats, confidence: float) -> float:
    """The exact lower limit of one common odds ratio that is unbounded, since no first cell could be any larger."""
    tables, repeats = np.unique(strata, axis=0, return_counts=True)
    # Given its margins, a table's first cell falls short by s with a chance in proportion to weight(s) / odds^s.
    a, b, c, d = four_cells(tables[:, None])
    short = np.arange(_MOST_SHORTFALL)
    steps = np.maximum(a - short, 0) * np.maximum(d - short, 0) / ((b + short + 1) * (c + short + 1))
    first_order = float(repeats @ steps[:, 0])
    surprise = -np.log(tail_area(confidence))

    def gap(odds: Floats, which: Ints) -> Floats:
        log_totals = np.log1p(np.cumprod(steps / odds[0], axis=1).sum(axis=1))
        return floats([np.log(repeats @ log_totals / surprise)])

    start = floats([first_order / surprise])
    return float(positive_roots(gap, start, -1 / start)[0])


def _woolf_error(tables: Floats) -> Floats:
    """The standard error of the log of the odds ratio."""
    return floats(np.sqrt(totals(1 / tables)))


def _reach(tables: Floats) -> tuple[Floats, Floats]:
    """How far the first cell can fall and rise, given the margins."""
    a, b, c, d = four_cells(tables)
    return np.minimum(a, d).clip(max=_EXACT_TABLES), np.minimum(b, c).clip(max=_EXACT_TABLES)


@dataclass(frozen=True)
class _SameMargins:
    """A row for each table: the shifts of its first cell that keep the margins, with their hypergeometric weights."""

    shifts: Floats
    log_weights: Floats

    @classmethod
    def of(cls, tables: Floats) -> "_SameMargins":
        (a, b, c, d), (fall, rise) = four_cells(tables[:, None]), _reach(tables[:, None])
        shifts = np.arange((fall + rise).max(initial=0) + 1) - fall
        # Each weight comes from the one before. The logs of huge factorials would lose their digits.
        steps = np.where(shifts <= rise, divide((b - shifts + 1) * (c - shifts + 1), (a + shifts) * (d + shifts)), 0)
        steps[:, 0] = 1
        with np.errstate(divide="ignore"):
            return cls(shifts, np.cumsum(np.log(steps), axis=1))

    def upper_tail(self, odds: Floats, which: Ints | slice = slice(None)) -> Floats:
        """The chance of a first cell at least as large as the one seen, at these odds ratios."""
        logs = self.log_weights[which] + self.shifts[which] * np.log(odds)[:, None]
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return floats(np.minimum((weights * (self.shifts[which] >= 0)).sum(axis=1) / weights.sum(axis=1), 1))


def _both_ways(function: Callable[[Floats], Floats], tables: Floats) -> Floats:
    """A row of its values for the tables, and one for them with their columns swapped.

    It is given tables of about the same reach, and few enough at a time for their `_SameMargins` to stay small.
    """

    def by_reach(different: Floats) -> Floats:
        values, doublings = np.empty(len(different)), np.log2(np.add(*_reach(different)) + 1).astype(int)
        for each in np.unique(doublings).tolist():
            alike = np.flatnonzero(doublings == each)
            for some in blocks(len(alike), 1 + (65_536 >> each)):
                values[alike[some]] = function(different[alike[some]])
        return values

    return once_each(by_reach, np.concatenate([tables, tables[:, :, ::-1]])).reshape(2, -1)


def _lower_odds(tables: Floats, confidence: float) -> Floats:
    limits, positive = np.zeros(len(tables)), tables[:, 0, 0] * tables[:, 1, 1] > 0
    possible, target = _SameMargins.of(tables[positive]), scipy.special.ndtri(tail_area(confidence))

    def gap(odds: Floats, which: Ints) -> Floats:
        return floats(target - scipy.special.ndtri(possible.upper_tail(odds, which)))

    spread = _woolf_error(tables[positive] + 0.5)
    start = odds_ratios(tables[positive] + 0.5) * np.exp(target * spread)
    limits[positive] = positive_roots(gap, start, -1 / (start * spread))
    return limits
