import contextlib

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from every_step import ON_DATA, frame, spec_for
from statspec.pipelines import InputError, run
from statspec.pipelines.spec.reference import json_schema
from statspec.pipelines.spec.yaml_reader import read_yaml
from statspec.pipelines.steps import step_class, step_types
from support import CASES, EXAMPLES, problems, row, write

pytestmark = pytest.mark.usefixtures("folder")
DATA = "feed,weight\na,1\na,2\nb,4\nb,7\n"
SPEC = """title: Diets
data:
  chicks: data/chicks.csv
steps:
  it:
    type: anova
    data: chicks
    response: weight
    factors: [feed]
"""


def test_every_fault_is_reported_at_once_with_its_line_and_a_hint():
    write("chicks.csv", DATA)
    found = problems("""
        titel: Diets
        data:
          chicks: chicks.csv
          other: chick.csv
        steps:
          one:
            type: anova
            data: chicks
            response: wieght
            factors: [feed]
            pairwise: tuckey
            trivail: 0.1
          two: {type: anvoa}
          three: {type: check, data: one.efects, expect: n > 1}
          four: {type: describe, data: chiks}
          five: {type: effect_size, f: 1, df1: 2, df2: 3, alpha: 5}
          six: {type: regression, data: chicks, predictors: [feed]}
    """)
    expected = [
        (1, "Did you mean 'title'"), (4, "Did you mean 'chicks.csv'"), (11, "Did you mean 'tukey'"),
        (9, "steps.one.response: no column 'wieght' in 'chicks'. Did you mean 'weight'?"),
        (12, "Did you mean 'trivial'"),
        (13, "Did you mean 'anova'"), (14, "Did you mean 'one.effects'"), (15, "Did you mean 'chicks'"),
        (16, "write 0.05"), (17, "Add `response:`"),
    ]  # fmt: skip
    assert len(found) == len(expected)
    for line, words in expected:
        assert any(problem.startswith(f"spec.yaml:{line}: ") and words in problem for problem in found), (line, found)


def test_columns_are_checked_behind_a_transform():
    write("data/chicks.csv", DATA)
    text = SPEC.replace("    data: chicks", "    data: t").replace("response: weight", "response: doubel")
    (found,) = problems(text + "  t: {type: transform, data: chicks, derive: {double: 2 * weight}}\n")
    assert "Did you mean 'double'" in found


def test_a_cycle_is_printed():
    steps = "".join(f"  {name}: {{type: transform, data: {other}}}\n" for name, other in ("ab", "bc", "ca"))
    (found,) = problems("steps:\n" + steps)
    assert any(cycle in found for cycle in ("a -> b -> c -> a", "b -> c -> a -> b", "c -> a -> b -> c"))


def test_yaml_has_its_1_2_meanings():
    values = read_yaml("[no, on, 9:3:3:1, 1e-3, 010, 2024-01-02, true, ~, '5', 1_000]", "x")[0].values
    assert values == ["no", "on", "9:3:3:1", 0.001, 10, "2024-01-02", True, None, "5", "1_000"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SPEC + "    response: weight\n", "spec.yaml:10: steps.it.response: 'response' repeats line 8"),
        (SPEC.replace("    data: chicks", "\tdata: chicks"), "spec.yaml:7: this line is indented with a tab"),
        (SPEC.replace("Diets", "Diets: a study"), "spec.yaml:1: not valid YAML"),
        (SPEC.replace("Diets", "!!python/object/apply:os.getcwd []"), "not allowed"),
        (SPEC.replace("data/chicks.csv", "https://example.org/chicks.csv"), "local file"),
        (SPEC.replace("data/chicks.csv", "data"), "not a file"),
        (SPEC.replace("  it:", "  ../it:"), "Rename it"),
        (SPEC.replace("weight", "${column}"), "no parameter 'column'"),
        (SPEC + "    text: '{{ oops'\n", "spec.yaml:10: steps.it.text"),
        (SPEC + "    text: '{{ steps.itt.effects }}'\n", "Did you mean 'it'"),
        (SPEC.replace("data/chicks.csv", "{path: data/chicks.csv, sheet: 2}"), "data.chicks.sheet"),
        ("version: 2\n" + SPEC, "Upgrade"),
        ("", "statspec init"),
    ],
)
def test_faults(text, cause):
    write("data/chicks.csv", DATA)
    (found,) = problems(text)
    assert cause in found


