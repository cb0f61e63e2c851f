"""A printed equation, evaluated as a reader would, gives the fit."""

import re

import numpy as np
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from pytest import approx

from peers import ols
from sentences import told
from support import case_data, rng, rows

LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−×", "0123456789--*", ",")


def as_python(text):
    return text.replace("\u00a0×\u00a010", "e").translate(LOWERED).replace("^", "**")


def evaluated(text, data):
    right = re.search(r"The fitted equation is \S+ = (.*?)(, where|\. )", text)[1]
    code = re.sub(r"\[(\w+)=(.*?)\]", r"(\1 == '\2')", as_python(right))
    return eval(code, {name: np.asarray(values) for name, values in data.items()})


def test_a_quartic_in_calendar_years():
    longley = sm.datasets.longley.load_pandas().data
    data = {"year": longley["YEAR"].to_numpy(), "people": longley["POP"].to_numpy() / 1000}
    text = told("polynomial", data, response="people", predictor="year", degree=4).text
    assert "(year − 1954)^4" in text and "It is centred" in text
    assert evaluated(text, data) == approx(Polynomial.fit(*data.values(), 4)(data["year"]), abs=0.01)


@given(st.integers(1, 14), st.sampled_from([0, -40, 2000, 1.7e9]), st.sampled_from([0, 1e7]), st.integers(-6, 6))
def test_any_polynomial(degree, offset, height, size):
    t = np.linspace(0, 30, 60)
    data = {"x": offset + t, "y": (height + np.sin(t / 5) + 0.1 * rng(degree).normal(size=60)) * 10.0**size}
    text = told("polynomial", data, response="y", predictor="x", degree=degree).text
    assert evaluated(text, data) == approx(Polynomial.fit(t, data["y"], degree)(t), abs=data["y"].std() / 150, rel=0)


@given(st.sampled_from([0, 2000, -3e5, 1.7e9]), st.booleans())
def test_a_regression_with_offsets_factors_and_an_interaction(offset, crossed):
    t, z, error = rng().normal(size=(3, 40))
    g = np.resize(["a", "b:c"], 40)
    data = {"t": t, "x": offset + t, "z": z, "g": g, "y": 2 * t + z + (g == "a") * t + 0.1 * error}
    predictors = ["x", "z", "g", *([["x", "g"]] if crossed else [])]
    text = told("regression", data, response="y", predictors=predictors).text
    expected = ols("y ~ t * g + z" if crossed else "y ~ t + g + z", data).fittedvalues.to_numpy()
    assert evaluated(text, data) == approx(expected, abs=data["y"].std() / 150)


def test_an_ordinary_equation_keeps_four_digits():
    text = told("regression", case_data("sparrows"), response="wing", predictors="age").text
    assert "The fitted equation is wing = 0.7131 + 0.2702 × age. Where" in text


def test_a_growth_curve_in_calendar_years():
    year = np.arange(1990.0, 2020)
    data = {"year": year, "y": np.exp(0.0612345 * (year - 1990)) + 0.02 * rng().normal(size=30)}
    found = told("nonlinear", data, response="y", predictor="year", curve="exponential_growth")
    a, rate = (each["estimate"] for each in rows(found.result, "coefficients"))
    for text in (found.headline.partition("with")[2], found.text.partition("take")[2]):
        printed_a, printed_rate = map(float, re.findall(r"= ([-.\de]*\d)", as_python(text)))
        assert printed_a * np.exp(printed_rate * year) == approx(a * np.exp(rate * year), abs=0.002)
