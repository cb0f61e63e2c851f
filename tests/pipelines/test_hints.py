"""The words of R and SPSS get the lines to write, and those lines, pasted, give the analysis that was meant."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from statspec.pipelines import InputError
from statspec.pipelines.hints import type_names
from statspec.pipelines.hints.formulas import TERM_TYPES, Untranslatable, translated
from statspec.pipelines.spec.yaml_reader import read_yaml
from statspec.pipelines.steps import step_class, step_types
from support import case_data, refusal, results, row, step

CARS = case_data("cars")


def pasted(message):
    """The options in the lines of the message's first piece of advice."""
    advice = re.split(r"(?<=`)\. |; ", message.split("\n")[0])[0]
    return {k: v for line in re.findall(r"`(\w+: [^`]+)`", advice) for k, v in read_yaml(line, "")[0].values.items()}


def about(option, kind, **options):
    return next(line for line in refusal(kind, CARS, **options).split("\n") if f"steps.it.{option}:" in line)


@pytest.mark.parametrize("counterpart", type_names._COUNTERPARTS, ids=lambda each: each.names.split()[0])
def test_every_counterpart_names_what_exists(counterpart):
    fields = step_class(counterpart.options["type"]).model_fields
    assert {*counterpart.options, *re.findall(r"`(\w+)[`:]", counterpart.then)} <= fields.keys()
    assert not {*counterpart.names.split()} & {*step_types()}


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        *[("lm", "regression"), ("aov", "anova"), ("chisq", "contingency"), ("CROSSTABS", "contingency")],
        *[
            ("wilcox", "rank_test"),
            ("lmer", "mixed_model"),
            ("anova_rm", "repeated_anova"),
            ("glm", "logistic_regression"),
        ],
    ],
)
def test_types(word, meant):
    assert pasted(about("type", word))["type"] == meant


@pytest.mark.parametrize("word", ["manova", "z_test", "ordinal_regression", "glmer", "beta_regression", "anosim"])
def test_an_analysis_that_is_absent_is_not_replaced_by_a_lookalike(word):
    assert not re.search("Did you mean|`type:", about("type", word))


def test_slips_are_still_corrected():
    assert about("type", "regresion").endswith("Did you mean 'regression'?")
    assert about("factor", "anova", response="mpg", factor="am").endswith("Did you mean 'factors'?")
    assert about("pairwise", "anova", response="mpg", factors="am", pairwise="Tukey").endswith("mean 'tukey'?")
    assert "Did you" not in about("pairwise", "anova", response="mpg", factors="am", pairwise="dunn")
    assert "Did you mean 'mpg'?" in about("response", "anova", response="mpgg", factors="am")


def test_a_pasted_formula_gives_rs_fit():
    options = pasted(about("type", "lm", formula="mpg ~ wt * factor(am) + hp"))
    # R 4.2: coef(lm(mpg ~ wt * factor(am) + hp, mtcars))
    found = step(options.pop("type"), CARS, **options)
    assert row(found, "coefficients", term="wt:am=1")["estimate"] == pytest.approx(-3.57790980)


def test_glm_keeps_its_family():
    assert pasted(about("type", "glm", formula="cyl ~ wt", family="poisson")) == {
        "type": "count_regression", "distribution": "poisson", "response": "cyl", "predictors": ["wt"],
    }  # fmt: skip
    assert "no model of that family" in about("type", "glm", family="binomial(link = probit)")
    assert "no model of that family" in about("type", "glm", family="binomial", link="probit")
    assert pasted(about("type", "glm", family="binomial(link = 'logit')")) == {"type": "logistic_regression"}
    for option in ("formula", "family"):
        found = pasted(about(option, "regression", formula="am ~ wt", family="binomial"))
        assert found["type"] == "logistic_regression"


def test_a_formula_does_not_lose_what_stands_beside_it():
    assert "subject" in pasted(about("formula", "t_test", formula="mpg ~ am", paired=True))
    assert "`partial`" in about("type", "pcor", formula="~ mpg + wt")
    assert "`strata`" in about("type", "mantelhaen.test", formula="~ a + b + c")


