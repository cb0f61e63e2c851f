"""One table for each stratum, along the first axis: do they agree, and what does pooling them do?"""

from functools import reduce

import numpy as np

from ..arrays import Bools, Floats, divide, floats
from ..distributions.tails import Test, chi_square_test, t_critical
from .contingency import conditional_tests, expected_counts, independence_tests
from .goodness_of_fit import pearson_chi_square

_MOST_CYCLES = 500
# The Mantel-Haenszel test inverts a matrix with about a row for each cell.
MOST_CELLS = 200


def odds_ratios(strata: Floats) -> Floats:
    """Of 2 x 2 tables."""
    return divide(strata[..., 0, 0] * strata[..., 1, 1], strata[..., 0, 1] * strata[..., 1, 0])


def common_odds_ratio(strata: Floats, confidence: float) -> Floats:
    """Mantel and Haenszel's, with Robins, Breslow and Greenland's limits; those are NaN at zero and infinity."""
    estimate, log_std_error = mantel_haenszel_odds(strata)
    margin = float(t_critical(confidence)) * log_std_error
    return floats(estimate * np.exp([0, -margin, margin]))


def mantel_haenszel_odds(strata: Floats) -> tuple[float, float]:
    """The common odds ratio, and the standard error of its logarithm."""
    a, b, c, d = _filled(strata).reshape(-1, 4).T
    n = a + b + c + d
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    estimate = float(divide(r.sum(), s.sum()))
    if not 0 < estimate < np.inf:
        return estimate, np.nan
    variance = (p @ r / r.sum() ** 2 + (p @ s + q @ r) / (r.sum() * s.sum()) + q @ s / s.sum() ** 2) / 2
    return estimate, float(np.sqrt(variance))


def informative(strata: Floats) -> Bools:
    """Which two-way tables have counts in at least two rows and two columns. The rest say nothing of association."""
    rows, columns = (np.count_nonzero(strata.sum(axis=axis), axis=1) for axis in (2, 1))
    return np.asarray((rows > 1) & (columns > 1))


def mantel_fleiss_room(strata: Floats) -> float:
    """How far the summed first cells of 2 x 2 tables could move from their expectation, in the tighter direction.

    The Mantel-Haenszel test is trusted from 5.
    """
    expected = expected_within(strata)
    down, up = np.minimum(expected[:, 0, 0], expected[:, 1, 1]), np.minimum(expected[:, 0, 1], expected[:, 1, 0])
    return float(min(down.sum(), up.sum()))


def breslow_day(strata: Floats) -> Test | None:
    """Whether 2 x 2 tables share one odds ratio, without Tarone's correction. None if nothing could differ."""
    strata = strata[strata.sum(axis=1).all(axis=1) & strata.sum(axis=2).all(axis=1)]
    odds = common_odds_ratio(strata, 0.95)[0]
    if len(strata) < 2 or not 0 < odds < np.inf:
        return None
    if odds < 1:
        strata, odds = strata[:, :, ::-1], 1 / odds
    a, b, c, d = strata.reshape(-1, 4).T
    # The shift that gives a table the common odds ratio solves (a + x)(d + x) = odds (b - x)(c - x).
    slope, constant = a + d + odds * (b + c), odds * b * c - a * d
    root = np.sqrt((a - d) ** 2 + (odds * (b - c)) ** 2 + 2 * odds * ((a + d) * (b + c) + 2 * (a * d + b * c)))
    shift = 2 * constant / (slope + root)
    precision = sum(divide(1, fitted) for fitted in (a + shift, b - shift, c - shift, d + shift))
    return chi_square_test((shift**2 * precision).sum(), len(strata) - 1)


