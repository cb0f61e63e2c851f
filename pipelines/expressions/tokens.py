"""Splits an expression into tokens, and names the forms of other languages that it does not share."""

import re
from dataclasses import dataclass

from .tree import ExpressionError, code

MAX_LENGTH = 50_000

_TOKEN = re.compile(
    r"""(?P<text>'(?:[^']|'')*'|[‘’][^‘’]*[‘’]) | (?P<name>"(?:[^"]|"")*"|`[^`]*`|[“„][^“”]*[”“])
    | (?P<date>[12][0-9]{3}-(?:0?[1-9]|1[0-2])-(?:[12][0-9]|3[01]|0?[1-9])
        (?:[T ][0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?Z?)?(?![\w.]))
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?) | (?P<word>[^\W\d]\w*(?:\.\w+)*)
    | (?P<foreign>(?i:%in%)|\*\*|&&|=>|=<|~=|===|!==)
    | (?P<symbol><=|>=|<>|!=|==|\|\||::|//|!~|[-−+*/%<>=~,()≤≥≠]) | (?P<other>\S)""",
    re.VERBOSE,
)
_SAME = {"−": "-", "==": "=", "!=": "<>", "≠": "<>", "≤": "<=", "≥": ">="}
_REPLACEMENTS = {
    "&": "AND",
    "&&": "AND",
    "|": "OR",
    "!": "NOT",
    "%in%": "IN",
    "=>": ">=",
    "=<": "<=",
    "~=": "<>",
    "===": "=",
    "!==": "<>",
}
_HINTS = {
    **dict.fromkeys(("^", "**"), "Write a power as power(x, 2)."),
    **dict.fromkeys("'\"", "The quote is not closed."),
    "[": "A list goes in round brackets, as in `site IN ('north', 'east')`.",
    "$": "Name a column alone, and a parameter as ${name}.",
    ":": "A time goes in quotes, as in '08:30'. For a range, write `x BETWEEN 1 AND 5`.",
}


@dataclass(frozen=True)
class Token:
    kind: str
    value: str
    start: int
    end: int

    @property
    def key(self) -> str:
        """What the grammar matches: a symbol, or a bare word in lower case."""
        return self.value.lower() if self.kind in ("word", "symbol") else ""


def tokenise(text: str) -> list[Token]:
    """The last token is of the kind `end`."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than the limit of {MAX_LENGTH:,} characters.")
    tokens = []
    for found in _TOKEN.finditer(text):
        kind, value = found.lastgroup or "", found[0]
        if kind in ("foreign", "other"):
            raise ExpressionError(f"'{value}' cannot be used in an expression. {_advice(value.lower(), text)}")
        if kind in ("text", "name"):
            value = value[1:-1].replace(value[0] * 2, value[0])
        tokens.append(Token(kind, _SAME.get(value, value) if kind == "symbol" else value, *found.span()))
    return [*tokens, Token("end", "", len(text), len(text))]


def respelt(text: str) -> str:
    """The expression with R's and C's signs for "and", "or", "not" and "in" as our words."""
    words = _REPLACEMENTS | {"||": "OR"}
    text = _TOKEN.sub(lambda found: f" {words[found[0].lower()]} " if found[0].lower() in words else found[0], text)
    return code(re.sub(r"\( +NOT", "(NOT", re.sub(r"\bIN\s+c\s*\(", "IN (", text)))


def _advice(sign: str, text: str) -> str:
    if sign in _REPLACEMENTS:
        return f"Write {_REPLACEMENTS[sign]}: {respelt(text)}."
    return _HINTS.get(sign, "A column name with such characters goes in double quotes.")
