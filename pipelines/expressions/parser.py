"""The grammar: SQL's expressions, by precedence climbing. There are no subqueries, so nothing can name a file."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

from ..errors import shorten
from .tokens import Token, respelt, tokenise
from .tree import ExpressionError, Node, SortKey, Window

Item = TypeVar("Item")

MAX_DEPTH = 32
MAX_OPERATORS = 300
_MAX_HEIGHT = 100

# Each kind of node that joins operands, the loosest first.
_RUNS = {
    "or": ("or",),
    "and": ("and",),
    "not": (),
    "test": ("is", "in", "between", "like", "ilike", "not", "~", "!~"),
    "compare": ("=", "<>", "<", "<=", ">", ">="),
    "join": ("||",),
    "add": ("+", "-"),
    "multiply": ("*", "/", "//", "%"),
    "sign": (),
}
_KINDS = list(_RUNS)
_LEVELS = {operator: level for level, operators in enumerate(_RUNS.values()) for operator in operators}
_NOT, _TEST, _COMPARE, _JOIN, _SIGN = map(_KINDS.index, ("not", "test", "compare", "join", "sign"))
_CONDITIONS = ("compare", "is", "in", "between", "like")
_RESERVED = ("and", "or", "in", "is", "between", "like", "ilike", "when", "then", "else", "as", "distinct")
_NOT_HERE = {
    "filter": "there is no FILTER. Put the condition inside, as in sum(CASE WHEN x > 0 THEN x END).",
    "range": "a frame counts ROWS, as in ROWS BETWEEN 2 PRECEDING AND CURRENT ROW.",
    "interval": "a length of time goes in quotes, as in INTERVAL '1 day'.",
}
_EXAMPLE = "An example: weight > 100 AND feed = 'soy'"


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    parser = _Parser(text)
    if parser.next.kind == "end":
        raise ExpressionError("the expression is empty.")
    node = parser.expression()
    parser.expect("")
    return node


def meant_or(node: Node) -> ExpressionError:
    return ExpressionError(f'`||` joins text, and does not mean "or". Write {respelt(node.source)}.')


def _too_deep() -> ExpressionError:
    return ExpressionError(
        f"the expression passes the limit of {MAX_DEPTH} nested brackets or {MAX_OPERATORS} operators. "
        "Build it in parts with `derive`."
    )


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.position, self.nesting = text, tokenise(text), 0, 0
        depth = operators = 0
        for token in self.tokens:
            depth += (token.key == "(") - (token.key == ")")
            operators += token.key in _LEVELS or token.key == "::"
            if depth > MAX_DEPTH or operators > MAX_OPERATORS:
                raise _too_deep()

    @property
    def next(self) -> Token:
        return self.ahead(0)

    def ahead(self, steps: int) -> Token:
        return self.tokens[min(self.position + steps, len(self.tokens) - 1)]

    def advance(self) -> Token:
        self.position += 1
        return self.ahead(-1)

    def take(self, *keys: str) -> str:
        return self.advance().key if self.next.key in keys else ""

    def expect(self, key: str) -> None:
        """The empty key is the end of the expression."""
        if not (self.take(key) if key else self.next.kind == "end"):
            raise self.unexpected(key)

    def unexpected(self, wanted: str) -> ExpressionError:
        token = self.next
        written = shorten(self.text[token.start : token.end].strip("'"))
        if token.kind == "end":
            return ExpressionError("a bracket is not closed." if wanted == ")" else f"{wanted.upper()} is missing.")
        if token.key == ")" and not wanted:
            return ExpressionError("a bracket is closed that was never opened.")
        if token.key == "," and not wanted:
            return ExpressionError("a comma stands outside brackets. Decimals take a point; conditions join with AND.")
        hint = _NOT_HERE.get(self.ahead(-1).key if token.kind == "number" else token.key)
        if hint and (token.kind == "number" or self.ahead(1).key in ("(", "between", "unbounded")):
            return ExpressionError(hint)
        if wanted in ("", ")") and (token.kind != "symbol" or token.key == "("):
            return ExpressionError(
                f"an operator is missing before '{written}'. A column name with spaces goes in double quotes."
            )
        return ExpressionError(f"not a valid expression: '{written}' stands where {wanted.upper()} should. {_EXAMPLE}")

    def node(self, kind: str, start: int, **fields: Any) -> Node:
        """One that ends with the last token taken."""
        made = Node(kind, self.text, start, self.ahead(-1).end, **fields)
        if made.height > _MAX_HEIGHT:
            raise _too_deep()
        return made

    def listed(self, item: Callable[[], Item]) -> tuple[Item, ...]:
        items = [item()]
        while self.take(","):
            items.append(item())
        return tuple(items)

    def expression(self, loosest: int = 0) -> Node:
        self.nesting += 1
        if self.nesting > _MAX_HEIGHT:
            raise _too_deep()
        left = self.operand()
        while (level := _LEVELS.get(self.next.key, -1)) >= loosest:
            if _is_or(left, level):
                raise meant_or(left)
            if level == _TEST:
                left = self.test(left)
                continue
            parts, operators = [left], []
            while operator := self.take(*_RUNS[_KINDS[level]]):
                operators.append(operator)
                parts.append(self.expression(level + 1))
            if level == _COMPARE and any(map(_is_bare_join, parts[1:-1])):
                raise meant_or(left)
            left = self.node(_KINDS[level], left.start, parts=tuple(parts), operators=tuple(operators))
        self.nesting -= 1
        return left

    def test(self, subject: Node) -> Node:
        """IS, IN, BETWEEN, LIKE and ~, each of which can be negated."""
        negated, word, start = bool(self.take("not")), self.advance().key, subject.start
        if word == "is" and not negated:
            negated = bool(self.take("not"))
            if self.take("distinct"):
                self.expect("from")
                return self.node("is", start, word="same", parts=(subject, self.expression(_JOIN)), negated=not negated)
            if state := self.take("null", "true", "false"):
                return self.node("is", start, word=state, parts=(subject,), negated=negated)
            raise ExpressionError("IS goes with NULL, TRUE or FALSE, as in `x IS NOT NULL`. To compare, write = or <>.")
        if word == "in":
            if not self.take("("):
                raise ExpressionError("IN takes a list in round brackets, as in `site IN ('north', 'east')`.")
            items = self.listed(self.expression)
            self.expect(")")
            return self.node("in", start, parts=(subject, *items), negated=negated)
        if word == "between":
            low = self.expression(_JOIN)
            self.expect("and")
            return self.node("between", start, parts=(subject, low, self.expression(_JOIN)), negated=negated)
        if word in ("like", "ilike", "~", "!~"):
            parts = subject, self.expression(_JOIN)
            return self.node("like", start, word=word.lstrip("!"), parts=parts, negated=negated != (word == "!~"))
        raise ExpressionError("NOT goes before a condition, or before IN, BETWEEN or LIKE. For unequal, write <>.")

    def operand(self) -> Node:
        start = self.next.start
        if prefix := self.take("not", "-", "+"):
            kind, level = ("not", _NOT) if prefix == "not" else ("sign", _SIGN)
            return self.node(kind, start, word=prefix, parts=(self.expression(level),))
        node = self.atom()
        while self.take("::"):
            node = self.node("cast", start, word=self.type_name(), parts=(node,))
        return node

    def atom(self) -> Node:
        token = self.advance()
        if token.kind in ("number", "text", "date", "name"):
            return self.node("column" if token.kind == "name" else token.kind, token.start, word=token.value)
        if token.key == "(":
            inside = self.expression()
            self.expect(")")
            return replace(inside, start=token.start, end=self.ahead(-1).end, bracketed=True)
        if token.key == "select":
            raise ExpressionError("subqueries are not allowed: an expression sees only the step's own data.")
        if token.kind != "word" or token.key in _RESERVED:
            where = "it ends" if token.kind == "end" else f"'{token.value}' stands"
            whole = "Each side of AND and OR is a whole condition. " * (self.ahead(-2).key in ("and", "or"))
            raise ExpressionError(f"not a valid expression: {where} where a value should. {whole}{_EXAMPLE}")
        if token.key in ("null", "true", "false"):
            return self.node("null" if token.key == "null" else "truth", token.start, word=token.key)
        if token.key in ("date", "timestamp", "time", "interval") and self.next.kind == "text":
            return self.typed_literal(token)
        # `case` and `end` are common names for columns, so they are keywords only where a column could not stand.
        if token.key == "case" and any(each.key == "when" for each in self.tokens[self.position :]) and self.opens():
            return self.case(token.start)
        return self.call(token) if self.take("(") else self.node("column", token.start, word=token.value)

    def opens(self) -> bool:
        key = self.next.key
        return key in ("when", "-", "(") or (self.next.kind != "symbol" and key not in (*_RESERVED, "not", "end"))

    def typed_literal(self, keyword: Token) -> Node:
        text = self.advance()
        if keyword.key == "interval":
            return self.node("interval", keyword.start, word=text.value)
        literal = self.node("text", text.start, word=text.value)
        return self.node("cast", keyword.start, word=keyword.key, parts=(literal,))

    def case(self, start: int) -> Node:
        """Its parts are the subject if there is one, each WHEN with its THEN, and the ELSE if there is one."""
        parts = [] if self.next.key == "when" else [self.expression()]
        word = "subject" if parts else ""
        self.expect("when")
        while True:
            parts.append(self.expression())
            self.expect("then")
            parts.append(self.expression())
            if not self.take("when"):
                break
        if self.take("else"):
            parts.append(self.expression())
        self.expect("end")
        return self.node("case", start, word=word, parts=tuple(parts))

    def call(self, token: Token) -> Node:
        name, distinct = token.key, bool(self.take("distinct"))
        if name in ("cast", "try_cast"):
            value = self.expression()
            self.expect("as")
            kind = self.type_name()
            self.expect(")")
            return self.node(name, token.start, word=kind, parts=(value,))
        parts: tuple[Node, ...] = ()
        if name == "extract" and self.next.kind in ("word", "text"):
            field = self.advance()
            parts = (self.node("text", field.start, word=field.value),)
        elif self.next.key != ")" and not (name == "count" and self.take("*")):
            parts = self.listed(self.expression)
        if name in ("extract", "trim", "substr", "substring") and self.take("from"):
            parts = (self.expression(), *parts) if name == "trim" else (*parts, self.expression())
        self.expect(")")
        window = self.window() if self.take("over") else None
        return self.node("call", token.start, word=name, parts=parts, distinct=distinct, window=window)

    def type_name(self) -> str:
        """A length or precision after it changes nothing."""
        if self.next.kind != "word":
            raise self.unexpected("a type")
        name = self.advance().key
        self.take("precision")
        if self.take("("):
            self.listed(self.whole_number)
            self.expect(")")
        return name

    def whole_number(self) -> int:
        if not (self.next.kind == "number" and self.next.value.isdigit() and len(self.next.value) < 16):
            raise self.unexpected("a whole number")
        return int(self.advance().value)

    def window(self) -> Window:
        self.expect("(")
        window = Window()
        if self.take("partition"):
            self.expect("by")
            window = replace(window, partition=self.listed(self.expression))
        if self.take("order"):
            self.expect("by")
            window = replace(window, order=self.listed(self.sort_key))
        if self.take("rows"):
            ranged = self.take("between")
            first, last = self.frame_edge("preceding"), 0 if not ranged else None
            if ranged:
                self.expect("and")
                last = self.frame_edge("following")
            window = replace(window, frame=(first, last))
        self.expect(")")
        return window

    def sort_key(self) -> SortKey:
        key = SortKey(self.expression(), self.take("asc", "desc") == "desc")
        if not self.take("nulls"):
            return key
        if not (place := self.take("first", "last")):
            raise self.unexpected("first or last")
        return replace(key, missing_first=place == "first")

    def frame_edge(self, unbounded: str) -> int | None:
        if (word := self.take("current", "unbounded")) != "":
            self.expect("row" if word == "current" else unbounded)
            return 0 if word == "current" else None
        rows = self.whole_number()
        if not (side := self.take("preceding", "following")):
            raise self.unexpected("preceding or following")
        return -rows if side == "preceding" else rows


def _is_bare_join(node: Node) -> bool:
    return node.kind == "join" and not node.bracketed


def _is_or(left: Node, level: int) -> bool:
    """Whether `||` stands between two conditions, as in `x IS NULL || ...` and `x = 1 || y IS NULL`."""
    if left.bracketed or left.kind not in _CONDITIONS:
        return False
    return level == _JOIN or (level in (_TEST, _COMPARE) and _is_bare_join(left.parts[-1]) and len(left.parts) > 1)
