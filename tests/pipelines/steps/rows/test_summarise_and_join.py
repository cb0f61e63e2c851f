"""`summarise` and `join`, on made-up data, against plain Python."""

import statistics

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sentences import told
from statspec.pipelines import run
from support import problems, refusal, results, row, warned, write

TRIALS = {"id": ["b", "a", "b", "a", "c", "a"], "rt": [4.0, 1, 6, 2, 9, 6], "arm": ["y", "x", "y", "x", "y", "x"]}
PEOPLE = {"id": ["a", "b", "d"], "age": [30, 41, 52]}


def transformed(left, right=None, **options):
    """The result, and its rows."""
    frames = {"d": left} | ({"other": right} if right is not None else {})
    found = run({"steps": {"it": {"type": "transform", "data": "d", **options}}}, frames)
    assert found.status == "ok", found.steps["it"].error
    data = found._analysis.supply.rehearsal("it", found.steps).rows
    return found.steps["it"], {name: data.column(name).values.to_list() for name in data.names}


def joined(left, right, on="id", more=None, **options):
    return transformed(left, right, join={"data": "other", "on": on, **options}, **(more or {}))


def failure(left, right, on="id"):
    steps = {"it": {"type": "transform", "data": "d", "join": {"data": "other", "on": on}}}
    return run({"steps": steps}, {"d": left, "other": right}).steps["it"].error


def test_a_summary_has_a_row_for_each_group_in_order():
    columns = {"rt": "mean(rt)", "spread": "sd(rt)", "n": "count(*)", "half": "n / 2", "arm": "arm"}
    found, data = transformed(TRIALS, summarise={"by": "id", "columns": columns})
    assert data == {
        "id": ["a", "b", "c"],
        "rt": [3, 5, 9],
        "spread": [pytest.approx(7**0.5), pytest.approx(2**0.5), None],
        "n": [3, 2, 1],
        "half": [1.5, 1, 0.5],
        "arm": ["x", "y", "y"],
    }
    assert found.warnings == [w for w in found.warnings if "'spread' is missing for 1 group (first id = c)" in w] != []


@given(st.lists(st.tuples(st.sampled_from([1, 2, 30, None]), st.sampled_from("pq"), st.integers(-99, 99)), min_size=1))
def test_summaries_agree_with_plain_python(rows):
    frame = pl.DataFrame(rows, schema={"k": pl.Int64, "g": pl.String, "y": pl.Int64}, orient="row")
    _, data = transformed(frame, by="k", summarise={"by": "g", "columns": {"m": "median(y)", "s": "sum(y > 0)"}})
    groups = {key: [y for *own, y in rows if tuple(own) == key] for key in {each[:2] for each in rows}}
    expected = [(*key, statistics.median(ys), sum(y > 0 for y in ys)) for key, ys in groups.items()]
    assert list(zip(*data.values(), strict=True)) == sorted(expected, key=lambda each: (each[0] or 99, each[1]))


def test_the_highest_level_is_still_a_level():
    steps = {
        "ordered": {"type": "transform", "data": "d", "levels": {"id": ["c", "a", "b"]}},
        "top": {"type": "transform", "data": "ordered", "summarise": {"by": "arm", "columns": {"id": "max(id)"}}},
        "it": {"type": "check", "data": "top", "expect": ["id > 'c'", "max(id) = 'b'"]},
    }
    assert run({"steps": steps}, {"d": TRIALS}).status == "ok"


def test_a_summary_comes_between_deriving_and_reshaping():
    _, data = transformed(
        TRIALS,
        filter="rt < 9",
        derive={"slow": "rt > 3"},
        summarise={"by": ["id", "slow"], "columns": {"n": "count(rt)"}},
        to_wide={"names_from": "slow", "values_from": "n"},
    )
    assert data == {"id": ["a", "b"], "false": [2, None], "true": [1, 2]}
    assert transformed(TRIALS, summarise={"columns": {"top": "max(rt)"}})[1] == {"top": [9]}
    assert transformed(TRIALS, filter="rt > 9", summarise={"by": "id", "columns": {"top": "max(rt)"}})[1]["top"] == []


