"""The names that other programs give to options, and options that belong to another step."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from ..errors import listing, shorten
from ..spec.yaml_writer import Plain, to_yaml
from .calculations import derived_first, transform_first, with_columns
from .formulas import TERM_TYPES, Untranslatable, translated
from .spelling import bare, lines, misspelt
from .type_names import caveat, of_family

# Their words, and the first of ours that the step has.
_SYNONYMS = {
    "y dv outcome dependent dep depvar measure target": "response column",
    "x iv ivs independent indep predictor predictors terms explanatory": "predictors predictor factors group",
    "vars variables items cols": "columns",
    "id wid participant subjects": "subject",
    "posthoc post_hoc multiple_comparisons comparisons": "pairwise",
    "conf.level conf_level conf ci": "confidence",
    "sig.level significance": "alpha",
    "mu test_value testval": "null_value",
    "var.equal equal_var": "equal_variances",
    "group_by split split_by split_file": "by",
    "dataset dataframe": "data",
    "freq frequency": "count",
    "sesoi equivalence_bound rope": "trivial",
    "analyses analysis": "steps",
    "sep delimiter delim": "separator",
    "na na.strings na_values": "missing",
    "file filename files": "path",
    "summarize aggregate": "summarise",
    "mutate compute": "derive",
    "merge left_join": "join",
    "by key keys": "on",
}
_OURS = {bare(word): ours.split() for theirs, ours in _SYNONYMS.items() for word in theirs.split()}
_ROW_OPTIONS = {"filter": "filter", "subset": "filter", "where": "filter", "selectif": "filter"}
_ROW_OPTIONS |= {"derive": "derive", "mutate": "derive", "compute": "derive", "levels": "levels"}
_DEPENDENT_ROWS = ("within", "subject", "id", "repeated", "random", "paired", "cluster", "error")


def unknown_option(word: str, model: type[BaseModel], given: Mapping[str, Any]) -> str:
    """`given` holds the options that stand beside it."""
    known, key = model.model_fields, bare(word)
    if "type" in known and (hint := _of_a_step(word, model, given)):
        return hint
    if {*known} == {"by", "columns"} and "(" in str(given.get(word)):
        return f"Write {lines({'columns': {name: each for name, each in given.items() if name not in known}})}."
    if ours := next((name for name in _OURS.get(key, ()) if name in known), None):
        return _renamed(ours, given.get(word), model, given)
    if meant := misspelt(word, known):
        return f"Did you mean '{meant}'?"
    return f"The options are {listing(known, 40)}."


def _of_a_step(word: str, model: type[BaseModel], given: Mapping[str, Any]) -> str | None:
    key, value, known, kind = bare(word), given.get(word), model.model_fields, str(given.get("type"))
    if key in ("formula", "model") and isinstance(value, str) and "~" in value:
        return formula_hint(value, given, word)
    if key in ("family", "link") and kind in (*TERM_TYPES[:3], "anova"):
        return of_family(given)
    if key in _ROW_OPTIONS and kind != "transform" and "data" in known:
        return f"That is a step of its own: {transform_first(given.get('data'), {_ROW_OPTIONS[key]: _plain(value)})}"
    if key == "paired" and {"subject", "columns"} <= known.keys():
        return (
            "Remove it. Rows are paired by naming their `subject`, or by giving two `columns`; otherwise they are not."
        )
    if key in _DEPENDENT_ROWS and kind in ("anova", "regression"):
        return (
            "This step takes rows as independent. For repeated measures write `type: repeated_anova` with `subject` "
            "and `within`, or `type: mixed_model` with `random`."
        )
    if key in _DEPENDENT_ROWS and kind in ("logistic_regression", "count_regression", "cox_regression"):
        return "This step takes rows as independent, and statspec has no mixed model for such an outcome."
    if kind == "rank_test" and (key == "pairwise" or _OURS.get(key) == ["pairwise"]):
        return "Remove it. Three levels or more are always compared in pairs, with Holm's adjustment: see `pairs`."
    if kind == "summary_table" and key in ("strata", "stratify"):
        return _renamed("group", value, model, given)
    if key in ("group", "groups", "between", "grouping") and kind in TERM_TYPES:
        return (
            "To compare the groups, add the column to `predictors`, and to `factors` if it holds codes. To repeat the "
            f"analysis in each group, write {lines({'by': _plain(value)})}."
        )
    if key in ("covariates", "covariate", "covs", "controls") and "predictors" in known:
        return "Add them to `predictors`."
    if key in ("group", "groups", "between", "grouping") and "by" in known and not misspelt(word, known):
        compared = next((name for name in ("group", "between", "factors") if name in known), None)
        each = f"To repeat the analysis in each group, write {lines({'by': _plain(value)})}."
        return f"To compare the groups, write {lines({compared: _plain(value)})}. {each}" if compared else each
    if key in ("x", "y", "row", "rows", "column", "columns") and (hint := _of_two_columns(key, kind, known, given)):
        return hint
    if key in ("tail", "tails", "sided", "onesided") and "alternative" in known:
        return "For one tail write `alternative: greater` or `alternative: less`. The default is two."
    if key == "offset" and "exposure" in known:
        return "Name the column under `exposure`, as it is: its logarithm is taken for you."
    if key in ("weights", "weight") and {"count", "trials"} <= known.keys():
        return "Numbers of cases go under `count`, and totals under `trials`. There are no survey weights."
    if key in ("reference", "ref", "baseline", "relevel") and "predictors" in known:
        return "The reference is the first level. To choose it, give the column `levels` in its data set."
    if key in ("narm", "naaction", "dropna"):
        return "Remove it. Rows with missing values are always left out, and counted."
    return None


def _of_two_columns(key: str, kind: str, known: Collection[str], given: Mapping[str, Any]) -> str | None:
    x, y = (_plain(given.get(name)) for name in "xy")
    if kind == "contingency":
        sides = (("x", "rows", "row"), ("y", "columns", "column"))
        factors = [next((given[name] for name in names if name in given), "…") for names in sides]
        return f"Write {lines({'factors': factors})}."
    if key not in ("x", "y"):
        return None
    if "columns" in known and "response" not in known:
        return f"Write {lines({'columns': [x, y]})}."
    if kind in ("t_test", "rank_test") and key == "x" and "y" not in given:
        return f"Write {lines({'group': x})} if it holds the groups, or {lines({'response': x})} if the values."
    if kind in ("t_test", "rank_test") and "x" in given:
        return (
            f"If '{x}' holds the groups, write {lines({'response': y, 'group': x})}. If both are measurements of the "
            f"same subjects, write {lines({'columns': [x, y]})}; if of different ones, stack them first with `to_long`."
        )
    if kind == "anova" and key == "x":
        return f"Write {lines({'factors': x})}. A measurement goes under `covariates`, or in a `regression` step."
    return None


def formula_hint(written: str, step: Mapping[str, Any], option: str) -> str:
    kind, (formula, derive) = str(step.get("type")), with_columns(written)
    if "family" in step and kind in (*TERM_TYPES[:3], "anova"):
        return of_family({**step, "formula": written})
    try:
        options = translated(formula, kind)
    except Untranslatable as reason:
        return f"This step takes no formula. {reason} `statspec steps {kind}` lists its options."
    if step.get("paired") is True and kind in ("t_test", "rank_test"):
        options["subject"] = "…"
    return (
        f"In place of `{option}`, write {lines(options)}.{derived_first(derive, step.get('data'))}"
        f"{caveat(options.get('type', kind))}"
    )


def _renamed(ours: str, value: Any, model: type[BaseModel], given: Mapping[str, Any]) -> str:
    """The line, if the value suits the option."""
    if ours in given:
        return f"That is `{ours}`, which is already there. Put it all under that."
    if ours == "summarise" and isinstance(value, dict) and "columns" not in value:
        value = {name: each for name, each in value.items() if name == "by"} | {
            "columns": {name: each for name, each in value.items() if name != "by"}
        }
    if ours == "pairwise":
        return _pairwise(value, model)
    if ours == "group" and isinstance(value, list) and len(value) == 1:
        value = value[0]
    line = lines({ours: _plain(value)})
    return f"Write {line}." if len(line) < 200 else f"Write `{ours}:`."


def _pairwise(value: Any, model: type[BaseModel]) -> str:
    name = bare(str(value)).removesuffix("hsd").replace("gameshowell", "games_howell")
    allowed: Any = model.model_fields["pairwise"].annotation
    try:
        TypeAdapter(allowed).validate_python(name)
    except ValidationError as error:
        choices = error.errors()[0].get("ctx", {}).get("expected", "another value")
        return f"The option is `pairwise`, which takes {choices}, not {shorten(to_yaml(_plain(value)))}."
    more = {"equal_variances": False} if name == "games_howell" and "equal_variances" in model.model_fields else {}
    return f"Write {lines({'pairwise': name, **more})}."


def _plain(value: Any) -> Any:
    found: Plain = "…" if value is None else value
    return found


def steps_as_mapping(listed: list[Any]) -> str:
    """For steps that were written as a list."""
    steps: dict[str, Plain] = {}
    for number, step in enumerate(listed, 1):
        if not isinstance(step, dict):
            return "Give each step a name, with its options below it, as in `masses: {type: anova, …}`."
        label = next((key for key in ("name", "id", "step") if isinstance(step.get(key), str)), None)
        name, options = step.get(label, f"step_{number}"), {key: each for key, each in step.items() if key != label}
        if "type" not in step and len(step) == 1 and isinstance(inner := next(iter(step.values())), dict):
            # `- anova: {…}` names the type, unless the options do.
            name, options = next(iter(step)), {"type": next(iter(step))} | inner
        steps[name if name not in steps else f"{name}_{number}"] = options
    if not steps:
        return "Add a step."
    shown = steps if len(lines(steps)) < 600 else dict([next(iter(steps.items()))])
    rest = ", and the others likewise" * (len(shown) < len(steps))
    return f"Give each step a name in place of its dash: under `steps:` write {shorten(lines(shown), 700)}{rest}."
