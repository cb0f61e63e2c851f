"""An expression as a tree, and the error for one that cannot be meant as written."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..errors import shorten


class ExpressionError(ValueError):
    """A fault of syntax or type. The spec is wrong, whatever the rows hold."""


@dataclass(frozen=True)
class SortKey:
    node: "Node"
    descending: bool = False
    # None where the expression does not say.
    missing_first: bool | None = None


@dataclass(frozen=True)
class Window:
    """What follows OVER."""

    partition: tuple["Node", ...] = ()
    order: tuple[SortKey, ...] = ()
    # The first and last row of a ROWS frame, counted from the current one; None for unbounded.
    frame: tuple[int | None, int | None] | None = None


@dataclass(frozen=True, eq=False)
class Node:
    """`word` is a literal's value, or the name of a column, function or type.

    A run of operators of one precedence, such as `a - b + c` or `0 < x <= 1`, is one node, so that long sums stay flat.
    """

    kind: str
    source: str
    start: int
    end: int
    word: str = ""
    parts: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    negated: bool = False
    distinct: bool = False
    window: Window | None = None
    bracketed: bool = False

    @property
    def text(self) -> str:
        return self.source[self.start : self.end]

    def __str__(self) -> str:
        return code(self.text)

    @property
    def children(self) -> tuple["Node", ...]:
        window = self.window or Window()
        return (*self.parts, *window.partition, *(key.node for key in window.order))

    @cached_property
    def height(self) -> int:
        return 1 + max((child.height for child in self.children), default=0)

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(node.word for node in self.walk() if node.kind == "column"))

    def rewritten(self, text: str) -> str:
        """The whole expression with `text` in this node's place: the form that was probably meant."""
        return code(self.source[: self.start] + text + self.source[self.end :])


def code(text: str) -> str:
    return f"`{shorten(' '.join(text.split()), 160)}`"


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
