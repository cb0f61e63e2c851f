"""The document as a flat run of paragraphs, tables and pictures, which is all that a writer of pages must show."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from .. import document as doc
from ..typography import Span, heading_spans, phrases

Style: TypeAlias = Literal[
    "title", "heading1", "heading2", "heading3", "kind", "body", "lead", "note", "alarm", "warning", "quote", "code"
]
Spans: TypeAlias = Sequence[Span]
# What XML cannot hold, and what would turn the text around.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Text:
    """An entry of a list has a `depth`, and in its first paragraph a `marker`."""

    style: Style
    spans: Spans
    depth: int = 0
    marker: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. One in the user's prose has no `label`."""

    label: str
    title: str
    header: Sequence[Spans]
    rows: Sequence[Sequence[Spans]]
    numeric: Sequence[bool]


@dataclass(frozen=True)
class Pictures:
    """One figure, or two side by side."""

    charts: Sequence[doc.Chart]


Piece: TypeAlias = Text | Grid | Pictures


def flow(document: doc.Document) -> list[Piece]:
    return [piece for blocks in document.parts.values() for block in blocks for piece in _pieces(block)]


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def plain(spans: Spans) -> str:
    return "".join(span.text for span in spans)


def sentence(text: str, is_message: bool = False) -> list[Span]:
    return [
        span._replace(text=span.text.replace(" ", "\u00a0")) if phrase.unbroken else span
        for phrase in phrases(str(text), is_message)
        for span in phrase.spans
        if span.text
    ]


def _pieces(block: doc.Block) -> Iterator[Piece]:
    """Pages cannot fold or scroll, and have no use for the list of contents or the graph of steps."""
    from .prose import prose_pieces

    match block:
        case doc.Section():
            if isinstance(block, doc.StepSection):
                yield Text("heading1", [Span(f"{block.number}. {block.title}")])
                yield Text("kind", [Span(block.kind)])
            else:
                yield Text("heading1", [Span(block.title)])
            yield from (piece for each in block.body for piece in _pieces(each))
        case doc.Heading():
            yield Text("title" if block.level == 1 else "heading2", [Span(block.text)])
        case doc.Paragraph() | doc.Note() | doc.Alarm():
            styles: dict[str, Style] = {"Paragraph": "body", "Note": "note", "Alarm": "alarm"}
            yield Text(styles[block.tag], _spans(block.runs))
        case doc.Finding():
            yield Text("lead", sentence(block.text))
        case doc.Prose():
            yield from prose_pieces(block.source)
        case doc.Warnings():
            for text in filter(None, [*block.texts, block.more]):
                yield Text("warning", [Span(f"{block.label}: ", bold=True), *sentence(text, is_message=True)])
        case doc.Bullets():
            yield from (Text("body", _spans(runs), 1, "•") for runs in block.entries)
        case doc.Definitions():
            yield from (Text("note", [Span(f"{term}: ", bold=True), *_spans(runs)]) for term, runs in block.entries)
        case doc.Findings():
            for step in block.steps:
                yield Text(
                    "body", [Span(step.title, bold=True), Span("\n"), *sentence(step.finding)], 1, f"{step.number}."
                )
        case doc.Table():
            header = [[Span(each.heading)] if each.theirs else heading_spans(each.heading) for each in block.columns]
            rows = [[[Span(cell)] for cell in row] for row in block.rows]
            yield Grid(block.label, block.title, header, rows, [column.numeric for column in block.columns])
            yield from _pieces(block.note) if block.note else ()
        case doc.Chart():
            yield Pictures([block])
        case doc.Charts():
            yield from (Pictures(block.charts[start : start + 2]) for start in range(0, len(block.charts), 2))
        case doc.Listing():
            yield Text("code", [Span(block.text.rstrip().expandtabs(4))])
        case doc.Folded():
            if isinstance(block.content, doc.Listing):
                yield Text("heading2", [Span(block.title)])
            elif isinstance(block.content, doc.Table) and not block.content.label:
                yield Text("kind", [Span(block.title)])
            yield from _pieces(block.content)


def _spans(runs: Iterable[doc.Run]) -> list[Span]:
    return [span for run in runs for span in _run_spans(run)]


def _run_spans(run: doc.Run) -> list[Span]:
    match run:
        case doc.Strong():
            return [span._replace(bold=True) for span in _spans(run.runs)]
        case doc.Sentence():
            return sentence(run.text, run.message)
        case doc.Code():
            return [Span(run.text, code=True)]
        case doc.Link():
            return [Span(run.path, code=True)]
        case doc.Joint():
            return [Span(run.text)]
    return [Span(str(run))]