@pytest.mark.parametrize(
    ("summarise", "words"),
    [
        ({"by": "id", "columns": {"m": "rt"}}, "columns.m: `rt` has several values for id = a. Reduce them"),
        ({"by": "id", "columns": {"m": "rank(mean(rt))"}}, "works on rows"),
        ({"by": "id", "columns": {"m": "mean(rt) OVER (PARTITION BY arm)"}}, "works on rows"),
        ({"by": "id", "columns": {"id": "mean(rt)"}}, "already one of the columns"),
        ({"by": "ids", "columns": {"m": "mean(rt)"}}, "summarise.by: no column 'ids'"),
        ({"by": "id", "columns": {"m": "mean(arm)"}}, "summarise.columns.m"),
    ],
)
def test_a_faulty_summary_is_refused(summarise, words):
    assert words in refusal("transform", TRIALS, summarise=summarise)


def test_a_column_that_a_summary_dropped_is_named():
    summarise = {"by": "id", "columns": {"m": "mean(rt)"}}
    assert "levels: no column 'arm'" in refusal("transform", TRIALS, summarise=summarise, levels={"arm": ["y", "x"]})
    assert "by: no column 'site'" in refusal("transform", TRIALS, summarise=summarise, by="site")
    assert "reduced to one for each id: m = mean(rt)." in told("transform", TRIALS, summarise=summarise).text


def test_a_join_keeps_the_left_rows_and_counts_the_rest():
    found, data = joined(TRIALS, PEOPLE)
    assert data == TRIALS | {"age": [41, 30, 41, 30, None, 30]}
    assert row(found, "join") == {"matched": 5, "unmatched": 1, "unused": 1}
    assert warned(found, "1 row found no match in 'other' and was kept", "id = 'c'")
    found, data = joined(TRIALS, PEOPLE, how="inner")
    assert data["rt"] == [4, 1, 6, 2, 6] and warned(found, "was left out")


keys = st.lists(st.tuples(st.sampled_from([1, 2, 3, None]), st.sampled_from("pq")), max_size=8)


@given(keys, keys)
def test_joins_agree_with_nested_loops(left, right):
    left, right = [*left, (7, "p")], [*right, (7, "p")]
    frames = [
        pl.DataFrame(rows, schema={"k": kind, "g": pl.String}, orient="row").with_row_index(name)
        for rows, kind, name in ((left, pl.Int64, "i"), (right, pl.Float64, "j"))
    ]
    _, data = joined(*frames, on=["k", "g"], multiply_rows=True)
    partners = [[j for j, other in enumerate(right) if other == key and key[0]] or [None] for key in left]
    assert list(zip(data["i"], data["j"], strict=True)) == [(i, j) for i, each in enumerate(partners) for j in each]


def test_a_join_refuses_to_multiply_rows():
    message = failure(TRIALS, {"id": ["z", "z", "a", "b", "a"], "age": [1, 2, 3, 4, 5]})
    assert "2 rows for id = 'a' (as at other, row 3 and other, row 5)" in message and "`multiply_rows: true`" in message


def test_keys_match_by_value_against_numbers_and_exactly_as_text():
    assert joined({"f": ["007", "12", "x"]}, {"id": [12, 7], "v": [1, 2]}, {"f": "id"})[1]["v"] == [2, 1, None]
    long = 2**60
    assert joined({"id": [long, long + 1]}, {"id": [str(long + 1)], "v": [5]})[1]["v"] == [None, 5]
    assert warned(joined({"id": ["p1", "P2"]}, {"id": ["p1", "p2"], "v": [1, 2]})[0], "has 'p2', not 'P2'")
    assert "the first has id = 'P1', and the first there has id = '1'" in failure({"id": ["P1"]}, {"id": [1], "v": [1]})


