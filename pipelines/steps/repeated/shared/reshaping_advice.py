"""Transform steps to paste, for data that the steps on repeated rows cannot take as they are."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ....data.dataset import Dataset, UnknownColumnError
from ....errors import OptionError, loosely, suggestion
from ....expressions import ExpressionError, columns_in
from ....spec.options import as_written
from ....spec.yaml_writer import Plain, to_yaml

_MOST_LISTED = 60


def refuse_wide_options(options: Mapping[str, Any]) -> None:
    """Refuse a step that lists a column for each condition, whichever option it puts them under."""
    listed = {
        option: [as_written(name) for name in names]
        for option in ("columns", "response", *(["within"] if "response" not in options else []))
        if isinstance(names := options.get(option), list) and len(names) > 1
    }
    for option, columns in listed.items():
        if all(isinstance(name, str) for name in columns):
            data, subject, response, within = (
                _name(options.get(key)) for key in ("data", "subject", "response", "within")
            )
            advice = to_long_advice(data or "DATA", columns, response, within, subject, number_rows=not subject)
            raise OptionError(
                option, f"this step takes one row for each measurement, not a column for each condition. {advice}"
            )


def _name(written: object) -> str | None:
    name = as_written(written[0] if isinstance(written, list) and len(written) == 1 else written)
    return name if isinstance(name, str) else None


def wide_fault(
    dataset: Dataset,
    data: str,
    response: str,
    subject: str,
    within: Sequence[str],
    others: Sequence[str],
    names_roles: bool = True,
) -> OptionError | None:
    """If the data have one row for each subject, and lack the response or the within factors that the step names."""
    absent = [name for name in (response, *within) if not has_column(dataset, name)]
    has_subject = has_column(dataset, subject)
    if not absent or not dataset.height or (not has_subject and response not in absent):
        return None
    keys = [name for name in (subject, *others) if has_column(dataset, name)]
    if has_subject:
        rows = zip(*(dataset.column(name).categories()[0].tolist() for name in keys), strict=True)
        named = [row for row in rows if row[0] >= 0]
        if len(set(named)) < len(named):
            return None
    elif suggestion(subject, dataset.names).startswith("Did you mean"):
        return None
    is_listed = len(within) > 1 and absent == [response]
    if not is_listed and not has_subject and len(absent) <= len(within):
        return None
    columns = list(within) if is_listed else _likely_conditions(dataset, [response, *within], keys)
    if len(columns) < 2:
        return None
    factor = within[0] if len(within) == 1 and within[0] in absent else None
    advice = to_long_advice(
        data, columns, response if response in absent else None, factor, subject, not has_subject, names_roles
    )
    if len(within) > 1 and not is_listed:
        advice += " To get several factors out of the columns' names, add a second transform that uses split_part()."
    elif not is_listed:
        advice += " Check that `columns` lists the conditions and nothing else."
    return OptionError(
        "response" if response in absent else "within",
        f"no column '{absent[0]}' in '{dataset.name}', which looks wide: it has one row for each subject, and this "
        f"step takes one for each measurement. {advice}",
    )


def _likely_conditions(dataset: Dataset, hints: Sequence[str], keys: Sequence[str]) -> list[str]:
    """Columns of numbers: those named after the response or a factor, else numbered ones, else all."""
    columns, used = dataset.read_all() if dataset.read_all else dataset.columns, {*map(dataset.resolve, keys)}
    numeric = [name for name in dataset.names if name not in used and columns[name].is_quantity]
    series: dict[str, list[str]] = {}
    for name in numeric:
        series.setdefault(re.sub(r"\d+", "0", name), []).append(name)
    choices = [[name for name in numeric if loosely(hint) in loosely(name)] for hint in hints if len(hint) > 1]
    choices.append(max(series.values(), key=len, default=[]))
    return next((each for each in choices if len(each) > 1), numeric)[:_MOST_LISTED]


def to_long_advice(
    data: str,
    columns: Sequence[str],
    response: str | None,
    within: str | None,
    subject: str | None,
    number_rows: bool,
    names_roles: bool = True,
) -> str:
    """`names_roles` is for a step with the options `subject` and `within`."""
    response, within, subject = response or "value", within or "condition", subject or "subject"
    step: dict[str, Plain] = {"type": "transform", "data": data}
    if number_rows:
        step["derive"] = {subject: "row_number()"}
    step["to_long"] = {"columns": columns, "names_to": within, "values_to": response}
    if not names_roles:
        return f"Add the step `stacked: {to_yaml(step)}`, and here write `data: stacked`."
    options: dict[str, Plain] = {"data": "stacked", "response": response, "subject": subject, "within": [within]}
    settings = [f"`{option}: {to_yaml(value)}`" for option, value in options.items()]
    return f"Add the step `stacked: {to_yaml(step)}`, and here write {', '.join(settings[:-1])} and {settings[-1]}."


def own_ids_advice(data: str, subject: str, between: Sequence[str]) -> str:
    joined = " || ' ' || ".join(map(_in_expression, [*between, subject]))
    step: dict[str, Plain] = {"type": "transform", "data": data, "derive": {subject: joined}}
    return f"add the step `own_ids: {to_yaml(step)}`, and here write `data: own_ids`"


def _in_expression(column: str) -> str:
    try:
        is_bare = columns_in(column) == [column]
    except ExpressionError:
        is_bare = False
    return column if is_bare else '"' + column.replace('"', '""') + '"'


def has_column(dataset: Dataset, name: str) -> bool:
    try:
        return bool(dataset.resolve(name))
    except UnknownColumnError:
        return False
