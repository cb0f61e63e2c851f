"""Formulas and calculations that were written where a column's name belongs."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from .calculations import as_expression, derived_first, name_for, of_logs, transform_first, with_columns
from .formulas import TERM_TYPES, Untranslatable, model_options, right_side
from .option_names import formula_hint
from .spelling import lines

_LISTS = ("predictors", "factors", "covariates", "columns", "within", "between", "by")
# Where `a + b` and `a*b` are R's terms, and no arithmetic.
_OF_TERMS = ("predictors", "factors", "within", "between", "random", "covariates", "by", "group", "strata", "subject")


def not_a_column(written: str, option: str, step: Mapping[str, Any], is_column: Callable[[str], bool]) -> str | None:
    """None for what looks like a plain name. `step` holds the step's options."""
    words = re.findall(r"[^\W\d][\w.]*", written)
    if len(written) > 500 or not re.search(r"[*:+~^/|,(-]", written) or not any(map(is_column, words)):
        return None
    if "~" in written and option != "random":
        return formula_hint(written, step, option)
    if "," in written and all(map(is_column, names := [name.strip() for name in written.split(",")])):
        return f"A list goes in square brackets: {lines({option: names})}." if option in _LISTS else "Name one column."
    if option in _OF_TERMS and (hint := _terms(written, option, step)):
        return hint
    if option in _OF_TERMS and re.search(r"[*:+](?![^()]*\))", written.replace("**", "^")):
        return "Name each column by itself, and `derive` what is calculated in a `transform` step."
    return _calculation(written, option, step, is_column)


def _terms(written: str, option: str, step: Mapping[str, Any]) -> str | None:
    kind, entries = step["type"], step.get(option) or []
    if option not in ("predictors", "random") and (option != "factors" or kind in ("contingency", *TERM_TYPES)):
        return _columns_of_terms(written, option, step)
    try:
        if option == "random":
            term = written.strip("~ ")
            term = term if term.startswith("(") else f"({term})" if "|" in term else f"(1 | {term})"
            return f"Write {lines({'random': right_side(term).random})}."
        formula, derive = with_columns(written)
        parts = [formula if each == written else ":".join(f"`{name}`" for name in _listed(each)) for each in entries]
        model, first = right_side(" + ".join(parts)), derived_first(derive, step.get("data"))
        if model.random and kind in ("regression", "anova"):
            return f"Write {lines({'type': 'mixed_model', **model_options(model, 'mixed_model')})}.{first}"
        if option == "predictors":
            model.factors[:0] = [name for name in step.get("factors", ()) if name not in model.factors]
        return None if formula in derive else f"Write {lines(model_options(model, kind))}.{first}"
    except (Untranslatable, ValueError) as reason:
        return None if "not a column" in str(reason) else str(reason)


def _columns_of_terms(written: str, option: str, step: Mapping[str, Any]) -> str | None:
    """For options that take columns, and no products of them."""
    if not re.fullmatch(r"[\w. ]+([*:+][\w. ]+)+", written):
        return None
    parts = [name.strip() for name in re.split(r"[*:+]", written)]
    if not isinstance(entries := step.get(option), list):
        merged = {"derive": {name_for(written): "concat({})".format(", ' ', ".join(parts))}}
        return (
            f"`{option}` takes one column. For a level for each combination, "
            f"{transform_first(step.get('data'), merged)} Then name '{name_for(written)}' under `{option}`."
        )
    if option == "covariates" and re.search("[*:]", written):
        return "Covariates have no interactions. Use a `regression` step, where [a, b] under `predictors` is one."
    names = dict.fromkeys(name for each in entries for name in (parts if each == written else [each]))
    has_terms = option == "factors" and step["type"] in TERM_TYPES
    product = " An interaction goes under `predictors`, as [a, b]." * has_terms
    return f"List the columns: {lines({option: list(names)})}.{product}"


def _listed(entry: str | list[str]) -> list[str]:
    return [entry] if isinstance(entry, str) else entry


def _calculation(written: str, option: str, step: Mapping[str, Any], is_column: Callable[[str], bool]) -> str | None:
    from ..expressions import columns_in

    if found := re.fullmatch(r"(?:as\.factor|factor|C)\((.+)\)", written):
        return f"Write {found[1]} alone: the option that names a column decides whether it is a category."
    if re.match(r"poly\(", written):
        return "Use a `polynomial` step, or derive each power in a `transform` step."
    if not (expression := as_expression(written)):
        # Such as `mass (kg)`, which is more likely a name.
        return "To calculate a column, `derive` it in a `transform` step." if re.match(r"[\w.]+\(", written) else None
    if not all(map(is_column, columns_in(expression))):
        return None
    name = name_for(written) + "_derived" * is_column(name_for(written))
    derive = {name: expression}
    return (
        f"That is a step of its own: {transform_first(step.get('data'), {'derive': derive})} Then name '{name}' under "
        f"`{option}`.{of_logs(derive)}"
    )
