"""R's calculations within a formula, as columns for a transform step to derive."""

import re
from collections.abc import Mapping
from typing import Any

from .spelling import lines

_CALL = re.compile(r"(?<![\w.])(?<!offset\()(?:log|log10|log2|ln|sqrt|exp|abs|scale|I)\((?:[^()]|\([^()]*\))*\)")


def as_expression(written: str) -> str | None:
    """In our language, or None if it does not read as one."""
    from ..expressions import ExpressionError, check_types

    expression = re.sub(r"^I\((.*)\)$", r"\1", written)
    expression = re.sub(r"([\w.]+)\s*(?:\^|\*\*)\s*([\d.]+)", r"power(\1, \2)", expression)
    expression = re.sub(r"^scale\(([\w.]+)\)$", r"(\1 - mean(\1)) / sd(\1)", expression)
    try:
        return check_types(re.sub(r"\blog\(", "ln(", expression))
    except ExpressionError:
        return None


def name_for(written: str) -> str:
    name = "_".join(re.findall(r"\w+", written.removeprefix("I(")))
    return name if re.match(r"[^\W\d]\w*_", name) else f"derived_{name}"


def with_columns(formula: str) -> tuple[str, dict[str, str]]:
    """The formula with a name in place of each calculation, and the expressions by those names."""
    derive: dict[str, str] = {}

    def named(call: re.Match[str]) -> str:
        if not (expression := as_expression(call[0])):
            return call[0]
        name = name_for(call[0])
        while derive.setdefault(name, expression) != expression:
            name += "_2"
        return name

    return (formula if len(formula) > 2000 else _CALL.sub(named, formula)), derive


def derived_first(derive: Mapping[str, str], data: Any) -> str:
    """To follow the lines that name those columns."""
    if not derive:
        return ""
    return f" What is calculated needs a step of its own: {transform_first(data, {'derive': derive})}{of_logs(derive)}"


def of_logs(derive: Mapping[str, str]) -> str:
    note = " ln is the natural logarithm, as R's log is; log10 also exists."
    return note * any(re.search(r"\bln\(", each) for each in derive.values())


def transform_first(data: Any, options: Mapping[str, Any]) -> str:
    name = "kept" if "filter" in options else "prepared"
    name += "_2" * (data == name)
    step = {"type": "transform", "data": data or "NAME", **options}
    return f"add {lines({name: step})} under `steps`, and write `data: {name}` here."