@pytest.mark.parametrize(
    ("option", "kind", "given"),
    [
        ("type", "lm", {"formula": "mpg ~ log(hp)*am + I(wt^2)"}),
        ("formula", "regression", {"formula": "mpg ~ log(hp)*am + I(wt^2)"}),
        ("predictors", "regression", {"response": "mpg", "predictors": "log(hp)*am + I(wt^2)"}),
    ],
)
def test_calculations_among_terms_are_derived_one_by_one(option, kind, given):
    options, prepared = map(pasted, about(option, kind, **given).split("a step of its own"))
    fit = {"type": "regression", "response": "mpg", "data": prepared.pop("data")} | options
    # R 4.2: coef(lm(mpg ~ log(hp)*am + I(wt^2), mtcars))
    found = row(results(prepared | {"it": fit}, CARS).steps["it"], "coefficients", term="log_hp:am")
    assert found["estimate"] == pytest.approx(-2.577182556)


def test_crossed_codes_are_not_multiplied():
    assert pasted(about("by", "describe", by="cyl*am")) == {"by": ["cyl", "am"]}
    lines = pasted(about("group", "rank_test", response="mpg", group="cyl*am").partition("one column.")[2])
    found = results({"prepared": lines["prepared"], "it": {"type": "describe", "data": "prepared"}}, CARS)
    assert found.steps["it"].tables["counts"].height == 6
    given = {"response": "mpg", "factors": "cyl"}
    assert pasted(about("covariates", "anova", **given, covariates="wt + hp")) == {"covariates": ["wt", "hp"]}
    assert "derive: " not in about("covariates", "anova", **given, covariates="wt*hp")
    assert "derive: " not in about("predictors", "regression", response="mpg", predictors="wt + floor(hp)")


@pytest.mark.parametrize(
    ("kind", "formula", "meant"),
    [
        ("anova", "y ~ a*b", "{response: y, factors: [a, b]}"),
        ("anova", "y ~ a + b", "{response: y, factors: [a, b], interactions: false}"),
        ("anova", "y ~ a*t + Error(s/t)", "{type: repeated_anova, response: y, between: [a], subject: s, within: [t]}"),
        ("regression", "`y 1` ~ (a + b):c - 1", "{response: y 1, predictors: [[a, c], [b, c]], intercept: false}"),
        ("regression", "y ~ (1 + x | s)", "{type: mixed_model, response: y, random: [{group: s, slopes: [x]}]}"),
        ("mixed_model", "y ~ 1 + (1|a/b) + (1|c)", "{response: y, random: [a, {group: [a, b]}, c]}"),
        ("count_regression", "n ~ x + offset(log(t))", "{response: n, predictors: [x], exposure: t}"),
        ("cox_regression", "Surv(t, s == 'b') ~ strata(g)", "{time: t, status: s, event: b, strata: g}"),
        ("t_test", "y ~ g", "{response: y, group: g}"),
        ("regression", "y ~ -1 + x", "{response: y, predictors: [x], intercept: false}"),
        ("contingency", "b ~ a", "{factors: [a, b]}"),
        ("contingency", "n ~ a + b", "{count: n, factors: [a, b]}"),
    ],
)  # fmt: skip
def test_formulas(kind, formula, meant):
    found = translated(formula, kind)
    assert repr(found).replace("(", "[").replace(")", "]") == repr(read_yaml(meant, "")[0].values)


@pytest.mark.parametrize(
    ("kind", "formula"),
    [
        *(("regression", text) for text in ("log(y) ~ x", "y ~ .", "y ~ a*b - a:b", "y ~ a/b", "y ~ (a + b)^2")),
        *(("mixed_model", text) for text in ("y ~ x + (0 + x | s)", "y ~ x + (x || s)", "y ~ x + (1|s) - 1")),
        *[("anova", "y ~ a*b + c"), ("logistic_regression", "y ~ x + (1|s)"), ("t_test", "y ~ a + b")],
        ("regression", "(a + b) ~ x"),
    ],
)
def test_a_formula_is_never_translated_in_part(kind, formula):
    with pytest.raises(Untranslatable):
        translated(formula, kind)


@given(st.lists(st.sampled_from([*"ab1 0()|/:*+-~`,", "factor(", "Error("])), st.sampled_from([*TERM_TYPES, "anova"]))
def test_any_formula_is_translated_or_declined(pieces, kind):
    try:
        assert translated("y ~ " + "".join(pieces), kind)["response"] == "y"
    except Untranslatable as reason:
        assert str(reason).endswith(".")


