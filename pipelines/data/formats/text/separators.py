"""What parts the cells of a line: a character, or runs of spaces."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from ...cells.column_types import MISSING_NUMBERS
from ...cells.numbers import is_number
from ..layout.rows import clean

RULE = re.compile(r"[-=+|: ]*(---|===)[-=+|: ]*")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def guess_separator(lines: Sequence[str]) -> str:
    """The one that cuts most lines into the same number of cells."""
    lines = [line for line in lines if not RULE.fullmatch(line)]
    below = clean([line.strip('"') for line in lines[1:]])
    if not any(mark in "".join(lines[:1]) for mark in ",;|") and all(
        (is_number(cell) and " " not in cell) or cell in MISSING_NUMBERS for cell in below
    ):
        return "\t"  # One column, perhaps with decimal commas.

    def agreeing(separator: str) -> int:
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
        return max(Counter(line.count(separator) for line in unquoted if separator in line).values(), default=0)

    best = max("\t;|,", key=agreeing)
    rows = aligned(lines)
    spaced = Counter(len(cells) for cells in rows if len(cells) > 1)
    has_numbers = sum(len(cells) > 1 and any(map(is_number, clean(cells))) for cells in rows) >= len(rows) / 2
    # In a table parted by spaces, a comma can only be inside a number or a name.
    parted = best != "," or any(re.search(r"\D,|,\D", line) for line in lines[-5:])
    if has_numbers and max(spaced.values()) > agreeing(best) and not (parted and agreeing(best) >= len(lines) / 2):
        return " "
    return best


def aligned(lines: Sequence[str]) -> list[list[str]]:
    """Cells parted by spaces: by any run of them if that gives a regular table, else by wide gaps or by position."""
    words = [[quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)] for line in lines]
    gaps = [re.split(r"\s{2,}|\t", line.strip()) if line.strip() else [] for line in lines]

    def irregular(rows: list[list[str]]) -> int:
        counts = Counter(len(cells) for cells in rows if cells)
        usual, count = max(counts.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
        return counts.total() - (count if usual > 1 else 0)

    best = min(words, gaps, key=irregular)
    table = [line for line, cells in zip(lines, gaps, strict=True) if len(cells) > 1]
    if not irregular(best) or len(table) < len(lines) / 2 or max(map(len, table)) > 2000:
        return best
    # Blank cells leave rows short. Only their position says which column each of the others is in.
    used = "".join(" " if set(column) == {" "} else "x" for column in itertools.zip_longest(*table, fillvalue=" "))
    spans = [found.span() for found in re.finditer(r"x+(?: x+)*", used)]
    if len(spans) < max(map(len, gaps)):
        return best
    return [
        [line[start:end] for start, end in spans] if line[:1].isspace() or len(cells) > 1 else cells
        for line, cells in zip(lines, gaps, strict=True)
    ]
