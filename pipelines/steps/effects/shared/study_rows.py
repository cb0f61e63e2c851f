"""Whether each row is one study with one effect that can be pooled, and what the studies are called."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from .....stats.errors import AnalysisError
from ....errors import listing
from ...base.outcome import Outcome
from ...base.sample import Sample

# The columns by which a result table tells the effects of one group apart.
_KINDS = ("term", "name", "first", "second", "at")
# These do so only if their values repeat. Otherwise each level can be a study.
_LEVELS = ("level", "group", "category", "cell")
_MODEL_RATIOS = ("odds_ratio", "rate_ratio", "hazard_ratio")
_RATIO = re.compile(r"(?i)(^|[\W_])(a?or|a?rr|a?hr|irr|odds|ratios?)($|[\W_])")
_LOGGED = re.compile(r"(?i)(^|[\W_])(log|ln)")


def _texts(sample: Sample, name: str) -> list[str]:
    column = sample.dataset.column(name)
    codes, values = column.categories()
    labels = [*map(column.label, values), ""]
    return [labels[code] for code in (codes if sample.rows is None else codes[sample.rows])]


def study_names(sample: Sample, label: str | None, used: Collection[str]) -> list[str]:
    """From `label`; else from the leading columns, if they tell the rows apart, as the `by` of a result table does."""
    rows = range(sample.size) if sample.rows is None else sample.rows.tolist()
    if label:
        return [name or f"row {row + 1}" for name, row in zip(_texts(sample, label), rows, strict=True)]
    taken = {sample.dataset.resolve(name) for name in used}
    leading = itertools.takewhile(lambda name: name not in (*_KINDS, *sample.numeric), sample.dataset.names[:4])
    parts = []
    for name in (name for name in leading if name not in taken):
        parts.append(_texts(sample, name))
        names = [", ".join(each) for each in zip(*parts, strict=True)]
        if all(names) and len(set(names)) == sample.size:
            return names
    return [f"row {row + 1}" for row in rows]


def check_one_row_each(
    sample: Sample, names: Sequence[str], label: str | None, is_result: bool, outcome: Outcome
) -> None:
    """Refuse the rows of a result table that are different effects. Other data may have good reason, and are warned."""
    for column in (*_KINDS, *_LEVELS) if is_result else _KINDS[:1]:
        if column not in sample.dataset.names or (label and sample.dataset.resolve(label) == column):
            continue
        kinds = list(dict.fromkeys(_texts(sample, column)))
        repeat = len(kinds) < sample.size
        if len(kinds) > 1 and (repeat or column in _KINDS):
            message = (
                f"rows are different effects, not one for each study: '{column}' has {listing(kinds)}. Pool each "
                f"apart with `by: [{column}]`, or keep one with a `filter` in a `transform` step."
            ) + ("" if repeat else f" If these are independent studies after all, write `label: {column}`.")
            if is_result:
                raise AnalysisError(f"the {message}")
            outcome.warn(f"It seems that the {message}")
            return
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        outcome.warn(
            f"Several rows have the label {listing(repeated)}, and each counts as an independent study. If they share "
            "subjects, the interval is too narrow: keep one row for each study, or pool each outcome apart with `by`."
        )


def check_not_ratios(sample: Sample, estimate: str, is_result: bool, outcome: Outcome) -> None:
    """Ratios have their null value at 1 and skewed errors, so `generic` would pool and test them wrongly."""
    if (sample.numbers(estimate) <= 0).any():
        return
    kinds = _texts(sample, "name")[:1] if is_result and "name" in sample.dataset.names else []
    named = any(_RATIO.search(name) and not _LOGGED.search(name) for name in (estimate, *kinds))
    if not (named or _has_limits_of_a_ratio(sample, estimate)):
        return
    message = (
        f"values in '{estimate}' look like ratios, which `measure: generic` would test against 0 and not 1. Pool their "
        f"logarithms: in a `transform` step take `ln({estimate})`, with the standard error of that logarithm. From "
        "counts, use `measure: odds_ratio` or `risk_ratio`."
    )
    if is_result:
        raise AnalysisError(f"the {message}")
    outcome.warn(f"The {message}")


def note_logarithms(sample: Sample, trivial: float | None, outcome: Outcome) -> None:
    """The `estimate` beside a model's ratio is its logarithm, and that model's own `trivial` is on the ratio."""
    for column in (name for name in _MODEL_RATIOS if name in sample.dataset.names):
        ratios = column.replace("_", " ") + "s"
        message = f"The estimates are logarithms of {ratios}, and so is the pooled effect: exp() of it is the ratio."
        if trivial:
            outcome.warn(
                f"{message} `trivial: {trivial:g}` is on that scale too. For a bound on the ratio, give its natural "
                "logarithm, such as 0.182 for 1.2."
            )
        else:
            outcome.aside(message)


def _has_limits_of_a_ratio(sample: Sample, estimate: str) -> bool:
    """Whether columns `lower` and `upper` lie about it much more evenly on a log scale than on its own."""
    dataset, rows = sample.dataset, slice(None) if sample.rows is None else sample.rows
    if not all(name in dataset.names and dataset.column(name).is_number for name in ("lower", "upper")):
        return False
    lower, upper = (dataset.column(name).values.cast(float).to_numpy()[rows] for name in ("lower", "upper"))
    middle = sample.numbers(estimate)
    known = (lower > 0) & (lower < middle) & (middle < upper) & np.isfinite(upper)
    if (lower <= 0).any() or not known.any():
        return False
    lower, middle, upper = lower[known], middle[known], upper[known]
    skew = np.abs((upper + lower - 2 * middle) / (upper - lower)).mean()
    log_skew = np.abs(np.log(upper / middle * lower / middle) / np.log(upper / lower)).mean()
    return bool(skew > 0.01 and log_skew < skew / 2)
