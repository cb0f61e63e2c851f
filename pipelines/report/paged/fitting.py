"""Tables made to fit the width of a page: in smaller type, and if need be in parts."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .flow import Grid, Spans, plain

# In points: A4, with margins of 22 mm.
PAGE, MARGIN = (595.3, 841.9), 62.4
TEXT_WIDTH = PAGE[0] - 2 * MARGIN
PADDING = 4
_SIZES = (9, 8)
# In ems. Text wraps beyond the first, and a word is broken beyond the second.
_WIDEST_CELL, _WIDEST_WORD = 24, 14
_BOLD = 1.13
_BEFORE_BRACKET = re.compile(r"(?<=\d) (?=[\[(])")


@dataclass(frozen=True)
class Fitted:
    grid: Grid
    size: int
    widths: list[float]
    continued: bool


def fitted(grid: Grid) -> Iterator[Fitted]:
    """Each later part repeats the columns that name the rows."""
    columns = range(len(grid.header))

    def width(ems: Sequence[float], chosen: Sequence[int], size: int) -> float:
        return sum(ems[column] * size + 2 * PADDING for column in chosen)

    least, wanted = zip(*(_needs(grid, column) for column in columns), strict=True)
    if width(least, columns, _SIZES[-1]) > TEXT_WIDTH:
        grid = _with_brackets_below(grid)
        least, wanted = zip(*(_needs(grid, column) for column in columns), strict=True)
    size = next((size for size in _SIZES if width(least, columns, size) <= TEXT_WIDTH), _SIZES[-1])
    names = list(range(max(1, min([*grid.numeric, True].index(True), 3))))
    while len(names) > 1 and width(least, names, size) > TEXT_WIDTH / 2:
        names.pop()
    parts = [list(names)]
    for column in columns[len(names) :]:
        if width(least, [*parts[-1], column], size) > TEXT_WIDTH and parts[-1] != names:
            parts.append(list(names))
        parts[-1].append(column)
    for number, part in enumerate(parts):
        narrow, wide = width(least, part, size), width(wanted, part, size)
        share = min(max((TEXT_WIDTH - narrow) / (wide - narrow), 0), 1) if wide > narrow else 0
        widths = [(least[each] + share * (wanted[each] - least[each])) * size + 2 * PADDING for each in part]
        header, *rows = ([row[each] for each in part] for row in (grid.header, *grid.rows))
        own = replace(grid, header=header, rows=rows, numeric=[grid.numeric[each] for each in part])
        yield Fitted(own, size, widths, continued=number > 0)


def _with_brackets_below(grid: Grid) -> Grid:
    """A median's quartiles, or a mean's SD, on a second line where the cell is over its share of the page."""
    share = (TEXT_WIDTH / len(grid.header) - 2 * PADDING) / _SIZES[-1]

    def broken(cell: Spans) -> Spans:
        if _ems(plain(cell)) <= share:
            return cell
        return [span._replace(text=_BEFORE_BRACKET.sub("\n", span.text)) for span in cell]

    rows = [
        [broken(cell) if numeric else cell for cell, numeric in zip(row, grid.numeric, strict=True)]
        for row in grid.rows
    ]
    return replace(grid, rows=rows)


def _needs(grid: Grid, column: int) -> tuple[float, float]:
    """The least width at which no number or word is broken, and that at which no line is."""
    cells: list[Spans] = [row[column] for row in grid.rows]
    heading, texts = plain(grid.header[column]), [line for cell in cells for line in plain(cell).split("\n")]
    whole = texts if grid.numeric[column] else []
    words = [
        *(_BOLD * _ems(word) for word in heading.split()),
        *(_ems(word) for text in texts for word in text.split()),
    ]
    least = max([1.5, min(max(words, default=0), _WIDEST_WORD), *(min(_ems(text), _WIDEST_CELL) for text in whole)])
    return least, max(least, min(max([_BOLD * _ems(heading), *map(_ems, texts)]), _WIDEST_CELL))


def _ems(text: str) -> float:
    """As in DejaVu Serif, the widest font that a machine without ours is likely to put in its place."""

    def one(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "mwMW%":
            return 1
        return 0.4 if letter in " .,[]()iljtf" else 0.84 if letter.isupper() or letter in "<>−×" else 0.65

    return sum(map(one, text))
