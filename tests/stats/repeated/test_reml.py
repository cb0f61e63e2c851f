"""REML against its definition on whole matrices, and against closed forms for balanced designs."""

from dataclasses import replace

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from mixed_support import covariance_of_rows, covariances_of, dense_reml, fitted, growth, terms_of
from statspec.stats.errors import AnalysisError
from statspec.stats.repeated import reml
from statspec.stats.repeated.mixed_fit import MixedFit, with_components
from statspec.stats.repeated.random_layout import Layout
from statspec.stats.repeated.reml_criterion import Criterion
from support import rng


def designs(random, n=240):
    """Between them, they use every way in which the cross-products are laid out."""
    x, w = random.normal(size=(2, n))
    pupil, item, a, b = (random.integers(count, size=n) for count in (60, 20, 3, 2))
    school = pupil // 12
    return {
        "slopes": [(pupil, [x, w])],
        "nested": [(school, [x]), (pupil, []), (pupil // 3, [])],
        "crossed": [(pupil, [x]), (item, [w]), (a, [])],
        "two crossed within a third": [(school * 3 + a, [x]), (school * 2 + b, []), (school, [w])],
        "crossed, and their cells": [(pupil // 3, []), (item, [x]), (pupil // 3 * 20 + item, [])],
        "crossed within schools": [(pupil, []), (school * 4 + item % 4, [x]), (b, [])],
        "few partners among many": [(np.arange(n) // 2, []), (random.integers(70, size=n), [])],
    }, x


@pytest.mark.parametrize("name", designs(rng())[0])
def test_the_fit_is_the_minimum_of_the_definition(name):
    random = rng(1)
    every, x = designs(random)
    groups = every[name]
    truth = covariance_of_rows(groups, [np.eye(1 + len(slopes)) for _, slopes in groups], 1)
    y = x + np.linalg.cholesky(truth) @ random.normal(size=len(x))
    fit = fitted(y, [x], groups)
    covariances, variance = covariances_of(fit), fit.residual_sd**2
    v = covariance_of_rows(groups, covariances, variance)
    assert fit.reml_criterion == pytest.approx(dense_reml(y, [x], v), abs=1e-8)
    for _ in range(3):
        tilts = [np.eye(len(each)) + random.normal(0, 1e-3, each.shape) for each in covariances]
        moved = [tilt @ each @ tilt.T for tilt, each in zip(tilts, covariances, strict=True)]
        assert dense_reml(y, [x], covariance_of_rows(groups, moved, variance)) > fit.reml_criterion

    # Generalised least squares, and Henderson's predictions with the variances of their errors.
    design, inverse = np.column_stack([np.ones(len(x)), x]), np.linalg.inv(v)
    covariance = np.linalg.inv(design.T @ inverse @ design)
    found = fit.fixed.combine(np.eye(2))
    assert found.estimate == pytest.approx(covariance @ design.T @ inverse @ y)
    assert found.std_error == pytest.approx(np.sqrt(covariance.diagonal()))
    projection = inverse - inverse @ design @ covariance @ design.T @ inverse
    assert fit.residuals == pytest.approx(variance * projection @ y, abs=1e-8)
    for position, ((codes, slopes), own) in enumerate(zip(groups, covariances, strict=True)):
        with_rows = own @ (np.vstack([np.ones(len(x)), *slopes]) * (codes == codes.max()))
        predicted, conversion = fit.predicted[position], fit.terms[position].conversion
        assert predicted.estimate[-1] == pytest.approx(with_rows @ projection @ y, abs=1e-8)
        errors = fit.unit**2 * conversion @ fit.criterion.errors(fit.best.found)[position][-1] @ conversion.T
        assert errors == pytest.approx(own - with_rows @ projection @ with_rows.T)
        assert (predicted.std_error[-1] ** 2 >= errors.diagonal()).all()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(list(designs(rng())[0])))
def test_the_gradient_is_the_slope_of_the_criterion(seed, name):
    random = rng(seed)
    every, x = designs(random)
    terms = terms_of(every[name])
    criterion = Criterion(terms, np.linalg.qr(np.column_stack([np.ones(len(x)), x, random.normal(size=len(x))]))[0])
    factors, change = ([random.normal(size=(term.width,) * 2) for term in terms] for _ in range(2))
    above, below = (
        criterion.at([each + step * move for each, move in zip(factors, change, strict=True)]) for step in (1e-5, -1e-5)
    )
    parts = zip(criterion.at(factors).slopes, factors, change, strict=True)
    slope = sum(2 * (slope @ factor * move).sum() for slope, factor, move in parts)
    assert slope == pytest.approx((above.value - below.value) / 2e-5, rel=1e-5, abs=1e-5)


def test_nested_and_mostly_nested_designs_store_no_dense_matrix():
    row = np.arange(40_000)
    nested = terms_of([(row // 200, []), (row // 2, []), (row // 20, [])])
    split_blocks = terms_of([(row // 12, []), (row // 4, []), (row // 12 * 4 + row % 4, [])])
    for terms in (nested, split_blocks):
        layout = Layout(terms, 3)
        assert layout.root_size == 3 and layout.size < 400_000


def test_large_crossed_groups_are_refused_before_any_work():
    with pytest.raises(AnalysisError, match="too large to fit"):
        Layout(terms_of([(rng(seed).integers(9000, size=60_000), []) for seed in (0, 1)]), 2)


@pytest.mark.parametrize("between", [0.8, 30, 1e4])
def test_a_balanced_one_way_design_has_the_mean_squares_estimates_and_whole_df(between):
    random, group = rng(2), np.repeat(np.arange(9), 4)
    y = between * random.normal(size=9)[group] + random.normal(size=36)
    cells = y.reshape(9, 4)
    within, among = cells.var(axis=1, ddof=1).mean(), 4 * cells.mean(axis=1).var(ddof=1)
    fit, found = with_components(fitted(y, [], [(group, [])]), 0.95)
    assert (found.sds[0][0].estimate ** 2, fit.residual_sd**2) == pytest.approx(((among - within) / 4, within), 1e-5)
    mean = fit.fixed.combine(np.eye(1))
    assert (mean.std_error[0], mean.df[0]) == pytest.approx((np.sqrt(among / 36), 8), 1e-3 if between > 99 else 1e-7)
    assert 0 < found.sds[0][0].lower < found.sds[0][0].estimate < found.sds[0][0].upper < np.inf


def test_each_profile_limit_raises_the_definition_by_the_critical_chi_square():
    y, day, subject, _ = growth(rng(5), subjects=10, sds=(2, 1))
    groups = [(subject, [day])]
    fit, found = with_components(fitted(y, [day], groups), 0.9)
    limited = [*found.sds[0], found.correlations[0][0, 1], found.residual_sd]

    def criterion(free, position, held):
        first, second, correlation, sd = np.insert(free, position, held)
        covariance = np.outer([first, second], [first, second]) * [[1, correlation], [correlation, 1]]
        return dense_reml(y, [day], covariance_of_rows(groups, [covariance], sd**2))

    for position, each in enumerate(limited):
        start = np.delete([other.estimate for other in limited], position)
        bounds = np.delete([(0, 99), (0, 99), (-1, 1), (0.1, 99)], position, axis=0)
        for limit in (each.lower, each.upper):
            least = scipy.optimize.minimize(criterion, start, (position, limit), bounds=bounds).fun
            assert least - fit.reml_criterion == pytest.approx(scipy.special.chdtri(1, 0.1), abs=1e-4)


def test_the_limits_of_the_intraclass_correlation_do_too():
    random, (first, second) = rng(6), (each.ravel() for each in np.indices((7, 6)))
    y, groups = random.normal(size=7)[first] + random.normal(size=6)[second] + random.normal(size=42), []
    groups += [(first, []), (second, [])]
    fit, found = with_components(fitted(y, [], groups), 0.95)

    def criterion(free, share):
        total, split = free
        parts = [total * share * split, total * share * (1 - split)]
        return dense_reml(y, [], covariance_of_rows(groups, parts, total * (1 - share)))

    for limit in found.intraclass[1:]:
        least = scipy.optimize.minimize(criterion, [3, 0.5], (limit,), bounds=[(0.1, 999), (0, 1)]).fun
        assert least - fit.reml_criterion == pytest.approx(3.841459, abs=1e-4)


def test_a_start_at_zero_does_not_stay_there():
    y, day, subject, _ = growth(rng(3))
    fit = fitted(y, [day], [(subject, [day])])
    for start in (np.zeros((2, 2)), np.diag([1.0, 0])):
        assert reml.optimum(fit.criterion, [start]).found.value == pytest.approx(fit.best.found.value, abs=1e-7)


def test_profiles_that_find_a_better_fit_return_it():
    y, day, subject, _ = growth(rng(3))
    fit = fitted(y, [day], [(subject, [day])])
    worse = replace(fit.best, found=fit.criterion.at([np.eye(2) / 3]))
    mended, _ = with_components(MixedFit(fit.problem, fit.design, fit.criterion, worse), 0.95)
    assert mended.reml_criterion == pytest.approx(fit.reml_criterion, abs=1e-7)
