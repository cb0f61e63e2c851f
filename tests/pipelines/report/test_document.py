"""The document holds all that a page shows, so that another format needs only a writer."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl
import pytest

from statspec.pipelines import InputError, run
from statspec.pipelines.report import document as doc
from statspec.pipelines.report import gallery, pages
from statspec.pipelines.report.markdown import prose_tokens
from support import results, rng, write

pytestmark = pytest.mark.usefixtures("folder")
ANOVA = {"type": "anova", "data": "d", "response": "y", "factors": "f"}


class ToyWriter:
    """Collects the texts, cells and pictures of a document, in order."""

    def __init__(self, document):
        self.texts, self.cells, self.pictures, self.met = [], [], [], []
        self.show(*(block for blocks in document.parts.values() for block in blocks))

    def show(self, *nodes):
        for node in nodes:
            self.met.append(node)
            if isinstance(node, str):
                self.texts.append(node)
            else:
                self.show(*self.contents_of(node))

    def contents_of(self, node):
        match node:
            case doc.Joint() | doc.Code() | doc.Heading() | doc.Finding() | doc.Listing():
                return [node.text]
            case doc.Strong() | doc.Paragraph() | doc.Note() | doc.Alarm():
                return node.runs
            case doc.Link():
                return [node.path]
            case doc.Prose():
                return [child.content for token in prose_tokens(node.source) for child in token.children or ()]
            case doc.Section():
                return [name(node), getattr(node, "kind", ""), *node.body]
            case doc.Findings():
                return [text for step in node.steps for text in (step.title, step.finding)]
            case doc.Contents():
                return [node.title, *map(name, node.sections)]
            case doc.Warnings():
                return [*node.texts, node.more or ""]
            case doc.Bullets():
                return [run for runs in node.entries for run in runs]
            case doc.Definitions():
                return [run for term, runs in node.entries for run in (term, *runs)]
            case doc.Folded():
                return [node.title, node.content]
            case doc.Table():
                self.cells += (cells := [cell for row in node.rows for cell in row])
                return [*(column.heading for column in node.columns), *cells, node.note or ""]
            case doc.Chart() | doc.Diagram():
                self.pictures.append(node.svg)
                return [getattr(node, "caption", "")]


def name(section):
    return f"{section.number}. {section.title}" if isinstance(section, doc.StepSection) else section.title


class Page(HTMLParser):
    """The same three things, as a reader of the HTML sees them."""

    def __init__(self, page):
        super().__init__()
        self.texts, self.cells, self.pictures, self.in_cell = [], [], [], False
        self.feed(page.partition("<body>")[2])

    def handle_starttag(self, tag, attributes):
        self.in_cell = tag == "td"
        if self.in_cell:
            self.cells.append("")
        if tag == "img":
            self.pictures.append(base64.b64decode(dict(attributes)["src"].partition(",")[2]))

    def handle_endtag(self, tag):
        self.in_cell = False

    def handle_data(self, data):
        self.texts.append(data)
        if self.in_cell:
            self.cells[-1] += data


def test_a_third_writer_reaches_all_that_the_html_page_shows(monkeypatch):
    built, build = [], pages.build_document
    monkeypatch.setattr(pages, "build_document", lambda *given: built.append(build(*given)) or built[0])
    monkeypatch.setattr(gallery, "FIGURE_BUDGET", 1)
    row = np.arange(630)
    data = pl.DataFrame({"g": row // 9, "f": np.array(["<a>", "b*", "c&"])[row % 3], "y": rng().normal(size=630)})
    steps = {
        "one": ANOVA | {"title": "A & <b>", "text": "*F* is `{{ steps.one.anova[0].statistic }}`."},
        "many": ANOVA | {"by": "g"},
        "gate": {"type": "check", "data": "d", "expect": "y < 0"},
    }
    labels = {"y": {"name": "Mass", "unit": "g"}}
    found = results(steps, data.with_columns(pl.col("y").round(3)), description="Made **up**.", labels=labels)
    found.steps["one"].warnings.extend(f"Warning {number}." for number in range(17))
    page, toy = Page(found.to_html()), ToyWriter(built[0])

    assert {type(node) for node in toy.met} >= {*get_args(doc.Block), *get_args(doc.Run)}
    assert "".join(toy.texts).replace(" ", "").replace("\n", "") == "".join(page.texts).replace(" ", "").replace(
        "\n", ""
    )
    assert toy.cells == page.cells and "<a>" in toy.cells
    assert toy.pictures == page.pictures
    (chart,) = (node for node in toy.met if isinstance(node, doc.Chart))
    assert "Mass (g)" in (chart.figure.x.label, chart.figure.y.label) and b"Mass (g)" in chart.svg


def templated(text):
    write("mine.html", text)
    write("mine.md", text)
    spec = """
        title: Trial
        description: Made *up*.
        report: {template: [mine.html, mine.md]}
        steps: {it: {type: effect_size, title: First, f: 5, df1: 2, df2: 12}}
    """
    run(write("s.yaml", spec)).write("out")
    return [Path(f"out/report.{kind}").read_text("utf-8") for kind in ("html", "md")]


def test_blocks_see_the_report_the_section_and_the_users_own_macros():
    for page in templated("""
        {% macro table(text) %}[{{ text }}]{% endmacro %}
        {% block header %}{{ table(report.title) }} {{ report.description }} {{ report.status }}{% endblock %}
        {% block step %}{{ number }}/{{ section.name }}/{{ section.title }}/{{ section.kind }}{% endblock %}
        {% block methods %}{% endblock %}
        {% block footer %}Seed {{ report.provenance.seed }} of {{ report.sections }}{% endblock %}
    """):
        assert "[Trial] Made *up*. ok" in page and "1/it/First/Effect size" in page and "Fleishman" not in page
        # A node prints only its kind, since that is all that the budget charges for.
        assert "Seed 1 of [<StepSection>]" in page.replace("&lt;", "<").replace("&gt;", ">")


@pytest.mark.parametrize("reach", ["chart.figure.name", "chart['figure'].name", "(chart | attr('figure')).name"])
def test_a_charts_data_are_closed_to_users_templates(reach):
    charts = "section.body | selectattr('tag', 'eq', 'Chart')"
    with pytest.raises(InputError, match=r"mine\.html:1: .*'figure'.* unsafe"):
        templated(f"{{% block step %}}{{% for chart in {charts} %}}{{{{ {reach} }}}}{{% endfor %}}{{% endblock %}}")
