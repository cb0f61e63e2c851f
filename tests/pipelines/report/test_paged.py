"""Word and PDF, read back with python-docx and pypdf, against the web page. The data are made up."""

import html
import re
from pathlib import Path

import docx
import numpy as np
import polars as pl
import pypdf
import pytest
from PIL import Image

from statspec.pipelines import InputError
from statspec.pipelines.report.paged import pdf
from statspec.pipelines.report.paged.fitting import TEXT_WIDTH, fitted
from statspec.pipelines.report.paged.flow import Grid, plain
from statspec.pipelines.report.typography import Span
from support import outputs, problems, results, rng

pytestmark = pytest.mark.usefixtures("folder")
ODD = ['#panic("x") $a$ \\', "<w:b/> & *b* \x07", "= c // @d"]
PROSE = "*F* is **large**, see [this](https://example.org).\n\n3. one\n4. two\n   - inner\n\n|a|b|\n|-|-:|\n|<i>|`2`|"


def analysed(groups=ODD, **spec):
    data = pl.DataFrame({"f": np.resize(groups, 30), "y": rng().normal(size=30)})
    step = {"type": "anova", "data": "d", "response": "y", "factors": "f", "title": ODD[0], "text": PROSE}
    return results({"it": step}, data, **spec)


def squeezed(text):
    return re.sub(r"[\s\u200b\x07]", "", text)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("paged")
    analysed().write(out, ["html", "docx", "pdf"])
    page = (out / "report.html").read_text("utf-8").partition("<main>")[2]
    page = re.sub(r"<nav.*?</nav>", "", page, flags=re.S)

    def texts(tag):
        return [
            html.unescape(re.sub("<[^>]*>", "", each)) for each in re.findall(f"<{tag}\\b[^>]*>(.*?)</{tag}>", page)
        ]

    return out, texts


def test_word_has_all_that_the_page_has(written):
    out, texts = written
    file = docx.Document(out / "report.docx")
    cells = [squeezed(cell.text) for table in file.tables for row in table.rows[1:] for cell in row.cells]
    assert cells == [*map(squeezed, texts("td"))] and squeezed(ODD[1]) in cells
    paragraphs = {squeezed(each.text): each.style.name for each in file.paragraphs}
    assert {*map(squeezed, texts("p"))} <= paragraphs.keys()
    assert {paragraphs[squeezed(each)] for each in texts("figcaption")} == {"Caption"}
    assert paragraphs[squeezed(f"1. {ODD[0]}")] == "Heading 1" and paragraphs["Table1.Effectsizes"] == "Caption"
    lead = next(each for each in file.paragraphs if each.style.name == "Finding")
    assert {"F", "p"} <= {run.text for run in lead.runs if run.italic} and "95%\u00a0CI\u00a0[" in lead.text


def test_words_tables_and_figures_are_fit_for_print(written):
    file = docx.Document(written[0] / "report.docx")
    for table in file.tables:
        assert table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader") and not table._tbl.xpath("w:tr[not(w:trPr/w:cantSplit)]")
    assert len(file.inline_shapes) == len(written[1]("figcaption")) > 0
    for shape in file.inline_shapes:
        image = file.part.related_parts[shape._inline.xpath(".//a:blip/@r:embed")[0]].image
        assert image.px_width / shape.width.inches >= 300 and len(shape._inline.docPr.get("descr")) > 20
        assert shape._inline.get("distL") == shape._inline.get("distR") == "0"


def test_the_pdf_has_all_that_the_page_has_on_numbered_pages(written):
    out, texts = written
    pages = [page.extract_text() for page in pypdf.PdfReader(out / "report.pdf", strict=True).pages]
    assert len(pages) > 1 and all(text.rstrip().endswith(str(number)) for number, text in enumerate(pages, 1))
    whole = squeezed("".join(text.rstrip().removesuffix(str(number)) for number, text in enumerate(pages, 1)))
    assert [
        each for each in (*texts("td"), *texts("p"), *texts("figcaption"), *ODD) if squeezed(each) not in whole
    ] == []


def test_the_bytes_repeat_and_a_later_run_knows_its_files(written):
    analysed().write("out", ["html", "docx", "pdf"])
    assert outputs("out") == outputs(written[0])
    figures = {"figures": {"formats": ["png", "pdf"], "dpi": 72}}
    for groups in ("ab", "abc"):
        Path("out/run.json").unlink()
        analysed(list(groups), report=figures).write("out", ["docx", "pdf"])
    file = docx.Document("out/report.docx")
    file.add_paragraph("My discussion.")
    file.save("out/report.docx")
    with pytest.raises(InputError, match=r"report\.docx has been changed"):
        analysed().write("out", ["docx"])


def test_figures_as_files_have_the_width_and_resolution_asked_for():
    analysed(report={"figures": {"formats": ["png", "pdf"], "width": "8.89 cm", "dpi": 200}}).write("out", ["html"])
    with Image.open("out/figures/it.data.png") as image:
        image.load()
        assert image.width == 700 and round(image.info["dpi"][0]) == 200
    assert float(pypdf.PdfReader("out/figures/it.data.pdf", strict=True).pages[0].mediabox.width) == pytest.approx(252)
    spec = "report: {figures: {width: 85}}\nsteps: {it: {type: power, test: correlation, r: 0.3, n: 50}}"
    assert "report.figures.width: should be from 60 to 300 mm, with its unit" in problems(spec)[0]


def test_a_missing_glyph_is_named():
    with pytest.warns(UserWarning, match="No installed font has '\U0010fffd', so report.pdf will"):
        analysed(["a", "b\U0010fffd"]).write("out", ["pdf"])


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setattr(pdf.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[pdf\]"'):
        analysed().write("out", ["pdf"])
    assert not Path("out").exists()


def test_a_wide_table_continues_with_the_names_of_its_rows():
    header, row = ([[Span(f"{stem}{place}")] for place in range(24)] for stem in ("c", "12345.6"))
    parts = list(fitted(Grid("Table 1", "", header, [row], [False] + [True] * 23)))
    assert len(parts) > 1 and all(
        sum(part.widths) <= TEXT_WIDTH and plain(part.grid.header[0]) == "c0" for part in parts
    )
    assert [cell for part in parts for cell in part.grid.rows[0][1:]] == row[1:]


def test_a_table_one_that_is_a_little_too_wide_puts_its_quartiles_below():
    header, row = [[Span("Group")]] * 6, [[Span("Income")], *[[Span("31250 [22100, 48900]")]] * 5]
    (part,) = fitted(Grid("Table 1", "", header, [row], [False] + [True] * 5))
    assert plain(part.grid.rows[0][1]) == "31250\n[22100, 48900]" and sum(part.widths) <= TEXT_WIDTH
