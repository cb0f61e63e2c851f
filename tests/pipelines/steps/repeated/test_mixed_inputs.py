"""What `mixed_model` refuses, what it warns of, and what its sentences say. The data are made up unless named."""

import re

import numpy as np
import polars as pl
import pytest
import yaml

from sentences import told
from statspec.pipelines import run
from statspec.stats.repeated import reml
from support import case_data, pick, problems, refusal, rng, row, step, warned, write


def visits(seed=0, slope_sd=0.0):
    """Twelve subjects, six in each arm, seen on four days."""
    random, (subject, day) = rng(seed), (each.ravel() for each in np.indices((12, 4)))
    own = random.normal(size=(2, 12))[:, subject]
    y = 3 * own[0] + (1 + slope_sd * own[1]) * day + random.normal(size=48)
    arm = np.where(subject < 6, "control", "drug")
    columns = {"y": y, "subject": subject, "day": day, "arm": arm, "age": 30 + subject % 5, "row": np.arange(48)}
    return pl.DataFrame(columns).with_columns(site=pl.lit("north"), name=pl.format("s{}", "subject"))


def advice(message):
    return [yaml.safe_load(line) for line in re.findall(r"`(random: [^`]*)`", message)]


def slopes(*columns, group="subject"):
    return [{"group": group, "slopes": list(columns)}]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"random": ["subject", "site"]}, "'site' has only one level ('north')"),
        ({"random": ["subject", "row"]}, "one row for each of its 48 levels"),
        ({"random": slopes("age")}, "'age' is constant within each level of 'subject'"),
        ({"random": slopes("day", "arm")}, "'arm' is constant within each level"),
        ({"random": slopes("day"), "factors": ["day"]}, "48 random effects (4 for each of 12 levels) and only 48 rows"),
        ({"random": ["(1 + day | subject)"]}, "formulas are not read"),
        ({"random": ["arm/subject"]}, "`random: [arm, {group: [arm, subject]}]`"),
    ],
)
def test_a_refusal_gives_a_line_that_works(options, words):
    options = {"response": "y", "predictors": ["day"]} | options
    message = refusal("mixed_model", visits(), **options)
    assert words in message
    step("mixed_model", visits(), **options | advice(message)[0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"random": []}, "at least 1"),
        ({"random": ["subjct"]}, "Did you mean 'subject'"),
        ({"random": [["arm", "subject"]]}, "write `{group: [arm, subject]}`"),
        ({"random": [{"group": "subject", "slope": "day"}]}, "Did you mean 'slopes'"),
        ({"random": ["subject", *slopes("day")]}, "'subject' is listed twice"),
        ({"random": ["subject", "name"]}, "group the rows in the same way"),
        ({"random": ["y"]}, "already used as `response`"),
        ({"random": slopes("subject")}, "no slope there"),
        ({"factors": ["subject"]}, "also a fixed factor"),
        ({"predictors": ["name"]}, "already account for every difference"),
        ({"predictors": ["arm", "name"]}, "Move 'name' to `random`"),
        ({"pairwise": "tukey"}, "no predictor has levels"),
        ({"predictors": ["arm"], "pairwise": "dunnett", "control": "drgu"}, "Did you mean 'drug'"),
        ({"predictors": ["arm"], "trivial_difference": 1}, "Add `pairwise:`"),
        ({"trivial": {"dya": 1}}, "not a term of the model"),
        ({"predictors": [], "trivial": {"day": 1}}, "needs `predictors`"),
        ({"response": "age"}, "no residual variance"),
        ({"response": "row", "predictors": ["day", "subject"]}, "fit the response perfectly"),
    ],
)
def test_refusals(options, words):
    options = {"response": "y", "predictors": ["day"], "random": ["subject"]} | options
    assert words in refusal("mixed_model", visits(), **options)


