"""Rows that sum up other rows. A word such as 'Average' may also be a level, so it takes more than the word."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from .....stats.arrays import Floats
from ....errors import listing
from ...cells.column_types import PADDING
from ...cells.numbers import decimal_evidence, parse_numbers
from .rows import Mask, line_ranges
from .summary_words import LABEL, MEAN, MEDIAN, OVERALL, SD, SE, STATISTICS, TOTAL
from .watch import MOST_NOTED, Watch

_MOST_LISTED = 40
Noted = dict[str, Any]


def warn_of_summaries(
    labelled: pl.DataFrame, measure: pl.Series | None, kept: Mask, watch: Watch, file: str
) -> list[str]:
    """`labelled` has the rows with a summary's label, and `measure` is one of the table's columns of numbers."""
    counts = Counter(labelled["label"])
    rows = labelled.slice(0, 10 * MOST_NOTED).vstack(labelled.slice(10 * MOST_NOTED).tail(MOST_NOTED)).to_dicts()
    ordinary = [row for row in watch.first_rows if not any(re.fullmatch(LABEL, cell) for cell in row.cells)]
    fewest, others = min((row.filled for row in ordinary), default=0), int(kept.sum()) - labelled.height
    blocks = _blocks(rows)
    found = {
        row["line"]
        for block in blocks
        for row in block
        if row["label_place"] in watch.numeric or _stands_apart(row, block, counts, fewest, others)
    }
    if measure is not None:
        mark = decimal_evidence([[row.cell(watch.measure or 0) for row in ordinary]]) or "."
        found.update(_consistent(rows, _arithmetic(blocks, as_numbers(measure, mark), kept, mark)))
    # The rest of a block, such as n under Mean and SD, unless the word also occurs among the data.
    beside = [row for block in blocks if any(row["line"] in found for row in block) for row in block]
    within = Counter(row["label"] for row in beside)
    summaries = [row for row in beside if row["line"] in found or within[row["label"]] == counts[row["label"]]]
    if not summaries:
        return []
    spans = line_ranges(row["line"] for row in summaries)
    labels = list(dict.fromkeys(row["label"] for row in summaries))
    way_out = watch.layout.skipping(spans)
    if len(spans) > _MOST_LISTED or any(counts[label] >= MOST_NOTED for label in labels):
        way_out = f"a transform's `filter` on '{watch.names[summaries[0]['label_place']]}'"
    if len(summaries) > 1:
        message = f"rows labelled {listing(labels)} were read as data. If they sum up others, leave them out"
    else:
        message = f"the row labelled {listing(labels)} was read as data. If it sums up others, leave it out"
    return [f"{file}:{summaries[0]['line']}: {message} with {way_out}."]


def _consistent(rows: Sequence[Noted], adds_up: Mapping[int, bool]) -> Iterator[int]:
    """The lines of each statistic that matches time after time, as a level would not."""
    by_statistic = defaultdict(list)
    for row in rows:
        by_statistic[row["label_place"], _statistic(row["label"])].append(row["line"])
    for (_, statistic), lines in by_statistic.items():
        checked = [adds_up[line] for line in lines if line in adds_up]
        # A count or an extreme matches once by chance.
        enough = len(checked) > 1 or (len(lines) == 1 and statistic in (TOTAL, MEAN, OVERALL, MEDIAN, SD, SE))
        if checked and enough and sum(checked) >= 0.8 * len(checked):
            yield from lines


def _statistic(label: str) -> str:
    return next(each for each in STATISTICS if re.search(rf"(?i)(?<![^\W_])(?:{each})(?![^\W_])", label))


def _is_plain(label: str) -> bool:
    return _statistic(label) in (TOTAL, MEAN, OVERALL)


def _blocks(rows: Sequence[Noted]) -> list[list[Noted]]:
    """Labelled rows that follow one another."""
    blocks: list[list[Noted]] = []
    for row in rows:
        if blocks and blocks[-1][-1]["place"] == row["place"] - 1:
            blocks[-1].append(row)
        else:
            blocks.append([row])
    return blocks


def _stands_apart(row: Noted, block: Sequence[Noted], counts: Counter[str], fewest: int, others: int) -> bool:
    """Whether a row's place or shape marks it as a summary, whatever its numbers."""
    label = row["label"]
    bare = bool(re.fullmatch(rf"(?i)(?:{'|'.join(STATISTICS)})(?: ?\(.*\))? ?[:=]?", label))
    plain, at_end = bare and _is_plain(label), block[-1]["rows_below"] == 0
    if re.match(r"(?i)(grand |sub-? ?)total", label):
        return True
    if _is_plain(label) and 1 < row["filled"] < fewest and counts[label] == 1:
        return True
    if at_end and any(each["gap"] for each in block) and len(block) <= others + 2 and counts[label] == 1:
        return True
    if counts[label] > 1 or not plain:
        return False
    together = len({_statistic(each["label"]) for each in block if counts[each["label"]] == 1}) > 1
    rarely_a_level = bool(re.match(r"(?i)total|mean", label))
    return (
        row["rows_below"] == 0
        or block[0]["gap"]
        or (together and others >= len(block))
        or (rarely_a_level and others > 5)
    )


def _arithmetic(blocks: Sequence[Sequence[Noted]], values: Floats, kept: Mask, mark: str) -> dict[int, bool]:
    """By line, whether a labelled row holds its statistic of the rows above, or of those below."""
    is_data = kept & ~np.isnan(values)
    is_data[[row["row"] for block in blocks for row in block]] = False
    found = {}
    for number, block in enumerate(blocks):
        if 20 <= number < len(blocks) - 1:
            continue
        start = blocks[number - 1][-1]["row"] + 1 if number else 0
        stop = blocks[number + 1][0]["row"] if number + 1 < len(blocks) else len(kept)
        top, bottom = block[0]["row"], block[-1]["row"] + 1
        spans = [slice(start, top), slice(0, top) if number and stop == len(kept) else slice(0)]
        spans += [slice(bottom, stop)] if blocks[0][0]["place"] == 0 or block[0]["gap"] else []
        groups = [group for span in spans if len(group := values[span][is_data[span]]) > 1]
        for row in block:
            if not np.isnan(value := values[row["row"]]):
                decimals = re.search(rf"[{mark}](\d+)", row["measure"])
                rounding = 0.5 * 10.0 ** -len(decimals[1]) if decimals else 0.5 * (abs(value) >= 100)
                with np.errstate(all="ignore"):
                    results = [each for group in groups for each in STATISTICS[_statistic(row["label"])](group)]
                    found[row["line"]] = any(abs(each - value) <= rounding + 1e-9 * abs(value) for each in results)
    return found


def as_numbers(column: pl.Series, mark: str) -> Floats:
    if isinstance(column.dtype, pl.Enum):
        column = pl.Series(as_numbers(column.dtype.categories, mark)).gather(column.to_physical())
    elif column.dtype == pl.String:
        column = parse_numbers(column.str.strip_chars(PADDING), mark, None).numbers
    return column.to_numpy()