def test_a_name_that_both_have_loses_nothing():
    found, data = joined(TRIALS, {"id": ["a", "b", "c"], "RT": [7, 8, 9]})
    assert data["rt"] == TRIALS["rt"] and data["RT_other"] == [8, 7, 8, 7, 9, 7] and warned(found, "'RT_other'")


def test_filters_and_joins_wait_for_their_columns():
    more = {"filter": ["id <> 'c'", "age > 35"], "derive": {"key": "upper(id)", "share": "rt / sum(rt) + 0 * age"}}
    found, data = joined(TRIALS, {"key": ["A", "B"], "age": [30, 41]}, "key", more)
    assert data["share"] == [0.4, 0.6] and not found.warnings


def test_a_summary_by_the_keys_keeps_the_joined_columns():
    by_id, by_age = ({"summarise": {"by": by, "columns": {"rt": "mean(rt)"}}} for by in ("id", "age"))
    assert joined(TRIALS, PEOPLE, more=by_id)[1] == {"id": ["a", "b", "c"], "rt": [3, 5, 9], "age": [30, 41, None]}
    assert joined(TRIALS, PEOPLE, more=by_age)[1] == {"age": [30, 41, None], "rt": [3, 5, 9]}


SPEC = """
    data: {trials: trials.csv, people: people.csv}
    steps:
      both: {type: transform, data: trials, join: {data: %s, on: [%s]}}
      ages: {type: correlation, data: both, columns: [age, rt]}
    """


def test_faults_name_the_file_and_line_that_they_are_in(folder):
    write("trials.csv", "id,rt\n1,5\n2,6\n3,8\n4,7\n")
    write("people.csv", "id,age\n4,30\n3,31\n2,34\n1,lost\n")
    assert problems(SPEC % ("people", "id"))[0].startswith("people.csv:5: column 'age' should hold numbers")
    assert "steps.both.join: no data set or step 'peple'. Did you mean 'people'?" in problems(SPEC % ("peple", "id"))[0]
    assert "steps.both.join.on: no column 'rt' in 'people'" in problems(SPEC % ("people", "rt"))[0]


def test_a_result_table_can_be_joined_and_is_put_into_words():
    steps = {
        "means": {"type": "describe", "data": "d", "columns": "rt", "by": "id"},
        "both": {"type": "transform", "data": "d", "join": {"data": "means.summary", "on": "id"}},
        "gaps": {"type": "transform", "data": "both", "summarise": {"columns": {"total": "sum(rt - mean)"}}},
        "zero": {"type": "check", "data": "gaps", "expect": "total = 0"},
    }
    found = run({"steps": steps, "report": {"formats": ["md"]}}, {"d": TRIALS})
    assert found.status == "ok" and "joined on id: every row found a match." in found.to_html()


def test_the_finding_names_the_summary_and_the_first_number_is_left_for_a_result(folder):
    data, summary = {"id": [1, 1, 2], "y": [1, 2, 4]}, {"by": "id", "columns": {"y": "mean(y)"}}
    results({"it": {"type": "transform", "data": "d", "summarise": summary}}, data).write(folder, ["md"])
    page = (folder / "report.md").read_text("utf-8")
    assert "2 rows from 3 in d, summarised by id." in page and "Resulting columns" in page and "Table 1" not in page


def test_a_filter_on_a_summary_is_sent_to_a_second_step():
    summary = {"by": "id", "columns": {"m": "mean(rt)"}}
    assert "a second transform" in refusal("transform", TRIALS, summarise=summary, filter="m > 2")


@pytest.mark.parametrize(("end", "expected"), [("first", [1, 4, 9]), ("last", [6, 6, 9])])
def test_the_advice_for_a_groups_first_and_last_value(end, expected):
    data = TRIALS | {"time": [*range(6)]}
    message = refusal("transform", data, summarise={"by": "id", "columns": {"v": f"{end}(rt)"}})
    advised = message.partition("Write ")[2].partition(". ")[0].replace("(x)", "(rt)")
    assert transformed(data, summarise={"by": "id", "columns": {"v": f"max({advised})"}})[1]["v"] == expected
