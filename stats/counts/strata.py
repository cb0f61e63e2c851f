"""Samples with a table for each stratum, along the second axis: do those agree, and what does pooling them do?

An empty stratum counts for nothing, so emptying one leaves it out.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints, divide, floats
from ..distributions.tails import t_critical
from .contingency import expected_counts, independence_tests, layer_tests
from .goodness_of_fit import pearson_chi_square
from .stacks import ChiSquares, flat, four_cells, totals, with_limits

_MOST_CYCLES = 500
# The Mantel-Haenszel test inverts a matrix with about a row for each cell.
MOST_CELLS = 200


def common_odds_ratio(strata: Floats, confidence: float) -> Floats:
    """Mantel and Haenszel's, with Robins, Breslow and Greenland's limits; those are NaN at zero and infinity."""
    estimate, log_std_error = mantel_haenszel_odds(strata)
    margin = t_critical(confidence) * log_std_error
    return with_limits(estimate, estimate * np.exp(-margin), estimate * np.exp(margin))


def mantel_haenszel_odds(strata: Floats) -> tuple[Floats, Floats]:
    """The common odds ratio, and the standard error of its logarithm."""
    a, b, c, d = four_cells(strata)
    n = np.maximum(a + b + c + d, 1)
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    all_r, all_s = totals(r), totals(s)
    parts = divide([totals(p * r), totals(p * s + q * r), totals(q * s)], [all_r**2, all_r * all_s, all_s**2])
    return divide(all_r, all_s), np.sqrt(parts.sum(axis=0) / 2)


def informative(strata: Floats) -> Bools:
    """Which two-way tables have counts in at least two rows and two columns. The rest say nothing of association."""
    rows, columns = (np.count_nonzero(strata.sum(axis=axis), axis=-1) for axis in (-1, -2))
    return np.asarray((rows > 1) & (columns > 1))


def only_informative(strata: Floats) -> Floats:
    return strata * informative(strata)[:, :, None, None]


def mantel_fleiss_room(strata: Floats) -> Floats:
    """How far the summed first cells of 2 x 2 tables could move from their expectation, in the tighter direction.

    The Mantel-Haenszel test is trusted from 5.
    """
    a, b, c, d = four_cells(expected_within(strata))
    return np.minimum(totals(np.minimum(a, d)), totals(np.minimum(b, c)))


def breslow_day(strata: Floats) -> ChiSquares:
    """Whether 2 x 2 tables share one odds ratio, without Tarone's correction."""
    used, odds = informative(strata), mantel_haenszel_odds(strata)[0]
    is_finite = (odds > 0) & (odds < np.inf)
    odds = np.where(is_finite, odds, 1)[:, None]
    a, b, c, d = four_cells(np.where((odds < 1)[:, :, None, None], strata[..., ::-1], strata))
    odds = np.maximum(odds, 1 / odds)
    # The shift that gives a table the common odds ratio solves (a + x)(d + x) = odds (b - x)(c - x).
    slope, constant = a + d + odds * (b + c), odds * b * c - a * d
    root = np.sqrt((a - d) ** 2 + (odds * (b - c)) ** 2 + 2 * odds * ((a + d) * (b + c) + 2 * (a * d + b * c)))
    shift = np.where(used, divide(2 * constant, slope + root), np.nan)
    precision = sum(divide(1, fitted) for fitted in (a + shift, b - shift, c - shift, d + shift))
    return ChiSquares.of(totals(np.where(used, shift**2 * precision, 0)), (used.sum(axis=1) - 1) * is_finite)


def no_interaction_test(strata: Floats) -> ChiSquares:
    """Whether the strata share one association, each with its own margins.

    It is Pearson's chi-square about the log-linear model without a three-factor interaction.
    """

    def filled(counts: Floats) -> Ints:
        return np.asarray(np.count_nonzero(flat(counts), axis=1))

    fitted, by_stratum = _without_interaction(strata), [strata.sum(axis=axes) for axes in _other_factors(strata)]
    # An empty margin fixes its cells at zero and needs no parameter.
    redundant = len(by_stratum) - 1
    own = sum(map(filled, by_stratum)) - filled(by_stratum[0].sum(axis=2)) * redundant
    shared = filled(strata.sum(axis=1)) - (sum(filled(each.sum(axis=1)) for each in by_stratum) - redundant)
    return ChiSquares.of(pearson_chi_square(strata, fitted), filled(fitted) - own - shared)