def no_interaction_test(strata: Floats) -> Test | None:
    """Whether the strata share one association, each with its own margins. None if nothing could differ.

    It is Pearson's chi-square about the log-linear model without a three-factor interaction, which is fitted by
    iterative proportional fitting.
    """
    strata = _filled(strata)
    summed = [(0,), *_other_factors(strata)]
    totals = [strata.sum(axis=axes, keepdims=True) for axes in summed]
    fitted = np.ones_like(strata)
    for _ in range(_MOST_CYCLES):
        before = fitted
        for axes, total in zip(summed, totals, strict=True):
            fitted = fitted * total / np.maximum(fitted.sum(axis=axes, keepdims=True), 1e-300)
        if (np.abs(fitted - before) <= 1e-9 * np.sqrt(fitted)).all():
            break
    free = fitted > 0
    # An empty margin fixes its cells at zero and needs no parameter.
    redundant = strata.ndim - 2
    own = sum(np.count_nonzero(total) for total in totals[1:]) - len(strata) * redundant
    shared = np.count_nonzero(totals[0]) - (sum(np.count_nonzero(each.sum(axis=0)) for each in totals[1:]) - redundant)
    df = int(np.count_nonzero(free) - own - shared)
    return chi_square_test(pearson_chi_square(strata[free], fitted[free]), df) if df > 0 else None


def within_test(strata: Floats) -> Test | None:
    """For an association within the strata: Cochran, Mantel and Haenszel's test, in its form for r x c tables.

    Tables of more factors, or very large ones, get the test of conditional independence.
    """
    if strata.ndim > 3 or strata[0].size > MOST_CELLS:
        return conditional_tests(strata, 0).get("chi_square")
    strata = strata[strata.sum(axis=(1, 2)) > 1]
    n = strata.sum(axis=(1, 2))
    excess = (strata - expected_within(strata)).sum(axis=0)[:-1, :-1].ravel()
    rows, columns = (_multinomial_covariance(strata.sum(axis=axis)[:, :-1] / n[:, None]) for axis in (2, 1))
    covariance = np.einsum("k,kac,kbd->abcd", n**2 / (n - 1), rows, columns).reshape(len(excess), -1)
    variances, directions = np.linalg.eigh(covariance)
    varying = variances > 1e-12 * variances.max()
    statistic = ((excess @ directions[:, varying]) ** 2 / variances[varying]).sum()
    return chi_square_test(statistic, int(varying.sum())) if varying.any() else None


def expected_within(strata: Floats) -> Floats:
    """Each stratum's counts if its factors were independent."""
    n = strata.sum(axis=tuple(range(1, strata.ndim)), keepdims=True)
    shares = (strata.sum(axis=axes, keepdims=True) / np.maximum(n, 1) for axes in _other_factors(strata))
    return floats(reduce(np.multiply, shares, n))


def pooling_bias(strata: Floats) -> Floats:
    """The departures from independence that the pooled table would show if no stratum had any."""
    return floats(expected_within(strata).sum(axis=0) - expected_counts(strata.sum(axis=0)))


def agreement_with_pooled(strata: Floats) -> Floats:
    """For each stratum, 1 if it departs from independence as the pooled table does, -1 if against it, else 0."""
    pooled = strata.sum(axis=0)
    expected = expected_counts(pooled)
    own, overall = strata - expected_within(strata), pooled - expected
    own, overall = (np.where(np.abs(each) > 1e-12 * pooled, each, 0) for each in (own, overall))
    return floats(np.sign((own * overall / expected).reshape(len(strata), -1).sum(axis=1)))


def margin_p_values(strata: Floats) -> list[float]:
    """For each factor, the p-value of chi-square that its shares are alike in all the strata."""
    tests = (independence_tests(strata.sum(axis=axes)) for axes in _other_factors(strata))
    return [each["chi_square"].p_value if each else 1.0 for each in tests]


def _other_factors(strata: Floats) -> list[tuple[int, ...]]:
    factors = range(1, strata.ndim)
    return [tuple(other for other in factors if other != factor) for factor in factors]


def _filled(strata: Floats) -> Floats:
    return floats(strata[strata.any(axis=tuple(range(1, strata.ndim)))])


def _multinomial_covariance(shares: Floats) -> Floats:
    return floats(shares[:, :, None] * (np.eye(shares.shape[1]) - shares[:, None, :]))
