"""The `meta_analysis` step. The data are made up, but for `stroke`."""

import numpy as np
import pytest
from pytest import approx

from count_support import alarms
from sentences import told
from statspec.pipelines import InputError
from support import case_data, pick, refusal, results, rng, row, step, warned

EVENTS = {"first": {"events": "a", "n": "n1"}, "second": {"events": "c", "n": "n2"}}
RISKS = {"measure": "risk_ratio", **EVENTS}
STAYS = {"first": {"mean": "m1i", "sd": "sd1i", "n": "n1i"}, "second": {"mean": "m2i", "sd": "sd2i", "n": "n2i"}}
SPARSE = {"a": [0, 12, 5, 0, 20], "n1": [20, 50, 40, 15, 20], "c": [9, 10, 21, 0, 14], "n2": [22, 48, 41, 30, 19]}
CORRELATIONS = {"r": [0.1, 0.55, 0.32, -0.08, 0.4], "n": [50, 31, 120, 44, 12]}


def generic(estimates, errors):
    return {"estimate": np.asarray(estimates, float), "std_error": np.broadcast_to(errors, len(estimates)) * 1.0}


# From metafor 3.8: the average with its limits, the upper prediction limit, the common effect with its lower limit,
# τ², and the upper limit of I².
METAFOR = {
    "odds_ratio": [
        0.6084227758,
        0.03675147948,
        10.07247271,
        204.0212442,
        0.5212707192,
        0.2654100719,
        3.364790058,
        0.982886868,
    ],
    "risk_ratio": [
        0.6275133214,
        0.1438309579,
        2.737748357,
        11.79988095,
        1.125896495,
        0.8786754768,
        0.8352598403,
        0.9887133692,
    ],
    "correlation": [
        0.2474674142,
        -0.08237487976,
        0.5284472806,
        0.7301776553,
        0.2482522822,
        0.1268708254,
        0.04476793427,
        0.960390324,
    ],
    "mean_difference": [
        -15.10602747,
        -36.31874908,
        6.106694136,
        48.85248752,
        -3.463612628,
        -4.962647024,
        684.6461519,
        0.9975431825,
    ],
}


@pytest.mark.parametrize("measure", METAFOR)
def test_against_metafor(measure):
    forms = {"correlation": (CORRELATIONS, {}), "mean_difference": (case_data("stroke"), STAYS)}
    data, options = forms.get(measure, (SPARSE, EVENTS))
    random, fixed = (step("meta_analysis", data, measure=measure, model=m, **options) for m in ("random", "fixed"))
    assert [
        *pick(row(random, "pooled"), "estimate", "lower", "upper", "prediction_upper"),
        *pick(row(fixed, "pooled"), "estimate", "lower"),
        *pick(row(random, "heterogeneity"), "tau_squared", "i_squared_upper"),
    ] == approx(METAFOR[measure])
    assert random.tables["studies"]["weight"].sum() == approx(1)


def test_zero_cells_are_named():
    found = told("meta_analysis", {"trial": list("pqrst"), **SPARSE}, **RISKS)
    assert found.result.tables["studies"]["corrected"].to_list() == [True, False, False, True, True]
    assert warned(found.result, "0.5 was added", "'p', 's' and 't'") and warned(found.result, "both arms of 's'")
    assert "In 3 studies with an empty cell, 0.5 was added" in found.text


@pytest.mark.parametrize(("data", "options"), [(SPARSE, RISKS), (CORRELATIONS, {"measure": "correlation"})])
def test_the_equivalence_test_matches_the_interval_on_the_measures_own_scale(data, options):
    lower, upper = pick(row(step("meta_analysis", data, confidence=0.9, **options), "pooled"), "lower", "upper")
    for bound in (lower, 1 / lower) if data is SPARSE else (upper,):
        assert row(step("meta_analysis", data, trivial=bound, **options), "pooled")["p_below_trivial"] == approx(0.05)


