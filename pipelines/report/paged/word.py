"""The report as a Word document, with real tables, and styles that a journal's template can take over."""

import io
import zipfile
from collections.abc import Callable
from datetime import datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.shared import Pt

from ..document import Chart, Document
from ..seals import BLANK, SEAL_BYTES, sealed
from ..typography import Span
from .fitting import MARGIN, PAGE, TEXT_WIDTH, Fitted, fitted
from .flow import Grid, Pictures, Spans, Text, flow, printable, sentence
from .word_styles import STYLES, add_list, element, set_styles

FIGURE_WIDTH = 400
# The tallest that leaves room for a caption.
_FIGURE_HEIGHT = PAGE[1] - 2 * MARGIN - 70


def word_file(document: Document, png: Callable[[Chart], bytes], continued: str) -> bytes:
    writer = _Writer(png, continued)
    for piece in flow(document):
        match piece:
            case Text():
                writer.text(piece)
            case Grid():
                for part in fitted(piece):
                    writer.table(part)
            case Pictures():
                writer.pictures(piece)
    return writer.finish(document.title)


class _Writer:
    def __init__(self, png: Callable[[Chart], bytes], continued: str) -> None:
        self.file: Any = docx.Document()
        self.png, self.continued = png, continued
        # By depth: the list that is being numbered, and the marker that would continue it.
        self.lists: dict[int, tuple[int, str]] = {}
        self.styles = set_styles(self.file)
        page = self.file.sections[0]
        page.page_width, page.page_height = map(Pt, PAGE)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Pt(MARGIN)
        (footer := page.footer.paragraphs[0]).alignment = WD_ALIGN_PARAGRAPH.CENTER
        _field(footer, "PAGE", "1")

    def _styled(self, paragraph: Any, style: str) -> Any:
        # By its ID, since python-docx looks a name up anew each time.
        paragraph._p.style = self.styles[style]
        return paragraph

    def text(self, text: Text) -> None:
        paragraph = self._styled(self.file.add_paragraph(), STYLES[text.style])
        self.lists = {depth: each for depth, each in self.lists.items() if depth <= text.depth}
        if text.marker:
            known, following = self.lists.get(text.depth, (0, ""))
            number = known if text.marker == following else add_list(self.file, text.marker, text.depth)
            self.lists[text.depth] = number, text.marker if text.marker == "•" else f"{int(text.marker[:-1]) + 1}."
            numbering = paragraph._p.get_or_add_pPr().get_or_add_numPr()
            numbering.get_or_add_ilvl().val, numbering.get_or_add_numId().val = 0, number
        elif text.depth:
            paragraph.paragraph_format.left_indent = Pt(20 * text.depth)
        self._write(paragraph, text.spans)

    def _write(self, paragraph: Any, spans: Spans, size: int | None = None) -> None:
        for span in (span for span in spans if span.text):
            run = paragraph.add_run(printable(span.text))
            looks = {"italic": span.italic, "bold": span.bold, "strike": span.struck, "size": size and Pt(size)}
            for look in filter(looks.get, looks):
                setattr(run.font, look, looks[look])
            if span.code or span.link:
                run._r.style = self.styles["Hyperlink" if span.link else "Code"]
            if span.link:
                target = self.file.part.relate_to(span.link, RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
                paragraph._p.append(link := element("hyperlink", {"r:id": target}))
                link.append(run._r)

    def _caption(self, paragraph: Any, label: str, spans: Spans, is_new: bool = True) -> None:
        """The number is a field, so that Word can renumber it and refer to it."""
        kind, _, number = label.rpartition(" ")
        self._write(self._styled(paragraph, "Caption"), [Span(f"{kind} ", bold=True)])
        _field(paragraph, f"SEQ {kind} \\* ARABIC" if is_new else f"SEQ {kind} \\c", number, bold=True)
        self._write(paragraph, [Span(". ", bold=True), *spans])

    def table(self, part: Fitted) -> None:
        grid = part.grid
        if grid.label:
            title = f"{grid.title} ({self.continued})" if part.continued else grid.title
            self._caption(caption := self.file.add_paragraph(), grid.label, [Span(title)], not part.continued)
            caption.paragraph_format.keep_with_next = True
        table = self._new_table(len(grid.rows) + 1, part.widths, "Results")
        for position, (row, cells) in enumerate(zip(table.rows, [grid.header, *grid.rows], strict=True)):
            row._tr.get_or_add_trPr().extend([element("cantSplit"), *[element("tblHeader")] * (not position)])
            for cell, spans, numeric in zip(row.cells, cells, grid.numeric, strict=True):
                paragraph = self._styled(cell.paragraphs[0], "Table Number" if numeric else "Table Text")
                # A short table stays on one page, and a long one keeps its first rows together.
                if position < (len(grid.rows) if len(grid.rows) < 12 else 2):
                    paragraph.paragraph_format.keep_with_next = True
                spans = spans if position else [span._replace(bold=True) for span in spans]
                self._write(paragraph, spans, part.size if part.size != 9 else None)
        self._styled(self.file.add_paragraph(), "Table Text")

    def _new_table(self, rows: int, widths: list[float], style: str) -> Any:
        table = self.file.add_table(rows, len(widths))
        table.autofit, table._tbl.tblStyle_val = False, self.styles[style]
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Pt(width)
        for row in table._tbl.tr_lst:
            for cell, width in zip(row.tc_lst, widths, strict=True):
                cell.width = Pt(width)
        return table

    def pictures(self, pictures: Pictures) -> None:
        """Side by side they stand in one paragraph, with their captions below."""
        paragraph = self._styled(self.file.add_paragraph(), "Figure")
        width = FIGURE_WIDTH if len(pictures.charts) == 1 else TEXT_WIDTH / 2 - 2
        for chart in pictures.charts:
            shape = paragraph.add_run().add_picture(io.BytesIO(self.png(chart)), width=Pt(width))
            if (excess := shape.height / Pt(_FIGURE_HEIGHT)) > 1:
                shape.width, shape.height = round(shape.width / excess), round(shape.height / excess)
            # Without these LibreOffice adds margins, and two figures no longer fit on a line.
            shape._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
            shape._inline.docPr.set("descr", printable(chart.description))
            shape._inline.docPr.set("title", chart.label)
        for chart in pictures.charts:
            self._caption(self.file.add_paragraph(), chart.label, sentence(chart.caption))

    def finish(self, title: str) -> bytes:
        """Without the day's date, in the properties or in the archive, so that the bytes repeat."""
        about = self.file.core_properties
        about.title, about.author, about.last_modified_by, about.comments = printable(title)[:255], "", "", ""
        about.created = about.modified = datetime(2000, 1, 1)
        self.file.save(saved := io.BytesIO())
        with zipfile.ZipFile(saved) as parts, zipfile.ZipFile(fixed := io.BytesIO(), "w") as archive:
            for name in parts.namelist():
                entry = zipfile.ZipInfo(name)
                entry.create_system = 0
                archive.writestr(entry, parts.read(name), zipfile.ZIP_DEFLATED)
            archive.comment = bytes(SEAL_BYTES)
        return sealed(fixed.getvalue()[:-SEAL_BYTES] + BLANK)


def _field(paragraph: Any, code: str, shown: str, bold: bool = False) -> None:
    begin, instruct, separate, value, end = runs = [paragraph.add_run() for _ in range(5)]
    for run in runs:
        run.bold = bold or None
    for run, kind in ((begin, "begin"), (separate, "separate"), (end, "end")):
        run._r.append(element("fldChar", fldCharType=kind))
    instruct._r.append(instruction := element("instrText", {"xml:space": "preserve"}))
    instruction.text, value.text = f" {code} ", shown
