"""Dose-response and Michaelis-Menten curves, and the options `interval`, `weights` and `fixed`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats
from scipy.special import expit

from sentences import told
from statspec.stats.models.curve_profiles import assay_profile, curve_profile
from statspec.stats.models.dose_response import fit_assay, log_doses
from statspec.stats.models.formula import parse
from statspec.stats.models.nonlinear import Curve, fit_curve
from support import case_data, pick, refusal, results, rng, row, rows, step, warned

CURVE = {"response": "y", "predictor": "x", "curve": "dose_response"}
KINETICS = CURVE | {"curve": "michaelis_menten"}
MOLAR = np.repeat(np.r_[0, np.logspace(-10, -5, 8)], 2)


def sigmoid(x, bottom=0, top=100, ec50=3e-8, hill=1):
    return bottom + (top - bottom) * expit(hill * (log_doses(x) - np.log(ec50)))


def assay(x=MOLAR, sd=3, seed=0, **truth):
    return {"x": x, "y": sigmoid(x, **truth) + sd * rng(seed).normal(size=len(x)), "w": np.linspace(1, 4, len(x))}


def assert_profiled(found, function, data, weighted=False):
    """SciPy's refit at each limit has the sum of squares that defines it, and at zero that which gives the test."""
    table, fit = rows(found, "coefficients"), row(found, "fit")
    estimates, roots = {each["term"]: each["estimate"] for each in table}, np.sqrt(data["w"]) if weighted else 1

    def ss(held):
        free = [name for name in estimates if name not in held]

        def misfit(shares):
            named = {name: estimates[name] * share for name, share in zip(free, shares, strict=True)}
            return roots * (function(data["x"], **named, **held) - data["y"])

        return 2 * optimize.least_squares(misfit, np.ones(len(free)), xtol=1e-12, ftol=1e-12).cost

    assert fit["residual_ss"] == approx(ss({}), rel=1e-9)
    target = fit["residual_ss"] * (1 + stats.t.ppf(0.975, fit["df"]) ** 2 / fit["df"])
    for each in table:
        assert [ss({each["term"]: each[side]}) for side in ("lower", "upper")] == approx([target] * 2, rel=1e-5)


@pytest.mark.parametrize("hill", [1, -0.7])
@pytest.mark.parametrize(
    "options", [{}, {"weights": "w"}, {"fixed": {"top": 100}}, {"fixed": {"bottom": 0, "ec50": 3e-8}}]
)
def test_limits_solve_their_equation(hill, options):
    data, fixed = assay(hill=hill), options.get("fixed", {})
    found = step("nonlinear", data, **CURVE, **options)
    assert_profiled(found, lambda x, **free: sigmoid(x, **free, **fixed), data, "weights" in options)
    assert row(found, "coefficients", term="hill")["estimate"] == approx(hill, rel=0.2) and not found.warnings


@pytest.mark.parametrize(
    ("options", "function"),
    [
        ({"curve": "logistic"}, lambda x, a, b, rate: a / (1 + b * np.exp(-rate * x))),
        ({"curve": "logistic", "fixed": {"a": 6}, "weights": "w"}, lambda x, b, rate: 6 / (1 + b * np.exp(-rate * x))),
        ({"curve": "power", "weights": "w"}, lambda x, a, b: a * x**b),
        ({"curve": "exponential_growth", "fixed": {"rate": 0.07}}, lambda x, a: a * np.exp(0.07 * x)),
        ({"curve": "michaelis_menten", "weights": "w"}, lambda x, vmax, km: vmax * x / (km + x)),
        (
            {"formula": "v*x^n/(k+x^n)", "start": {"v": 9, "k": 20}, "fixed": {"n": 1.2}},
            lambda x, v, k: v / (k / x**1.2 + 1),
        ),
    ],
)
def test_other_curves_profiled_weighted_and_fixed(options, function):
    x, y = case_data("sparrows").select("age", "wing").to_numpy().T
    data = {"x": x, "y": y, "w": 1 / x}
    found = step("nonlinear", data, response="y", predictor="x", interval="profile", **options)
    if options.get("fixed") == {"rate": 0.07}:
        # With one linear parameter, the profile is Wald's.
        wald = step("nonlinear", data, response="y", predictor="x", **options)
        assert row(found, "coefficients") == approx(row(wald, "coefficients"))
    else:
        assert_profiled(found, function, data, "weights" in options)