def test_an_empty_cell_and_slopes_that_repeat_each_other():
    options = {"response": "y", "predictors": ["arm", "age", ["arm", "age"]], "factors": "age", "random": "subject"}
    assert "only 9 of the 10 combinations" in refusal(
        "mixed_model", visits().filter(pl.col("row") // 4 != 3), **options
    )
    data = visits().with_columns(hour=24 * pl.col("day"))
    assert "depend on each other" in refusal("mixed_model", data, response="y", random=slopes("day", "hour"))


def test_slopes_on_a_factor_beside_its_cells_cannot_be_told_apart():
    random = [*slopes("Machine", group="Worker"), {"group": ["Worker", "Machine"]}]
    message = refusal("mixed_model", case_data("machines"), response="score", predictors="Machine", random=random)
    assert "'Worker:Machine' and 'Worker' cannot be told apart" in message


def test_no_convergence_fails_the_step(monkeypatch):
    monkeypatch.setattr(reml, "_ROUNDS", 0)
    assert "did not converge" in refusal("mixed_model", visits(), response="y", random="subject")


def follow(found, data, options, which=0):
    """The result of pasting a line of the only warning."""
    (warning,) = found.warnings
    return step("mixed_model", data, **options | advice(warning)[which])


@pytest.mark.parametrize("coded", [pl.col("arm"), (pl.col("arm") == "drug").cast(int)])
def test_ids_that_restart_in_each_arm(coded):
    data = visits().with_columns(subject=pl.col("subject") % 6, diet=coded)
    options = {"response": "y", "predictors": ["day", "diet"], "random": ["subject"]}
    found = step("mixed_model", data, **options)
    restart = next(each for each in found.warnings if "restart in each 'diet'" in each)
    mended = step("mixed_model", data, **options | advice(restart)[0])
    assert row(mended, "groups")["levels"] == 12 and row(mended, "terms", term="diet")["df2"] == 10


def test_a_restart_that_the_residuals_do_not_show_is_asked_about_by_name():
    data = visits().with_columns(subject=pl.col("subject") % 6, y=pl.Series(rng(1).normal(size=48)))
    assert warned(step("mixed_model", data, response="y", predictors="arm", random="subject"), "restart in each 'arm'")


@pytest.mark.parametrize(("random", "offer"), [(["batch", "cask"], 0), (["cask", "batch"], 1)])
def test_reused_names_ask_whether_nesting_was_meant(random, offer):
    data, options = case_data("pastes"), {"response": "strength", "random": random}
    found = step("mixed_model", data, **options)
    assert warned(found, "Was nesting meant?")
    assert row(follow(found, data, options, offer), "fit")["reml_criterion"] == pytest.approx(246.990746)


def test_slopes_that_differ_are_named():
    data, options = visits(slope_sd=2), {"response": "y", "predictors": ["day"], "random": ["subject"]}
    found = step("mixed_model", data, **options)
    assert warned(found, "effect of 'day' differs") and not follow(found, data, options).warnings


def test_a_slope_without_its_fixed_effect_is_named():
    assert warned(step("mixed_model", visits(slope_sd=2), response="y", random=slopes("day")), "is no predictor")


def test_a_singular_intercept():
    found = told("mixed_model", case_data("dyestuff"), response="Yield", random="Batch")
    batch = row(found.result, "variances", group="Batch")
    assert pick(batch, "sd", "lower") == [0, 0] and batch["upper"] > 2 and row(found.result, "fit")["singular"]
    assert warned(found.result, "singular", "exactly 0", "drop it") and "singular" in found.text


def test_a_singular_slope_has_a_correlation_of_exactly_one_and_says_what_to_drop():
    # The subjects' lines fan out from one point, so each slope follows from its intercept.
    bumps = pl.col("day").replace_strict([0, 1, 2, 3], [1, -3, 3, -1]) * (pl.col("age") - 32.5) / 4
    data = visits().with_columns(y=pl.col("subject") * (1 + pl.col("day") / 50) + bumps)
    options = {"response": "y", "predictors": ["day"], "random": slopes("day")}
    found = step("mixed_model", data, **options)
    assert abs(row(found, "correlations")["estimate"]) == 1 and warned(found, "singular", "drop the slope on 'day'")
    assert not row(follow(found, data, options), "fit")["singular"]


def test_groups_that_do_not_differ_at_all_have_no_correlation():
    data = visits().with_columns(y=pl.col("day").replace_strict([0, 1, 2, 3], [1, -1, -1, 1]) * (pl.col("age") - 32.5))
    found = told("mixed_model", data, response="y", predictors="day", random=slopes("day"))
    assert row(found.result, "correlations")["estimate"] is None and "undefined" not in found.text


def test_the_report_says_what_was_repeated():
    found = told("mixed_model", visits().head(47), response="y", predictors=["day", "arm"], random="subject")
    assert "The 47 rows were not taken as independent: they come from 12 levels of subject, with 3 to 4" in found.text
    assert "repeated measurements, in which day varies; arm varies only from one subject to another" in found.text
    share = row(found.result, "groups")["share"]
    assert f"{share:.0%} lies between the levels of subject" in found.text
    assert "difference by arm (drug minus control)" in found.headline


@pytest.mark.parametrize(("sign", "side"), [(1, "higher"), (-1, "lower")])
def test_an_average_over_an_interaction_is_not_called_trivial(sign, side):
    crossing = pl.when(arm="drug").then(2 * sign - 1).otherwise(-2 * sign - 1) * pl.col("day")
    data, terms = visits().with_columns(y=pl.col("y") + crossing), ["day", "arm", ["day", "arm"]]
    found = told("mixed_model", data, response="y", predictors=terms, random="subject", trivial={"day": 0.8})
    assert row(found.result, "at_means", term="day")["verdict"] == "negligible"
    assert "No verdict on the slope on day, since it depends on arm" in found.headline
    assert "too small to matter" not in found.headline + found.text
    assert f"Where arm is drug, the slope on day is {side} than where it is control." in found.text


def test_an_average_over_a_bend_is_not_called_trivial():
    data = visits().with_columns(y=pl.col("y") - pl.col("day") + 2 * (pl.col("day") - 1.5) ** 2)
    found = told("mixed_model", data, response="y", predictors="day", random="subject", trivial={"day": 1.5})
    assert warned(found.result, "not linear") and "since the relation is not linear" in found.headline


def test_many_levels_and_many_terms_are_summed_up():
    data = visits().with_columns(pl.Series(name, rng(k).normal(size=48)) for k, name in enumerate("abcd", 9))
    options = {"predictors": [*"abcd", "age"], "factors": "age", "trivial": {"age": 50}}
    found = told("mixed_model", data, response="y", random="subject", **options)
    assert "the 5 means by age run from" in found.headline.lower() and "1 more term" in found.headline
    assert "Verdicts on 4 coefficients" in found.headline and "The slope on d is" in found.text


def test_singular_slopes_that_clearly_vary_are_not_simply_dropped():
    random, (subject, level, _) = rng(), (each.ravel() for each in np.indices((3, 4, 3)))
    data = {"y": 5 * random.normal(size=12)[subject * 4 + level] + random.normal(size=36), "s": subject, "c": level}
    options = {"response": "y", "factors": ["c"], "random": slopes("c", group="s")}
    (warning,) = step("mixed_model", data, **options).warnings
    assert advice(warning) == [{"random": ["s", {"group": ["s", "c"]}]}]


def test_a_group_of_two_levels_is_named():
    data = visits().with_columns(y=pl.col("y") + 20 * (pl.col("arm") == "drug"))
    assert warned(step("mixed_model", data, response="y", random=["subject", "arm"]), "'arm' has just 2 levels")


def test_a_slope_for_each_level_is_not_read_as_an_interaction():
    found = told("mixed_model", visits(), response="y", predictors=["arm", ["day", "arm"]], random="subject")
    assert "slope on day where arm is drug" in found.headline and "depends on" not in found.text
    assert "y varies with day within the levels of arm. " in found.headline


def test_a_factor_within_another_gives_its_simple_differences():
    """In a complete design they are the differences of the cell means."""
    options = {"predictors": ["day", ["day", "arm"]], "factors": "day", "random": "subject"}
    control, drug = (visits().filter(day=2, arm=arm)["y"].mean() for arm in ("control", "drug"))
    found = row(step("mixed_model", visits(), response="y", **options), "coefficients", term="day=2:arm=drug")
    assert found["estimate"] == pytest.approx(drug - control)


@pytest.mark.parametrize(
    ("y", "terms", "more", "words"),
    [
        (pl.col("y"), ["day"], {}, "y rises with day. The slope on day is"),
        (-pl.col("y"), ["day"], {}, "y falls with day. The slope on day is"),
        (pl.col("y") - pl.col("day"), ["day"], {}, "The data do not establish that y varies with day. The slope"),
        (pl.col("y"), ["day"], {"alpha": 1e-30}, "There is borderline evidence that y varies with day."),
        (pl.col("y"), ["day"], {"factors": "day"}, "y varies with day. The difference by day is"),
        (
            pl.col("y") - 20 * (pl.col("arm") == "drug"),
            ["day", "arm", "age"],
            {},
            "Adjusted for the rest of the model, y rises with day, and is lower where arm is drug than where it is "
            "control. The data do not establish that y varies with age.",
        ),
        (
            pl.col("y") + (pl.col("day") - 1.5) * pl.when(arm="drug").then(1).otherwise(-3),
            ["day", "arm", ["day", "arm"]],
            {},
            "The effect of day on y depends on arm. Adjusted for the rest of the model, the data do not establish "
            "that y varies on average with day or arm.",
        ),
    ],
)
def test_the_headline_opens_with_the_answer_in_words(y, terms, more, words):
    found = told("mixed_model", visits().with_columns(y=y), response="y", predictors=terms, random="subject", **more)
    assert found.headline.startswith(words)


def test_each_verdict_on_a_factor_names_its_levels():
    found = told("mixed_model", visits(), response="y", factors="day", random="subject", trivial={"day": 1})
    assert all(f"For the difference by day ({day} minus 0), the interval" in found.text for day in (1, 2, 3))


@pytest.mark.parametrize("group", [["arm", "subject"], ["subject", "arm"]])
def test_subjects_within_arms_are_called_subjects(group):
    data = visits(slope_sd=2).with_columns(subject=pl.col("subject") % 6)
    found = told("mixed_model", data, response="y", predictors=["day", "arm"], random=slopes("day", group=group))
    assert "12 levels of subject within arm, with 4 rows each. The model gives each subject its own" in found.text
    assert "arm varies only from one subject to another" in found.text and "that of the slope on day is" in found.text
    variances = next(figure for figure in found.result._details.figures if figure.name == "variances")
    assert variances.y.ticks[0].endswith("\nsubject") and ":" not in found.method


def test_nested_groups_and_combinations_are_told_apart():
    random = ["batch", {"group": ["batch", "cask"]}]
    nested = told("mixed_model", case_data("pastes"), response="strength", random=random)
    assert "between the levels of cask within batch" in nested.headline and "nested in" not in nested.text
    random = ["Worker", {"group": ["Worker", "Machine"]}]
    cells = told("mixed_model", case_data("machines"), response="score", predictors="Machine", random=random)
    assert "18 combinations of Worker and Machine" in cells.text and "gives each combination its own" in cells.text


def test_a_slope_whose_mean_a_factor_takes_up_is_not_named():
    data = visits(slope_sd=2).with_columns(visit=pl.format("v{}", "day"))
    assert not warned(step("mixed_model", data, response="y", predictors="visit", random=slopes("day")), "no predictor")


def test_nesting_is_offered_in_the_order_written():
    data = visits().with_columns(subject=pl.col("subject") % 6, y=pl.col("y") - pl.col("y").mean().over("arm"))
    found = step("mixed_model", data, response="y", predictors="day", random=["arm", "subject"])
    offers = [each for each in found.warnings if "Was nesting meant?" in each]
    assert offers and all("If each 'arm' has levels of 'subject'" in each for each in offers)


def test_a_restart_is_named_before_the_faults_that_follow_from_it():
    data = visits(slope_sd=3).with_columns(subject=pl.col("subject") % 6)
    found = step("mixed_model", data, response="y", predictors=["day", "arm"], random="subject")
    assert "restart in each 'arm'" in found.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"subject": "subject"}, "Write `random: [subject]`."),
        ({"subject": "subject", "within": "day", "between": ["arm"]}, "`factors: [day, arm]`"),
        ({"random": "subject", "within": "day"}, "under `predictors` or `factors`"),
        ({"random": "subject", "trivial": 0.5}, "`trivial: {day: 0.5}`"),
        ({"random": "subject", "pairwise": "bonferroni"}, "use `holm`"),
        ({"random": "subject", "simple_effects": "arm"}, "`predictors: [visit, [visit, arm]]`"),
    ],
)
def test_the_options_of_other_steps_are_translated(options, words):
    assert words in refusal("mixed_model", visits(), response="y", predictors="day", **options)


