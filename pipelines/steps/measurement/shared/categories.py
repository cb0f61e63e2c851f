"""One list of categories for all raters, in order where that counts; and what is doubtful about it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, Ints, floats
from ....data.column import Column
from ....data.dataset import Dataset
from ....errors import OptionError, listing, loosely, refuse_if
from ....spec.yaml_writer import to_yaml

MAX_CATEGORIES = 1000
_NUMBER = re.compile(r"[-+]?\d{1,15}(\.\d*)?")
_FOR_MEASUREMENTS = "For measurements, use a `bland_altman` step, or `intraclass` with `raters: true`."


@dataclass(frozen=True)
class Categories:
    labels: list[str]
    # From 0 to 1. A level that is listed under `levels` but never used keeps its room.
    places: Floats
    # By rater: the category that each of the column's own codes stands for.
    codes: Mapping[str, Ints]
    doubts: list[str]


def shared_categories(dataset: Dataset, names: Sequence[str], weighted: bool, counted: bool) -> Categories:
    """From all of the data set's rows, so that every `by` group has the same scale."""
    columns = {name: dataset.column(name) for name in names}
    values = {name: column.categories()[1] for name, column in columns.items()}
    is_numeric = all(column.is_number for column in columns.values())
    doubts = list(_as_measurements(columns, values, counted)) if is_numeric else []
    written = {name: [column.label(value) for value in values[name]] for name, column in columns.items()}
    # One rater's 1.0 is another's 1, unless a rater uses both.
    by_value = all(len({*map(_as_number, labels)}) == len(labels) for labels in written.values())
    key = _as_number if by_value else str
    keys: dict[str, list[object]] = {
        name: [*(values[name] if is_numeric else map(key, written[name]))] for name in names
    }
    labels = {each: label for name in names[::-1] for each, label in zip(keys[name], written[name], strict=True)}
    refuse_if(
        len(labels) > MAX_CATEGORIES,
        "columns",
        f"the raters use {len(labels):,} categories, and the limit is {MAX_CATEGORIES:,}. {_FOR_MEASUREMENTS}",
    )
    _require_common_spelling(columns, written, keys, labels)
    doubts += _words_among_codes(columns, written)
    declared = [
        [dict(zip(written[name], keys[name], strict=True)).get(level, key(level)) for level in column.levels]
        for name, column in columns.items()
        if column.is_ordered
    ]
    scale = _declared_scale(declared, labels, weighted)
    if scale is None:
        numbers = sorted(each for each in labels if isinstance(each, int | float))
        is_ordered = len(numbers) == len(labels)
        scale = [*numbers] if is_ordered else sorted(labels, key=lambda each: labels[each])
        if weighted and len(labels) > 2:
            refuse_if(not is_ordered, "weights", _no_order(names, [labels[each] for each in scale]))
            doubts += _uneven_codes(names, floats(numbers), [labels[each] for each in scale])
    used = {each: place for place, each in enumerate(scale) if each in labels}
    position = {each: code for code, each in enumerate(used)}
    codes = {name: np.array([position[each] for each in keys[name]], dtype=np.int64) for name in names}
    return Categories([labels[each] for each in used], floats([*used.values()]) / max(len(scale) - 1, 1), codes, doubts)


def _as_number(label: str) -> object:
    return float(label) if _NUMBER.fullmatch(label) else label


def _as_measurements(columns: Mapping[str, Column], values: Mapping[str, list[float]], counted: bool) -> Iterator[str]:
    """Numbers that seldom recur are refused, and many that do recur draw a warning."""
    distinct = {value for each in values.values() for value in each}
    if any(column.levels for column in columns.values()) or len(distinct) < 8:
        return
    ratings = sum(column.values.count() for column in columns.values())
    start = f"{listing(columns)} hold {len(distinct):,} different numbers, like measurements, but kappa takes each "
    start += f"number as a category and counts only exact matches as full agreement. {_FOR_MEASUREMENTS}"
    end = "If they are categories, list them under `levels` on the data set."
    is_whole = all(value % 1 == 0 for value in distinct)
    is_coded = is_whole and max(distinct) - min(distinct) < 12
    refuse_if(not counted and not is_coded and len(distinct) > ratings / 2, "columns", f"{start} {end}")
    if len(distinct) > (20 if is_whole else 12):
        yield f"{start} {end}"


