"""The `at` option: values of a model's predictors."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator

from .....stats.errors import AnalysisError
from ....errors import listing, loosely, refuse_if, suggestion
from ....spec.options import Many, Text

MAX_POINTS = 10_000

Point: TypeAlias = str | Mapping[str, str]


def _as_rows(at: Any) -> Any:
    """`{x: [1, 2], g: a}` is short for `[{x: 1, g: a}, {x: 2, g: a}]`."""
    lengths = {len(values) for values in at.values() if isinstance(values, list)} if isinstance(at, dict) else set()
    if len(lengths) == 1:
        rows = range(lengths.pop())
        at = [{name: each[row] if isinstance(each, list) else each for name, each in at.items()} for row in rows]
    if isinstance(at, list) and len(at) > MAX_POINTS:
        raise ValueError(f"lists more than the limit of {MAX_POINTS:,} points.")
    return at


Points: TypeAlias = Annotated[
    Many[Text | dict[str, Text]],
    BeforeValidator(_as_rows, json_schema_input_type=Many[Text | dict[str, Text | list[Text]]]),
]


def check_points(
    points: Sequence[Point], variables: Sequence[str], complete: bool, optional: str | None = None
) -> None:
    """The points may all give the `optional` column a value, or none of them."""
    known = set(map(loosely, [*variables, optional] if optional else variables))
    if optional:
        is_mixed = len({states(point, optional) for point in points}) > 1
        refuse_if(is_mixed, "at", f"only some points have a value for '{optional}'. Give it in all, or in none.")
    for point in points:
        if isinstance(point, str):
            refuse_if(len(variables) > 1, "at", f"give each point a value for each of {listing(variables)}.")
            continue
        for name in point:
            refuse_if(
                loosely(name) not in known,
                "at",
                f"'{name}' is no predictor. {suggestion(name, variables, 'predictors')}",
            )
        lacking = [name for name in variables if loosely(name) not in map(loosely, point)]
        refuse_if(complete and lacking, "at", f"a point lacks a value for {listing(lacking)}. Add it.")


def states(point: Point, name: str) -> bool:
    return not isinstance(point, str) and loosely(name) in map(loosely, point)


def value_of(point: Point, name: str) -> str:
    if isinstance(point, str):
        return point
    for key in sorted(point, key=lambda key: key != name):
        if loosely(key) == loosely(name):
            return point[key]
    raise AnalysisError(f"a point in `at` lacks a value for '{name}'. Add it.")


def as_number(text: str, name: str) -> float:
    try:
        if math.isfinite(number := float(text.replace("−", "-"))):
            return number
    except ValueError:
        pass
    raise AnalysisError(f"`at` gives '{name}' the value '{text}', which should be a number.")