def _without_interaction(strata: Floats) -> Floats:
    """By iterative proportional fitting. Each sample stops as soon as its own fit has settled."""
    # The samples go last, where NumPy works along them quickly.
    counts = np.ascontiguousarray(np.moveaxis(strata, 0, -1))
    cells = tuple(range(counts.ndim - 1))
    summed = [(0,), *(tuple(axis - 1 for axis in axes) for axes in _other_factors(strata))]
    targets = [counts.sum(axis=axes, keepdims=True) for axes in summed]
    fitted = np.ones_like(counts) * counts.any(axis=cells[1:], keepdims=True)
    found, moving = np.empty_like(counts), np.arange(len(strata))
    for _ in range(_MOST_CYCLES):
        before = fitted
        for axes, target in zip(summed, targets, strict=True):
            fitted = fitted * target / np.maximum(fitted.sum(axis=axes, keepdims=True), 1e-300)
        if (settled := (np.abs(fitted - before) <= 1e-9 * np.sqrt(fitted)).all(axis=cells)).any():
            found[..., moving[settled]], moving = fitted[..., settled], moving[~settled]
            fitted, *targets = (each.compress(~settled, axis=-1) for each in (fitted, *targets))
            if not len(moving):
                break
    found[..., moving] = fitted
    return np.moveaxis(found, -1, 0)


def within_test(strata: Floats) -> ChiSquares:
    """For an association within the strata: Cochran, Mantel and Haenszel's test, in its form for r x c tables.

    Tables of more factors, or very large ones, get the test of conditional independence.
    """
    if strata.ndim > 4 or strata[0, 0].size > MOST_CELLS:
        return layer_tests(strata)["chi_square"].summed()
    n = strata.sum(axis=(2, 3))
    excess = flat((strata - expected_within(strata)).sum(axis=1)[:, :-1, :-1])
    shares = (strata.sum(axis=axis)[..., :-1] / np.maximum(n, 1)[..., None] for axis in (3, 2))
    weights = np.where(n > 1, divide(n**2, n - 1), 0)
    covariance = np.einsum("gk,gkac,gkbd->gabcd", weights, *map(_multinomial_covariance, shares))
    variances, directions = np.linalg.eigh(covariance.reshape(*excess.shape, -1))
    varying = variances > 1e-12 * variances.max(axis=1, keepdims=True)
    parts = divide((excess[:, :, None] * directions).sum(axis=1) ** 2, variances)
    return ChiSquares.of(totals(np.where(varying, parts, 0)), varying.sum(axis=1))


def expected_within(strata: Floats) -> Floats:
    """Each stratum's counts if its factors were independent."""
    return expected_counts(strata.reshape(-1, *strata.shape[2:])).reshape(strata.shape)


def pooling_bias(strata: Floats) -> Floats:
    """The departures from independence that the pooled table would show if no stratum had any."""
    return floats(expected_within(strata).sum(axis=1) - expected_counts(strata.sum(axis=1)))


def agreement_with_pooled(strata: Floats) -> Floats:
    """For each stratum, 1 if it departs from independence as the pooled table does, -1 if against it, else 0."""
    pooled = strata.sum(axis=1, keepdims=True)
    expected = expected_within(pooled)
    own, overall = strata - expected_within(strata), pooled - expected
    own, overall = (np.where(np.abs(each) > 1e-12 * pooled, each, 0) for each in (own, overall))
    return floats(np.sign((own * overall / expected).reshape(*strata.shape[:2], -1).sum(axis=2)))


def margin_p_values(strata: Floats) -> Floats:
    """A column for each factor: the p-value of chi-square that its shares are alike in all the strata."""
    tests = (independence_tests(strata.sum(axis=axes))["chi_square"] for axes in _other_factors(strata))
    return np.column_stack([np.where(test.tested, test.p_value, 1.0) for test in tests])


def _other_factors(strata: Floats) -> list[tuple[int, ...]]:
    factors = range(2, strata.ndim)
    return [tuple(other for other in factors if other != factor) for factor in factors]


def _multinomial_covariance(shares: Floats) -> Floats:
    return floats(shares[..., :, None] * (np.eye(shares.shape[-1]) - shares[..., None, :]))