def _require_common_spelling(
    columns: Mapping[str, Column],
    written: Mapping[str, list[str]],
    keys: Mapping[str, list[object]],
    labels: Mapping[object, str],
) -> None:
    """Two raters' names for one category would count as a disagreement every time."""
    spellings: dict[str, set[object]] = {}
    for each, label in labels.items():
        spellings.setdefault(loosely(label), set()).add(each)
    for twins in spellings.values():
        if len(twins) > 1 and all(len(twins.intersection(own)) < 2 for own in keys.values()):
            raise OptionError(
                "columns",
                f"the raters spell a category differently ({listing(sorted(labels[each] for each in twins))}), which "
                "would count as disagreement. Derive columns with one spelling in a transform step, with lower() or "
                "replace().",
            )
    for name, own in keys.items():
        others = [other for other in keys if other != name and keys[other]]
        # Raters who each keep to one category may simply disagree.
        varies = max(map(len, keys.values())) > 1
        if own and others and varies and all({*own}.isdisjoint(keys[other]) for other in others):
            raise OptionError(
                "columns",
                f"'{name}' has no category in common with {listing(others)}: it holds {listing(written[name], 4)} "
                f"({columns[name].kind}), and '{others[0]}' holds {listing(written[others[0]], 4)} "
                f"({columns[others[0]].kind}). Recode them to one set, with `derive` in a transform step.",
            )


def _words_among_codes(columns: Mapping[str, Column], written: Mapping[str, list[str]]) -> Iterator[str]:
    """Where one rater has only numbers, another's words can never agree with them."""
    coded = [name for name, column in columns.items() if column.is_number and not column.spelling]
    for name, column in columns.items():
        words = [label for label in written[name] if isinstance(_as_number(label), str)]
        if coded and words and column.is_text and not column.category_warnings:
            yield (
                f"'{name}' has {listing(words)} where '{coded[0]}' has only numbers, and each such case counts as a "
                "disagreement. If it means that there is no rating, add it to `missing`; otherwise recode it."
            )


def _declared_scale(declared: list[list[object]], labels: Mapping[object, str], weighted: bool) -> list[object] | None:
    """The longest list of `levels`, if it holds every category and the other lists agree with it."""
    if not declared:
        return None
    scale = max(declared, key=len)
    unlisted = [label for each, label in labels.items() if each not in scale]
    agree = all([each for each in scale if each in levels] == levels for levels in declared)
    if weighted and (unlisted or not agree):
        fault = f"leave out {listing(unlisted)}" if unlisted else "differ between the raters"
        raise OptionError(
            "weights",
            f"weights follow the order of the `levels`, but those {fault}. Give both columns the same full list.",
        )
    return None if unlisted else scale


def _no_order(names: Sequence[str], labels: Sequence[str]) -> str:
    return (
        f"weights need ordered categories, and {listing(labels)} are text, which has no order. List them from lowest "
        f"to highest under `levels` on the data set, for {listing(names)}, or remove `weights`."
    )


def _uneven_codes(names: Sequence[str], numbers: Floats, labels: Sequence[str]) -> Iterator[str]:
    steps = np.diff(numbers)
    if np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        return
    widest, way = int(steps.argmax()), "list the whole scale under `levels` on the data set"
    if not (numbers % 1).any() and np.ptp(numbers) < 12:
        whole = list(range(int(numbers[0]), int(numbers[-1]) + 1))
        way = f"add `levels: {to_yaml(dict.fromkeys(names, whole))}` to the data set"
    yield (
        f"The codes have a gap, between {labels[widest]} and {labels[widest + 1]}, but the weights count those two as "
        f"neighbours, since they go by the order of the categories that were used. If the scale has unused categories, "
        f"{way}. If a code means that there is no rating, add it to `missing`."
    )
