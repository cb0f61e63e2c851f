import csv
import html
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from statspec.pipelines import InputError, run
from statspec.pipelines.report.markdown import escape, prose_as_markdown
from support import case_data, command, outputs, results, rng, row, write

pytestmark = pytest.mark.usefixtures("folder")
GITHUB = MarkdownIt("commonmark", {"html": True}).enable(["table", "strikethrough"])
CHICKS = case_data("chicks")
DIETS = {"type": "anova", "data": "d", "response": "weight", "factors": "feed"}


def visible(page):
    return html.unescape(re.sub(r"<[^>]*>", "", page))


@pytest.mark.parametrize("name", ["mass (g)", "C", "site-id #", "a|b", "<b>", "^x$", "*", "$x$ & _y_", "[a](b)", "n"])
def test_odd_names_give_the_same_numbers_and_stay_intact(name):
    data = CHICKS.rename({"feed": name}).with_columns(half=pl.int_range(71) % 2, copy=pl.Series(CHICKS["feed"]))
    steps = {
        "it": DIETS | {"factors": name},
        "grouped": {"type": "describe", "data": "d", "columns": "weight", "by": name},
        "table": {"type": "contingency", "data": "d", "factors": [name, "half"]},
        "gate": {"type": "check", "data": "grouped.summary", "expect": "mean < 200", "by": "name"},
        "rows": {"type": "check", "data": "d", "expect": f"\"{name}\" <> 'casein'"},
    }
    found = results(steps, data)
    assert row(found.steps["it"], "effects")["statistic"] == pytest.approx(15.3648, abs=1e-4)
    assert found.status == "check_failed"
    found.write("out")
    files = {path: content.decode() for path, content in outputs("out").items()}
    for page in (files["report.html"], GITHUB.render(files["report.md"])):
        assert f"weight varies with {name}, which" in visible(page) and "<b>" not in page
        assert re.search(f"<td[^>]*>{re.escape(html.escape(name))}</td>", page)
    assert name in ElementTree.fromstring(files["figures/it.data.svg"]).itertext()


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*"\\`*_[]()<>!#&|~$-+=.:1a ", "amp;", "http://", "<b>"]), min_size=1, max_size=8).map(
        "".join
    )
)
def test_escaped_text_renders_as_itself(text):
    page = GITHUB.render(escape(text))
    assert set(re.findall(r"<(\w+)", page)) <= {"p"} and visible(page).strip() == text.strip()


def test_prose_is_markdown_but_not_html_and_fetches_nothing():
    text = (
        "*Stress* <script>alert(1)</script> `a<b` ![x](https://example.org/x.png) [y](javascript:alert(1))\n\n```\nopen"
    )
    for page in (
        results({"it": DIETS | {"text": text}}, CHICKS).to_html(),
        GITHUB.render(prose_as_markdown(text) + "\n\n# Next"),
    ):
        assert "<em>Stress</em>" in page and "<code>a&lt;b</code>" in page and "</h" in page.partition("open")[2]
        assert "<script" not in page and 'src="http' not in page and 'href="javascript' not in page


def test_users_text_stays_text_in_csv_junit_and_the_terminal():
    write("d.csv", "g,y\n=1+1,1\n=1+1,2\n-1,4\n-1,6\n@x\x1b[31m<,9\n@x\x1b[31m<,7\n")
    write("s.yaml", """
        data: {d: d.csv}
        steps:
          it: {type: anova, data: d, response: y, factors: g}
          gate: {type: check, data: d, where: y > 8, expect: "g = '[red]'"}
    """)  # fmt: skip
    said = command("run", "s.yaml", "--junit", "j.xml", code=1).stderr
    assert "[red]" in said and "\x1b" not in said
    levels = [each["level"] for each in csv.DictReader(Path("reports/s/tables/it.means.csv").read_text().splitlines())]
    assert levels == ["-1", "'=1+1", "'@x\x1b[31m<"]
    assert "[31m<" in next(ElementTree.parse("j.xml").iter("failure")).text
    ElementTree.parse("reports/s/figures/it.data.svg")


