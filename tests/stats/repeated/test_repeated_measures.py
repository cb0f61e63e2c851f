"""Repeated measures against their defining equations, and the coverage of their intervals. All data are made up."""

import itertools

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from statspec.stats.effects.effect_size import share
from statspec.stats.means.multiple_comparisons import compare_differences
from statspec.stats.repeated.condition_means import contrast_ss, differences, families, simple_test
from statspec.stats.repeated.repeated_measures import analyse_terms, fit_scores, orthonormal_basis, size_model
from statspec.stats.repeated.sphericity import sphericity
from statspec.stats.repeated.subject_share import subject_share
from support import rng

SHAPES = [(), (2,), (4,), (2, 3), (3, 2), (2, 2, 2)]


def covariance(kind, k):
    """Equal correlations, correlations that fade with the lag, or subjects that each have their own slope."""
    time = np.arange(k)
    fanning = np.eye(k) + 1 + 9 * np.outer(time, time) / (k - 1) ** 2
    return {"spherical": np.eye(k) + 1, "fading": 0.7 ** np.abs(time[:, None] - time), "fanning": fanning}[kind]


def samples(count, subjects, sigma, mean=0.0):
    scores = mean + rng().normal(size=(count, subjects, len(sigma))) @ np.linalg.cholesky(sigma).T
    return [fit_scores(each, np.zeros(subjects, dtype=int), (), (len(sigma),)) for each in scores]


def unbalanced(between, within, seed):
    random, groups = rng(seed), int(np.prod(between))
    group = random.permutation(np.repeat(np.arange(groups), random.integers(3, 7, groups)))
    return random.normal(size=(len(group), np.prod(within))) + random.normal(size=(len(group), 1)), group


def coded(shape, part):
    """[cells, df]: sum-to-zero codes for the factors in `part`."""
    columns = np.ones((1, 1))
    for factor, k in enumerate(shape):
        columns = np.kron(columns, np.vstack([np.eye(k - 1), -np.ones(k - 1)]) if factor in part else np.ones((k, 1)))
    return columns


@given(st.sampled_from(SHAPES), st.sampled_from(SHAPES[1:]), st.integers(0, 99))
def test_a_sum_of_squares_is_what_dropping_the_term_costs(between, within, seed):
    scores, group = unbalanced(between, within, seed)
    parts = [part for size in range(4) for part in itertools.combinations(range(len(between)), size)]

    def left(response, kept):
        design = np.hstack([np.zeros((len(group), 1)), *(coded(between, part)[group] for part in kept)])
        return np.square(response - design @ np.linalg.lstsq(design, response)[0]).sum()

    for term in analyse_terms(fit_scores(scores, group, between, within), "none"):
        response = scores @ np.linalg.qr(coded(within, term.within))[0]
        error, without = left(response, parts), left(response, [part for part in parts if part != term.between])
        assert (term.ss, term.error_ss) == pytest.approx((without - error, error), abs=1e-9)


@given(st.sampled_from([(1e-9, 0), (1e9, 0), (1, 1e9), (1e-100, 0), (1e100, 0)]), st.integers(0, 9))
def test_the_unit_and_the_origin_change_no_test(change, seed):
    scores, group = unbalanced([2], [4], seed)
    plain, moved = (fit_scores(each, group, [2], [4]) for each in (scores, scores * change[0] + change[1]))

    def tests(fit):
        simple = [float(simple_test(family, fit.subjects).f) for family in families(fit, 1, [0])]
        return [
            *(float(term.p_value) for term in analyse_terms(fit, "huynh_feldt")),
            *simple,
            float(subject_share(fit, 0.95).upper),
        ]

    assert tests(moved) == pytest.approx(tests(plain), rel=1e-5)


def test_subjects_that_lie_far_apart_cost_no_digits_within_them():
    scores, group = unbalanced([], [3], 0)
    far = scores + 1e7 * rng(1).normal(size=(len(scores), 1))
    errors = [differences(families(fit_scores(each, group, [], [3]), 0), "holm").std_error for each in (scores, far)]
    assert errors[1] == pytest.approx(errors[0], rel=1e-7)