def test_weighted_standard_errors_against_scipy():
    data = assay(np.repeat(np.r_[0, np.logspace(-2, 2, 7)], 2), ec50=1)
    estimates, covariance = optimize.curve_fit(sigmoid, data["x"], data["y"], [1, 100, 1, 1], data["w"] ** -0.5)
    found = step("nonlinear", data, **CURVE, weights="w", interval="wald").tables["coefficients"]
    margins = stats.t.ppf(0.975, 12) * np.sqrt(np.diag(covariance))
    assert found["upper"].to_list() == approx(estimates + margins, rel=1e-4)


@pytest.mark.parametrize("options", [CURVE, CURVE | {"curve": "asymptotic", "interval": "profile"}])
def test_the_p_value_at_a_limit_is_alpha(options):
    data = assay(np.repeat(np.linspace(0, 8, 9), 2), ec50=2)
    limits = {each["term"]: each["upper"] for each in rows(step("nonlinear", data, **options), "coefficients")}
    tested = step("nonlinear", data, **options, null_values=limits, alternative="less").tables["coefficients"]
    assert tested["p_value"].to_list() == approx([0.025] * len(limits), rel=1e-4)


def test_a_profile_passes_through_a_rate_of_zero():
    options = {"response": "wing", "predictor": "age", "curve": "asymptotic", "interval": "profile"}
    found = step("nonlinear", case_data("sparrows"), **options)
    rate = row(found, "coefficients", term="rate")
    assert rate["lower"] < 0 and rate["p_value"] > 0.05
    assert row(found, "coefficients", term="a")["upper"] is None and warned(found, "A limit is open for 'a' and 'b'")


def test_the_origin_of_a_predictor_changes_no_limit_of_the_rate():
    x, y = case_data("sparrows").select("age", "wing").to_numpy().T
    options = CURVE | {"curve": "logistic", "interval": "profile"}
    near, far = (step("nonlinear", {"x": x + origin, "y": y}, **options) for origin in (0, 2000))
    assert row(far, "coefficients", term="rate") == approx(row(near, "coefficients", term="rate"))
    assert 0 < row(far, "coefficients", term="b")["lower"] < 1e-30 * row(far, "coefficients", term="b")["estimate"]


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(-6, 12), st.floats(-9, 9), st.sampled_from([0, 1e6]))
def test_units_change_nothing(seed, dose_exponent, exponent, offset):
    data = assay(seed=seed)
    plain = fit_assay("dose_response", data["x"], data["y"]).estimates()[0]
    scaled = fit_assay("dose_response", data["x"] * 10**dose_exponent, (offset - data["y"]) * 10**exponent).estimates()[
        0
    ]
    assert scaled[2:] == approx(plain[2:] * [10**dose_exponent, -1], rel=1e-6, abs=0)


def test_it_converges_over_twelve_orders_of_magnitude():
    """A part of what benchmarks/assays.py measures. No fit may be further from the data than the truth is."""
    random = rng()
    for seed in range(40):
        low, span, hill = random.uniform(-12, 0), random.uniform(2, 12), random.choice([-1, 1]) * random.uniform(0.5, 3)
        x = np.repeat(np.r_[[0] * (seed % 2), np.logspace(low, low + span, 10)], 2)
        truth = {"ec50": 10 ** (low + span * random.uniform()), "hill": hill}
        y = assay(x, 5, seed, **truth)["y"]
        assert fit_assay("dose_response", x, y).working.residual_ss <= ((y - sigmoid(x, **truth)) ** 2).sum()


