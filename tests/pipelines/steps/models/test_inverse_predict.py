"""`inverse_predict` on curves, with weights, and with readings from a data set."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from sentences import told
from statspec.pipelines import InputError, run
from statspec.stats.models.formula import parse
from statspec.stats.models.inversion import invert, monotone_branch
from statspec.stats.models.nonlinear import Curve, fit_curve
from statspec.stats.models.ratios import Unknowns
from support import case_data, pick, rng, row, rows, warned

ELISA = case_data("elisa").select(x="conc", y="density", w=1 / pl.col("density"))
BIRDS = case_data("sparrows").select(x="age", y="wing", w=1 / pl.col("age"))
ON_X = {"response": "y", "predictor": "x"}
SIGMOID = {"type": "nonlinear", "curve": "dose_response", **ON_X}
QUADRATIC = {"type": "polynomial", "degree": 2, **ON_X}
LINE = {"type": "regression", "response": "y", "predictors": ["x"]}


def after(fit, standards, plate=None, kind="inverse_predict", **options):
    more = {} if plate is None else {"data": "plate"}
    steps = {"fit": {"data": "d", **fit}, "it": {"type": kind, "fit": "fit", **more, **options}}
    return run({"steps": steps}, {"d": standards} | ({} if plate is None else {"plate": plate})).steps


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("fit", "data", "reading"),
    [
        (SIGMOID, ELISA.with_columns(pl.col("x") * 1e-9), 0.8),
        (QUADRATIC, BIRDS.with_columns(pl.col("x") + 1e6), 3),
        ({"type": "nonlinear", "curve": "power", **ON_X}, BIRDS, 3),
        ({"type": "nonlinear", "response": "y", "formula": "a + b * log(x)", "start": {"a": 0, "b": 1}}, BIRDS, 3),
    ],
)
def test_limits_are_where_the_prediction_band_meets_the_reading(fit, data, reading, sign):
    data = data.with_columns(pl.col("y") * sign)
    found = row(after(fit, data, observed=sign * reading)["it"], "predictions")
    at = pick(found, "lower", "estimate", "upper")[::sign]
    low, middle, high = rows(after(fit, data, kind="predict", at=at, new_observations=1)["it"], "predictions")
    assert [low["upper"], middle["estimate"], high["lower"]] == approx([sign * reading] * 3, rel=1e-8)


@pytest.mark.parametrize("weights", [None, [0.1, 0.3, 2]])
def test_a_straight_formula_gives_fiellers_limits(weights):
    fit, options = ({"weights": "w"}, {"weights": weights}) if weights else ({}, {})
    formula = {"type": "nonlinear", "response": "y", "formula": "a + b * x", "start": {"a": 0, "b": 1}}
    line, curve = (
        after(each | fit, BIRDS, observed=[[3, 3.4, 3.1], 4.5, -9], **options)["it"] for each in (LINE, formula)
    )
    for column in line.tables["predictions"]:
        assert curve.tables["predictions"][column.name].to_list() == approx(column.to_list())


def test_weighted_limits_solve_their_equation():
    """The weighted line is NumPy's; the reading has the variance of a row of its weight."""
    x, y, w = BIRDS.to_numpy().T
    line, covariance = np.polyfit(x, y, 1, w=np.sqrt(w), cov=True)
    variance = w @ (y - np.polyval(line, x)) ** 2 / 11
    found = row(after(LINE | {"weights": "w"}, BIRDS, observed=4, weights=0.08)["it"], "predictions")
    for limit in pick(found, "lower", "upper"):
        error = np.sqrt(variance / 0.08 + [limit, 1] @ covariance @ [limit, 1])
        assert abs(np.polyval(line, limit) - 4) == approx(stats.t.ppf(0.975, 11) * error)


