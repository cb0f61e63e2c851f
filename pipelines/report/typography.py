"""A journal's manner, for every format: symbols in italics, and statistics that do not break across lines."""

import re
from collections.abc import Iterator
from typing import NamedTuple


class Span(NamedTuple):
    """Text of one look."""

    text: str
    italic: bool = False
    bold: bool = False
    code: bool = False
    struck: bool = False
    link: str | None = None


class Phrase(NamedTuple):
    spans: list[Span]
    unbroken: bool = False


# Greek letters stay upright, as in APA's style.
_LATIN = r"SD|SE|MS|SS|OR|HR|RR|df|[FtprRdgnNMzUWHVGDQIkbfwTBC]"
_GREEK = r"[αβγεζηθκλμρστφχω]"
_MARKS = r"[²₀-₉ₐ-ₜ]{0,2}"
_NUMBER = r"[−-]?(?:\d+(?:,\d{3})*(?:\.\d+)?|\.\d+)(?:\u00a0×\u00a010[⁻⁰¹²³⁴-⁹]+|%)?"
_CLAUSE = re.compile(
    rf"""(?<![\w'’.°/-])(?P<symbol>{_LATIN}|(?:partial\ |generalized\ )?{_GREEK}|(?:odds|risk|rate|hazard)\ ratio)
      (?P<rest>{_MARKS}(?:(?:\([\d., N=]{{1,30}}\))?\ [=<>≤≥]|(?<=\(S[DE]))\ {_NUMBER})
    | (?P<interval>(?:[\d.]+%\ [CP]I\ )?\[[^\[\],]{{1,18}},\ [^\[\],]{{1,18}}\](?<=[\d%⁰¹²³⁴-⁹∞]\]))
    | (?<![\w'’])(?P<alone>[RI](?=²)|(?<=’s\ |'s\ )[dgrtwzFV](?![\w'’-])|[tFpz](?=[ -](?:test|value|ratio)))
    | `(?P<code>[^`]+)`""",
    re.VERBOSE,
)
_HEADING = re.compile(rf"({_LATIN})({_MARKS}(?: \(.*\))?)")
_QUOTED_OR_THOUSANDS = re.compile(r"""(`[^`]*`|(?<!\w)'[^']*')|(?<![\d,.])([1-9]),(\d{3})(?![\d]|,\d)""")


def phrases(sentence: str, with_code: bool = False) -> Iterator[Phrase]:
    """Together they are the sentence, letter for letter; but `with_code`, backticks mark the words of a spec."""
    position = 0
    for found in _CLAUSE.finditer(sentence):
        if found["code"] and not with_code:
            continue
        yield Phrase([Span(sentence[position : found.start()])])
        position = found.end()
        if found["symbol"]:
            parts = [found["symbol"], *re.split("(N)", found["rest"])]
            yield Phrase([Span(part, italic=bool(re.fullmatch(_LATIN, part))) for part in parts], unbroken=True)
        elif found["code"]:
            yield Phrase([Span(found["code"], code=True)])
        else:
            yield Phrase([Span(found[0], italic=bool(found["alone"]))], unbroken=bool(found["interval"]))
    yield Phrase([Span(sentence[position:])])


def heading_spans(heading: str) -> list[Span]:
    """For a column of ours."""
    found = _HEADING.fullmatch(heading)
    return [Span(found[1], italic=True), Span(found[2])] if found else [Span(heading)]


def plain_thousands(message: str) -> str:
    """Four digits take no comma, as in the tables. What the message quotes from the data stays as it is."""
    return _QUOTED_OR_THOUSANDS.sub(lambda found: found[1] or found[2] + found[3], message)


def as_title(name: str) -> str:
    """`hair_by_sex` is Hair by sex."""
    words = re.sub(r"(?<=[^\W_])_(?=[^\W_])", " ", name)
    first = words.partition(" ")[0]
    return words[0].upper() + words[1:] if first.isascii() and first.islower() else words
