"""The numbers of `mixed_model`. Values marked R are from lmerTest 3.1 and emmeans 1.8, with Satterthwaite's df."""

import numpy as np
import polars as pl
import pytest

from support import case_data, pick, results, rng, row, rows, step

LIMITS = ("estimate", "std_error", "df", "lower", "upper")
SLOPES = [{"group": "Subject", "slopes": ["Days"]}]
MACHINES = {"response": "score", "predictors": ["Machine"], "random": ["Worker", {"group": ["Worker", "Machine"]}]}
TRIAL = {
    "response": "Reaction",
    "predictors": ["Days", "arm", "late", ["Days", "arm"], ["late", "arm"]],
    "factors": ["arm", "late"],
    "random": SLOPES,
}


def trial():
    """The sleep study with made-up factors, less some visits."""
    subject, day = pl.col("Subject"), pl.col("Days")
    return case_data("reaction").with_columns(arm=subject % 3, late=day % 2).filter((subject + day * day) % 7 != 0)


@pytest.fixture(scope="module")
def fitted_trial():
    return step("mixed_model", trial(), **TRIAL)


def near(*values, rel=5e-4):
    return pytest.approx(list(values), rel=rel)


def test_type_3_tests_agree_with_r(fitted_trial):
    wanted = {"Days": (47.8806, 14.4946), "arm": (0.693851, 15.811), "late": (2.80747, 121.9006)}
    wanted |= {"Days:arm": (2.02222, 14.449), "late:arm": (0.404032, 121.56)}
    for term, (f, df) in wanted.items():
        found = row(fitted_trial, "terms", term=term)
        # R pools the df of several contrasts in a basis that depends on the coding.
        assert found["statistic"] == pytest.approx(f, 1e-4)
        assert found["df2"] == pytest.approx(df, 1e-4 if found["df1"] == 1 else 0.01)
    # R, with Days centred.
    assert row(fitted_trial, "terms_at_means")["statistic"] == pytest.approx(0.211626, 1e-4)


def test_marginal_means_and_slopes_agree_with_r(fitted_trial):
    mean = row(fitted_trial, "means", term="arm", level="1")
    assert pick(mean, *LIMITS) == near(303.49846, 15.86922, 15.05, 269.68359, 337.31333)
    cell = row(fitted_trial, "cell_means", cell="1, 2")
    assert pick(cell, *LIMITS) == near(307.51015, 19.18178, 16.39, 266.92418, 348.09612)
    slope = row(fitted_trial, "at_means", term="Days")
    assert pick(slope, *LIMITS) == near(11.314939, 1.635206, 14.49, 7.818965, 14.810914)
    difference = row(fitted_trial, "at_means", term="arm=2")["estimate"]
    assert difference == pytest.approx(306.866467 - 291.556661, 1e-5)


def test_predict_gives_the_population_mean_of_r():
    steps = {
        "fit": {"type": "mixed_model", "data": "d", **TRIAL},
        "it": {"type": "predict", "fit": "fit", "at": {"Days": 12, "arm": 1, "late": 0}},
    }
    found = row(results(steps, trial()).steps["it"], "predictions")
    assert pick(found, *LIMITS) == near(388.63216, 32.89459, 15.66, 318.77613, 458.48819)
    assert found["extrapolation"]


def test_the_order_of_levels_changes_no_test(fitted_trial):
    recoded = step("mixed_model", trial().with_columns(arm=(pl.col("arm") + 1) % 3, late=1 - pl.col("late")), **TRIAL)
    for column in ("statistic", "df2"):
        assert recoded.tables["terms"][column].to_list() == near(*fitted_trial.tables["terms"][column], rel=1e-6)


def test_tukey_pairs_agree_with_r():
    found = step("mixed_model", case_data("machines"), **MACHINES, pairwise="tukey", trivial_difference=2)
    pair = row(found, "pairs", first="A", second="B")
    assert pick(pair, *LIMITS, "p_value") == near(-7.962448, 2.2148, 10.1966, -14.01469, -1.9102, 0.012017, rel=1e-3)
    assert found.tables["pairs"]["verdict"].to_list() == ["real", "important", "inconclusive"]


@pytest.mark.parametrize("procedure", ["dunnett", "holm", "scheffe"])
def test_other_procedures_are_those_of_anova_when_the_groups_do_not_differ(procedure):
    random, arm = rng(), np.tile(["a", "b", "c", "d"], 6)
    noise = random.normal(size=(6, 4))
    data = {"y": (noise - noise.mean(axis=1, keepdims=True)).ravel(), "arm": arm, "g": np.repeat(np.arange(6), 4)}
    options = {"response": "y", "factors": ["arm"], "pairwise": procedure} | (
        {"control": "c"} if procedure == "dunnett" else {}
    )
    mixed, plain = step("mixed_model", data, **options, random="g"), step("anova", data, **options)
    for ours, theirs in zip(rows(mixed, "pairs"), rows(plain, "pairs"), strict=True):
        assert pick(ours, *LIMITS, "p_value") == near(*pick(theirs, *LIMITS, "p_value"), rel=1e-6)


