"""Functions of numbers and angles."""

import math
from dataclasses import replace

import polars as pl

from ..arithmetic import on_numbers, operation
from ..scope import Scope
from ..tree import Node
from ..values import Type, Value, calculated, constant
from .arguments import Formula, Function, whole_constant


def _real(formula: Formula) -> Function:
    def function(scope: Scope, node: Node, x: Value) -> Value:
        return calculated(Type.NUMBER, lambda x: formula(x.cast(pl.Float64)), scope.need(x, Type.NUMBER, node.word))

    return function


def _of_two(formula: Formula) -> Function:
    def function(scope: Scope, node: Node, x: Value, y: Value) -> Value:
        numbers = (scope.need(each, Type.NUMBER, node.word) for each in (x, y))
        return calculated(Type.NUMBER, lambda x, y: formula(x.cast(pl.Float64), y.cast(pl.Float64)), *numbers)

    return function


def _keeping_whole(formula: Formula) -> Function:
    """Whole numbers stay whole."""

    def function(scope: Scope, node: Node, x: Value) -> Value:
        return calculated(Type.NUMBER, formula, scope.need(x, Type.NUMBER, node.word))

    return function


def _abs(scope: Scope, node: Node, x: Value) -> Value:
    if x.sound().type not in (Type.DURATION, Type.UNKNOWN):
        x = scope.need(x, Type.NUMBER, node.word)
    return replace(on_numbers("*", x, calculated(Type.NUMBER, pl.Expr.sign, x)), type=x.type)


def _round(scope: Scope, node: Node, x: Value, decimals: Value | None = None) -> Value:
    """A half goes to the even neighbour."""
    places = max(min(whole_constant(node, decimals, "the decimals"), 300), -300) if decimals else 0
    x = scope.need(x, Type.NUMBER, node.word)
    if places >= 0:
        return calculated(Type.NUMBER, lambda x: x.round(places, "half_to_even"), x)
    step = constant(Type.NUMBER, 10.0**-places)
    return calculated(Type.NUMBER, lambda x, step: (x / step).round(0, "half_to_even") * step, x, step)


def _mod(scope: Scope, node: Node, x: Value, y: Value) -> Value:
    return operation(scope, "%", x, y)


def _power(base: pl.Expr, exponent: pl.Expr) -> pl.Expr:
    """A negative power of zero divides by it."""
    return pl.when((base != 0) | (exponent >= 0)).then(base.pow(exponent))


def _in_degrees(ratio: Formula) -> Function:
    return _real(lambda x: ratio(x.radians()))


FUNCTIONS: dict[str, Function] = {
    "abs": _abs,
    **dict.fromkeys(("ceil", "ceiling"), _keeping_whole(pl.Expr.ceil)),
    "floor": _keeping_whole(pl.Expr.floor),
    "round": _round,
    "sign": _keeping_whole(pl.Expr.sign),
    "mod": _mod,
    **{name: _real(getattr(pl.Expr, name)) for name in ("sqrt", "cbrt", "exp", "log10", "log1p")},
    **dict.fromkeys(("pow", "power"), _of_two(_power)),
    "ln": _real(pl.Expr.log),
    "log2": _real(lambda x: x.log(2)),
    "pi": lambda scope, node: constant(Type.NUMBER, math.pi),
    **{name: _real(getattr(pl.Expr, name)) for name in ("degrees", "radians", "sin", "cos", "tan")},
    **{f"a{name}": _real(getattr(pl.Expr, f"arc{name}")) for name in ("sin", "cos", "tan")},
    "atan2": _of_two(pl.arctan2),
    **{f"{name}d": _in_degrees(getattr(pl.Expr, name)) for name in ("sin", "cos", "tan")},
    "asind": _real(lambda x: x.arcsin().degrees()),
    "acosd": _real(lambda x: x.arccos().degrees()),
    "atand": _real(lambda x: x.arctan().degrees()),
}