def test_orthogonal_contrasts_add_up_to_their_term():
    scores, group = unbalanced([3, 2], [2, 4], 0)
    fit = fit_scores(scores, group, [3, 2], [2, 4])
    ss = {(term.between, term.within): term.ss for term in analyse_terms(fit, "none")}
    assert sum(contrast_ss(fit, 3, 7 * each) for each in orthonormal_basis(4).T[1:]) == pytest.approx(ss[(), (1,)])
    assert contrast_ss(fit, 1, np.array([1.0, -1.0])) == pytest.approx(ss[(1,), ()])


@pytest.mark.parametrize("subjects", [2, 3, 12])
def test_the_epsilon_is_boxs_for_any_number_of_subjects(subjects):
    (fit,) = samples(1, subjects, covariance("fading", 6))
    centring = np.eye(6) - 1 / 6
    doubly_centred = centring @ np.cov(fit.residuals.T) @ centring
    (term,) = analyse_terms(fit, "huynh_feldt")
    box = np.trace(doubly_centred) ** 2 / (5 * np.square(doubly_centred).sum())
    assert term.sphericity.greenhouse_geisser == pytest.approx(box)
    assert np.isnan(term.sphericity.mauchly) == (subjects < 6)
    assert box - 1e-12 <= term.epsilon <= 1


def test_mauchlys_test_holds_its_level():
    draws = rng().normal(size=(2000, 12, 4))
    p_values = [sphericity(each - each.mean(axis=0), 11).p_value for each in draws]
    assert scipy.stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_simple_effect_within_subjects_is_exact():
    """Taking T²/4 as F on 4 and 9 df, as a Wald test does, would reject 16% of these."""
    tests = [simple_test(families(fit, 0)[0], 10) for fit in samples(600, 10, covariance("fanning", 5))]
    assert {(test.df1.item(), test.df2.item(), test.method.item()) for test in tests} == {(4, 6, "hotelling")}
    assert scipy.stats.kstest([test.f for test in tests], scipy.stats.f(4, 6).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("kind", "k", "subjects", "axis", "low", "high"),
    [
        ("fanning", 2, 8, -1, 0.93, 0.97),
        ("spherical", 6, 20, -1, 0.94, 0.99),
        ("fading", 3, 20, -1, 0.92, 0.97),
        ("fading", 6, 20, 0, 0.97, 1),
        ("fanning", 10, 60, -1, 0.85, 0.91),
    ],
)
def test_coverage_of_eta_squared(kind, k, subjects, axis, low, high):
    """The effect lies along the contrast with the most error variance (`axis` -1), or that with the least."""
    sigma, basis = covariance(kind, k), orthonormal_basis(k)[:, 1:]
    variances, axes = np.linalg.eigh(basis.T @ sigma @ basis)
    mean = basis @ axes[:, axis] * np.sqrt(0.25 * variances.sum())
    model = size_model([analyse_terms(fit, "greenhouse_geisser")[0] for fit in samples(600, subjects, sigma, mean)])
    lower, upper = (share(model.f_squared_at(point)) for point in (0.025, 0.975))
    assert low <= np.mean((lower <= 0.2) & (upper >= 0.2)) <= high


@pytest.mark.parametrize("kind", ["spherical", "fading", "fanning"])
def test_coverage_of_the_subjects_share_and_of_pairs(kind):
    sigma = covariance(kind, 4)
    fits, truth = samples(400, 12, sigma), (sigma.sum() - np.trace(sigma)) / (3 * np.trace(sigma))
    assert np.mean([(found := subject_share(fit, 0.95)).lower <= truth <= found.upper for fit in fits]) > 0.93
    stack = [families(fit, 0)[0] for fit in fits]
    for procedure, least in (("holm", 0.93), ("tukey", 0.9), ("scheffe", 0.93)):
        pairs = compare_differences(differences(stack, procedure), procedure, 0.95)
        assert ((pairs.lower < 0) & (pairs.upper > 0)).all(axis=1).mean() > least