@pytest.mark.parametrize(
    "content",
    [
        SPEC.encode("utf-8-sig"),
        SPEC.encode("utf-16"),
        SPEC.replace("\n", "\r\n").encode(),
        SPEC.replace("weight", "“weight”").replace("[feed]", "[‘feed’]").encode(),
        SPEC.replace("data/", "data\\").encode(),
        SPEC.replace("data/chicks.csv", '".\\data\\chicks.csv"').encode(),
        SPEC.replace("[feed]", "feed").encode(),
        SPEC.replace("    type: anova", "    <<: {type: anova, response: other}").encode(),
        SPEC.replace("  ", "\u00a0\u00a0").encode(),
    ],
)
def test_specs_as_people_save_them(content):
    write("data/chicks.csv", DATA)
    assert row(run(write("spec.yaml", content)).steps["it"], "effects")["statistic"] == pytest.approx(6.4)


def test_parameters_enter_as_values_and_never_as_code():
    write("d.csv", DATA)
    spec = write("spec.yaml", """
        params: {feeds: [a], name: a, column: weight, least: 0}
        data: {d: d.csv}
        steps:
          kept:
            type: transform
            data: d
            filter: ["feed IN ${feeds}", "feed = ${name} OR feed = '${name}'", weight > -${least}]
          it: {type: describe, data: d, columns: [${column}], title: "Above ${least}", text: "For ${name}."}
    """)  # fmt: skip
    assert row(run(spec).steps["kept"], "rows")["after"] == 2
    found = run(spec, params={"name": "x' OR '{{ 6 * 7 }}' <> '", "least": -1})
    assert row(found.steps["kept"], "rows")["after"] == 0
    assert "Above -1" in found.to_html() and "{{ 6 * 7 }}" in found.to_html()
    with pytest.raises(InputError, match="Did you mean 'least'"):
        run(spec, params={"leest": 1})


def test_the_schema_accepts_the_shipped_specs_and_refuses_a_misspelling():
    validator = jsonschema.Draft202012Validator(json_schema())
    validator.check_schema(validator.schema)
    for path in [*EXAMPLES, *CASES.glob("*.yaml")]:
        validator.validate(read_yaml(path.read_text("utf-8"), path.name)[0].values)
    assert not validator.is_valid(yaml.safe_load(SPEC.replace("response", "responce")))


VALUES = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            0,
            1,
            -1,
            2,
            3,
            0.5,
            20,
            1e300,
            float("nan"),
            "",
            "y",
            "g",
            "a",
            "d",
            "it",
            "x > 1",
            "${p}",
            "normal",
            "anova",
            "pearson",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "b", "y", "name", "r", "n"]), inner, max_size=2)
    ),
    max_leaves=5,
)


@settings(max_examples=10 * settings().max_examples)
@given(st.data())
def test_any_change_to_a_step_is_run_or_refused(data):
    kind = data.draw(st.sampled_from([kind for kind in step_types() if kind != "simulate"]))
    steps = spec_for(kind)
    steps["it"] |= data.draw(
        st.dictionaries(st.sampled_from(list(step_class(kind).model_fields)), VALUES, min_size=1, max_size=2)
    )
    with contextlib.suppress(InputError):
        assert run({"steps": steps}, {"d": frame(24)} if kind in ON_DATA or "line" in steps else None).status


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [
                *":-[]{},#&*!|>'\"\n\t\\“ ",
                "\n  ",
                ": ",
                "steps",
                "data",
                "params",
                "type",
                "describe",
                "a",
                "1",
                "${a}",
                "<<",
            ]
        ),
        max_size=25,
    )
)
def test_any_text_is_run_or_refused(pieces):
    with pytest.raises(InputError):
        run(write("spec.yaml", "".join(pieces).encode()))
