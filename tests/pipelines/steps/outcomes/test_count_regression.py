import numpy as np
import pytest
from polars.testing import assert_frame_equal

from sentences import told
from statspec.pipelines import InputError
from support import case_data, pick, refusal, results, rng, row, step, warned

KIND = "count_regression"
X, G = rng().normal(size=90), np.array(list("pqr"))[np.arange(90) % 3]
Y = rng(1).poisson(3 * np.exp(X / 2) * rng(2).gamma(2, 0.5, 90))
DATA, MODEL = {"x": X, "g": G, "y": Y}, {"response": "y", "predictors": ["x", "g"]}
SHIPS = {"response": "incidents", "exposure": "service", "predictors": ["type", "period"], "factors": "period"}


def test_the_negative_binomial_with_an_exposure():
    """From MASS::glm.nb, and twice the differences of the log likelihoods of its nested fits."""
    found = step(KIND, case_data("ships"), **SHIPS)
    fit = pick(row(found, "fit"), "theta", "deviance", "statistic")
    assert fit == pytest.approx([10.96817323, 38.18063752, 16.467162237], rel=1e-6)
    period = pick(row(found, "coefficients", term="period=75"), "estimate", "std_error")
    assert period == pytest.approx([0.3427328906, 0.1914330796], rel=1e-6)
    assert found.tables["terms"]["statistic"].to_list() == pytest.approx([15.373517452, 2.692600106], rel=1e-6)


def test_the_poisson_keeps_the_offset_in_its_null_model_and_warns_of_overdispersion():
    """R's null.deviance - deviance."""
    said = told(KIND, case_data("ships"), distribution="poisson", **SHIPS)
    assert row(said.result, "fit")["statistic"] == pytest.approx(76.22539249)
    assert warned(said.result, "overdispersion", "negative_binomial") and "too narrow" in said.headline


def test_it_says_when_it_reduces_to_the_poisson():
    even = DATA | {"y": rng().binomial(10, 0.5 + X / 10)}
    said, poisson = told(KIND, even, **MODEL), step(KIND, even, distribution="poisson", **MODEL)
    assert_frame_equal(said.result.tables["coefficients"], poisson.tables["coefficients"])
    assert row(said.result, "fit")["theta"] is None and "reduces to the Poisson" in said.text
    assert said.result.warnings == said.result._details.asides != [] and not poisson.warnings


def test_two_rates():
    data = {"arm": ["a", "b"], "falls": [40, 30], "days": [8000, 15000]}
    model = {"response": "falls", "exposure": "days", "predictors": "arm"}
    said = told(KIND, data, distribution="poisson", **model)
    assert said.headline.startswith("The rate of falls is lower with arm = b than with arm = a.")
    assert "The rate ratio of falls for arm = b against arm = a is 0.400" in said.headline
    assert "per 1000 units of days averages 2.00 with arm = b and 5.00 with arm = a" in said.headline
    assert row(said.result, "marginal_effects")["std_error"] == pytest.approx(np.sqrt(40 / 8000**2 + 30 / 15000**2))
    assert "`distribution: poisson`" in refusal(KIND, data, **model)


def test_a_limit_beyond_one_is_not_rounded_to_it():
    said = told(KIND, case_data("ships"), response="incidents", exposure="service", predictors="year")
    assert "is 1.064, 95% CI [1.001, 1.1" in said.headline
    assert row(said.result, "fit")["overdispersed"] is None


def test_a_slope_is_the_coefficient_times_the_mean_count():
    found = step(KIND, DATA, distribution="poisson", **MODEL)
    slope = row(found, "coefficients", term="x")["estimate"] * Y.mean()
    assert row(found, "marginal_effects", term="x")["estimate"] == pytest.approx(slope)


def test_huge_counts_and_exposures_keep_their_digits():
    plain = step(KIND, DATA, distribution="poisson", **MODEL)
    scaled = DATA | {"y": Y * 10**10, "t": np.full(90, 1e-9)}
    huge = step(KIND, scaled, distribution="poisson", exposure="t", **MODEL)
    one, other = (row(each, "coefficients", term="x") for each in (plain, huge))
    assert other["statistic"] == pytest.approx(one["statistic"] * 1e10)
    assert other["upper"] - other["estimate"] == pytest.approx(1.959964e-5 * one["std_error"], rel=1e-3)


