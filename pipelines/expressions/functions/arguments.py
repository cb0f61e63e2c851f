"""What functions share: their form, and the arguments that must be written out."""

from collections.abc import Callable

import polars as pl

from ..tree import ExpressionError, Node
from ..values import Type, Value

Formula = Callable[..., pl.Expr]
# Takes the scope, the call's node and the arguments' values. Its signature says how many arguments there may be.
Function = Callable[..., Value]


def whole_constant(node: Node, value: Value, what: str) -> int:
    if value.type is not Type.NUMBER or value.literal is None or value.literal % 1 or abs(value.literal) > 1e15:
        raise ExpressionError(f"{node.word} needs a whole number for {what}, written out, not {value.node}.")
    return int(value.literal)


def text_constant(node: Node, value: Value, what: str) -> str:
    if value.type is not Type.TEXT or value.literal is None:
        raise ExpressionError(f"{node.word} needs {what} in single quotes, not {value.node}.")
    return str(value.literal)
