"""Formulas and calculations that were written where a column's name belongs."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ..spec.yaml_writer import Plain
from .formulas import TERM_TYPES, Untranslatable, model_options, right_side
from .option_names import formula_hint, transform_first
from .spelling import lines

_LISTS = ("predictors", "factors", "covariates", "columns", "within", "between", "by")


def not_a_column(written: str, option: str, step: Mapping[str, Any], is_column: Callable[[str], bool]) -> str | None:
    """None for what looks like a plain name. `step` holds the step's options."""
    words = re.findall(r"[^\W\d][\w.]*", written)
    if len(written) > 500 or not re.search(r"[*:+~^/|,(-]", written) or not any(map(is_column, words)):
        return None
    if "~" in written:
        return formula_hint(written, step["type"], option)
    if "," in written and all(map(is_column, names := [name.strip() for name in written.split(",")])):
        return f"A list goes in square brackets: {lines({option: names})}." if option in _LISTS else "Name one column."
    if option in ("predictors", "factors", "within", "between", "random") and (hint := _terms(written, option, step)):
        return hint
    return _calculation(written, option, step, is_column)


def _terms(written: str, option: str, step: Mapping[str, Any]) -> str | None:
    kind, entries = step["type"], step.get(option) or []
    if option in ("within", "between") or (option == "factors" and kind in ("contingency", *TERM_TYPES)):
        if not re.fullmatch(r"[\w. ]+([*:+][\w. ]+)+", written):
            return None
        names = [name.strip() for each in entries for name in (re.split(r"[*:+]", each) if each == written else [each])]
        product = " An interaction goes under `predictors`, as [a, b]." * (kind in TERM_TYPES)
        return f"List the columns: {lines({option: list(dict.fromkeys(names))})}.{product}"
    try:
        if option == "random":
            return f"Write {lines({'random': right_side(written if '(' in written else f'({written})').random})}."
        parts = [each if each == written else ":".join(f"`{name}`" for name in _listed(each)) for each in entries]
        model = right_side(" + ".join(parts))
        if model.random and kind in ("regression", "anova"):
            return f"Write {lines({'type': 'mixed_model', **model_options(model, 'mixed_model')})}."
        if option == "predictors":
            model.factors[:0] = [name for name in step.get("factors", ()) if name not in model.factors]
        return f"Write {lines(model_options(model, kind))}."
    except (Untranslatable, ValueError) as reason:
        return None if "not a column" in str(reason) else str(reason)


def _listed(entry: str | list[str]) -> list[str]:
    return [entry] if isinstance(entry, str) else entry


def _calculation(written: str, option: str, step: Mapping[str, Any], is_column: Callable[[str], bool]) -> str | None:
    from ..expressions import ExpressionError, check_types, columns_in

    if found := re.fullmatch(r"(?:as\.factor|factor|C)\((.+)\)", written):
        return f"Write {found[1]} alone: the option that names a column decides whether it is a category."
    if re.match(r"poly\(", written):
        return "Use a `polynomial` step, or derive each power in a `transform` step."
    expression = re.sub(r"^I\((.*)\)$", r"\1", written)
    expression = re.sub(r"([\w.]+)\s*(?:\^|\*\*)\s*([\d.]+)", r"power(\1, \2)", expression)
    expression = re.sub(r"^scale\(([\w.]+)\)$", r"(\1 - mean(\1)) / sd(\1)", expression)
    natural = re.sub(r"\blog\(", "ln(", expression)
    try:
        if not all(map(is_column, columns_in(check_types(natural)))):
            return None
    except ExpressionError:
        # Such as `mass (kg)`, which is more likely a name.
        return "To calculate a column, `derive` it in a `transform` step." if re.match(r"[\w.]+\(", written) else None
    name = "_".join(re.findall(r"\w+", written.removeprefix("I(")))
    name += "_derived" * is_column(name)
    derive: dict[str, Plain] = {name: natural}
    base = " That is the natural logarithm, as R's log is; log10 also exists." * (natural != expression)
    return f"{transform_first(step.get('data'), {'derive': derive})} Then name '{name}' under `{option}`.{base}"
