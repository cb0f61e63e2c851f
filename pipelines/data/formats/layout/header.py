"""Which row names the columns, and which rows under it only say more about them."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence

from ....errors import loosely
from ...cells.column_types import ERROR_CELLS, MISSING_NUMBERS
from ...cells.numbers import is_number
from .rows import Row, is_prose, number_columns, shape

STANDS_FOR_A_VALUE = re.compile(
    r"[^\w(\[%].*|\d.*|lost|missing|unknown|none|null|dead|absent|refused|declined|withdrawn|n\.?[ad]\.?|bdl|lo[dq]",
    re.I,
)


def guess_header(
    rows: Sequence[Row], markers: Collection[str], sentences: Collection[int], expected: Collection[str] = ()
) -> Row:
    """The first row about as wide as the table, unless it is a note and a later row heads consistent columns.

    The `expected` names settle it only if one of the two rows lacks a name that the other has, so that the spec
    could not run on it. No choice of steps can then turn one result into another.
    """
    names = set(map(loosely, expected))

    def named(row: Row) -> set[str]:
        return names.intersection(map(loosely, row.cells))

    first = _above_side_notes(rows, _first_wide_row(rows, markers))
    start = rows.index(first)
    for position in range(start + 1, min(start + 30, len(rows) - 2)):
        row, above, below = rows[position], rows[start:position], rows[position + 1 : position + 11]
        if _heads(row, below, markers):
            set_off = row.line > above[-1].line + 1 and sum(each.numbers > 0 for each in above[1:]) < 2
            if named(first) > named(row):
                return first
            if set_off and named(row) > named(first):
                return row
            return row if _are_notes(above, row, below, markers, sentences) else first
    return first


def usual_filled(rows: Sequence[Row]) -> int:
    counts = sorted(row.filled for row in rows[:100])
    return counts[(len(counts) - 1) // 2] if counts else 0


def _above_side_notes(rows: Sequence[Row], wide: Row) -> Row:
    """A row of data is not the header just because remarks stand beside it."""
    position = rows.index(wide)
    above, below = rows[:position], rows[position + 1 : position + 100]
    for start, row in enumerate(above, 1):
        body, named = [*above[start:], *below], [place for place, cell in enumerate(row.cells) if cell]
        if len(named) < 2 or row.numbers == row.filled or usual_filled(body) != len(named):
            continue
        within = sum(all(map(other.cell, named)) and other.filled == len(named) for other in body)
        like_data = any(
            is_number(cell := wide.cell(place)) or (cell and any(cell == other.cell(place) for other in body))
            for place in named
        )
        if like_data and within > len(body) / 2 and usual_filled(below) <= len(named):
            return row
    return wide


def _first_wide_row(rows: Sequence[Row], markers: Collection[str]) -> Row:
    widest = max(row.filled for row in rows[:100])
    for position, row in enumerate(rows):
        unnamed_first = len(row.cells) == widest and not row.cells[0]
        if row.filled + unnamed_first <= widest / 2:
            continue
        following, data = rows[position + 1 : position + 2], rows[position + 2 : position + 12]
        words = following and not following[0].numbers and not any(cell in markers for cell in following[0].cells)
        if words and data and data[0].numbers:
            apart = row.numbers or following[0].line > row.line + 1 or row.cells[0].startswith("#")
            if following[0].filled > row.filled + unnamed_first or (apart and following[0].filled == row.filled):
                continue
        # A setting such as "Operator:", or a comment, above a narrow table.
        aside = row.cells[0].endswith(":") or (row.cells[0].startswith("#") and row.filled < widest)
        later = rows[position + 1 : position + 30]
        if not (aside and any(not other.numbers and other.filled == widest for other in later)):
            return row
    return rows[0]


def _heads(row: Row, below: Sequence[Row], markers: Collection[str]) -> bool:
    """Whether a row of words would serve as the header of the rows below."""
    if row.numbers or not below[0].numbers or any(cell in markers for cell in row.cells) or is_survey_row(row):
        return False
    names = [row.cell(place) for place in number_columns(below, markers)]
    complete = row.filled + (not row.cells[0]) >= max(below[0].filled, 2)
    new = not any(cell and cell == other.cell(place) for place, cell in enumerate(row.cells) for other in below)
    return complete and new and bool(names) and all(name and not STANDS_FOR_A_VALUE.fullmatch(name) for name in names)


def _are_notes(
    above: Sequence[Row], header: Row, below: Sequence[Row], markers: Collection[str], sentences: Collection[int]
) -> bool:
    """Whether the rows above a possible header are notes, rather than the true header and its first rows."""
    first, *between = above
    with_numbers = sum(row.numbers > 0 and not is_prose(row.cells[0]) for row in between)
    if list(first.cells) == list(header.cells) or with_numbers > 1 or any(map(is_prose, header.cells[:1])):
        return False
    if header.line > above[-1].line + 1 and between and not _goes_on([*between, header], below, markers):
        return True
    marked = [bool(re.search(r"^#|:( |$)", cell)) for cell in first.cells if cell]
    if first.line in sentences or (marked[0] and not all(marked)):
        return not with_numbers or first.numbers > 0
    # Long names over a row of short ones are a header with its labels, if that row can be told from data.
    wordy = any(is_prose(cell) and not cell.endswith("?") for cell in first.cells) or first.numbers > 0
    labels = not between and extra_header_rows([header, *below], markers)
    return wordy and not with_numbers and not labels and not any(map(is_prose, header.cells))


def _goes_on(rows: Sequence[Row], below: Sequence[Row], markers: Collection[str]) -> bool:
    """Whether rows are labelled as those below are, and so belong with them."""
    numeric = number_columns(below, markers)
    labels = [place for place, cell in enumerate(below[0].cells) if cell and place not in numeric]
    shapes = {place: {shape(row.cell(place)) for row in below} for place in labels}
    return bool(labels) and all(shape(row.cell(place)) in shapes[place] for row in rows for place in labels)


def is_marked_as_note(row: Row, sentences: Collection[int]) -> bool:
    return row.line in sentences or is_prose(next(filter(None, row.cells)))


def table_above(rows: Sequence[Row], markers: Collection[str]) -> Row | None:
    """The header of a narrower table among the rows above the one that was taken."""
    for _, alike in itertools.groupby(rows, key=lambda row: row.filled):
        header, *body = alike
        settings = any(is_prose(row.cells[0]) for row in body)
        if len(body) > 1 and not settings and all(row.numbers for row in body) and _heads(header, body, markers):
            return header
    return None


def looks_like_header(row: Row, below: Sequence[Row], markers: Collection[str]) -> bool:
    """Whether a row differs from the data under it in two ways. Any one of them is common in a row of data."""
    if len(below) < 3:
        return False
    numeric, signs = number_columns(below, markers), set()
    for place, cell in enumerate(row.cells):
        column = Counter(other.cell(place) for other in below)
        if not cell and place == 0 and "" not in column:
            signs.add("no name")
        elif not cell or cell in markers or cell in column:
            continue
        elif place not in numeric:
            signs |= {"a level of its own"} if min(column.values()) > 1 and "" not in column else set()
        elif not is_number(cell):
            signs |= set() if STANDS_FOR_A_VALUE.fullmatch(cell) and cell[0] not in "([" else {"a word over numbers"}
        elif 0 < 50 * max(map(_size, column)) < _size(cell):
            signs.add("far larger")
    return len(signs) > 1


def _size(cell: str) -> float:
    digits = re.match(r"[-+−]?(\d*[.,]?\d+(?:[eE][-+]?\d+)?)", cell)
    return float(digits[1].replace(",", ".")) if digits else 0


def _has_marker(row: Row, markers: Collection[str]) -> bool:
    """A declared sign such as '-' does not count, since it also stands for 'no unit'."""
    return any(
        cell in MISSING_NUMBERS or cell in ERROR_CELLS or (cell in markers and re.search(r"\w", cell))
        for cell in row.cells
    )


def is_survey_row(row: Row) -> bool:
    return any(re.match(r"""\{\s*["']ImportId["']""", cell) for cell in row.cells)


def extra_header_rows(body: Sequence[Row], markers: Collection[str]) -> int:
    """A survey export's rows down to its import IDs; or one row with text over every one of several number columns."""
    for position, row in enumerate(body[:3]):
        if is_survey_row(row):
            return position + 1
    if len(body) < 3 or body[0].numbers or _has_marker(body[0], markers):
        return 0
    over_numbers = []
    for column, cell in enumerate(body[0].cells):
        below = [row.cells[column] for row in body[1:] if column < len(row.cells)]
        below = [each for each in below if each and each not in MISSING_NUMBERS]
        if cell and cell in below:
            return 0
        if cell and below and all(map(is_number, below)):
            over_numbers.append(cell)
    if all(cell in markers for cell in over_numbers):
        return 0
    bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in over_numbers)
    return int(len(set(over_numbers)) > 1 or (bracketed and bool(over_numbers)))
