"""The report as a whole: HTML in one file, and Markdown with its figures beside it."""

import base64
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any
from urllib.parse import quote

import jinja2

from ..cache.store import Store
from ..data.dataset import Dataset
from ..errors import InputError, shorten
from ..results import StepResult, overall_status
from ..spec.model import Spec
from .budget import Budget
from .csv_tables import as_csv
from .file_names import file_name
from .labels import Labels
from .markdown import prose_as_html, prose_as_markdown
from .metering import MeteredSandbox, prose_sandbox
from .numbers import number
from .sandbox import Sandbox, SpecFolderLoader, is_template, reason, rendered, template_error, template_format
from .seals import BLANK, sealed
from .sections import group_label, picture, section
from .step_graph import graph_layout
from .wording import Phrasebook, Wording

# Figures past this many bytes are left out, so that a report can be mailed.
FIGURE_BUDGET = 2_000_000
SPEC_SHOWN = 20_000
COLUMNS_LISTED = 60
WARNINGS_ON_TOP = 100


class QuotedStep:
    """A step's results for prose and users' templates: `.effects` or `.tables.effects` is a list of rows."""

    def __init__(self, result: StepResult, budget: Budget) -> None:
        self._result, self._budget = result, budget
        self.type, self.status, self.warnings = result.type, result.status, result.warnings
        self._rows: dict[str, list[dict[str, Any]]] = {}

    def __getitem__(self, table: str) -> Any:
        if table == "tables":
            return self
        if table not in self._rows:
            self._rows[table] = self._result.tables[table].to_dicts()
            self._budget.rows.update(map(id, self._rows[table]))
        return self._rows[table]

    def __str__(self) -> str:
        raise jinja2.UndefinedError(f"a whole step cannot be quoted; pick from its tables {list(self._result.tables)}")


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
        self.spec, self.steps, self.store = spec, steps, store
        self.book = Phrasebook(Labels(spec.settings.labels))
        self.loader = SpecFolderLoader(spec.folder)
        self.pictures: dict[str, bytes] = {}
        # A step's sentences and headings count as a hundred cells.
        sizes = (100 + sum(frame.height * frame.width for frame in each.tables.values()) for each in steps.values())
        self.budget = Budget(sum(sizes))
        self.quotable = {
            "steps": {name: QuotedStep(each, self.budget) for name, each in steps.items()},
            "params": provenance["params"],
        }
        self.sections = [self._section(name) for name in steps]
        of_data = [warning for dataset in datasets.values() for warning in dataset.warnings]
        below = {*of_data, *(aside for each in steps.values() for aside in each._details.asides)}
        of_steps = self._shared(lambda each: [warning for warning in each["warnings"] if warning not in below])
        self.values = {
            "title": spec.settings.title or spec.name,
            "description": self._prose(spec.settings.description, ("description",)),
            "status": overall_status(steps),
            "sections": self.sections,
            "warnings": [*({"text": warning, "titles": ""} for warning in of_data), *of_steps][:WARNINGS_ON_TOP],
            "data": [self._data(dataset) for dataset in datasets.values()],
            "methods": self._shared(lambda each: each["method"]),
            "references": [
                text
                for key, text in self.book.vocabulary.references.items()
                if any(key in each["cites"] for each in self.sections)
            ],
            "provenance": provenance,
            "spec_text": shorten(spec_text, SPEC_SHOWN),
            "graph": self._graph(),
        }

    @property
    def templates_read(self) -> dict[str, str | None]:
        return self.loader.read

    @property
    def findings(self) -> dict[str, str]:
        """For the terminal: each step's leading sentence, where it has just one."""
        return {each["name"]: each["groups"][0]["headline"] for each in self.sections if len(each["groups"]) == 1}

    def files(self, formats: Collection[str]) -> dict[str, bytes]:
        files = {f"report.{kind}": sealed(self._page(kind).encode()) for kind in ("html", "md") if kind in formats}
        if "md" in formats:
            files |= self.pictures
        # A table that is cut short points to its CSV, so that is written whatever the formats.
        if "csv" not in formats:
            for each in self.sections:
                cut = {table["csv"]: table["table"] for table in each["tables"] if table["cut"]}
                files |= {path: as_csv(self.steps[each["name"]].tables[table]) for path, table in cut.items()}
        return files

    def _shared(self, texts: Callable[[dict[str, Any]], list[str]]) -> list[dict[str, str]]:
        """Each distinct text once, with the steps that it belongs to."""
        owners: dict[str, list[dict[str, Any]]] = {}
        for each in self.sections:
            for text in texts(each):
                owners.setdefault(text, []).append(each)
        return [
            {"text": text, "kind": some[0]["kind"], "titles": shorten("; ".join(each["title"] for each in some), 200)}
            for text, some in owners.items()
        ]

    def _page(self, kind: str) -> str:
        theirs = [name for name in self.spec.settings.report.template if template_format(name) == kind]
        options = {"loader": self.loader, "autoescape": kind == "html", "keep_trailing_newline": True}
        sandbox = MeteredSandbox(self.budget, **options) if theirs else Sandbox(**options)
        sandbox.filters["prose"] = prose_as_html if kind == "html" else prose_as_markdown
        sandbox.filters["source"] = self._embedded if kind == "html" else quote
        sandbox.filters["name"] = self.book.labels.name
        values = {"report": self.values, **self.quotable}
        if not theirs:
            return rendered(sandbox.get_template(f"report.{kind}.jinja"), values)
        try:
            return rendered(sandbox.get_template(f"./{theirs[0]}"), values)
        except MemoryError:
            raise
        except Exception as error:
            if self._incomplete and isinstance(error, jinja2.UndefinedError):
                return rendered(sandbox.get_template(f"report.{kind}.jinja"), values)
            raise template_error(error, self.loader.read) from None

    def _embedded(self, path: str) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.pictures[path]).decode()

    @property
    def _incomplete(self) -> bool:
        """Whether a quotation may be of a step that failed or was not run, which is no fault of the text."""
        return overall_status(self.steps) == "failed" or len(self.steps) < len(self.spec.steps)

    def _prose(self, text: str | None, location: tuple[str, ...]) -> str:
        if text is None or not is_template(text):
            return text or ""
        try:
            return rendered(prose_sandbox(self.budget).from_string(text), self.quotable)
        except MemoryError:
            raise
        except Exception as error:
            if self._incomplete and isinstance(error, jinja2.UndefinedError):
                return str(self.book.vocabulary.prose_unavailable)
            advice = "Quote a result as {{ steps.NAME.TABLE[0].COLUMN }}."
            advice = "Make it do less." if "the limit" in reason(error) else advice
            raise InputError(self.spec.document.problem(location, f"{reason(error)}. {advice}")) from None

    def _section(self, name: str) -> dict[str, Any]:
        step, result = self.spec.steps[name], self.steps[name]
        fit = self.spec.steps.get(step.references().get("fit", ""))
        wording = Wording(self.book, step.model_dump(), fit.model_dump() if fit else None)
        figures, seen = [], Counter[str]()
        for figure in result._details.figures:
            if sum(map(len, self.pictures.values())) > FIGURE_BUDGET:
                break
            seen[figure.name] += 1
            ending = f"{figure.name}{f'-{seen[figure.name]}' * (seen[figure.name] > 1)}.svg"
            path = "figures/" + file_name(name, ending, self.steps)
            self.pictures[path] = picture(figure, wording, self.store)
            caption = (self.book.vocabulary.captions | wording.module.captions)[figure.name]
            binned = any(layer.kind == "density" for layer in figure.layers)
            about = {"group": group_label(result, figure.group, wording), "cut_from": figure.cut_from, "binned": binned}
            figures.append({"path": path, "caption": str(caption), **about})
        position, title = list(self.steps).index(name) + 1, step.title or name
        return section(name, result, wording, step, step.lead and step.lead.estimate, self.steps) | {
            "title": title,
            "anchor": f"step-{position}",
            # The anchor that GitHub gives the heading.
            "slug": re.sub(r"[^\w\- ]", "", f"{position} {title}".strip().lower()).replace(" ", "-"),
            "text": self._prose(step.text, ("steps", name, "text")),
            "figures": figures,
            "figures_left_out": len(result._details.figures) - len(figures),
        }

    def _data(self, dataset: Dataset) -> dict[str, Any]:
        rows = [
            [name, each.kind, number(each.values.null_count()), ", ".join(each.notes)]
            for name, each in list(dataset.columns.items())[:COLUMNS_LISTED]
        ]
        headings = self.book.vocabulary.data_headings[: 4 if any(row[3] for row in rows) else 3]
        columns = [{"heading": heading, "numeric": place == 2} for place, heading in enumerate(headings)]
        table = {"title": dataset.name, "columns": columns, "rows": [row[: len(columns)] for row in rows], "cut": False}
        notes = [f"{row[0]}: {row[3]}" for row in rows if row[3]]
        reading = {**dataset.reading, **({"read with": shorten("; ".join(notes), 400)} if notes else {})}
        size = {"rows": dataset.height, "width": len(dataset.names)}
        return {"name": dataset.name, "file": dataset.file, "reading": reading, "table": table, **size}

    def _graph(self) -> str | None:
        references = {name: self.spec.steps[name].references().values() for name in self.steps}
        needs = {name: [reference.partition(".")[0] for reference in each] for name, each in references.items()}
        layout = graph_layout(needs, {name: each.status for name, each in self.steps.items()})
        if layout is None:
            return None
        svg = Sandbox(loader=self.loader, autoescape=True).get_template("step_graph.svg.jinja").render(layout)
        self.pictures[path := "figures/step-graph.svg"] = sealed(f"{svg}\n".encode() + BLANK)
        return path
