"""Logistic and count fits against their defining equations, written out here with SciPy's distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from statspec.stats.effects.verdicts import Band
from statspec.stats.errors import AnalysisError
from statspec.stats.models.linear_model import Predictors
from statspec.stats.models.selection import Term
from statspec.stats.outcomes import likelihood_ratios
from statspec.stats.outcomes.design import Design
from statspec.stats.outcomes.families import Binomial, Poisson
from statspec.stats.outcomes.generalized_fit import SeparatedError, fit_firth, fit_negative_binomial, fit_plain
from statspec.stats.outcomes.likelihood_ratios import LikelihoodRatios, profiled
from statspec.stats.outcomes.marginal_effects import Slopes, average_after
from support import case_data, rng

CRITICAL = stats.chi2.ppf(0.95, 1)


def design_of(x):
    x = np.asarray(x, dtype=float).reshape(len(x), -1)
    return Design.of(Predictors([f"x{each}" for each in range(x.shape[1])], lambda rows, _: list(x[rows].T)), len(x))


def fitted(method, x, family):
    design = design_of(x)
    return method(design, family, [Term([each]) for each in range(design.size - 1)])


def binary(y):
    return Binomial(np.asarray(y, dtype=float), np.ones(len(y)))


def counts(y):
    return Poisson(np.asarray(y, dtype=float), np.ones(len(y)))


def rise(deviance, best, scale, position, value):
    """How far the deviance rises when one parameter is held, by a general minimiser."""
    others = np.arange(len(best)) != position

    def held(moves):
        parameters = np.full(len(best), float(value))
        parameters[others] = best[others] + moves * scale[others]
        return deviance(parameters)

    return optimize.minimize(held, np.zeros(len(best) - 1)).fun - deviance(best)


def test_firths_limits_and_tests_meet_their_definition():
    data = case_data("endometrial")
    x, y = data["NV", "PI", "EH"].to_numpy(), data["HG"].to_numpy()
    columns = np.column_stack([np.ones(len(y)), x])

    def penalized(coefficients):
        p = special.expit(eta := columns @ coefficients)
        return 2 * (np.logaddexp(0, eta) - y * eta).sum() - np.linalg.slogdet(columns.T * (p * (1 - p)) @ columns)[1]

    ratios, found = profiled(fitted(fit_firth, x, binary(y)), 0.95)
    assert ratios.fit.separating == [0]
    for position in range(4):
        values = (found.lower[position], found.estimate[position], found.upper[position])
        risen = [rise(penalized, found.estimate, found.std_error, position, value) for value in values]
        assert risen == pytest.approx([CRITICAL, 0, CRITICAL], abs=1e-5)
    assert found.statistic[1] == pytest.approx(rise(penalized, found.estimate, found.std_error, 1, 0), abs=1e-5)


def test_firth_adds_a_half_to_each_cell_of_a_fourfold_table():
    fit = fitted(fit_firth, [0, 1], Binomial(np.array([0.0, 7]), np.array([12.0, 9])))
    assert fit.coefficients[1] == pytest.approx(np.log(7.5 / 2.5 / (0.5 / 12.5)), rel=1e-8)


def test_the_negative_binomials_limits_meet_their_definition_with_theta_refitted():
    data = case_data("ships")
    x = np.column_stack([data["period"] == 75, data["type"] == "B"])
    y, service = data["incidents"].to_numpy() * 1.0, data["service"].to_numpy() * 1.0

    def deviance(parameters):
        mean, theta = service * np.exp(parameters[0] + x @ parameters[1:3]), np.exp(parameters[3])
        return -2 * stats.nbinom.logpmf(y, theta, theta / (theta + mean)).sum()

    ratios, found = profiled(fitted(fit_negative_binomial, x, Poisson(y, service)), 0.95)
    best, scale = np.r_[found.estimate, -np.log(ratios.fit.alpha)], np.r_[found.std_error, 0.5]
    most, least = -np.log(ratios.alpha_limits(0.95))
    for position, values in enumerate(zip([*found.lower, least], best, [*found.upper, most], strict=True)):
        risen = [rise(deviance, best, scale, position, value) for value in values]
        assert risen == pytest.approx([CRITICAL, 0, CRITICAL], abs=1e-4)


def test_a_peak_at_the_poisson_does_not_hide_a_higher_one():
    """Two large counts agree closely, which makes α = 0 a peak. The many small ones are plainly overdispersed."""
    y, group = np.array([*[0, 0, 0, 0, 1, 20] * 4, 5000, 5001]), np.repeat([0, 1], [24, 2])
    mean = np.where(group, y[-2:].mean(), y[:-2].mean())
    assert ((y - mean) ** 2 - y).sum() < 0
    best = optimize.minimize_scalar(lambda t: -stats.nbinom.logpmf(y, t, t / (t + mean)).sum(), bounds=(0.01, 5))
    assert 1 / fitted(fit_negative_binomial, group, counts(y)).alpha == pytest.approx(best.x, rel=1e-4)


@pytest.mark.parametrize("method", [fit_plain, fit_firth, fit_negative_binomial])
def test_the_shortcuts_for_many_rows_change_nothing(method, monkeypatch):
    x = rng().normal(size=(150, 2))
    y = rng(1).negative_binomial(2, special.expit(-x[:, 0] / 2))
    fit = fitted(method, x, counts(y) if method is fit_negative_binomial else binary(y > 1))
    slow = profiled(fit, 0.95)[1]
    monkeypatch.setattr(likelihood_ratios, "_COSTLY", 0)
    for name, values in vars(profiled(fit, 0.95)[1]).items():
        assert values == pytest.approx(getattr(slow, name), rel=2e-5, abs=1e-6, nan_ok=True)


def test_the_equivalence_test_matches_the_narrower_interval():
    x = rng().normal(size=60)
    ratios, found = profiled(fitted(fit_plain, x, binary(rng(1).uniform(size=60) < special.expit(x))), 0.9)
    assert ratios.equivalence_p(Band.about([np.nan, found.upper[1]]))[1] == pytest.approx(0.05, rel=1e-6)
    assert ratios.equivalence_p(Band.about([np.nan, 1e9]))[1] == 0


@settings(max_examples=12)
@given(st.sampled_from([1e-9, 1, 1e9]), st.sampled_from([0, 1e6]), st.sampled_from([fit_plain, fit_firth]))
def test_a_predictors_scale_and_offset_change_no_test(scale, offset, method):
    x = rng().normal(size=40)
    family = binary(rng(1).uniform(size=40) < special.expit(x))
    plain, moved = (profiled(fitted(method, each, family), 0.95)[1] for each in (x, (x + offset) * scale))
    assert moved.p_value[1] == pytest.approx(plain.p_value[1], rel=1e-6)
    assert moved.upper[1] * scale == pytest.approx(plain.upper[1], rel=1e-6)


@pytest.mark.parametrize("far", [1e4, 1e7])
def test_one_wild_value_on_its_right_side_is_neither_separation_nor_an_obstacle(far):
    x = rng().normal(size=(50, 2))
    y = rng(1).uniform(size=50) < special.expit(2 * x[:, 0])
    without = profiled(fitted(fit_plain, x, binary(y)), 0.95)[1]
    found = profiled(fitted(fit_plain, np.vstack([x, [far, 0]]), binary([*y, 1])), 0.95)[1]
    assert np.r_[found.estimate, found.lower] == pytest.approx(np.r_[without.estimate, without.lower], rel=1e-5)


@settings(max_examples=80)
@given(st.lists(st.tuples(st.integers(0, 5), st.booleans()), min_size=3, max_size=10))
def test_one_predictor_separates_just_when_the_outcomes_ranges_do_not_overlap(rows):
    x, y = np.array(rows).T
    if np.ptp(x) and np.ptp(y):
        is_separated = x[y == 0].max() <= x[y == 1].min() or x[y == 1].max() <= x[y == 0].min()
        try:
            fitted(fit_plain, x, binary(y))
        except SeparatedError:
            assert is_separated
        else:
            assert not is_separated


def test_a_huge_coefficient_is_not_separation_and_one_row_among_many_can_be():
    x = np.r_[np.linspace(-1, -0.01, 200), 1e-5, -1e-5, np.linspace(0.01, 1, 200)]
    assert fitted(fit_plain, x, binary(np.arange(402) > 200)).coefficients[1] > 500
    x = np.column_stack([rng().normal(size=20_000), np.arange(20_000) == 7])
    with pytest.raises(SeparatedError) as caught:
        fitted(fit_plain, x, binary(rng(1).uniform(size=20_000) < 0.5))
    assert caught.value.terms == [1]


def test_the_limits_on_size():
    with pytest.raises(AnalysisError, match="301 coefficients, past the limit"):
        design_of(np.zeros((400, 300)))
    with pytest.raises(AnalysisError, match="pass the limit of 60,000,000 cells"):
        Design.of(Predictors(["x"] * 99, None), 1_000_000)


@pytest.mark.parametrize(
    ("method", "kind", "samples"),
    [
        (fit_plain, "binary", 400),
        (fit_firth, "binary", 250),
        (fit_plain, "poisson", 400),
        (fit_negative_binomial, "wide", 150),
    ],
)
def test_coverage(method, kind, samples):
    """Of the slope, its marginal effects, the linear predictor at x = 1, and α; each within 3 simulation errors."""
    random, x = rng(), rng(1).normal(size=80)
    design, covered = design_of(x), []

    def mean(x):
        return special.expit(x / 2 - 0.5) if kind == "binary" else np.exp(1 + x / 2)

    for _ in range(samples):
        spread = random.gamma(2, 0.5, 80) if kind == "wide" else 1
        family = binary(random.binomial(1, mean(x))) if kind == "binary" else counts(random.poisson(mean(x) * spread))
        fit = method(design, family, [Term([0])])
        slope = Slopes(fit).along([(0, np.ones(80))])
        step = average_after(fit, [(0, 1 - x)]) - average_after(fit, [(0, -x)])
        at_one, ratios = design.conversion.sum(axis=0), LikelihoodRatios(fit)
        distances = [
            ratios.signed_root(1, 0.5),
            (slope.value - ((mean(x + 1e-6) - mean(x)) / 1e-6).mean()) / slope.std_error(fit),
            (step.value - (mean(1) - mean(0))) / step.std_error(fit),
            (at_one @ fit.coordinates - (0 if kind == "binary" else 1.5)) / np.linalg.norm(at_one @ fit.root),
        ]
        least, most = ratios.alpha_limits(0.95) if fit.alpha else (0, np.inf)
        covered.append([*(np.square(distances) < CRITICAL), least < 0.5 < most])
    shares, margin = np.mean(covered, axis=0), 3 * np.sqrt(0.95 * 0.05 / samples)
    assert shares[: 5 if kind == "wide" else 4] == pytest.approx(0.95, abs=margin)
