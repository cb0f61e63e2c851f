"""What is made for print: the Word and PDF reports, and figures as files for a journal."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from ..spec.model import FigureOptions
from .document import Chart, Document
from .fonts import FontChoice, figure_texts, fonts_for
from .gallery import Drawn, Gallery, Print
from .plotting_library import load_matplotlib

# Drawn a little wider than Word shows them, so that they have over 300 dots to the inch there.
_FOR_WORD = Print("png", 6.4, 300)


@dataclass
class Printer:
    document: Document
    gallery: Gallery
    figures: Sequence[Drawn]
    # What a table's later parts add to its title.
    continued: str
    warnings: list[str] = field(default_factory=list)

    def files(self, formats: Collection[str], options: FigureOptions | None) -> Iterator[tuple[str, bytes]]:
        load_matplotlib()
        in_figures = [text for drawn in self.figures for text in figure_texts(drawn.figure)]
        fonts = self._fonts(in_figures if options or "docx" in formats else [], "the figures")
        if "docx" in formats:
            from .paged.word import word_file

            def png(chart: Chart) -> bytes:
                return self.gallery.printed(chart.figure, _FOR_WORD, fonts)

            yield "report.docx", word_file(self.document, png, self.continued)
        if "pdf" in formats:
            from .paged.pdf import pdf_file, pdf_text

            of_report = self._fonts([*pdf_text(self.document), *in_figures], "report.pdf")
            yield "report.pdf", pdf_file(self.document, of_report, self.continued)
        forms = [Print(kind, options.inches, options.dpi) for kind in options.formats] if options else []
        for form, drawn in itertools.product(forms, self.figures):
            yield f"{drawn.path.removesuffix('.svg')}.{form.kind}", self.gallery.printed(drawn.figure, form, fonts)

    def _fonts(self, texts: Sequence[str], where: str) -> FontChoice:
        if (fonts := fonts_for(texts)).missing:
            self.warnings.append(fonts.warning(where))
        return fonts
