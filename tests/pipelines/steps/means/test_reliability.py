"""η² corrected for measurement error, in a model of several terms. The simulated data are made up."""

import numpy as np
import pytest
from pytest import approx

from sentences import told
from support import case_data, pick, rng, row, step, warned

CORRECTED = [f"eta_squared_corrected{part}" for part in ("", "_lower", "_upper")]
CARS = {"response": "mpg", "factors": ["am"], "covariates": ["wt"]}


def test_f_squared_is_scaled_by_the_error_over_the_true_error():
    found = step("anova", case_data("cars"), **CARS, reliability={"response": 0.9})
    error, total = row(found, "anova", term="residual")["ss"], case_data("cars")["mpg"].var() * 31
    effect = row(found, "effects", term="wt")
    plain = np.array([effect["statistic"] / 29, effect["f_squared_lower"], effect["f_squared_upper"]])
    scaled = plain * error / (error - 0.1 * total)
    assert pick(effect, *CORRECTED) == approx(scaled / (1 + scaled))
    assert "]. That is approximate" in told("anova", case_data("cars"), **CARS, reliability={"response": 0.9}).text


def test_a_reliability_that_leaves_no_true_error_is_named():
    found = step("anova", case_data("cars"), **CARS, reliability={"response": 0.5})
    assert pick(row(found, "effects", term="wt"), *CORRECTED) == [None] * 3 and warned(found, "Check `reliability`")
    assert "Corrected" not in told("anova", case_data("cars"), **CARS, reliability={"response": 0.5}).text


def test_a_reported_partial_f_cannot_be_corrected():
    assert warned(step("effect_size", f=9, df1=1, df2=40, n=60, reliability={"response": 0.8}), "too low")


@pytest.mark.parametrize(
    ("n", "own", "other", "reliability"),
    [(24, 0.25, 1, 0.8), (60, 0.25, 3, 0.9), (240, 0.25, 3, 0.8), (60, 1, 3, 0.7), (240, 1, 1, 0.7)],
)
def test_coverage_by_simulation(n, own, other, reliability):
    """Two crossed factors with these variances, a true error variance of 1, and measurement error on top."""
    samples, random = 1000, rng(n)
    place = np.arange(n * samples)
    a, b = place % 2 * 2 - 1, place // 2 % 2 * 2 - 1
    noise = 1 + (own + other + 1) * (1 / reliability - 1)
    y = a * own**0.5 + b * other**0.5 + random.normal(0, noise**0.5, len(place))
    data = {"a": a, "b": b, "y": y, "sample": place // n}
    found = step("anova", data, response="y", factors=["a", "b"], by="sample", reliability={"response": reliability})
    effects = found.tables["effects"].filter(term="a")

    def coverage(name):
        return ((effects[f"{name}_lower"] <= own / (own + 1)) & (own / (own + 1) <= effects[f"{name}_upper"])).mean()

    assert 0.93 < coverage("eta_squared_corrected_widened") < 0.99
    # The scaled limits alone hold up while the true partial η² is moderate.
    assert coverage("eta_squared_corrected") > (0.9 if own < 1 else 0.75)