def test_slopes_on_a_factor_agree_with_r():
    options = MACHINES | {"random": [{"group": "Worker", "slopes": ["Machine"]}]}
    found = step("mixed_model", case_data("machines"), **options)
    assert row(found, "fit")["reml_criterion"] == pytest.approx(175.354274, abs=1e-5)
    assert found.tables["variances"]["sd"].to_list() == near(4.117755, 5.971365, 3.711809, 0.935917)
    assert found.tables["variances"]["term"].to_list() == ["(intercept)", "Machine=B", "Machine=C", None]
    assert found.tables["correlations"]["estimate"].to_list() == near(0.417496, -0.374556, 0.314087)
    assert found.tables["coefficients"]["df"].to_list() == near(4.914723, 5.067704, 5.076695)


@pytest.fixture(scope="module")
def sleep_study():
    return step("mixed_model", case_data("reaction"), response="Reaction", predictors="Days", random=SLOPES)


@pytest.mark.parametrize(
    ("scale", "offset", "response_scale", "response_offset"),
    [(1e-6, 0, 1e6, 0), (1e6, 0, 1e-6, 0), (1, 1e6, 1, 1e9), (1e100, 0, 1e-100, 0)],
)
def test_units_and_origins_change_no_test(sleep_study, scale, offset, response_scale, response_offset):
    data = case_data("reaction").with_columns(
        pl.col("Days") * float(scale) + offset, pl.col("Reaction") * response_scale + response_offset
    )
    found = step("mixed_model", data, response="Reaction", predictors="Days", random=SLOPES)
    test = ("statistic", "df2", "p_value")
    assert pick(row(found, "terms"), *test) == near(*pick(row(sleep_study, "terms"), *test), rel=1e-6)
    ours, theirs = (pick(row(each, "variances", term="Days"), "sd", "lower", "upper") for each in (found, sleep_study))
    assert [each * scale / response_scale for each in ours] == near(*theirs, rel=1e-5)


def test_r_squared_follows_its_definition(sleep_study):
    """Johnson (2014), with the variances that lme4 gives."""
    day = case_data("reaction")["Days"].to_numpy()
    fixed, residual = 10.467286**2 * day.var(ddof=1), 654.941
    random = (612.09 + 2 * 9.6043 * day + 35.0717 * day**2).mean()
    total, fit = fixed + random + residual, row(sleep_study, "fit")
    assert pick(fit, "marginal_r_squared", "conditional_r_squared") == near(fixed / total, 1 - residual / total)
    assert row(sleep_study, "groups")["share"] == pytest.approx(random / (random + residual), 1e-4)
    assert fit["intraclass"] is None and row(sleep_study, "terms")["df2"] == 17


def test_a_random_intercept_gives_the_estimate_of_intraclass():
    data = case_data("penicillin")
    mixed = row(step("mixed_model", data, response="diameter", random="sample"), "fit")
    exact = row(step("intraclass", data, response="diameter", group="sample"), "estimates", name="mean_squares")
    assert mixed["intraclass"] == pytest.approx(exact["estimate"], 1e-8)
    assert mixed["intraclass_lower"] < mixed["intraclass"] < mixed["intraclass_upper"]


def test_numeric_predictors_can_be_part_of_a_group_and_interactions_can_be_slopes():
    random, (subject, a, b, _) = rng(4), (each.ravel() for each in np.indices((10, 2, 2, 3)))
    cell = subject * 4 + a * 2 + b
    data = {"y": 2 * random.normal(size=40)[cell] + random.normal(size=120), "s": subject, "a": a, "b": b}
    terms = ["a", "b", ["a", "b"]]
    found = step("mixed_model", data, response="y", predictors=terms, random=[{"group": ["s", "a", "b"]}])
    assert row(found, "groups")["levels"] == 40 and row(found, "terms", term="a:b")["df2"] == 36
    found = step("mixed_model", data, response="y", predictors=terms, random=[{"group": "s", "slopes": terms}])
    assert row(found, "variances", term="a:b")["sd"] > 0


def test_figures_stay_small():
    random, subject = rng(), np.repeat(np.arange(300), 40)
    x = random.normal(size=len(subject))
    data = {"y": random.normal(size=300)[subject] + x + random.normal(size=len(x)), "x": x, "subject": subject}
    figures = step("mixed_model", data, response="y", predictors="x", random="subject")._details.figures
    assert [figure.name for figure in figures[:3]] == ["subjects", "variances", "ranked_effects"]
    assert max(len(figure.model_dump_json()) for figure in figures) < 60_000


def test_a_balanced_design_gives_the_f_of_repeated_anova():
    random, (subject, a, b) = rng(7), (each.ravel() for each in np.indices((12, 3, 2)))
    own = [2 * random.normal(size=codes.max() + 1)[codes] for codes in (subject, subject * 3 + a, subject * 2 + b)]
    data = {"y": 2 * own[0] + own[1] + own[2] + random.normal(size=72), "s": subject, "a": a, "b": b, "g": subject % 3}
    repeated = step(
        "repeated_anova", data, response="y", subject="s", within=["a", "b"], between="g", correction="none"
    )
    terms = [row["term"].split(":") for row in rows(repeated, "anova")]
    strata = ["s", {"group": ["s", "a"]}, {"group": ["s", "b"]}]
    mixed = step("mixed_model", data, response="y", predictors=terms, factors=["a", "b", "g"], random=strata)
    assert len(terms) == 7
    for ours, theirs in zip(rows(mixed, "terms"), rows(repeated, "anova"), strict=True):
        test = ("statistic", "df1", "df2", "p_value")
        assert pick(ours, *test) == near(*pick(theirs, *test), rel=1e-6)