def test_profile_limits_cover():
    """The limits hold the truth just when its profile t is under the critical value."""
    x, critical, random = np.repeat([0.02, 0.06, 0.2, 0.6], 2), stats.t.ppf(0.975, 6), rng()
    curve, of_km, of_formula = Curve(parse("v * x / (k + x)"), ["v", "k"], {"x": x}, 8), [], []
    for number in range(150):
        y = x / (0.2 + x) + 0.06 * random.normal(size=8)
        of_km.append(assay_profile(fit_assay("michaelis_menten", x, y), "ec50", None, critical)[:2])
        if number < 10:
            of_formula.append(curve_profile(curve, y, fit_curve(curve, y, [np.ones(2)]), 1, 0, critical)[:2])
    assert 0.91 <= np.mean([lower <= 0.2 <= upper for lower, upper in of_km]) <= 0.99
    assert np.array(of_formula) == approx(np.array(of_km[:10]), rel=1e-4)


def test_the_report_leads_with_the_midpoint():
    said = told("nonlinear", assay(hill=-1), **CURVE)
    assert said.headline.replace("\xa0", " ").startswith(
        "As x increases, y falls from one plateau towards another: "
        "the EC50 is 2.87 × 10⁻⁸, 95% CI [2.51 × 10⁻⁸, 3.29 × 10⁻⁸]"
    )
    assert "The curve falls with x" in said.text and "profile limits" in said.method
    assert row(said.result, "coefficients", term="ec50")["p_value"] is None
    kinetics = told("nonlinear", case_data("enzyme"), response="rate", predictor="conc", curve="michaelis_menten")
    assert "Km is 0.0641, 95% CI [0.0469, 0.0862]" in kinetics.headline


def test_a_missing_plateau_leaves_limits_open():
    data = assay(sd=1, seed=1, ec50=2e-5)
    found = step("nonlinear", data, **CURVE)
    assert [each["term"] for each in rows(found, "coefficients", upper=None)] == ["top", "ec50"]
    assert warned(found, "do not reach the plateau 'top'", "Add higher doses", "`fixed: {top:")
    assert warned(step("nonlinear", data, **CURVE, interval="wald"), "Wald's limits cannot show that")
    assert row(step("nonlinear", data, **CURVE, fixed={"top": 100}), "fit")["midpoint_upper"] < 4e-5


def test_a_plateau_that_recedes_without_end_has_no_estimate():
    data = assay(MOLAR[2:], 1, 1, ec50=3e-11, hill=-1)
    said = told("nonlinear", data, **CURVE)
    assert pick(row(said.result, "coefficients", term="top"), "estimate", "std_error", "upper") == [None] * 3
    assert (
        "the EC50 has no estimate, but its 95% CI lies below 1.52" in said.headline and "To calculate" not in said.text
    )
    assert "do not determine 'ec50' and 'top'" in refusal("nonlinear", data, **CURVE, interval="wald")
    straight = told("nonlinear", {"x": [0, 1, 2, 3, 4, 5], "y": [0, 1, 1.9, 3.1, 4, 5.1]}, **KINETICS)
    assert "Km has no estimate, but its 95% CI lies above" in straight.headline and len(straight.result.warnings) == 1


def test_a_step_has_no_slope_and_cannot_be_read():
    data = assay(seed=1, hill=9)
    said = told("nonlinear", data, **CURVE)
    assert "Hill slope has no estimate, but its 95% CI lies above" in said.headline and warned(
        said.result, "Too few doses"
    )
    assert (
        1.38e-8 < row(said.result, "fit")["midpoint_lower"] < 3e-8 < row(said.result, "fit")["midpoint_upper"] < 7.2e-8
    )
    with pytest.raises(AssertionError, match="jumps from one dose to the next"):
        told("predict", data, {"type": "nonlinear", **CURVE}, at=1e-8)


