import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import special

from sentences import told
from support import case_data, pick, refusal, results, rng, row, step, warned

KIND = "logistic_regression"
X, Z = rng().normal(size=(2, 240))
G = np.array(list("pqr"))[np.arange(240) % 3]
Y = (rng(1).uniform(size=240) < special.expit(X)).astype(int)
DATA, MODEL = {"x": X, "z": Z, "g": G, "y": Y}, {"response": "y", "predictors": "x"}
BIRTHS = {"response": "low", "predictors": ["lwt", "smoke", ["lwt", "smoke"], "race"], "factors": ["smoke", "race"]}


def test_the_three_layouts_agree():
    cases = pl.DataFrame({"y": Y, "x": X.round(), "g": G})
    totals = cases.group_by("x", "g", maintain_order=True).agg(pl.sum("y"), pl.len())
    counted = cases.group_by("y", "x", "g", maintain_order=True).len()
    nobody = pl.DataFrame([(1, 9.0, "unseen", 0)], counted.schema, orient="row")
    model = {"response": "y", "predictors": ["x", "g"]}
    single = step(KIND, cases, **model).tables
    for other in (step(KIND, totals, trials="len", **model), step(KIND, counted.vstack(nobody), count="len", **model)):
        for table in ("coefficients", "terms", "marginal_effects"):
            assert_frame_equal(other.tables[table], single[table], rel_tol=1e-6)
        shared = ("n", "events", "statistic", "auc")
        assert pick(row(other, "fit"), *shared) == pytest.approx(single["fit"][shared].row(0))


def test_one_binary_predictor_gives_the_odds_ratio_of_contingency():
    table = step("contingency", observed=[[10, 14], [3, 27]])
    found = step(KIND, {"g": ["a", "b"], "y": [14, 27], "n": [24, 30]}, response="y", trials="n", predictors="g")
    ratio = row(found, "coefficients", term="g=b")["odds_ratio"]
    assert ratio == pytest.approx(row(table, "association", name="odds_ratio")["estimate"])
    effect = pick(row(found, "marginal_effects"), "estimate", "std_error")
    assert effect == pytest.approx([27 / 30 - 14 / 24, np.sqrt(14 * 10 / 24**3 + 27 * 3 / 30**3)])


def test_terms_and_predictions_under_an_interaction():
    """From R 4.2: drop1(test = "LRT") and predict(se.fit = TRUE)."""
    steps = {
        "fit": {"type": KIND, "data": "d", **BIRTHS},
        "at": {"type": "predict", "fit": "fit", "at": [{"lwt": 120, "smoke": 1, "race": 2}]},
    }
    found = results(steps, case_data("births")).steps
    tests = dict(found["fit"].tables["terms"]["term", "statistic"].rows())
    assert tests == pytest.approx({"lwt:smoke": 0.918136121, "race": 8.275335678})
    predicted = pick(row(found["at"], "predictions"), "estimate", "lower", "upper", "std_error")
    assert predicted == pytest.approx([0.6509085766, 0.4138645428, 0.8311897621, 0.1125774934])


def test_marginal_effects_go_through_an_interaction():
    """Against the definition, with the delta method by finite differences."""
    found = step(KIND, {"x": X, "b": G == "p", "y": Y}, response="y", predictors=["x", "b", ["x", "b"]])
    best, b = found.tables["coefficients"]["estimate"].to_numpy(), (G == "p") * 1.0

    def columns(x, b):
        return np.column_stack([np.ones(240), x, b, x * b])

    def effects(coefficients):
        def mean(x, b):
            return special.expit(columns(x, b) @ coefficients).mean()

        return np.array([(mean(X + 1e-4, b) - mean(X - 1e-4, b)) / 2e-4, mean(X, b**0) - mean(X, b * 0)])

    p, design = special.expit(columns(X, b) @ best), columns(X, b)
    gradient = np.array([(effects(best + move) - effects(best - move)) / 2e-4 for move in 1e-4 * np.eye(4)])
    variances = np.diag(gradient.T @ np.linalg.solve(design.T * (p * (1 - p)) @ design, gradient))
    table = found.tables["marginal_effects"]
    assert table["estimate"].to_list() == pytest.approx(effects(best), rel=1e-6)
    assert table["std_error"].to_list() == pytest.approx(np.sqrt(variances), rel=1e-5)


def test_the_sentences_name_the_event_and_the_reference():
    data = {"died": ["no", "yes"] * 2, "arm": ["drug", "drug", "placebo", "placebo"], "n": [80, 20, 60, 40]}
    said = told(KIND, data, response="died", count="n", predictors="arm", trivial={"arm": 1.25})
    assert said.headline.startswith("The odds of died = yes are higher with arm = placebo than with arm = drug.")
    assert "The odds ratio of died = yes for arm = placebo against arm = drug is 2.67, 95% CI" in said.headline
    assert "Verdict: important" in said.headline and "ratios of 0.80 to 1.25" in said.text
    assert (
        "averages 40.0% with arm = placebo and 20.0% with arm = drug, a difference of 20.0 percentage" in said.headline
    )
    assert "risk" not in said.headline + said.text + said.method and not said.result.warnings
    turned = told(KIND, data, response="died", event="no", count="n", predictors="arm").headline
    assert "died = no for arm = placebo against arm = drug is 0.375" in turned and "difference of −20.0" in turned


