"""Which parts a report has, in which order and under which conditions. Their words are in page_phrases.jinja."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..data.dataset import Dataset
from ..errors import shorten
from ..numerals import number
from ..results import Status
from . import document as doc
from .csv_tables import csv_name
from .document import Block, Joint, Run, Sentence, Strong
from .sections import GROUPS_TOLD, Account, Illustration
from .typography import plain_thousands
from .wording import Phrasebook

SPEC_SHOWN = 20_000
COLUMNS_LISTED = 60
WARNINGS_ON_TOP = 100
# The figures that check a fit rather than show it.
DIAGNOSTICS = ("residuals", "quantiles")


@dataclass(frozen=True)
class Material:
    """All that a report is made from. `graph` is the path and the SVG of the picture of the steps."""

    title: str
    description: str
    status: Status
    steps: Sequence[Account]
    datasets: Collection[Dataset]
    provenance: Mapping[str, Any]
    spec_text: str
    graph: tuple[str, bytes] | None


def build_document(material: Material, book: Phrasebook) -> doc.Document:
    return _Outline(material, book).document()


class _Outline:
    def __init__(self, material: Material, book: Phrasebook) -> None:
        self.material, self.vocabulary = material, book.vocabulary
        phrases: Any = book.sandbox.get_template("page_phrases.jinja").module
        self.say, self.titles = phrases, phrases.titles
        self.step_names = [step.name for step in material.steps]
        self.numbers = {"table": itertools.count(1), "figure": itertools.count(1)}

    def document(self) -> doc.Document:
        material = self.material
        steps = [self._step(step, position) for position, step in enumerate(material.steps, 1)]
        findings = self._section("findings", self._findings(steps))
        data = self._section("data", self._data())
        methods = self._section("methods", self._methods())
        provenance = self._section("provenance", self._provenance())
        parts: dict[doc.Part, Sequence[Block]] = {
            "header": list(self._header()),
            "findings": findings,
            "contents": [doc.Contents(self.titles["contents"], [*findings, *steps, *data, *methods, *provenance])],
            "steps": steps,
            "data": data,
            "methods": methods,
            "provenance": provenance,
        }
        return doc.Document(material.title, parts, material.description, material.status, material.provenance)

    def _section(self, part: doc.Part, blocks: Iterator[Block]) -> list[doc.Section]:
        """One section, or none if it would be empty."""
        body = list(blocks)
        return [doc.Section(self.titles[part], part, body)] if body else []

    def _label(self, kind: str) -> str:
        return f"{self.titles[kind]} {next(self.numbers[kind])}"

    def _header(self) -> Iterator[Block]:
        material = self.material
        yield doc.Heading(material.title, level=1)
        if material.status != "ok":
            wrong = [step.title for step in material.steps if step.status != "ok"]
            yield doc.Alarm([self.say.alarm(material.status, wrong)], "header")
        yield doc.Prose(material.description)

    def _findings(self, steps: Sequence[doc.StepSection]) -> Iterator[Block]:
        yield doc.Findings(steps)
        for step in steps:
            if step.error:
                label: list[Run] = [step.title, Joint(". "), self.say.states[step.status]]
                yield doc.Alarm(_labelled(label, step.error), "findings")
        of_data = [warning for dataset in self.material.datasets for warning in dataset.warnings]
        below = {*of_data, *(aside for step in self.material.steps for aside in (*step.asides, *step.notes))}
        of_steps = self._owners(lambda step: [warning for warning in step.warnings if warning not in below])
        warnings: list[list[Run]] = [[_message(text)] for text in of_data]
        warnings += [_labelled([_titles(owners)], text) for text, owners in of_steps.items()]
        if with_gaps := [step.title for step in self.material.steps if step.notes]:
            yield doc.Note([self.say.rows_left_out(with_gaps)])
        if warnings:
            yield doc.Heading(self.titles["warnings"])
            yield doc.Bullets("warnings", warnings[:WARNINGS_ON_TOP])

    def _step(self, step: Account, position: int) -> doc.StepSection:
        finding = self.say.finding(step)
        return doc.StepSection(
            title=step.title,
            anchor=f"step-{position}",
            body=[*self._sentences(step, finding), *self._figures(step), *self._tables(step)],
            number=position,
            kind=step.kind,
            finding=finding,
            status=step.status,
            name=step.name,
            error=step.error,
            text=step.text,
            warnings=step.warnings,
        )

    def _sentences(self, step: Account, finding: str) -> Iterator[Block]:
        if step.error:
            yield doc.Alarm(_labelled([self.say.states[step.status]], step.error), "step")
        if step.spread:
            yield doc.Finding(finding, overall=True)
            yield replace(step.spread, title=self.say.spread_title(step), label=self._label("table"))
        if step.adjusted:
            yield doc.Paragraph([Sentence(self.say.adjusted(step))])
        if step.group_count > GROUPS_TOLD:
            yield doc.Note([_message(self.say.many_groups(step))])
        for group in step.groups:
            if group.label:
                yield doc.Heading(group.label)
            yield doc.Finding(group.headline)
            yield from (doc.Paragraph([Sentence(text)]) for text in group.paragraphs)
        yield doc.Prose(step.text)
        yield from (doc.Note([_message(note)]) for note in step.notes)
        if warnings := [plain_thousands(warning) for warning in step.warnings if warning not in step.notes]:
            more = self.say.more_warnings(step) if step.more_warnings else None
            yield doc.Warnings(self.titles["warning"], warnings, more)

    def _figures(self, step: Account) -> Iterator[Block]:
        checks = [each for each in step.figures if each.drawn.figure.name in DIAGNOSTICS]
        yield from (self._chart(each) for each in step.figures if each not in checks)
        if checks:
            yield doc.Folded(self.titles["diagnostics"], doc.Charts([self._chart(each) for each in checks]))
        if step.figures_left_out:
            yield doc.Note([self.say.figures_left_out(step)])

    def _chart(self, each: Illustration) -> doc.Chart:
        drawn, caption = each.drawn, self.say.caption(each)
        description = self.say.description(caption, drawn.figure)
        return doc.Chart(drawn.path, drawn.svg, caption, drawn.figure, self._label("figure"), description)

    def _tables(self, step: Account) -> Iterator[Block]:
        for name, laid_out in step.tables:
            table = replace(laid_out.table, label=self._label("table") if laid_out.numbered else "")
            if laid_out.cut:
                whole = doc.Link(csv_name(step.name, name, self.step_names))
                cut = self.say.cut(len(table.rows), laid_out.total)
                table = replace(table, note=doc.Note([cut, Joint(" "), whole, Joint(".")]))
            title = ". ".join(filter(None, [table.label, table.title]))
            yield doc.Folded(title, table) if laid_out.folded else table

    def _data(self) -> Iterator[Block]:
        for dataset in self.material.datasets:
            rows = [
                [name, each.kind, number(each.values.null_count()), ", ".join(each.notes)]
                for name, each in list(dataset.columns.items())[:COLUMNS_LISTED]
            ]
            notes = "; ".join(f"{row[0]}: {row[3]}" for row in rows if row[3])
            yield doc.Heading(dataset.name)
            yield doc.Paragraph([plain_thousands(self.say.reading(dataset, shorten(notes, 400)))])
            if rows:
                headings = self.vocabulary.data_headings[: 4 if notes else 3]
                columns = [doc.Column(heading, numeric=place == 2) for place, heading in enumerate(headings)]
                table = doc.Table(dataset.name, columns, [row[: len(columns)] for row in rows])
                yield doc.Folded(self.titles["columns"], table)

    def _methods(self) -> Iterator[Block]:
        methods = self._owners(lambda step: step.method)
        for _, alike in itertools.groupby(methods, lambda text: [step.name for step in methods[text]]):
            first, *others = alike
            kind, titles = methods[first][0].kind, _titles(methods[first])
            yield doc.Paragraph([Strong([kind]), Joint(" ("), titles, Joint("). "), Sentence(first)])
            yield from (doc.Paragraph([Sentence(text)]) for text in others)
        cited = {key for step in self.material.steps for key in step.cites}
        references = [[text] for key, text in self.vocabulary.references.items() if key in cited]
        if methods and references:
            yield doc.Heading(self.titles["references"])
            yield doc.Bullets("references", references)

    def _provenance(self) -> Iterator[Block]:
        provenance, titles = self.material.provenance, self.titles
        files = [(titles["spec"], provenance["spec"], provenance["spec_sha256"])]
        files += [(titles["data"], data["path"] or name, data["sha256"]) for name, data in provenance["data"].items()]
        entries: list[tuple[str, list[Run]]] = [
            (term, [str(file), Joint(", "), titles["hash"], Joint(" "), doc.Code(str(sha256))])
            for term, file, sha256 in files
        ]
        entries += [
            (titles["parameters"], [self.say.parameters(provenance)]),
            (titles["seed"], [Joint(str(provenance["seed"]))]),
            (titles["versions"], [self.say.versions(provenance)]),
        ]
        yield doc.Definitions(entries)
        if self.material.graph:
            yield doc.Diagram(*self.material.graph, self.say.graph_text)
        yield doc.Folded(titles["spec_text"], doc.Listing(shorten(self.material.spec_text, SPEC_SHOWN), "yaml"))

    def _owners(self, texts: Callable[[Account], list[str]]) -> dict[str, list[Account]]:
        """Each distinct text once, with the steps that it belongs to."""
        owners: dict[str, list[Account]] = {}
        for step in self.material.steps:
            for text in texts(step):
                owners.setdefault(text, []).append(step)
        return owners


def _titles(steps: Sequence[Account]) -> str:
    return shorten("; ".join(step.title for step in steps), 200)


def _labelled(label: Sequence[Run], text: str) -> list[Run]:
    return [Strong([*label, Joint(":")]), Joint(" "), _message(text)]


def _message(text: str) -> Sentence:
    return Sentence(plain_thousands(text), message=True)