def test_the_sentences_name_the_direction_and_the_arms():
    found = told(
        "meta_analysis",
        case_data("bcg"),
        measure="risk_ratio",
        trivial=1.1,
        first={"events": "cases_vaccinated", "n": "vaccinated"},
        second={"events": "cases_control", "n": "control"},
    )
    assert found.headline.startswith(
        "On average across 13 studies, the risk is lower for cases_vaccinated than for cases_control: "
        "the average risk ratio, cases_vaccinated against cases_control, is 0.489, 95% CI "
        "[0.330, 0.726]; t(12) = −3.95, p = .002. The 95% prediction interval for a new study is 0.136 to 1.76."
    )
    assert "a lower risk for cases_vaccinated than for cases_control" in found.text and not found.result.warnings
    assert "prediction interval includes 1" in found.text and "important" in found.headline


def test_a_small_average_of_effects_that_vary():
    data = generic(np.tile([-1, 1], 100), 0.1)
    random, fixed = (told("meta_analysis", data, trivial=0.3, model=model) for model in ("random", "fixed"))
    assert "do not establish an effect" in random.headline and "in some settings it may matter" in random.headline
    assert fixed.headline.startswith("The 200 studies disagree too much")
    assert "gets no verdict" in fixed.headline and "too small" not in fixed.headline + fixed.text
    assert warned(fixed.result, "`model: random`") and "prediction" not in fixed.headline


def test_narrow_limits_are_an_alarm_only_where_they_matter():
    close, usual = (step("meta_analysis", generic(2 + spread * np.linspace(-1, 1, 20), 1)) for spread in (0.1, 1.3))
    assert warned(close, "narrower") and alarms(close) and warned(usual, "narrower") and not alarms(usual)


def test_two_studies():
    found = told(
        "meta_analysis", {"a": [0, 30], "n1": [400, 40], "c": [50, 1], "n2": [60, 500]}, confidence=0.999, **RISKS
    )
    assert warned(found.result, "Two studies") and "[0, ∞]" in found.headline


def test_the_forest_keeps_the_pooled_effect_however_many_studies():
    found = step("meta_analysis", generic(rng().normal(size=3000), 0.5))
    (forest, funnel), pooled = found._details.figures, row(found, "pooled")
    assert forest.cut_from == 3000 and len(forest.y.ticks) == 42 and funnel.layers[-1].kind == "density"
    assert [layer.lower for layer in forest.layers[-2:]] == [[pooled["lower"]], [pooled["prediction_lower"]]]


def test_a_study_that_is_spelt_like_a_labelled_column_keeps_its_name(tmp_path):
    data = {"who": ["age", "other", "third"]} | generic([0.1, 0.5, 0.2], 0.1)
    results({"it": {"type": "meta_analysis", "data": "d"}}, data, labels={"age": "Lifetime"}).write(tmp_path, ["md"])
    forest = (tmp_path / "figures" / "it.forest.svg").read_text(encoding="utf-8")
    assert "other" in forest and "Lifetime" not in forest


def test_pooling_the_groups_of_another_step():
    random = rng()
    data = {"site": np.repeat(list("abcde"), 30), "x": (x := random.normal(size=150)), "y": x + random.normal(size=150)}
    pool = {"type": "meta_analysis", "data": "lines.coefficients"}
    found = results(
        {
            "lines": {"type": "regression", "data": "d", "response": "y", "predictors": ["x"], "by": ["site"]},
            "r": {"type": "correlation", "data": "d", "columns": ["x", "y"], "by": ["site"]},
            "slopes": {"type": "transform", "data": "lines.coefficients", "filter": "term == 'x'"},
            "mixed_up": pool,
            "each": pool | {"by": ["term"]},
            "one": pool | {"data": "slopes"},
            "z": pool | {"data": "r.correlations", "measure": "correlation", "r": "estimate"},
        },
        data,
    ).steps
    assert "not one for each study" in found["mixed_up"].error and "`by: [term]`" in found["mixed_up"].error
    assert row(found["each"], "pooled", term="x")["lower"] == row(found["one"], "pooled")["lower"]
    assert all(found[name].tables["studies"]["study"].to_list() == list("abcde") for name in ("one", "z"))


