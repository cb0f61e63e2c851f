"""No sentence contradicts its own table: for every step type and `alternative`, on made-up effects of every kind.

What each table allows is worked out here from its numbers, without the code that the sentences come from.
"""

import html
import re

import numpy as np
import pytest

from every_step import USES
from statspec.pipelines.numerals import p_clause
from statspec.pipelines.steps import step_class, step_types
from support import ROOT, results, rng

# In standard errors, roughly. At 1.8 a one-sided test rejects and the two-sided interval still reaches zero.
EFFECTS = {"strong": 7, "marginal": 1.8, "absent": 0.2, "reversed": -7}
N = 60


def data(effect):
    """The noise is made orthogonal to the effects, so that each has just the size that is asked for."""
    x, g = np.tile(np.linspace(-1, 1, N // 2), 2), np.repeat([1, -1], N // 2)
    x /= x.std()
    design = np.column_stack([np.ones(N), x, g, x * g])
    noise = rng().normal(size=(N, 2))
    noise = np.linalg.qr(np.column_stack([design, noise]))[0][:, -2:].T * N**0.5
    size, counts = effect / N**0.5, round(effect * 5)
    return {
        "x": x, "g": np.where(g > 0, "p", "q"), "line": 9 + size * x + noise[0], "shift": 9 + size * g + noise[0],
        "fan": 9 + size * x * g + noise[0], "growth": 50 * np.exp(size * x / 50) + noise[0],
        "twin": np.tanh(size) * x + noise[1] / np.cosh(size), "sample": np.sort(noise[0]) - 1.3 * size,
    }, counts  # fmt: skip


def cases(counts):
    return {name: case for module in USES if hasattr(module, "cases") for name, case in module.cases(counts).items()}


def type_of(name):
    return name.partition(":")[0]


SILENT = {kind for module in USES for kind in getattr(module, "SILENT", ())}
DENIES = (
    r"not establish|not established|cannot be told apart|no clear (?!departure)|not clearly|not rule out|could well"
)
ASSERTS = r"point to a value|(?<!not )(?<!clearly )\b(differ|depart)\b(?! by)|more than sampling|is real|is associated"
REVERSES = r"[Aa]gainst the direction"
CLAIMED = {
    "large enough to matter": {"important"},
    "too small to matter": {"negligible", "real_but_trivial"},
    "inconclusive": {"inconclusive"},
}


def alternatives(kind):
    sided = "alternative" in step_class(type_of(kind)).model_fields and cases(0)[kind].sided
    return ["two_sided", "greater", "less"] if sided else ["two_sided"]


def report(kind, effect, alternative):
    """The case, its tables, its headline and all its sentences."""
    columns, counts = data(EFFECTS[effect])
    case = cases(counts)[kind]
    columns = case.data(EFFECTS[effect], columns) if case.data else columns
    sided = {} if alternative == "two_sided" else {"alternative": alternative}
    step = {"type": type_of(kind), **case.options, **sided}
    steps = {"it": step}
    if kind == "predict":
        step["fit"], steps["fit"] = "fit", {"type": "regression", "data": "d", "response": "line", "predictors": "x"}
    elif not {"observed", "t"} & step.keys():
        step["data"] = "d"
    found = results(steps, columns if any("data" in each for each in steps.values()) else None)
    assert found.status == "ok", found.steps["it"].error
    section = found.to_html().split('id="step-1"')[1].split("</section>")[0]
    marked_up = re.findall(r'<p(?: class="lead")?>(.*?)</p>', section, re.S)
    paragraphs = [html.unescape(re.sub("<[^>]*>", "", each)) for each in marked_up]
    return case, found.steps["it"].tables, paragraphs[0], " ".join(paragraphs)


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """The figures would take nine tenths of the time."""
    monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")


def test_every_type_is_covered():
    assert sorted({*map(type_of, cases(0)), *SILENT}) == step_types()


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize(("kind", "alternative"), [(kind, each) for kind in cases(0) for each in alternatives(kind)])
def test_no_sentence_contradicts_its_table(kind, alternative, effect):
    case, tables, headline, text = report(kind, effect, alternative)

    def only(table, where):
        (row,) = (row for row in tables[table].to_dicts() if all(row[key] == each for key, each in where.items()))
        return row

    row = only(case.table, case.where)
    p_value = (only(*case.test) if case.test else row)["p_value"]
    lower, upper = (row.get(f"{case.size}_{side}".lstrip("_")) for side in ("lower", "upper"))
    side = None if lower is None else "above" if lower > case.null else "below" if upper < case.null else None
    tested = {"greater": "above", "less": "below"}.get(alternative)
    # Compared lines go on to their elevations, and a curve has a second parameter.
    about = re.split(r"(?<=[.;]) ", re.sub(r"For a against.*?(?=For rate)", "", text))
    about = " ".join(each for each in about if not re.search("elevations|heights|common", each))

    if side and tested and side != tested:
        assert re.search(REVERSES, about) and not re.search(DENIES, about), text
    elif p_value < 0.05 and (side or lower is None):
        assert not re.search(f"{DENIES}|{REVERSES}", about), text
    elif p_value < 0.05:
        assert not re.search(f"direction is not established|{REVERSES}", about), text
    elif not side and (lower is not None or not tested):
        assert not re.search(f"{ASSERTS}|{REVERSES}", about), text
    for said in re.findall(r"point to (?:a value|one) (above|below)", about):
        assert said == (side or tested), text

    for words, verdicts in CLAIMED.items():
        assert (words in headline) == (words in text) == (row.get("verdict") in verdicts), text
    p_values = {value for table in tables.values() for column in table if "p_" in column.name for value in column}
    assert {*re.findall(r"\bp [=<>] 1?\.\d+", text)} <= set(map(p_clause, p_values)), text
    assert not re.search(r"no effect|is no difference|\b(None|nan|inf)\b|cannot be put", text), text


def test_no_template_decides_for_itself():
    decides = re.compile(r"""[<>]=? *o\.alpha|["'][lg][te]["'], *(o\.alpha|0)|(p_value|lower|upper) *[<>]=? *0""")
    templates = (ROOT / "templates").rglob("*.jinja")
    assert [(path.name, found[0]) for path in templates for found in decides.finditer(path.read_text("utf-8"))] == []
