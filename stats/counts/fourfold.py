"""What only a 2 x 2 table has (Zar 19.11a and 23.3). Association is positive when the main diagonal is heavy."""

from collections.abc import Callable

import numpy as np
import scipy

from ..arrays import Floats, Ints, divide, floats
from ..association.correlation import z_limits
from ..distributions.tails import Alternative, Test, chi_square_test, t_critical, tail_area
from ..effects.effect_size import share
from ..effects.verdicts import Band, equivalence_p
from ..roots import positive_roots
from .contingency import expected_counts, independence_tests
from .goodness_of_fit import directed, proportion_limits, scipy_side

# Past this many possible tables, the odds ratio's limits are Woolf's rather than exact.
_EXACT_TABLES = 100_000
# At a confidence limit, a count practically never falls this far short of its largest value.
_MOST_SHORTFALL = 100


def fourfold_tests(table: Floats, alternative: Alternative) -> dict[str, Test]:
    """`greater` looks for a positive association."""
    excess = table[0, 0] * table[1, 1] - table[0, 1] * table[1, 0]
    tests = independence_tests(table) | {"cochran_haber": cochran_haber(table)}
    fisher = scipy.stats.fisher_exact(table.astype(np.int64), scipy_side(alternative))
    return {name: directed(test, excess, alternative) for name, test in tests.items()} | {
        "fisher": Test(None, float(fisher.pvalue))
    }


def cochran_haber(table: Floats) -> Test:
    """Eq. 23.7a and 23.7b."""
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    cell = np.unravel_index(expected_counts(table).argmin(), (2, 2))
    # In whole numbers, so that a difference of exactly one half is seen as such.
    observed, expected = int(table[cell]) * int(n), int(rows[cell[0]]) * int(columns[cell[1]])
    gap = abs(observed - expected)
    corrected = (2 * gap - 1) // int(n) / 2 if observed <= 2 * expected else gap / n - 0.5
    return chi_square_test(n**3 * max(corrected, 0) ** 2 / (rows.prod() * columns.prod()), 1)


def phi(table: Floats, confidence: float) -> Floats:
    """The estimate, and limits from its delta-method variance on Fisher's z scale; NaN limits at ±1."""
    p = table / table.sum()
    rows, columns = p.sum(axis=1, keepdims=True), p.sum(axis=0, keepdims=True)
    scale = np.sqrt(rows.prod() * columns.prod())
    estimate = float((p[0, 0] * p[1, 1] - p[0, 1] * p[1, 0]) / scale)
    if np.count_nonzero(table) == 2:
        return floats([np.sign(estimate), np.nan, np.nan])
    gradient = p[::-1, ::-1] * [[1, -1], [-1, 1]] / scale - estimate * (1 / rows + 1 / columns) / 2
    std_error = np.sqrt((p * gradient**2).sum() / table.sum())
    return floats([estimate, *z_limits(estimate, float(t_critical(confidence) * std_error / (1 - estimate**2)))])


def ives_gibbons(table: Floats, confidence: float) -> Floats:
    """Agreements less disagreements, as a share (eq. 19.61), with exact binomial limits."""
    limits = proportion_limits(np.trace(table), table.sum(), confidence)
    return 2 * floats([np.trace(table) / table.sum(), limits.lower, limits.upper]) - 1


def yule_q(odds_ratio: Floats) -> Floats:
    return 2 * share(odds_ratio) - 1


def odds_ratio(table: Floats, confidence: float) -> tuple[Floats, bool]:
    """The sample odds ratio with Cornfield's conditional limits, and whether those are exact. Zeros stay zeros."""
    (a, b), (c, d) = table
    estimate = float(divide(a * d, b * c))
    if _is_too_large(table):
        margin = t_critical(confidence) * np.sqrt((1 / table).sum())
        return estimate * np.exp([0, -margin, margin]), False
    # The upper limit is the reciprocal of the lower limit with the columns swapped.
    upper = float(divide(1, _lower_odds(table[:, ::-1], confidence)))
    return floats([estimate, _lower_odds(table, confidence), upper]), True


def odds_ratio_equivalence_p(table: Floats, bound: float) -> float:
    """The larger p of the one-sided tests against 1/bound and against bound, by the method of the limits."""
    if _is_too_large(table):
        log_odds = (np.log(table) * [[1, -1], [-1, 1]]).sum()
        return float(equivalence_p(log_odds, np.sqrt((1 / table).sum()), np.inf, Band.about(np.log(bound))))
    return max(_upper_tail(each)(1 / bound) for each in (table, table[:, ::-1]))


def lowest_common_odds(strata: Floats, confidence: float) -> float:
    """The exact lower limit of a common odds ratio that is unbounded, since no first cell could be any larger."""
    tables, repeats = np.unique(strata, axis=0, return_counts=True)
    # Given its margins, a table's first cell falls short by s with a chance in proportion to weight(s) / odds^s.
    a, b, c, d = tables.reshape(-1, 4, 1).transpose(1, 0, 2)
    short = np.arange(_MOST_SHORTFALL)
    steps = np.maximum(a - short, 0) * np.maximum(d - short, 0) / ((b + short + 1) * (c + short + 1))
    first_order = float(repeats @ steps[:, 0])
    surprise = -np.log(tail_area(confidence))

    def gap(odds: Floats, which: Ints) -> Floats:
        log_totals = np.log1p(np.cumprod(steps / odds[0], axis=1).sum(axis=1))
        return floats([np.log(repeats @ log_totals / surprise)])

    start = floats([first_order / surprise])
    return float(positive_roots(gap, start, -1 / start)[0])


def _is_too_large(table: Floats) -> bool:
    (a, b), (c, d) = table
    return bool(min(a, d) + min(b, c) > _EXACT_TABLES and table.min() > 1000)


def _upper_tail(table: Floats) -> Callable[[float], float]:
    """Given the margins, the chance of a first cell at least as large as this one, as a function of the odds ratio."""
    (a, b), (c, d) = table
    shifts = np.arange(-min(a, d, _EXACT_TABLES), min(b, c, _EXACT_TABLES) + 1)
    log_weights = -sum(scipy.special.gammaln(count + 1) for count in (a + shifts, b - shifts, c - shifts, d + shifts))

    def chance(odds: float) -> float:
        logs = log_weights + shifts * np.log(odds)
        weights = np.exp(logs - logs.max())
        return float(min(weights[shifts >= 0].sum() / weights.sum(), 1))

    return chance


def _lower_odds(table: Floats, confidence: float) -> float:
    (a, b), (c, d) = table
    if not a * d:
        return 0.0
    chance, target = _upper_tail(table), scipy.special.ndtri(tail_area(confidence))

    def gap(odds: Floats, which: Ints) -> Floats:
        return floats([target - scipy.special.ndtri(chance(odds[0]))])

    spread = np.sqrt((1 / (table + 0.5)).sum())
    start = floats([(a + 0.5) * (d + 0.5) / ((b + 0.5) * (c + 0.5)) * np.exp(target * spread)])
    return float(positive_roots(gap, start, -1 / (start * spread))[0])
