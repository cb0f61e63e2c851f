"""The report as a whole: from results to the document, and from that to each format."""

import base64
from collections.abc import Collection, Mapping
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from ..cache.store import Store
from ..data.dataset import Dataset
from ..outputs.content import Content
from ..results import StepResult, overall_status
from ..spec.model import Spec
from . import markdown
from .csv_tables import as_csv, csv_name
from .gallery import Gallery
from .labels import Labels
from .metering import MeteredSandbox
from .outline import Material, build_document
from .quoting import Quotations
from .sandbox import Sandbox, SpecFolderLoader, rendered, template_error, template_format
from .seals import sealed
from .sections import section
from .typography import Phrase, heading_spans, phrases
from .wording import Phrasebook


class Report:
    def __init__(
        self,
        spec: Spec,
        steps: Mapping[str, StepResult],
        datasets: Mapping[str, Dataset],
        provenance: Mapping[str, Any],
        spec_text: str,
        store: Store,
    ) -> None:
        self.spec, self.steps = spec, steps
        self.book = Phrasebook(Labels(spec.settings.labels))
        self.loader = SpecFolderLoader(spec.folder)
        self.gallery = Gallery(store)
        self.quotations = Quotations(spec, steps, provenance["params"], self.book.vocabulary.prose_unavailable)
        self.accounts = [section(name, spec, steps, self.book, self.gallery, self.quotations) for name in steps]
        material = Material(
            title=spec.settings.title or spec.name,
            description=self.quotations.filled_in(spec.settings.description, ("description",)),
            status=overall_status(steps),
            steps=self.accounts,
            datasets=datasets.values(),
            provenance=provenance,
            spec_text=spec_text,
            graph=self.gallery.graph(spec, steps),
        )
        # Of the files, not of the results.
        self.warnings: list[str] = []
        self.document = build_document(material, self.book)

    @property
    def templates_read(self) -> dict[str, str | None]:
        return self.loader.read

    @property
    def findings(self) -> dict[str, str]:
        """For the terminal: each step's leading sentence, where it has just one."""
        return {each.name: each.groups[0].headline for each in self.accounts if len(each.groups) == 1}

    def files(self, formats: Collection[str]) -> dict[str, Content]:
        kinds = [kind for kind in ("html", "md") if kind in formats]
        files: dict[str, Content] = {f"report.{kind}": sealed(self._page(kind).encode()) for kind in kinds}
        if "md" in formats:
            files |= self.gallery.files
        if self.spec.settings.report.figures or "docx" in formats or "pdf" in formats:
            from .printing import Printer

            figures = [each.drawn for account in self.accounts for each in account.figures]
            printer = Printer(self.document, self.gallery, figures, self.book.vocabulary.continued, self.warnings)
            files |= printer.files(formats, self.spec.settings.report.figures)
        # A table that is cut short points to its CSV, so that is written whatever the formats.
        if "csv" not in formats:
            cut = [(each.name, table) for each in self.accounts for table, laid_out in each.tables if laid_out.cut]
            files |= {csv_name(step, table, self.steps): as_csv(self.steps[step].tables[table]) for step, table in cut}
        return files

    def _page(self, kind: str) -> str:
        theirs = [name for name in self.spec.settings.report.template if template_format(name) == kind]
        options = {"loader": self.loader, "autoescape": kind == "html", "keep_trailing_newline": True}
        sandbox = MeteredSandbox(self.quotations.budget, **options) if theirs else Sandbox(**options)
        sandbox.filters["prose"] = markdown.prose_as_html if kind == "html" else markdown.prose_as_markdown
        sandbox.filters["typeset"] = _typeset if kind == "html" else markdown.typeset
        sandbox.filters["symbol"] = lambda heading: _as_html(Phrase(heading_spans(heading)))
        sandbox.filters["source"] = self._embedded if kind == "html" else quote
        sandbox.filters["name"] = self.book.labels.name
        values = {"report": self.document, **self.quotations.values}
        if not theirs:
            return rendered(sandbox.get_template(f"report.{kind}.jinja"), values)
        try:
            return rendered(sandbox.get_template(f"./{theirs[0]}"), values)
        except MemoryError:
            raise
        except Exception as error:
            if self.quotations.excuses(error):
                return rendered(sandbox.get_template(f"report.{kind}.jinja"), values)
            raise template_error(error, self.loader.read) from None

    def _embedded(self, path: str) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.gallery.files[path]).decode()


def _typeset(sentence: str, is_message: bool = False) -> Markup:
    return Markup().join(map(_as_html, phrases(str(sentence), is_message)))


def _as_html(phrase: Phrase) -> Markup:
    forms = ("<i>{}</i>" if span.italic else "<code>{}</code>" if span.code else "{}" for span in phrase.spans)
    html = Markup().join(Markup(form).format(span.text) for form, span in zip(forms, phrase.spans, strict=True))
    return Markup('<span class="unbroken">{}</span>').format(html) if phrase.unbroken else html
