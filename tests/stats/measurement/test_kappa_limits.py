"""Kappa's standard errors and score limits, on made-up ratings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtri

from statspec.stats.measurement.by_group import Groups
from statspec.stats.measurement.kappa import Ratings, cohen, disagreements, fleiss
from support import rng

# Raters, the categories' shares, weights, and how far the first rater is shifted, in SDs.
DESIGNS = {
    "two categories": (2, [0.5, 0.5], None, 0),
    "a rare category": (2, [0.9, 0.1], None, 0),
    "a stricter rater": (2, [0.3, 0.4, 0.3], None, 0.5),
    "linear": (2, [0.2] * 5, "linear", 0),
    "quadratic": (2, [0.2] * 5, "quadratic", 0),
    "three raters": (3, [0.3, 0.4, 0.3], None, 0),
    "six raters": (6, [0.25] * 4, None, 0),
    "six raters, a rare category": (6, [0.9, 0.1], None, 0),
}


def kappa_of(codes, categories, weights=None, counts=None, group=None):
    rows = codes.shape[1]
    ratings = Ratings(codes, categories, np.ones(rows) if counts is None else counts, Groups.of(group, rows))
    return cohen(ratings, disagreements(np.linspace(0, 1, categories), weights)) if len(codes) == 2 else fleiss(ratings)


def simulated(design, correlation, n, studies):
    """Each rater cuts a normal impression of the subject into categories."""
    raters, shares, weights, shift = DESIGNS[design]
    random = rng(n)
    seen = correlation**0.5 * random.normal(size=n * studies)
    seen = seen + (1 - correlation) ** 0.5 * random.normal(size=(raters, n * studies))
    seen[0] += shift
    codes = np.digitize(seen, ndtri(np.cumsum(shares)[:-1]))
    return kappa_of(codes, len(shares), weights, group=np.repeat(np.arange(studies), n))


def coverage(design, correlation, n, studies):
    """Of the score interval and of Wald's, among the studies that have one."""
    true, found = simulated(design, correlation, 100_000, 1).estimate[0], simulated(design, correlation, n, studies)
    limits, has_one = found.limits(0.95), ~found.is_fixed
    score, wald = (limits.lower <= true) & (true <= limits.upper), abs(found.estimate - true) <= 1.96 * found.std_error
    return score[has_one].mean(), wald[has_one].mean()


@pytest.mark.parametrize("correlation", [0, 0.8, 0.97])
@pytest.mark.parametrize("design", DESIGNS)
def test_coverage(design, correlation):
    assert 0.915 < coverage(design, correlation, 30, 1000)[0] < 0.997


def test_fleiss_std_error_is_the_delta_method():
    """Each subject's influence is the derivative of kappa in its weight."""
    codes = np.where(rng().random((4, 40)) < 0.6, rng(1).integers(0, 3, 40), rng(2).integers(0, 2, (4, 40)))
    moved = [[kappa_of(codes, 3, counts=1 + h * own).estimate[0] for own in np.eye(40)] for h in (1e-4, -1e-4)]
    assert kappa_of(codes, 3).std_error[0] == approx(np.linalg.norm(np.subtract(*moved)) / 2e-4)


def test_null_errors_are_the_published_ones():
    """Fleiss, Nee and Landis (1979) for several raters, and Fleiss, Cohen and Everitt (1969) for two."""
    codes = rng().choice(3, (4, 50), p=[0.6, 0.3, 0.1])
    p = np.bincount(codes.ravel()) / codes.size
    pq = p * (1 - p)
    several = 2 / (50 * 4 * 3) * (pq.sum() ** 2 - pq @ (1 - 2 * p)) / pq.sum() ** 2
    assert kappa_of(codes, 3).std_error_at(0) ** 2 == approx(several)
    a, b = (np.bincount(each, minlength=3) / 50 for each in codes[:2])
    two = (a @ b + (a @ b) ** 2 - (a * b) @ (a + b)) / (50 * (1 - a @ b) ** 2)
    assert kappa_of(codes[:2], 3).std_error_at(0) ** 2 == approx(two)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(2, 4), st.integers(2, 25), st.sampled_from([None, "linear", "quadratic"]), st.integers(0, 999))
def test_the_interval_is_in_range_and_matches_the_test(raters, n, weights, seed):
    random, rows = rng(seed), 50 * n
    codes = random.choice(3, (raters, rows), p=random.dirichlet([1, 1, 1]))
    codes = np.where(random.random((raters, rows)) < random.random(), codes[0], codes)
    found = kappa_of(codes, 3, weights, group=np.arange(rows) // n)
    limits = found.limits(0.95)
    lower, estimate, upper, z = (
        each[~found.is_fixed] for each in (limits.lower, found.estimate, limits.upper, found.z(0))
    )
    assert ((found.least <= lower) & (lower <= estimate) & (estimate <= upper) & (upper <= 1)).all()
    assert (upper - lower > 0.01).all()
    assert (((lower > 0) | (upper < 0)) == (abs(z) > 1.959964)).all()
