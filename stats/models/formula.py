"""Arithmetic over named values: parsed here, never `eval`ed, and differentiated exactly as it is evaluated."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..errors import AnalysisError, require

MAX_DEPTH = 32
MAX_TOKENS = 500

_Function = Callable[[Floats], ArrayLike]
# Each function with its derivative.
_FUNCTIONS: dict[str, tuple[_Function, _Function]] = {
    "exp": (np.exp, np.exp),
    "expm1": (np.expm1, np.exp),
    "log": (np.log, lambda x: 1 / x),
    "ln": (np.log, lambda x: 1 / x),
    "log1p": (np.log1p, lambda x: 1 / (1 + x)),
    "log2": (np.log2, lambda x: 1 / (x * np.log(2))),
    "log10": (np.log10, lambda x: 1 / (x * np.log(10))),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "abs": (np.abs, np.sign),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda x: -np.sin(x)),
    "tan": (np.tan, lambda x: 1 / np.cos(x) ** 2),
    "asin": (np.arcsin, lambda x: 1 / np.sqrt(1 - x * x)),
    "acos": (np.arccos, lambda x: -1 / np.sqrt(1 - x * x)),
    "atan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "arctan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "sinh": (np.sinh, np.cosh),
    "cosh": (np.cosh, np.sinh),
    "tanh": (np.tanh, lambda x: 1 - np.tanh(x) ** 2),
    "erf": (lambda x: scipy.special.erf(x), lambda x: 2 / np.sqrt(np.pi) * np.exp(-x * x)),
}
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)
    |(?P<quoted>"[^"]+"|`[^`]+`)|(?P<symbol>\*\*|[-+*/^()])|(?P<other>\S))""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Formula:
    """A tree. `operation` is 'number', 'name', 'negate', an operator or a function."""

    operation: str
    value: str = ""
    parts: tuple["Formula", ...] = ()

    @property
    def names(self) -> list[str]:
        found = [self.value] if self.operation == "name" else [name for part in self.parts for name in part.names]
        return list(dict.fromkeys(found))

    def evaluate(self, values: Mapping[str, ArrayLike], by: str | None = None) -> tuple[Floats, Floats]:
        """The value, and its derivative with respect to the name `by`. Where undefined they are NaN."""
        with np.errstate(all="ignore"):
            return self._evaluate(values, by)

    def _evaluate(self, values: Mapping[str, ArrayLike], by: str | None) -> tuple[Floats, Floats]:
        if not self.parts:
            is_name = self.operation == "name"
            return floats(values[self.value] if is_name else self.value), floats(is_name and self.value == by)
        u, du = self.parts[0]._evaluate(values, by)
        if self.operation == "negate":
            return -u, -du
        if self.operation in _FUNCTIONS:
            function, slope = _FUNCTIONS[self.operation]
            return floats(function(u)), _times(du, lambda: slope(u))
        v, dv = self.parts[1]._evaluate(values, by)
        if self.operation in "+-":
            return (u + v, du + dv) if self.operation == "+" else (u - v, du - dv)
        if self.operation == "*":
            return u * v, _times(du, lambda: v) + _times(dv, lambda: u)
        if self.operation == "/":
            ratio = u / v
            # A dose of zero often makes a denominator infinite, and the quotient flat.
            return ratio, _times(du, lambda: 1 / v) - np.where(ratio == 0, 0, _times(dv, lambda: ratio / v))
        power = u**v
        return power, _times(du, lambda: v * u ** (v - 1)) + _times(dv, lambda: scipy.special.xlogy(power, u))


def _times(derivative: Floats, factor: Callable[[], ArrayLike]) -> Floats:
    """The chain rule, in which what does not change contributes nothing even beside an infinite factor."""
    return floats(np.where(derivative == 0, 0, derivative * floats(factor())) if derivative.any() else 0)


@lru_cache(maxsize=64)
def parse(text: str) -> Formula:
    """`^` and `**` both raise to a power; -x^2 is -(x^2). Odd names go in double quotes. `pi` is the constant."""
    require(len(text) <= 20 * MAX_TOKENS, f"the formula passes the limit of {20 * MAX_TOKENS:,} characters.")
    tokens = [
        (each.lastgroup or "", each[each.lastgroup or 0]) for each in _TOKEN.finditer(text.replace("−", "-").rstrip())
    ]
    require(len(tokens) <= MAX_TOKENS, f"the formula passes the limit of {MAX_TOKENS} names, numbers and signs.")
    for kind, token in tokens:
        hint = "Write only the right-hand side." if token in "=~" else "A column name with it goes in double quotes."
        require(kind != "other", f"'{token}' cannot be used: a formula is arithmetic on columns and parameters. {hint}")
    parser = _Parser([("end", ""), *reversed(tokens)])
    formula = parser.sum(0)
    parser.expect("")
    return formula


@dataclass
class _Parser:
    pending: list[tuple[str, str]]

    def take(self, *symbols: str) -> str | None:
        return self.pending.pop()[1] if self.pending[-1][0] == "symbol" and self.pending[-1][1] in symbols else None

    def expect(self, symbol: str) -> None:
        found = self.pending[-1][1]
        require(found or not symbol, "a bracket is not closed.")
        require(found == symbol, f"unexpected '{found}'. Is an operator missing before it, such as * in 2 * x?")
        self.take(symbol)

    def sum(self, depth: int) -> Formula:
        formula = self.product(depth)
        while operator := self.take("+", "-"):
            formula = Formula(operator, parts=(formula, self.product(depth)))
        return formula

    def product(self, depth: int) -> Formula:
        formula = self.signed(depth)
        while operator := self.take("*", "/"):
            formula = Formula(operator, parts=(formula, self.signed(depth)))
        return formula

    def signed(self, depth: int) -> Formula:
        require(depth <= MAX_DEPTH, f"the formula is nested deeper than the limit of {MAX_DEPTH} levels.")
        if sign := self.take("+", "-"):
            operand = self.signed(depth + 1)
            return operand if sign == "+" else Formula("negate", parts=(operand,))
        base = self.atom(depth)
        return Formula("^", parts=(base, self.signed(depth + 1))) if self.take("^", "**") else base

    def atom(self, depth: int) -> Formula:
        kind, token = self.pending.pop()
        if kind in ("number", "quoted"):
            return Formula("number", token) if kind == "number" else Formula("name", token[1:-1])
        if kind == "name" and not self.take("("):
            return Formula("number", repr(np.pi)) if token == "pi" else Formula("name", token)
        if kind == "name":
            require(
                token in _FUNCTIONS, f"'{token}' is not a function that a formula may call: {', '.join(_FUNCTIONS)}."
            )
        elif token != "(":
            raise AnalysisError(f"unexpected '{token}'." if token else "the formula ends where a value should follow.")
        inside = self.sum(depth + 1)
        self.expect(")")
        return Formula(token, parts=(inside,)) if kind == "name" else inside