def test_the_order_of_the_report_and_what_it_cites():
    page = results({"it": DIETS}, CHICKS).to_html()
    places = [
        page.index(mark)
        for mark in (
            'id="findings"',
            'class="lead"',
            "<figure",
            "<table",
            'id="data"',
            'id="methods"',
            'id="provenance"',
        )
    ]
    assert places == sorted(places) and "Fleishman" in page and "Schönemann" not in page and "Verdict" not in page


def test_an_exact_method_is_not_called_binomial():
    page = results({"it": {"type": "contingency", "observed": [[4, 0], [4, 6]]}}).to_html()
    assert "<td>exact</td>" in page and "binomial" not in page


def test_labels_and_quoted_results():
    text = "η² is {{ steps.it.effects[0].eta_squared | bounded }} for {{ steps.it.tables.effects[0].term }}"
    text += ", F {{ steps.it.anova[0].statistic }}."
    found = results(
        {"it": DIETS | {"text": text}}, CHICKS, labels={"weight": {"name": "Mass", "unit": "g"}, "feed": "Diet"}
    )
    found.write("out")
    assert "η² is .54 for feed, F 15.4." in found.to_html() and "Mass by Diet" in found.to_html()
    assert b"Mass (g)" in outputs("out")["figures/it.data.svg"]


@pytest.mark.parametrize(
    "text",
    [
        "{{ steps.it.effects[0].eta }}",
        "{{ ''.__class__.__mro__ }}",
        "{% include 'd.csv' %}",
        "{{ steps.it._result }}",
        "{{ 'x' * 10**9 }}",
    ],
)
def test_prose_cannot_go_stale_or_leave_the_sandbox(text):
    with pytest.raises(InputError, match=r"steps\.it\.text"):
        results({"it": DIETS | {"text": text}}, CHICKS).to_html()


def test_a_template_extends_ours_and_loads_only_from_the_specs_folder(folder):
    spec = write(
        "study/s.yaml",
        "report: {template: [mine.html.jinja, mine.md]}\nsteps: {it: {type: effect_size, f: 5, df1: 2, df2: 12}}",
    )
    write("study/mine.md", "{% block footer %}Signed{% endblock %}")
    write("study/parts/note.html", "n = {{ steps.it.effects[0].n }}")
    write(
        "study/mine.html.jinja",
        '{% extends "report.html.jinja" %}{% block header %}{{ super() }}{% include "parts/note.html" %}{% endblock %}',
    )
    run(spec).write("out")
    assert b"n = 15" in outputs("out")["report.html"] and outputs("out")["report.md"].rstrip().endswith(b"Signed")
    (folder / "study/link").symlink_to(write(folder / "private.txt", "private"))
    for outside in (
        '{% include "../private.txt" %}',
        '{% include "link" %}',
        f'{{% include "{folder}/private.txt" %}}',
        "{{ report.__class__ }}",
    ):
        write("study/parts/note.html", outside)
        with pytest.raises(InputError, match=r"parts/note.html:1"):
            run(spec).to_html()


def test_a_large_analysis_gives_a_small_report_that_points_to_its_tables():
    n = 600_000
    data = pl.DataFrame(
        {"g": np.arange(n) // 200, "feed": np.arange(n) % 3, "weight": rng().normal(size=n), "x": rng(1).normal(size=n)}
    )
    steps = {
        "it": DIETS | {"by": "g"},
        "line": {"type": "regression", "data": "d", "response": "weight", "predictors": "x"},
    }
    results(steps, data).write("out", ["html"])
    page = outputs("out")["report.html"].decode()
    assert (
        len(page) < 1_500_000
        and "over 3000 groups" in page
        and "The first 60 of 3000 rows" in page
        and "binned" in page
    )
    assert 'href="tables/it.effects.csv"' in page and pl.read_csv("out/tables/it.effects.csv").height == 3000


def test_a_by_column_named_like_a_result_column_is_kept_apart():
    found = results({"it": DIETS | {"by": "n"}}, CHICKS.with_columns(n=pl.int_range(71) % 2)).steps["it"]
    assert found.tables["effects"].select("by_n", "n").rows() == [(0, 36), (1, 35)]


def test_the_notebook_view_is_the_report_in_a_frame():
    found = results({"it": DIETS}, CHICKS)
    assert html.escape(found.to_html()) in found._repr_html_()