def shares(events, **columns):
    return {"y": events, "n": [100] * len(events), **columns}


@pytest.mark.parametrize(
    ("data", "predictors", "opening"),
    [
        (
            shares([50, 20, 80, 25], g=list("pqrs")),
            "g",
            "The odds of y are lower with g = q or s than with g = p, and ",
        ),
        (shares([50, 39, 61], g=list("pqr")), "g", "The odds of y are unequal among the levels of g."),
        (shares([50, 48, 52], g=list("pqr")), "g", "The data do not establish a relation between the odds of y and g."),
        # One level stands out, but not the factor.
        (shares([50, 65, *[57] * 6], g=list("pqrstuvw")), "g", "The odds ratio of y for g = q"),
        (
            shares([50, 50, 20, 80], g=list("pqpq"), h=list("aabb")),
            ["g", "h", ["g", "h"]],
            "The odds ratio of y for g depends on h.",
        ),
        (
            shares([20, 50, 22, 51], g=list("pqpq"), h=list("aabb")),
            ["g", "h", ["g", "h"]],
            "The data do not establish that the odds ratio of y for g depends on h.",
        ),
    ],
)
def test_the_headline_opens_with_what_is_established(data, predictors, opening):
    assert told(KIND, data, response="y", trials="n", predictors=predictors).headline.startswith(opening)


def test_a_number_that_codes_two_groups_gives_their_difference_and_not_a_slope():
    said = told(KIND, shares([5, 95], sex=[1, 2]), response="y", trials="n", predictors="sex")
    effect = pick(row(said.result, "marginal_effects", term="sex"), "estimate", "std_error")
    assert effect == pytest.approx([0.9, np.sqrt(2 * 0.05 * 0.95 / 100)])
    assert "95.0% with sex = 2 and 5.0% with sex = 1" in said.headline and "rise" not in said.headline
    model = {"response": "y", "predictors": ["x", "b", ["x", "b"]]}
    coded, named = (step(KIND, DATA | {"b": (Z > 0) + 1}, **model, factors=each) for each in ([], ["b"]))
    assert_frame_equal(*(each.tables["marginal_effects"].drop("term") for each in (coded, named)), rel_tol=1e-6)


def test_a_predictor_and_its_square_are_told_as_one_curve():
    data = DATA | {"square": (X**2).round(5), "y": rng(1).uniform(size=240) < special.expit(X + X**2 - 1)}
    said = told(KIND, data, response="y", predictors=["x", "square", "z"])
    assert "Together x and square describe a curve" in said.headline and "at greater" not in said.headline
    assert "per unit of x" not in said.text and "per unit of z" in said.text


def test_a_main_effect_in_an_interaction_says_where_it_holds():
    text = told(KIND, case_data("births"), **BIRTHS).text
    assert "rise in lwt where smoke is 0 is" in text and "against smoke = 0 where lwt is 0 is" in text
    assert "ratio of odds ratios of low = 1 for the interaction of lwt (per unit) and smoke (1 against 0)" in text
    assert "for race = 2 against race = 1 is" in text


def test_a_ratio_beyond_printing_is_given_as_its_logarithm():
    said = told(KIND, DATA | {"x": X * 1e-9}, **MODEL)
    assert "logarithm of the odds ratio" in said.headline and "percentage" not in said.headline
    assert warned(said.result, "rescale") and row(said.result, "coefficients", term="x")["odds_ratio"] is None


@pytest.mark.parametrize(
    ("y", "named"),
    [
        (X > 0, "'x' separates the outcomes in some or all rows (every row with x above"),
        (Y * (G != "p"), "'g' separates the outcomes in some or all rows (no row with g = p has y = 1)"),
        (X + Z > 0, "'z' and 'x' separate the outcomes"),
    ],
)
def test_separation_names_its_predictors_and_firth_is_the_way_out(y, named):
    model = {"response": "y", "predictors": ["z", "g", "x"]}
    message = refusal(KIND, DATA | {"y": y * 1}, **model)
    assert named in message and "`method: firth`" in message
    found, headline, *_ = told(KIND, DATA | {"y": y * 1}, method="firth", **model)
    assert "comes from Firth’s penalty" in headline and "can be much too narrow" in headline
    assert warned(found, named) and not found.tables["coefficients"]["upper"].has_nulls()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"y": Y * 0}, {}, "only one value ('0')"),
        ({"y": Y + (G == "p")}, {"event": 1}, "should have two values but has 3 ('0', '1' and '2')"),
        ({"y": special.expit(Z)}, {}, "add `trials`"),
        ({}, {"event": "yes"}, "has no value 'yes'"),
        ({"y": Y * 3, "n": Y * 0 + 2}, {"trials": "n"}, "'y' is 3, above the 2 trials"),
        ({"y": Y / 2, "n": Y * 0 + 2}, {"trials": "n"}, "0.5 in 'y' is not a whole number"),
        ({"y": Y * 0, "n": Y * 0 + 2}, {"trials": "n"}, "no trial is an event"),
        ({"n": -Y}, {"count": "n"}, "-1 in 'n' is negative"),
        ({"n": Y}, {"count": "n"}, "only one value ('1')"),
        ({"n": Y + 1}, {"trials": "n", "event": 1}, "already the number of events"),
        ({}, {"weights": "z"}, "go under `count`"),
        ({}, {"reference": "q"}, "give the column `levels`"),
        ({}, {"trivial": 1.2}, "name the terms to judge"),
        ({}, {"trivial": {"x": 0.2}}, "should be a ratio above 1"),
        ({}, {"trivial": {"z": 2}}, "not a term of the model"),
        ({"z": 2 * X}, {"predictors": ["x", "z"]}, "linear combination"),
        ({"x": X.astype(str)}, {"factors": "x"}, "like an ID"),
    ],
)
def test_bad_input(change, options, message):
    assert message in refusal(KIND, DATA | change, **MODEL | options)


