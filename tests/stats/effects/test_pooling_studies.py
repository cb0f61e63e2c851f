"""The pooling of studies, against its defining equations and in simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from statspec.stats.effects.meta_analysis import average_effect, common_effect, heterogeneity
from statspec.stats.effects.study_effects import StudyEffects
from support import rng


def made_up(seed):
    random = rng(seed)
    errors = np.exp(random.normal(0, 1.5, random.integers(2, 12)))
    return StudyEffects(random.normal(0, np.hypot(errors, random.choice([0, 0.5, 5]))), errors)


def q_and_deviance(effects, tau_squared):
    weights = 1 / (effects.std_error**2 + np.asarray(tau_squared)[..., None])
    mean = (weights * effects.estimate).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
    q = (weights * (effects.estimate - mean) ** 2).sum(axis=-1)
    return q, q - np.log(weights).sum(axis=-1) + np.log(weights.sum(axis=-1))


@given(st.integers(0, 10**6))
def test_tau_squared_is_the_highest_peak_and_its_limits_solve_their_equation(seed):
    effects = made_up(seed)
    estimate, *limits = heterogeneity(effects, 0.9).tau_squared
    everywhere = np.r_[0, np.geomspace(1e-6, 1e5, 2000)]
    assert q_and_deviance(effects, estimate)[1] <= q_and_deviance(effects, everywhere)[1].min() + 1e-9
    for limit, quantile in zip(limits, stats.chi2.ppf([0.95, 0.05], len(effects.estimate) - 1), strict=True):
        q = q_and_deviance(effects, limit)[0]
        assert q == approx(quantile) if limit else q <= quantile


@given(st.integers(0, 10**6), st.sampled_from([(1e-9, 0), (1e9, 0), (1, 1e7)]))
def test_scale_and_offset_do_not_matter(seed, change):
    (scale, offset), effects = change, made_up(seed)
    found = []
    for each in (effects, StudyEffects(scale * effects.estimate + offset, scale * effects.std_error)):
        found.append(average_effect(each, heterogeneity(each, 0.95).tau_squared[0], 0.95).prediction)
    assert (found[1] - offset) / scale == approx(found[0], rel=1e-5, abs=1e-5)


def test_equally_precise_studies_give_students_interval():
    y = rng().normal(3, 2, 9)
    effects = StudyEffects(y, np.full(9, 0.5))
    tau_squared = heterogeneity(effects, 0.95).tau_squared[0]
    pooled = average_effect(effects, tau_squared, 0.95).effect
    assert tau_squared == approx(y.var(ddof=1) - 0.25)
    assert [pooled.lower, pooled.upper] == approx(stats.ttest_1samp(y, 0).confidence_interval())


def test_one_study_with_nearly_all_the_weight():
    # With two studies, τ² is half of what their squared difference exceeds its variance by.
    found = heterogeneity(StudyEffects(np.array([0, 3.0]), np.array([1e-12, 1])), 0.95)
    assert found.tau_squared[0] == approx(4) and found.i_squared[0] == approx(8 / 9)


@pytest.mark.parametrize("tau", [0, 0.3])
def test_coverage(tau):
    random, hits = rng(), []
    for errors in random.uniform(0.1, 0.4, (500, 10)):
        effects = StudyEffects(random.normal(0, np.hypot(errors, tau)), errors)
        estimate, lower, upper = heterogeneity(effects, 0.95).tau_squared
        pooled, common = average_effect(effects, estimate, 0.95), common_effect(effects, 0.95).effect
        new = pooled.prediction[0] < random.normal(0, tau) < pooled.prediction[1]
        hits.append([pooled.effect.p_value > 0.05, lower <= tau**2 <= upper, new, common.p_value > 0.05])
    average, variance, prediction, common = np.mean(hits, axis=0)
    assert 0.91 < average < 0.98 and 0.92 < variance < 0.99 and 0.86 < prediction < 0.98
    assert tau or 0.92 < common < 0.98
