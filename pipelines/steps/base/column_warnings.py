"""What a step says about the way it took a column, where the column could have been meant in another."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl

from ...data.column import Column
from ...errors import listing
from ...spec.yaml_writer import to_yaml

_MOST_LEVELS_LISTED = 200


def as_numbers(column: Column) -> Iterator[str]:
    if column.is_duration or column.values.dtype == pl.Time:
        what = "durations, which were taken in days" if column.is_duration else "times, taken in days since midnight"
        yield (
            f"holds {what}. For another unit, derive a column with hours(), minutes() or seconds() in a transform step."
        )


def as_ranks(column: Column, numbers: pl.Series) -> Iterator[str]:
    """Numbers are ranked as numbers, whatever order their levels have."""
    # Two categories have an order either way.
    if column.nominal and numbers.drop_nulls().n_unique() > 2:
        yield (
            "is nominal in SPSS, but was ranked by its codes. If they have no order, the result means nothing: use a "
            f"contingency step. If they have one, add {column.origin.types_line('number')} to the data set."
        )
    if column.is_ordered and column.values.count():
        codes = column.categories()[0]
        present, first = np.unique(codes, return_index=True)
        if not numbers.gather(first[present >= 0]).drop_nulls().is_sorted():
            yield (
                "was ranked by its numbers, which are not in the order of its `levels`. To rank it by the levels, "
                f"add {column.origin.types_line('text')} to the data set, and list the numbers under `levels`."
            )


def as_categories(column: Column, levels: Sequence[str]) -> Iterator[str]:
    yield from column.category_warnings
    if column.stored_order is not None and not column.levels and len(levels) > 1:
        start = f"has an order in the file, but its levels were sorted: {listing(levels)}."
        if not 0 < len(column.stored_order) <= _MOST_LEVELS_LISTED:
            yield f"{start} List them in their order under `levels`."
        elif [level for level in column.stored_order if level in levels] != list(levels):
            yield f"{start} For the file's order, add {column.origin.levels_line(column.stored_order)} to the data set."
    if twins := _alike(levels, str.casefold):
        yield (
            f"has levels that differ only in case ({listing(twins)}), which were kept apart. "
            "To merge them, derive a column with lower() in a transform step."
        )
    elif column.is_text and (twins := _alike(levels, _plainly)):
        yield (
            f"has levels that look alike ({listing(twins)}), which were kept apart. "
            "To merge them, derive a column with replace() in a transform step."
        )


def _alike(levels: Sequence[str], form: Callable[[str], str]) -> list[str]:
    spellings = defaultdict(list)
    for level in levels:
        spellings[form(level)].append(level)
    return [level for each in spellings.values() if len(each) > 1 for level in each]


def _plainly(level: str) -> str:
    """Without full-width letters, doubled spaces and a closing full stop."""
    return " ".join(unicodedata.normalize("NFKC", level).casefold().split()).removesuffix(".")


def as_predictor(column: Column, factors: Sequence[str]) -> Iterator[str]:
    """For a predictor whose type chose between a slope and dummies. `factors` would make it categories."""
    fault, as_factor = column.open_fault, f"add `factors: {to_yaml(factors)}` to the step"
    as_number = f"add {column.origin.types_line('number')} to the data set"
    if fault and fault.may_be_measured and not column.levels:
        yield (
            "has words among its numbers, so each value got a dummy. If it is a measurement, correct the words or add "
            f"them to `missing`. If it holds categories, {as_factor}."
        )
    # With two values, a slope and a dummy are the same model.
    elif column.may_be and column.values.drop_nulls().n_unique() > 2:
        yield {
            "scale": "has a label for every value, so it got a dummy for each. For one slope over its codes, "
            f"{as_number}. To keep the dummies, {as_factor}.",
            "categories": "has value labels, but not for every code, so it got one slope over its codes. If they are "
            f"categories, {as_factor}. To keep the slope, {as_number}.",
            "duration": f"holds times, so it got a dummy for each. For one slope, {as_number}. To keep the dummies, "
            f"{as_factor}.",
        }[column.may_be]


def as_covariate(column: Column) -> Iterator[str]:
    if column.may_be == "categories" and column.values.drop_nulls().n_unique() > 2:
        yield (
            "has value labels, and got one slope over its codes. If they are categories, move it to `factors`. "
            f"To keep the slope, add {column.origin.types_line('number')} to the data set."
        )


def unused_weight(weight: str) -> str:
    return (
        f"In SPSS this file is weighted by '{weight}', but here each row counts once. If the weights are numbers "
        f"of cases, add `count: {to_yaml(weight)}` to a contingency, goodness_of_fit, kappa, "
        "logistic_regression or tetrachoric step. Other steps need a row for each case."
    )
