"""The traps of a correlation: one wild point, a relation that bends, and rows that are not independent."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .....stats.arrays import Ints, floats
from .....stats.association.bends import Shape, shape_of
from .....stats.association.correlation import cosine, unit_length
from .....stats.association.influential_row import Influence
from .....stats.association.rank_correlation import scores
from ....errors import counted
from ...base.dependent_rows import Leftovers, alike_subjects, autocorrelated, candidates, series_warning
from ...base.ledger import Ledger
from ...base.sample import Sample
from ...base.traps import check_level
from .correlation_rows import Method
from .correlation_table import Pair, PairTable

CHECKED: tuple[Method, ...] = ("pearson", "spearman", "kendall")
# Roughly the most coefficients, over all pairs and `by` groups, that a step checks. More would slow it.
_MOST_CHECKED = 100


def checked_groups(sizes: Ints, pairs: int, sample: Sample, by: Sequence[str]) -> Ints:
    """Those that hold so much of the data that there can be only a few."""
    return np.flatnonzero(pairs * (sample.dataset.height / sizes if by else np.ones(1)) <= _MOST_CHECKED)


def check_pairs(
    rows: list[Pair], sample: Sample, method: Method, by: Sequence[str], warn: Callable[[str], None]
) -> list[Shape | None]:
    """Each pair's shape in one group. Only a single pair is checked for rows that are not independent."""
    level, shapes = float(check_level(sample, by, sample.size)) / len(rows), []
    for row in rows:
        x, y = sample.numbers(row.first), sample.numbers(row.second)
        kept = slice(None) if row.n == sample.size else np.flatnonzero(~np.isnan(x + y))
        if len(rows) == 1 and abs(row.estimate) < 1:
            complete = sample if isinstance(kept, slice) else sample.take(kept)
            _warn_of_dependence(row, complete, method != "pearson", by, level, warn)
        # One wild point also looks like a curve, and has its own warning.
        shapes.append(shape := shape_of(x[kept], y[kept], level, method == "pearson" and not row.influence))
        if shape:
            warn(_shape_warning(row, shape))
    return shapes


def warn_of_influence(table: PairTable, kind: str, sample: Sample, ledger: Ledger) -> None:
    """Once for each row of the data, since one wild value spoils every pair of its column."""
    for group, pulls in table.pulls.items():
        by_row: dict[int, list[int]] = {}
        for pair, pull in pulls.items():
            by_row.setdefault(pull.row, []).append(pair)
        for row, moved in sorted(by_row.items()):
            pair = moved[int(np.argmax([pulls[each].change for each in moved]))]
            others = f" It also moves {counted(len(moved) - 1, 'other pair')}." if len(moved) > 1 else ""
            subject = "The {} of '{}' and '{}'".format(kind, *table.pairs[pair])
            ledger.warn(influence_warning(subject, sample.place(row), pulls[pair], others), group)


def influence_warning(subject: str, place: str, pull: Influence, others: str = "") -> str:
    without = "undefined" if np.isnan(pull.without) else f"{pull.without:.2f}"
    return (
        f"{subject} hangs on one point ({place}): r is {pull.estimate:.2f} with it and {without} without it.{others} "
        "Check its values. If they are right, `method: spearman` gives one point far less weight."
    )


def _shape_warning(row: Pair, shape: Shape) -> str:
    pair = f"The relation of '{row.first}' and '{row.second}'"
    if shape == "turning":
        return (
            f"{pair} both rises and falls, as a U does, so the coefficient can be small however closely they are "
            "related. Fit the curve with a `polynomial` step."
        )
    return (
        f"{pair} bends, and r measures only its straight part. Use `method: spearman` if it runs one way throughout, "
        "or fit the curve with a `polynomial` step."
    )


def _warn_of_dependence(
    row: Pair, sample: Sample, ranked: bool, by: Sequence[str], level: float, warn: Callable[[str], None]
) -> None:
    """By the residuals of each column on the other, since neither is the response."""
    names = row.first, row.second
    subjects = candidates(sample, row.second, [row.first, *by])[0]
    times = list(dict.fromkeys(time for name in names for time in candidates(sample, name, by)[1]))
    if not subjects and not times:
        return
    u, v = (unit_length(scores(each) if ranked else each) for each in map(sample.numbers, names))
    r, group, df = float(cosine(u, v)), np.zeros(sample.size, np.int8), floats([sample.size - 2])
    if abs(r) == 1:
        return
    both = [
        Leftovers(sample, response, [other], by, residuals, group, df, floats([level]), "regression")
        for other, response, residuals in ((*names, v - r * u), (*names[::-1], u - r * v))
    ]
    for name in subjects:
        shared = floats([level / len(subjects)])
        alike = [alike_subjects(replace(each, level=shared), [name]) for each in both]
        # A label that is not named like a subject may only have set one of the columns.
        if all(alike) or (any(alike) and sample.dataset.row_labels.subjects[name].is_named):
            warn(
                f"The rows do not look independent, which the test and interval assume: those with the same '{name}' "
                f"are alike, as repeated measurements of one subject are. To relate the columns within each '{name}', "
                f"use a `regression` step with '{name}' under `factors`. To relate them between one '{name}' and "
                "another, correlate their means, from `summarise` in a transform step."
            )
            return
    # A correlation is spurious only if both columns drift: a trend in one alone does no harm.
    for name in autocorrelated(both[0], times):
        if autocorrelated(both[1], [name]):
            warn(series_warning(name))