def test_wide_data_get_the_step_that_stacks_them(folder):
    wide = visits().with_columns(day=pl.format("day {}", "day")).pivot("day", index=["subject", "arm"], values="y")
    wide.write_csv("d.csv")
    fit = "type: mixed_model, response: y, predictors: [day, arm], random: [subject]"
    spec = "data: {{d: d.csv}}\nsteps:\n  it: {{{}, {}}}\n  {}\n"
    (message,) = problems(spec.format(fit, "data: d", ""))
    added, setting = re.findall(r"`(\w+: [^`]+)`", message)
    assert row(run(write("spec.yaml", spec.format(fit, setting, added))).steps["it"], "fit")["n"] == 48


def test_a_predictor_and_its_square_get_no_direction_each():
    x = rng(3).uniform(1, 10, 48)
    data = visits().with_columns(x=x, square=x**2, y=pl.col("y") + (x - 5.5) ** 2)
    said = told("mixed_model", data, response="y", predictors=["x", "square", "day"], random="subject")
    assert "model, y rises with day. Together x and square describe a curve" in said.headline
    assert "Where x is higher" not in said.text and "Where day is higher" in said.text


def test_the_headline_gives_the_size_of_a_late_term_that_it_calls_established():
    noise = dict(zip("abcd", rng(5).normal(size=(4, 48)), strict=True))
    data = visits().with_columns(**noise, y=pl.col("y") + 3 * pl.col("day"))
    headline = told("mixed_model", data, response="y", predictors=[*noise, "day"], random="subject").headline
    assert "y rises with day." in headline and "The slope on day is" in headline