def test_options():
    assert about("y", "anova", y="mpg", factors="am").endswith("unknown option 'y'. Write `response: mpg`.")
    given = {"response": "mpg", "factors": "cyl"}
    assert pasted(about("posthoc", "anova", **given, posthoc="TukeyHSD")) == {"pairwise": "tukey"}
    assert "The option is `pairwise`, which takes 'tukey'" in about("posthoc", "anova", **given, posthoc="duncan")
    assert "`type: repeated_anova`" in about("within", "anova", **given, within="am")
    assert pasted(about("formula", "anova", formula="mpg ~ cyl")) == {"response": "mpg", "factors": ["cyl"]}
    assert pasted(about("x", "correlation", x="mpg", y="wt")) == {"columns": ["mpg", "wt"]}
    assert "same subjects" in about("y", "t_test", x="mpg", y="wt")
    assert pasted(about("rows", "contingency", rows="cyl", columns="am")) == {"factors": ["cyl", "am"]}
    assert "always compared in pairs" in about("posthoc", "rank_test", response="mpg", group="cyl", posthoc="dunn")
    assert "no mixed model" in about("random", "logistic_regression", response="am", predictors="wt", random="cyl")
    assert 'Write `"on": cyl`' in about("join.by", "transform", join={"data": "d", "by": "cyl"})
    summary = {"columns": {"m": "mean(mpg)"}}
    assert pasted(about("summarise.m", "transform", summarise={"m": "mean(mpg)"})) == summary
    assert pasted(about("summarize", "transform", summarize={"m": "mean(mpg)"})) == {"summarise": summary}


def test_a_filter_in_an_analysis_becomes_a_step():
    lines = pasted(about("filter", "describe", columns="mpg", filter="wt > 3 AND am = 0"))
    found = results({"kept": lines["kept"], "it": {"type": "describe", "columns": "mpg", "data": lines["data"]}}, CARS)
    assert row(found.steps["it"], "summary")["n"] == CARS.filter(CARS["wt"] > 3, am=0).height


def test_terms_written_as_columns():
    assert pasted(about("factors", "anova", response="mpg", factors="cyl*am")) == {"factors": ["cyl", "am"]}
    assert pasted(about("factors", "anova", response="mpg", factors="cyl + am"))["interactions"] is False
    found = pasted(about("predictors", "regression", response="mpg", predictors=["hp", "wt*am"]))
    assert found == {"predictors": ["hp", "wt", "am", ["wt", "am"]]}
    assert pasted(about("factors", "anova", response="mpg", factors="cyl, am")) == {"factors": ["cyl", "am"]}


@pytest.mark.parametrize(("written", "expected"), [("log(wt)", CARS["wt"].log()), ("I(wt^2)", CARS["wt"] ** 2)])
def test_a_calculation_written_as_a_column(written, expected):
    message = about("predictors", "regression", response="mpg", predictors=written)
    lines = pasted(message)
    (name,) = lines["prepared"]["derive"]
    found = results(
        {"prepared": lines["prepared"], "it": {"type": "describe", "data": "prepared", "columns": name}}, CARS
    )
    assert "Did you" not in message and row(found.steps["it"], "summary")["mean"] == pytest.approx(expected.mean())


def test_steps_written_as_a_list():
    options = {"data": "d", "columns": ["mpg", "wt"], "confidence": 0.9}
    with pytest.raises(InputError) as caught:
        results([{"name": "first", "type": "describe", **options}, {"correlation": options}], CARS)
    found = results(pasted(next(each for each in caught.value.problems if "dash" in each)), CARS)
    assert {name: each.type for name, each in found.steps.items()} == {
        "first": "describe",
        "correlation": "correlation",
    }


def test_random_effects_that_we_lack_are_not_replaced():
    given = {"response": "mpg", "predictors": "wt"}
    assert pasted(about("random", "mixed_model", **given, random="~1|cyl")) == {"random": ["cyl"]}
    for written in ("(0 + wt | cyl)", "(wt || cyl)", "(wt - 1 | cyl)"):
        assert not pasted(about("random", "mixed_model", **given, random=written))
