"""The functions that expressions may call, and how a call is made."""

import inspect
from dataclasses import replace

from ...errors import counted
from .. import logic
from ..advice import names_column, unknown_function
from ..scope import Scope
from ..tree import ExpressionError, Node
from ..values import Value, identity, spread
from . import aggregates, dates, numbers, ranks, text
from .arguments import Function

FUNCTIONS: dict[str, Function] = {
    **numbers.FUNCTIONS,
    "if": logic.if_,
    "ifelse": logic.ifelse,
    "coalesce": logic.coalesce,
    "ifnull": logic.ifnull,
    "nullif": logic.nullif,
    **dict.fromkeys(("greatest", "least"), logic.greatest),
    **aggregates.FUNCTIONS,
    **ranks.FUNCTIONS,
    **text.FUNCTIONS,
    **dates.FUNCTIONS,
}
_ROW_WISE = {"min": "least(a, b)", "max": "greatest(a, b)", "sum": "a + b", "mean": "(a + b) / 2", "avg": "(a + b) / 2"}


def call(scope: Scope, node: Node) -> Value:
    """PARTITION BY divides the groups further, for the function and for all that is inside it."""
    if node.word not in FUNCTIONS:
        raise unknown_function(node, [*FUNCTIONS, "cast", "try_cast"])
    _check_arguments(node)
    # A whole column, a group or an order is never a constant, so its name is in the wrong quotes.
    subject = node.parts[:1] if node.word in aggregates.FUNCTIONS or node.word in ranks.FUNCTIONS else ()
    for part in (*subject, *node.children[len(node.parts) :]):
        if part.kind == "text" and scope.data and (advice := names_column(scope.value(part), scope.data)):
            raise ExpressionError(f"{part} is the same in every row. {advice}")
    if node.window and node.window.partition:
        keys = [identity(spread(scope.value(part), scope.height)) for part in node.window.partition]
        scope = replace(scope, keys=[*scope.keys, *keys])
    return FUNCTIONS[node.word](scope, node, *scope.values(node))


def _check_arguments(node: Node) -> None:
    _, _, *parameters = inspect.signature(FUNCTIONS[node.word]).parameters.values()
    least = sum(each.default is each.empty and each.kind is not each.VAR_POSITIONAL for each in parameters)
    unlimited = any(each.kind is each.VAR_POSITIONAL for each in parameters)
    if len(node.parts) < least or (len(node.parts) > len(parameters) and not unlimited):
        wanted = "at least " * unlimited + f"{least} to " * (least < len(parameters) and not unlimited)
        hint = f" Within a row, write {_ROW_WISE[node.word]}." if node.word in _ROW_WISE and node.parts else ""
        if "na.rm" in node.columns:
            hint = " Missing values are always left out, so drop na.rm."
        count = counted(least if unlimited else len(parameters), "argument")
        raise ExpressionError(f"{node.word} takes {wanted}{count}, not {len(node.parts)}.{hint}")
    if node.distinct and (node.word not in aggregates.FUNCTIONS or len(node.parts) != 1):
        raise ExpressionError(f"DISTINCT goes with count, sum and the like. Take it out of {node}.")
    ordered = node.window and (node.window.order or node.window.frame)
    if ordered and (node.distinct or node.word not in (*aggregates.FUNCTIONS, *ranks.FUNCTIONS)):
        raise ExpressionError(f"an order means nothing to {node}. Put OVER after the function that needs it.")