def test_traps():
    assert not step(KIND, DATA, **MODEL).warnings
    assert warned(step(KIND, pl.DataFrame(DATA).head(30), response="y", predictors=["z", "g"]), "few events per term")
    named = DATA | {"y": np.array(["control", "case"])[Y]}
    assert warned(step(KIND, named, **MODEL), "y = control was taken as the event")
    assert not step(KIND, named, event="control", **MODEL).warnings
    assert warned(step(KIND, DATA | {"x": np.r_[999, X[1:]]}, **MODEL), "row 1, 'x' is 999")
    assert warned(step(KIND, DATA | {"x": 1000 * X}, trivial={"x": 1.1}, **MODEL), "is for a rise of 1")
    litters = DATA | {"y": rng().binomial(20, rng(1).beta(2, 2, 240)), "n": np.full(240, 20)}
    said = told(KIND, litters, trials="n", **MODEL)
    assert warned(said.result, "overdispersion") and "too narrow" in said.headline
    subjects = DATA | {"subject": np.arange(240) // 8, "y": Z + 2 * np.repeat(X[:30], 8) > 0}
    assert warned(step(KIND, subjects, **MODEL), "same 'subject'")
    assert warned(step(KIND, DATA | {"z": X + Z / 20}, response="y", predictors=["x", "z"]), "collinear")


def test_many_groups_are_compared_by_their_ratios():
    found = step(
        KIND, {"y": np.tile(Y[:30], 42), "x": np.tile(X[:30], 42), "site": np.arange(1260) // 30}, by="site", **MODEL
    )
    assert found.tables["ratios"]["estimate"].equals(found.tables["coefficients"]["odds_ratio"].drop_nulls())
    assert found._details.figures[0].name == "over_groups"


def test_a_u_shape_is_not_called_too_small_to_matter():
    said = told(KIND, DATA | {"y": rng(1).uniform(size=240) < special.expit(X**2 - 1)}, trivial={"x": 2}, **MODEL)
    assert row(said.result, "coefficients", term="x")["verdict"] == "negligible" and warned(said.result, "straight")
    assert "too small to matter" not in said.headline + said.text and "no verdict" in said.headline


def test_a_prediction_is_of_the_named_event():
    fit = {"type": KIND, "event": 0, **MODEL}
    said = told("predict", DATA, fit=fit, at=[2], null_value=0.5)
    assert "predicted probability of y = 0 is ." in said.headline and "z = −" in said.headline
    assert "log odds" in said.method and "a value below 0.5" in said.text
    wrong = results(
        {"fit": fit | {"data": "d"}, "it": {"type": "predict", "fit": "fit", "at": 2, "null_value": 50}}, DATA
    )
    assert "probability between 0 and 1" in wrong.steps["it"].error


def test_a_bound_that_no_ratio_could_pass_is_named():
    data = DATA | {"income": rng(7).normal(3e4, 1e4, 240)}
    found = step(KIND, data, response="y", predictors="income", trivial={"income": 1.1})
    assert row(found, "coefficients", term="income")["verdict"] == "negligible" and warned(found, "even a ratio of 10")


def test_a_ratio_at_a_zero_outside_the_data_is_named():
    model = {"response": "y", "predictors": ["x", "g", ["x", "g"]]}
    assert warned(step(KIND, DATA | {"x": X + 6}, **model), "where 'x' is 0 describe nobody")
    assert not warned(step(KIND, DATA, **model), "describe nobody")


def test_the_headline_gives_the_size_of_what_it_calls_established():
    data = shares([20] * 4 + [50] * 4, g=list("pqrs") * 2, h=list("aaaabbbb"))
    said = told(KIND, data, response="y", trials="n", predictors=["g", "h"])
    assert "for h = b against h = a is 4.00" in said.headline and "more ratio" not in said.headline