@pytest.mark.parametrize(
    ("model", "ratios"),
    [
        ({"type": "logistic_regression", "response": "y"}, "odds ratios"),
        ({"type": "count_regression", "response": "y"}, "rate ratios"),
        ({"type": "cox_regression", "time": "t", "status": "y"}, "hazard ratios"),
    ],
)
@pytest.mark.parametrize("trivial", [None, 1.1])
def test_pooled_coefficients_of_ratio_models_are_said_to_be_logarithms(model, ratios, trivial):
    x, t, y = rng().uniform(size=(3, 150))
    steps = {
        "fits": model | {"data": "d", "predictors": ["x"], "by": ["site"]},
        "it": {"type": "meta_analysis", "data": "fits.coefficients", "by": ["term"], "trivial": trivial},
    }
    found = results(steps, {"site": np.repeat(list("abc"), 50), "x": x, "t": t, "y": y.round()}).steps["it"]
    assert warned(found, f"logarithms of {ratios}")
    assert bool(warned(found, "`trivial: 1.1` is on that scale")) == bool(trivial)


def test_ratios_are_not_taken_for_differences():
    ratios = np.array([0.8, 0.6, 0.9])
    assert warned(step("meta_analysis", {"HR": ratios, "se": [0.1] * 3}, estimate="HR", std_error="se"), "`ln(HR)`")
    assert warned(
        step("meta_analysis", generic(ratios, 0.2) | {"lower": ratios / 1.5, "upper": ratios * 1.5}), "ratios"
    )
    assert not warned(
        step("meta_analysis", generic(ratios, 0.2) | {"lower": ratios - 0.4, "upper": ratios + 0.4}), "ratios"
    )
    assert not warned(step("meta_analysis", {"log_or": ratios, "std_error": ratios}, estimate="log_or"), "ratios")
    steps = {
        "it": {"type": "meta_analysis", "data": "d", **RISKS},
        "again": {"type": "meta_analysis", "data": "it.studies"},
    }
    with pytest.raises(InputError, match="different scales"):
        results(steps, SPARSE)


def test_labels_may_repeat_or_be_missing_and_arms_may_share_their_size():
    options = RISKS | {"second": {"events": "c", "n": "n1"}, "label": "who"}
    found = step("meta_analysis", SPARSE | {"who": ["p", "p", None, "q", "r"]}, **options)
    assert found.tables["studies"]["study"][2] == "row 3" and warned(found, "Several rows have the label 'p'")


FLAT = {"m1i": [1, 2], "sd1i": [1, 0], "n1i": [5, 5], "m2i": [0, 0], "sd2i": [1, 0], "n2i": [5, 5]}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (generic([1], 1), {}, "only one study"),
        (generic([1, 2], [1, 0]), {}, "row 2: 0 in 'std_error' is no standard error"),
        (generic([1, 2], [1, 1e-200]), {}, "too close to zero"),
        (generic([1, 1], [1, 2]), {}, "use `model: fixed`"),
        (generic([1, 2], 1), {"r": "estimate"}, "belongs to another"),
        (SPARSE | {"a": [21, 12, 5, 0, 20]}, RISKS, "row 1: 21 in 'a' is more than the arm's size in 'n1'"),
        (SPARSE | {"a": [0.1] * 5}, RISKS, "not percentages"),
        (SPARSE | {"a": [0] * 5, "c": [0] * 5}, RISKS, "no ratio to pool"),
        (SPARSE, EVENTS, "Add `measure:`"),
        (SPARSE, EVENTS | {"measure": "hedges_g"}, "write `first: {mean: COLUMN, sd: COLUMN, n: COLUMN}`"),
        (SPARSE, RISKS | {"second": None}, "Add `second:`"),
        (SPARSE, RISKS | {"second": EVENTS["first"]}, "already used"),
        (SPARSE, RISKS | {"trivial": 1}, "other than 1"),
        (FLAT, STAYS | {"measure": "hedges_g"}, "has no variance"),
        (FLAT | {"n1i": [5, 1]}, STAYS | {"measure": "hedges_g"}, "too few to have a standard deviation"),
        ({"r": [0.2, -1], "n": [9, 9]}, {"measure": "correlation"}, "strictly between -1 and 1"),
        ({"r": [0.2, 0.3], "n": [9, 3]}, {"measure": "correlation"}, "more than 3"),
        (CORRELATIONS, {"measure": "correlation", "trivial": 1.5}, "lies below 1"),
    ],
)
def test_bad_input(data, options, message):
    assert message in refusal("meta_analysis", data, **options)
