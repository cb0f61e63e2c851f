"""Slips of the keyboard, as against other words that merely look alike."""

import re
from collections.abc import Iterable, Mapping

from ..spec.yaml_writer import Plain, to_yaml


def bare(word: str) -> str:
    """So that `t.test`, `T-TEST` and `t_test` are one word."""
    return re.sub(r"[\W_]", "", word.casefold())[:100]


def misspelt(word: str, known: Iterable[str]) -> str | None:
    """`wieght` is `weight`; but `dunn` is not `dunnett`, `manova` not `anova`, and `y` not `by`."""
    word = bare(word)
    allowed = 0 if len(word) < 3 else 1 if len(word) < 8 else 2
    close = [(_slips(word, bare(name)), name) for name in known if bare(name)[:1] == word[:1]]
    best = [name for slips, name in close if slips <= allowed and slips == min(close)[0]]
    return best[0] if len(best) == 1 else None


def _slips(a: str, b: str) -> int:
    """Letters added, dropped, replaced or swapped with their neighbour."""
    rows = [list(range(len(b) + 1))]
    for i in range(1, len(a) + 1):
        rows.append(row := [i])
        for j in range(1, len(b) + 1):
            row.append(min(row[j - 1] + 1, rows[i - 1][j] + 1, rows[i - 1][j - 1] + (a[i - 1] != b[j - 1])))
            if i > 1 and j > 1 and a[i - 1] == b[j - 2] and a[i - 2] == b[j - 1]:
                row[j] = min(row[j], rows[i - 2][j - 2] + 1)
    return rows[-1][-1]


def lines(options: Mapping[str, Plain]) -> str:
    """Each option as a line to paste."""
    *first, last = (f"`{to_yaml({name: value})[1:-1]}`" for name, value in options.items())
    return f"{', '.join(first)} and {last}" if first else last