def test_a_flat_response_establishes_no_midpoint():
    said = told("nonlinear", assay(seed=1, top=0), **CURVE)
    assert "establish no EC50" in said.headline and warned(said.result, "better than a flat line")
    assert pick(row(said.result, "fit"), "midpoint_lower", "midpoint_upper") == [None, None]
    assert "establish no Km" in told("nonlinear", {"x": [1, 2, 3, 4, 5], "y": [9, 7, 5, 4, 3]}, **KINETICS).headline


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (assay(seed=1, top=0), {}, "The response changes too little"),
        (assay(hill=-1), KINETICS, "does differ between doses, so it probably does not rise from zero"),
        (assay(), {"fixed": {"bottom": 0, "top": 1}}, "probably goes against the values in `fixed`"),
        ({"x": MOLAR, "y": assay(ec50=3e-9)["y"] - sigmoid(MOLAR, ec50=2e-8)}, {}, "probably turns back"),
        ({"x": [1, 2, 3, 4, 5], "y": [9, 7, 5, 4, 3]}, KINETICS, "add replicates. Or it does not rise from zero"),
    ],
)
def test_why_a_curve_is_no_better_than_a_flat_line(data, options, cause):
    read = {"type": "inverse_predict", "fit": "fit", "observed": 1}
    found = results({"fit": {"type": "nonlinear", "data": "d", **(CURVE | options)}, "read": read}, data).steps
    assert warned(found["fit"], cause) and "better than a flat line" in found["read"].error


def test_groups_are_not_compared_on_midpoints_that_the_doses_do_not_show():
    drugs = {"active": assay(), "dead": assay(seed=1, top=0), "weak": assay(sd=1, seed=1, ec50=2e-5)}
    data = {name: np.concatenate([each[name] for each in drugs.values()]) for name in "xy"}
    found = step("nonlinear", data | {"drug": np.repeat(list(drugs), len(MOLAR))}, **CURVE, by="drug")
    assert row(found, "fit", drug="dead")["midpoint"] is None
    drawn = found._details.figures[0].layers[-1]
    assert np.isfinite(np.array(drawn.estimate, float)).tolist() == [True, False, True]
    assert drawn.upper[0] < 1e-7 and drawn.upper[2] == np.inf


def test_exact_data():
    found = step("nonlinear", assay(sd=0), **CURVE)
    assert found.tables["coefficients"]["upper"].to_list() == approx([0, 100, 3e-8, 1], rel=1e-9, abs=0)
    assert warned(found, "perfect")


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ({"x": [-9, -8, -7, -6, -5], "y": [1, 2, 4, 6, 7]}, {}, "If these are logarithms"),
        ({"x": [1, 1, 2, 2, 3, 3], "y": [1, 2, 3, 4, 5, 6]}, {}, "at least 4 different doses"),
        ({"x": [0, 0, 2, 2], "y": [0, 1, 3, 4]}, KINETICS, "2 different doses above zero"),
        ({"x": [1, 2, 3, 4, 5], "y": [2] * 5}, {}, "all values of the response are equal"),
        ({"x": 10.0 ** np.arange(6), "y": [1, 2, 3, 4, 5, 6]}, {}, "did not converge"),
        ({"x": 10.0 ** np.arange(6), "y": [0, 0, 0, 1, 1, 1]}, {}, "exactly on a step"),
        (assay(ec50=1e-14), {}, "add lower doses"),
        (assay(hill=-1), {"fixed": {"hill": 1}}, "A falling curve has a negative `hill`"),
        (assay(), {"fixed": {"top": 0, "bottom": 100}}, "Swap them"),
        (assay(), {"fixed": {"ec50": -7}}, "not as a logarithm"),
        (assay(), {"fixed": {"slope": 1}}, "not in the curve"),
        (assay(), {"fixed": {"hill": 1}, "null_values": {"hill": 1}}, "cannot be tested"),
        (assay(), KINETICS | {"fixed": {"vmax": 1, "km": 1}}, "nothing to fit"),
        (assay() | {"w": np.linspace(-1, 1, 18)}, {"weights": "w"}, "cannot be negative"),
    ],
)
def test_refusals(data, options, cause):
    assert cause in refusal("nonlinear", data, **(CURVE | options))


def test_a_dose_of_zero_is_drawn_beside_a_log_axis(folder, monkeypatch):
    monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")
    found = results({"it": {"type": "nonlinear", "data": "d", **CURVE, "by": "g"}}, assay() | {"g": [1, 2] * 9})
    found.write(folder)
    overview, figure = found.steps["it"]._details.figures[:2]
    (points,) = (layer for layer in figure.layers if layer.kind == "points")
    assert overview.x.log and figure.x.log and figure.x.ticks[:2] == ["0", "10⁻¹⁰"]
    assert figure.x.limits[0] < min(points.x) == figure.x.at[0] < 1e-10
