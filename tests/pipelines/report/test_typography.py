"""The page reads like a journal's."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from statspec.pipelines.report.typography import as_title, phrases, plain_thousands
from support import case_data, results


def marked(sentence, with_code=False):
    def one(phrase):
        text = "".join(f"*{s.text}*" if s.italic else f"<{s.text}>" if s.code else s.text for s in phrase.spans)
        return "{" + text + "}" if phrase.unbroken else text

    return "".join(map(one, phrases(sentence, with_code)))


@pytest.mark.parametrize(
    "expected",
    [
        "{*F*(2, 339) = 343.63}, {*p* < .001}, {η² = .67}, {95% CI [.62, .71]}.",
        "Welch's *t* test: {*t*(18.33) = −3.77}; Cohen's *d* is 1.2 {[−0.4, 2.0]}, and *R*² is {*R*² = .5}",
        "It is {partial η² = .12}; {odds ratio = 0.75}, {χ²(1, *N* = 47) = 0.24}; 978 ms ({*SD* 44.6}) in SD 57",
        "It's a plan [see here, too] for temp = 3, vitamin D and `p = 1`",
    ],
)
def test_symbols_and_statistics(expected):
    assert marked(re.sub(r"[{}*]", "", expected)) == expected


@given(st.text("pFt²η =<.1,[]()`'s%CI", max_size=40))
def test_no_letter_is_lost(text):
    assert "".join(span.text for phrase in phrases(text) for span in phrase.spans) == text


def test_messages():
    assert marked("Add `missing: [1, 2]`.", with_code=True) == "Add <missing: [1, 2]>."
    assert (
        plain_thousands("1,234 of 12,345 rows hold '1,500' in 1,000,000")
        == "1234 of 12,345 rows hold '1,500' in 1,000,000"
    )
    assert [*map(as_title, ("hair_by_sex", "pH_effect", "_x", "β_level"))] == [
        "Hair by sex",
        "pH effect",
        "_x",
        "β level",
    ]


def test_a_page(folder):
    cars = case_data("cars").with_columns(grams=case_data("cars")["wt"].scatter(0, None) * 1000)
    steps = {
        "weight_by_gears": {"type": "anova", "data": "d", "response": "grams", "factors": "am", "confidence": 0.9},
        "line": {"type": "regression", "data": "d", "response": "grams", "predictors": "hp"},
    }
    results(steps, cars).write(folder)
    page = re.sub(r"base64,[^\"]*|<style>.*</style>", "", (folder / "report.html").read_text("utf-8"), flags=re.S)
    for kind in ("Table", "Figure"):
        numbers = [int(each) for each in re.findall(rf">{kind} (\d+)\.", page)]
        assert len(numbers) > 3 and numbers == list(range(1, len(numbers) + 1))
    assert ">90% CI</th>" in page and ">95% CI</th>" in page and not re.search(r"[Ll]ower</th>", page)
    assert '<th scope="col" class="n"><i>p</i></th>' in page and '<span class="unbroken"><i>F</i>(1, 29) = ' in page
    assert re.search(r'class="n">\[3\d{3}, 4\d{3}\]<', page) and not re.search(r"(?<![\d,])\d,\d{3}\b(?!,)", page)
    assert "1. Weight by gears <small>" in page
    assert page.count('<p class="aside">1 of 32 rows left out') == 2 and "<li>1 of 32 rows" not in page
    assert re.search(r'<summary>Residual plots</summary><div class="side-by-side">(\s*<figure>.*</figure>){2}', page)
