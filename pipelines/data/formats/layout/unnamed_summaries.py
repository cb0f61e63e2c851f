"""Rows that hold the sum or the mean of the rows above, under no label or one that says little.

Data can do so by chance, as 3 does under 1 and 2. The less a row stands out, the more its numbers must show.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache

import numpy as np

from .....stats.arrays import Floats
from ....errors import counted
from ...cells.numbers import decimal_evidence, is_number
from .rows import Row, plain_number, shape
from .second_tables import Grid
from .summary_rows import as_numbers
from .summary_words import VAGUE_LABEL
from .watch import Watch

_MOST_AT_THE_END = 4


def warn_of_unnamed_summaries(grid: Grid, labelled: Collection[int], file: str) -> list[str]:
    """`labelled` has the lines of rows with a summary's own label, which are neither data nor judged here."""
    watch = grid.watch
    if watch.measure is None:
        return []
    last = [row for row in watch.samples.last() if grid.kept[_place(row, grid)] and row.line not in labelled]
    vague = [
        row for row in watch.samples.marked.get("vague", []) if grid.kept[_place(row, grid)] and _is_vague(row, watch)
    ]
    rows = {row.line: row for row in [*vague, *_odd_at_the_end(last, grid)] if row.line not in labelled}
    if not (found := _summaries([rows[line] for line in sorted(rows)], last, labelled, grid)):
        return []
    way_out = watch.layout.skipping(range(line, line + 1) for line in found)
    return [
        f"{file}:{found[0]}: this row holds the sum or the mean of rows above it, but was read as data "
        f"({counted(len(found), 'such row')} in all). If such rows sum up others, leave them out with {way_out}."
    ]


def _place(row: Row, grid: Grid) -> int:
    return int(np.searchsorted(grid.lines, np.uint32(row.line)))


def _ordinary(row: Row, watch: Watch) -> list[Row]:
    return [other for other in watch.first_rows if other.line < row.line]


def _is_vague(row: Row, watch: Watch) -> bool:
    """Whether a row has a label such as 'All', or none where the others have one."""
    if label := row.cell(watch.first):
        return bool(re.fullmatch(VAGUE_LABEL, label))
    return watch.first_is_filled


def _stands_out(row: Row, last: Sequence[Row], watch: Watch) -> bool:
    """Whether a gap sets a row off at the end, or its label is unlike the others."""
    gaps = [below.line for above, below in itertools.pairwise(last) if below.line > above.line + 1]
    if len(gaps) == 1 and gaps[0] <= row.line and sum(other.line >= gaps[0] for other in last) <= 2:
        return True
    if is_number(label := row.cell(watch.first)):
        return False
    others = [other.cell(watch.first) for other in _ordinary(row, watch)]
    others = [other for other in others if other and not re.fullmatch(VAGUE_LABEL, other)]
    return len(others) > 2 and len(shapes := set(map(shape, others))) == 1 and shape(label) not in shapes


def _odd_at_the_end(last: Sequence[Row], grid: Grid) -> Iterator[Row]:
    """Spares most files a second reading of the column."""
    watch, measure = grid.watch, grid.watch.measure or 0
    for above, row in itertools.pairwise(last[-_MOST_AT_THE_END - 1 :]):
        if _is_vague(row, watch) or _stands_out(row, last, watch):
            yield row
        elif row is last[-1] and is_number(row.cell(measure)):
            value, before, *first = (plain_number(each.cell(measure)) for each in (row, above, *_ordinary(row, watch)))
            # A number with thousands separators is NaN here, and passes.
            if not (value < 0.99 * sum(abs(each) for each in first if math.isfinite(each)) or value < 1.1 * before):
                yield row


def _summaries(rows: Sequence[Row], last: Sequence[Row], labelled: Collection[int], grid: Grid) -> list[int]:
    if not rows:
        return []
    watch = grid.watch
    is_data = grid.kept.copy()
    is_data[np.searchsorted(grid.lines, np.array(list(labelled), np.uint32))] = False
    mark = decimal_evidence([row.cell(place) for row in watch.first_rows] for place in watch.numeric) or "."

    @cache
    def numbers(place: int) -> Floats:
        return as_numbers(grid.column(place), mark)

    verdicts: dict[str, dict[int, bool]] = defaultdict(dict)
    start, stop = 0, -1
    for row in rows:
        place, at_end = _place(row, grid), row in last[-_MOST_AT_THE_END:]
        # A row under a summary speaks of the same rows.
        start = stop + 1 if is_data[stop + 1 : place].any() else start
        spans = [slice(start, place), *([slice(0, place)] if start and at_end else [])]
        columns = [each for each in watch.numeric if is_number(row.cell(each))][-2:]
        groups = [[(each, _present(numbers(each)[span][is_data[span]])) for each in columns] for span in spans]
        weight = 2 if _is_vague(row, watch) else int(_stands_out(row, last, watch))
        worded = weight == 2 and bool(row.cell(watch.first))
        evidence = max(
            sum(_evidence(row.cell(each), numbers(each)[place], above, mark, worded) for each, above in group)
            for group in groups
        )
        # Such as the SD under a mean.
        goes_on = weight == 2 and at_end and place == stop + 1 > 0
        holds = goes_on or weight + evidence >= 3
        verdicts[row.cell(watch.first)][row.line] = holds
        is_data[place] = not holds
        stop = place if holds else stop
    final = last[-1].line if last else 0
    # A label that is a level of the data adds up now and then by chance.
    return sorted(
        line
        for label, lines in verdicts.items()
        for line, holds in lines.items()
        if holds and (sum(lines.values()) >= 0.8 * len(lines) or (not label and line == final and len(lines) < 4))
    )


def _present(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _evidence(cell: str, value: float, above: Floats, mark: str, worded: bool) -> int:
    """From 0, if the value is no sum or mean of those above, to 3, if it could hardly be so by chance."""
    if np.count_nonzero(above) < 2 or not math.isfinite(value) or not value:
        return 0
    decimals = len(found[1]) if (found := re.search(rf"[{mark}](\d+)", cell)) else 0
    digits = len(re.sub(r"\D", "", cell).strip("0"))
    with np.errstate(all="ignore"):
        total = float(above.sum())
        # Without a word to go by, a cell counts as rounded only if it has other decimals than the data.
        finer = decimals > 1 and bool((above.round(decimals - 1) == above).all())
        coarser = digits > 2 and bool((above.round(decimals) != above).any())
    rounding = 0.5 * 10.0**-decimals
    if math.isclose(value, total, rel_tol=1e-9, abs_tol=rounding * coarser):
        telling = (digits > 2 or np.count_nonzero(above % 1) > 3) and above.min() >= 0
        return 1 if np.count_nonzero(above) < 3 else 2 + int(telling)
    is_mean = math.isclose(
        value, total / len(above), rel_tol=1e-9, abs_tol=rounding * (finer or (worded and decimals > 0))
    )
    if not is_mean or above.min() == above.max() or (len(above) < 3 and not finer):
        return 0
    return 1 + int(finer)
