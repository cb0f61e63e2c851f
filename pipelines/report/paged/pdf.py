"""The report as a PDF, set by Typst. Users' text reaches it only as strings, never as markup."""

import importlib.util
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...errors import missing_extra
from ..document import Chart, Document
from ..fonts import FontChoice
from ..sandbox import OUR_TEMPLATES
from ..seals import sealed_pdf
from ..typography import Span
from .fitting import MARGIN, PADDING, Fitted, fitted
from .flow import Grid, Pictures, Piece, Spans, Text, flow, plain, printable, sentence


def require_typst() -> None:
    if importlib.util.find_spec("typst") is None:
        raise missing_extra("A PDF report", "pdf", "typst")


def pdf_text(document: Document) -> Iterator[str]:
    """All that needs a glyph, but for the figures."""
    for piece in flow(document):
        if isinstance(piece, Text):
            yield plain(piece.spans)
        elif isinstance(piece, Grid):
            yield from (piece.title, *(plain(cell) for row in (piece.header, *piece.rows) for cell in row))
        else:
            yield from (chart.caption for chart in piece.charts)


def pdf_file(document: Document, fonts: FontChoice, continued: str) -> bytes:
    import typst

    pieces = flow(document)
    charts = [chart for piece in pieces if isinstance(piece, Pictures) for chart in piece.charts]
    families = "".join(f"{_string(family)}, " for family in fonts.families)
    source = [
        (OUR_TEMPLATES / "report.typ").read_text("utf-8"),
        f"#show: report.with(title: {_string(document.title)}, fallbacks: ({families}), margin: {MARGIN}pt)",
        *(call for piece in pieces for call in _calls(piece, continued)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for chart in charts:
            Path(folder, _file(chart)).write_bytes(chart.svg)
        (main := Path(folder, "report.typ")).write_text("\n".join(source), "utf-8")
        # Only fonts that are named count, so that the same text gives the same pages on any machine.
        folders = sorted({str(Path(file).parent) for file in fonts.files})
        made = typst.compile(str(main), root=folder, font_paths=folders, ignore_system_fonts=True, format="pdf")
    assert isinstance(made, bytes)
    return sealed_pdf(made)


def _calls(piece: Piece, continued: str) -> Iterator[str]:
    """Of the functions in report.typ."""
    match piece:
        case Text():
            yield f"#passage({_string(piece.style)}, {piece.depth}, {_string(piece.marker)}, {_content(piece.spans)})"
        case Grid():
            yield from (_table(part, continued) for part in fitted(piece))
        case Pictures():
            yield f"#pictures({''.join(map(_picture, piece.charts))})"


def _table(part: Fitted, continued: str) -> str:
    grid = part.grid
    title = f"{grid.title} ({continued})" if part.continued else grid.title
    caption = _content([Span(f"{grid.label}. ", bold=True), Span(title)]) if grid.label else "none"
    widths = _array([f"{width:.1f}pt" for width in part.widths])
    sides = _array(["right" if numeric else "left" for numeric in grid.numeric])
    header, cells = (_array([_content(cell) for row in rows for cell in row]) for rows in ([grid.header], grid.rows))
    return f"#results({caption}, {part.size}pt, {PADDING}pt, {widths}, {sides}, {header}, {cells})"


def _picture(chart: Chart) -> str:
    caption = _content([Span(f"{chart.label}. ", bold=True), *sentence(chart.caption)])
    return f"({_string(_file(chart))}, {_string(chart.description)}, {caption}), "


def _file(chart: Chart) -> str:
    return f"{chart.label.rpartition(' ')[2]}.svg"


def _content(spans: Spans) -> str:
    return "[" + "".join(f"#{_span(span)};" for span in spans if span.text) + "]"


def _span(span: Span) -> str:
    # A long word, such as a hash, may be broken rather than run off the page.
    code = f"text({_string(re.sub(r'([^ ]{32})(?=[^ ]{8})', _BREAKABLE, span.text))})"
    looks = {"emph": span.italic, "strong": span.bold, "strike": span.struck, "mono": span.code}
    for look in filter(looks.get, looks):
        code = f"{look}({code})"
    return f"link({_string(span.link)}, {code})" if span.link else code


_BREAKABLE = "\\1\u200b"


def _string(text: str) -> str:
    return (
        '"'
        + printable(str(text)).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\t", " ")
        + '"'
    )


def _array(items: Sequence[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"