def test_predictions_are_rates_unless_the_points_give_an_exposure():
    """From R's predict(se.fit = TRUE)."""
    fit, point = {"type": KIND, "distribution": "poisson", **SHIPS}, {"type": "A", "period": 75}
    count, rate = (told("predict", case_data("ships"), fit, at=[at]) for at in (point | {"service": 1000}, point))
    for said, exposure in ((count, 1000), (rate, 1)):
        expected = np.array([4.995105958, 3.680289137, 6.779653066]) * exposure / 1000
        assert pick(row(said.result, "predictions"), "estimate", "lower", "upper") == pytest.approx(expected)
    assert "service = 1000, the predicted mean number of incidents is 5.00" in count.headline
    assert "incidents per unit of service is 0.00500" in rate.headline
    for options, message in (
        ({"at": [point, point | {"service": 5}]}, "in all, or in none"),
        ({"at": [point], "new_observations": 1}, "mean only"),
    ):
        with pytest.raises(InputError, match=message):
            results({"f": fit | {"data": "d"}, "it": {"type": "predict", "fit": "f", **options}}, case_data("ships"))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"y": Y + 0.5}, {}, "is not a whole number. For a rate"),
        ({"y": Y - 1}, {}, "-1 in 'y' is negative"),
        ({}, {"offset": "x"}, "under `exposure`"),
        ({"y": Y * 0}, {}, "is 0 in every row"),
        ({"t": np.arange(90)}, {"exposure": "t"}, "row 1: the exposure in 't' is 0"),
        (
            {"y": Y * (G != "p")},
            {},
            "only zero counts ('y' is 0 in every row with g = p)",
        ),
        ({"y": Y * (G != "r")}, {"distribution": "poisson"}, "every row with g = r"),
        ({"y": Y * (X > 0), "x": (X > 0) * 1}, {}, "every row with x below 1"),
        ({"y": Y * ((G != "q") | (X > 0)), "x": X > 0}, {"predictors": ["x", "g", ["x", "g"]]}, "x = false and g = q"),
    ],
)
def test_bad_input(change, options, message):
    assert message in refusal(KIND, DATA | change, **MODEL | options)


@pytest.mark.parametrize("distribution", ["negative_binomial", "poisson"])
def test_one_wild_count_is_named_but_overdispersion_is_not_taken_for_one(distribution):
    assert warned(step(KIND, DATA | {"y": np.r_[999, Y[1:]]}, distribution=distribution, **MODEL), "row 1, 'y' is 999")
    spread = DATA | {"y": rng().negative_binomial(0.5, 0.02, 90)}
    assert not warned(step(KIND, spread, distribution=distribution, **MODEL), "hang on")


def test_groups_share_a_warning():
    (warning,) = step(KIND, DATA | {"y": 5 * Y}, response="y", predictors="x", by="g", distribution="poisson").warnings
    assert "vary more than Poisson counts" in warning


def test_traps():
    assert not step(KIND, DATA, **MODEL).warnings
    assert warned(step(KIND, DATA | {"y": (Y > 1) * 1}, **MODEL), "`logistic_regression`")
    assert warned(step(KIND, DATA | {"y": (np.arange(90) < 9) * 1}, **MODEL), "few events")
    assert warned(step(KIND, DATA | {"y": rng().poisson(20 * np.exp(-(X**2)))}, **MODEL), "straight line with 'x'")
    plots = DATA | {"plot": np.arange(90) // 6, "y": rng().poisson(5 * np.exp(np.repeat(X[:15], 6)))}
    assert warned(step(KIND, plots, **MODEL), "same 'plot'")


def test_overdispersion_withholds_the_verdict():
    said = told(KIND, DATA | {"y": 5 * Y}, **MODEL, distribution="poisson", trivial={"x": 9, "g": 9})
    assert row(said.result, "coefficients", term="x")["verdict"] == "real_but_trivial"
    assert "no verdict is given" in said.headline and "Verdict" not in said.headline and "matter" not in said.text
