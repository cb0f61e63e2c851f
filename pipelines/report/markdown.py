"""Markdown: users' names made safe to put in it, and users' prose made safe to show."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

if TYPE_CHECKING:
    from markdown_it.token import Token

# Only what could start markup where it stands, so that `p < .001` and `[.26, .57]` stay readable in the source.
_SPECIAL = re.compile(
    r"""[\\`*|$~] | <(?=\S) | (?<=\S)> | \](?=[(\[:]) | \[(?=[\^!]) | &(?=\#?\w+;) | (?<![^\W_])_ | _(?![^\W_])
    | ^[#>+=-] | (?<=\s)\#(?=\#*$) | (?:(?<=^\d)|(?<=^\d\d)|(?<=^\d{3})|(?<=^\d{4}))[.)](?!\S)
    | :(?=[a-z_+-]+:|//) | (?<=www)\. | (?<!\w)@""",
    re.VERBOSE,
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f\u2028\u2029\ufffe\uffff]")


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def escape(text: Any) -> str:
    return _SPECIAL.sub(lambda found: "\\" + found[0], one_line(str(text)).strip())


def typeset(text: str, is_message: bool = False) -> str:
    """Statistics stay plain, so that the source can be read and searched. Lines of a spec become code."""
    parts = re.split(r"`([^`\n]+)`", one_line(text).strip()) if is_message else [text]
    if len(parts) == 1:
        return escape(text)
    return "".join(f"`{part}`" if place % 2 else _SPECIAL.sub(r"\\\g<0>", part) for place, part in enumerate(parts))


def fenced(text: str, language: str) -> str:
    fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", text)))
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


@cache
def _parser() -> Any:
    from markdown_it import MarkdownIt

    # An image would be fetched from the network; without the rule it shows as a link.
    return MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"]).disable("image")


def prose_tokens(text: str) -> list["Token"]:
    """The prose as every format reads it."""
    return list(_parser().parse(text))


def prose_as_html(text: str) -> Markup:
    return Markup(_parser().render(text) if text else "")


def prose_as_markdown(text: str) -> str:
    """The prose with its HTML and images shown as text, as they are in the HTML report. Code is left alone."""
    if not text:
        return ""
    lines, closing = text.strip().split("\n"), ""
    code: set[int] = set()
    for token in prose_tokens(text.strip()):
        if token.type in ("fence", "code_block") and token.map:
            code.update(range(*token.map))
            # A fence that is never closed would swallow the rest of the report.
            if token.type == "fence" and len(range(*token.map)) < len(token.content.splitlines()) + 2:
                closing = "" if token.level else "\n" + token.markup
    pattern = re.compile(r"(\\.|(?<!`)(`+)(?!`).*?(?<!`)\2(?!`)|<https?://[^\s<>]*>)|<(?=\S)|(?<=!)\[")
    safe = (
        line if number in code else pattern.sub(lambda m: m[1] or "\\" + m[0], line)
        for number, line in enumerate(lines)
    )
    return ("\n".join(safe) + closing).rstrip()