def test_limits_cover():
    x, random, covered = np.repeat([0.25, 0.5, 1, 2, 4, 8], 2), rng(), []
    curve = Curve(parse("v * x / (k + x)"), ["v", "k"], {"x": x}, 12)
    for _ in range(60):
        found = fit_curve(curve, x / (1 + x) + 0.03 * random.normal(size=12), [np.ones(2)])

        def mean_at(at, found=found):
            there = Curve(curve.formula, curve.parameters, {"x": at}, len(at))
            return there.values(found.estimates), ((there.jacobian(found.estimates) @ found.root) ** 2).sum(axis=1)

        unknowns = Unknowns.of(0.6 + 0.03 * random.normal(size=40), np.arange(40) // 2)
        limits = invert(mean_at, monotone_branch(mean_at, 0.25, 8, 0.25), unknowns, found.residual_ss, 10, 0.95)
        covered += list((limits.lower < 1.5) & (limits.upper > 1.5))
    assert 0.92 < np.mean(covered) < 0.98


def test_readings_off_the_curve_or_near_its_ends():
    said = told("inverse_predict", ELISA, SIGMOID, observed=[2.6, -0.1, 0.01, 2.3])
    above, below, blank, high = rows(said.result, "predictions")
    assert pick(above, "estimate", "lower", "upper", "off_curve") == [None, None, None, "above"]
    assert below["off_curve"] == "below" and blank["lower"] == 0 and high["upper"] is None and high["extrapolation"]
    assert said.headline.startswith("Of 4 unknowns, 2 can be read from the curve (2 only by extrapolation; 1 with an")
    assert "2.6 cannot be read from the curve: it lies above" in said.text and "told from that of a blank" in said.text
    assert warned(said.result, "no estimate for 2 of 4") and warned(said.result, "A limit is open for 1 of 4")


def test_a_reading_on_a_fixed_plateau():
    found = after(SIGMOID | {"fixed": {"bottom": 0, "top": 2.4}}, ELISA, observed=[0, 2.4])["it"]
    assert found.tables["predictions"]["estimate"].to_list() == [0, None]


def test_a_curve_that_turns_is_refused_and_one_that_turns_later_is_followed_only_so_far():
    hump = BIRDS.with_columns(y=pl.col("y") - (pl.col("x") - 9) ** 2)
    assert "turns near 9.1" in after(QUADRATIC, hump, observed=3)["it"].error
    assert row(after(QUADRATIC, BIRDS, observed=50)["it"], "predictions")["off_curve"] == "above"


def test_a_plate_pools_the_rows_of_each_unknown():
    plate = {"450": [0.5, 1.2, 0.54, None, 3.0], "n": ["S10", "S2", "S10", "S2", "S1"]}
    found = after(SIGMOID, ELISA, plate, observed=450, unknown="n")["it"]
    inline = after(SIGMOID, ELISA, observed=[[0.5, 0.54], 1.2, "3.0"])["it"].tables["predictions"]
    assert found.tables["predictions"].drop("unknown").equals(inline) and warned(found, "1 of 5 rows")
    assert found.tables["predictions"]["unknown"].to_list() == ["S10", "S2", "S1"]
    assert after(SIGMOID, ELISA, plate, observed=450)["it"].tables["predictions"]["line"].to_list() == [1, 2, 3, 5]


def test_each_reading_is_read_from_its_own_plate():
    standards = pl.concat([ELISA.with_columns(plate=1), ELISA.with_columns(pl.col("x") * 2, plate=2)])
    fit, plate = SIGMOID | {"by": "plate", "weights": "w"}, {"od": [0.5] * 3, "plate": [2, 1, 3], "w": [2] * 3}
    found = after(fit, standards, plate, observed="od", by="plate", weights="w")["it"]
    first, second = rows(found, "predictions")
    assert second["upper"] == approx(2 * first["upper"]) and warned(found, "plate = 3", "no curve")


def test_the_headline_sums_up_a_plate(monkeypatch):
    monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")
    said = told("inverse_predict", ELISA.with_columns(od=pl.col("y") * 2), SIGMOID, observed=0.5)
    assert said.headline.endswith("y of 0.5 can be read from the curve: x is estimated at 1.13, 95% CI [0.99, 1.27].")
    steps = {
        "fit": {"data": "d", **SIGMOID},
        "it": {"type": "inverse_predict", "fit": "fit", "data": "p", "observed": "od"},
    }
    page = run({"steps": steps}, {"d": ELISA, "p": {"od": [0.5, 1.2, 3]}}).to_html()
    assert "Of 3 unknowns, 2 can be read from the curve: the lowest estimate of x is 1.13," in page


@pytest.mark.parametrize(
    ("fit", "options", "cause"),
    [
        (LINE | {"predictors": ["x", "w"]}, {"observed": 1}, "one numeric predictor"),
        (LINE | {"standard_errors": "robust"}, {"observed": 1}, "how widely a reading scatters"),
        (LINE | {"weights": "w"}, {"observed": 1}, "each reading needs a weight"),
        (LINE | {"weights": "w"}, {"observed": [1, 2, 3], "weights": [1, 2]}, "each of the 3 unknowns"),
        (LINE, {"observed": 1, "weights": 2}, "for a weighted fit"),
        (LINE, {"observed": "y"}, "If it is a column, add `data:`"),
        (LINE, {"observed": 1, "unknown": "y"}, "names a column of `data`"),
        (LINE, {"data": "d", "observed": [1, 2]}, "name one column"),
        (LINE, {"data": "d", "observed": "od"}, "no column 'od'"),
        (LINE | {"by": "w"}, {"data": "d", "observed": "y"}, r"Write `by: \[w\]`"),
        (LINE, {"data": "d", "observed": "y", "by": "w"}, "one curve for all"),
    ],
)
def test_refusals(fit, options, cause):
    with pytest.raises(InputError, match=cause):
        after(fit, BIRDS, **options)


def test_a_line_that_may_be_flat_reads_nothing():
    data = {"x": [1, 2, 3, 4], "y": [2, 5, 1, 4]}
    assert told("inverse_predict", data, LINE, observed=[2, 3]).headline.startswith("The line pins down neither")


def test_an_unknown_is_read_alike_alone_and_among_many():
    readings = np.linspace(0.1, 1.6, 600).tolist()
    alone, many = (after(SIGMOID, ELISA, observed=each)["it"] for each in (readings[:1], readings))
    first, second = (pick(rows(each, "predictions")[0], "estimate", "lower", "upper") for each in (alone, many))
    assert first == approx(second, rel=1e-12)
