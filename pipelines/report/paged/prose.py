"""Users' Markdown as pieces of a page. As on the web page, HTML stays text and a picture is a link."""

import re
from collections.abc import Iterator

from markdown_it.tree import SyntaxTreeNode

from ..markdown import prose_tokens
from ..typography import Span
from .flow import Grid, Piece, Style, Text

_LOOKS = {"em": "italic", "strong": "bold", "s": "struck"}


def prose_pieces(source: str) -> Iterator[Piece]:
    for node in SyntaxTreeNode(prose_tokens(source)).children if source else ():
        yield from _block(node, "body", 0)


def _block(node: SyntaxTreeNode, style: Style, depth: int) -> Iterator[Piece]:
    match node.type:
        case "paragraph":
            yield Text(style, [*_spans(node, Span(""))], depth)
        case "heading":
            yield Text("heading2" if node.tag in ("h1", "h2", "h3") else "heading3", [*_spans(node, Span(""))])
        case "fence" | "code_block":
            yield Text("code", [Span(node.content.rstrip().expandtabs(4))], depth)
        case "blockquote":
            yield from (piece for child in node.children for piece in _block(child, "quote", depth))
        case "bullet_list" | "ordered_list":
            for number, entry in enumerate(node.children, int(node.attrs.get("start", 1))):
                marker = "•" if node.type == "bullet_list" else f"{number}."
                pieces = [piece for child in entry.children for piece in _block(child, style, depth + 1)]
                first = pieces[0] if pieces else None
                opening = pieces.pop(0) if isinstance(first, Text) and not first.marker else None
                yield Text(style, opening.spans if isinstance(opening, Text) else [], depth + 1, marker)
                yield from pieces
        case "table":
            header, *rows = (row.children for part in node.children for row in part.children)
            numeric = ["right" in str(cell.attrs.get("style")) for cell in header]
            first_row, *cells = ([[*_spans(cell, Span(""))] for cell in row] for row in (header, *rows))
            yield Grid("", "", first_row, cells, numeric)


def _spans(node: SyntaxTreeNode, look: Span) -> Iterator[Span]:
    if node.type in ("text", "code_inline"):
        yield look._replace(text=node.content, code=node.type == "code_inline")
    elif node.type in ("softbreak", "hardbreak"):
        yield look._replace(text=" " if node.type == "softbreak" else "\n")
    elif node.type == "link":
        target = str(node.attrs["href"])
        look = look._replace(
            link=target if re.match(r"(?i)https?://.|mailto:.", target) and len(target) < 2000 else None
        )
    elif node.type in _LOOKS:
        look = look._replace(**{_LOOKS[node.type]: True})  # type: ignore[arg-type]
    for child in node.children:
        yield from _spans(child, look)
