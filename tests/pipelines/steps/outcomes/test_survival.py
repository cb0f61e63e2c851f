"""The `survival` step, and the times and statuses that it shares with `cox_regression`."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sentences import told
from statspec.pipelines.steps.outcomes.shared.kaplan_figure import curves_figure
from statspec.stats.outcomes.kaplan_meier import kaplan_meier
from support import attempt, case_data, pick, refusal, rng, row, rows, step, warned

LUNG = case_data("lung")
DEATH = {"time": "time", "status": "status", "event": 2}
BY_SEX = DEATH | {"group": "sex"}
MADE_UP = {"time": "t", "status": "e", "group": "g"}


def two_groups(first, second, event=1):
    time = np.concatenate([first, second])
    return {"t": time, "e": np.broadcast_to(event, len(time)), "g": ["a"] * len(first) + ["b"] * len(second)}


def test_the_difference_leads_and_the_sentences_name_the_event():
    """The means and their errors are R's: 311.1177659 (19.301718794) and 434.70520803 (27.247595322)."""
    found = told("survival", LUNG, **BY_SEX, horizon=730, at=365, trivial=30)
    expected = [311.1177659 - 434.70520803, np.hypot(19.301718794, 27.247595322)]
    assert pick(row(found.result, "pairs"), "estimate", "std_error") == pytest.approx(expected)
    assert "mean time, sex = 1 minus sex = 2, is −124, 95% CI [−189, −58], p < .001. Verdict: imp" in found.headline
    assert found.headline.startswith("Up to time = 730, those with sex = 2 go longer without the event (status = 2)")
    assert "is 270, 95% CI [210, 306], for sex = 1; and 426, 95% CI [345, 524], for sex = 2" in found.text
    assert "is 33.6%, 95% CI [25.3%, 42.1%], for sex = 1" in found.text and not found.result.warnings


def test_without_a_horizon_the_shortest_follow_up_is_taken():
    found = told("survival", LUNG, **BY_SEX)
    assert found.headline.startswith("Up to time = 965,") and "95% CI" in found.headline
    assert warned(step("survival", LUNG, **DEATH, by="sex"), "Set one `horizon`")
    assert "median time to the event (status = 2) is 310, 95% CI" in told("survival", LUNG, **DEATH).headline


def test_a_level_of_one_row_neither_sets_the_horizon_nor_leads():
    found = told("survival", LUNG, **DEATH, group="ph.ecog")
    assert "time = 814" in found.headline and "ph.ecog = 0 minus ph.ecog = 2, is 185, 95% simul" in found.headline
    assert [each["lower"] for each in rows(found.result, "pairs", second="3")] == [None] * 3


def test_a_median_that_is_never_reached():
    early = LUNG.with_columns(status=pl.when(pl.col("time") < 150).then("status").otherwise(1))
    found = told("survival", early, **DEATH)
    assert row(found.result, "medians")["estimate"] is None and warned(found.result, "not reached")
    assert "is not reached (the curve stays above one half to the end of follow-up, at time = 1022)" in found.text
    assert found.headline.startswith("The median is not reached") and "mean time without the event" in found.headline


def test_nothing_is_known_beyond_follow_up():
    found = step("survival", LUNG, **BY_SEX, at=[1000])
    assert [each["estimate"] is None for each in rows(found, "survival")] == [False, True]
    assert warned(found, "beyond the follow-up where 'sex' is '2'", "965")
    assert "Set it to 965 or less" in refusal("survival", LUNG, **BY_SEX, horizon=1100)
    ended = step("survival", two_groups(range(1, 9), range(2, 12)), **MADE_UP, at=50, horizon=50)
    assert row(ended, "survival", level="a")["estimate"] == 0 and row(ended, "pairs")["estimate"] == pytest.approx(-2)


def test_a_curve_that_its_last_subject_brings_to_zero():
    data = two_groups(range(1, 9), range(5, 45, 5), [1, 1, 1, 0, 0, 0, 0, 1, *[1] * 8])
    assert warned(step("survival", data, **MADE_UP, horizon=30), "'g' is 'a' falls to zero", "too low")


def test_a_group_with_no_events():
    found = told("survival", two_groups(range(1, 21), [20] * 20, np.repeat([1, 0], 20)), **MADE_UP)
    assert row(found.result, "restricted_means", level="b")["lower"] == pytest.approx(20 * 0.025 ** (1 / 20))
    assert warned(found.result, "no event before the horizon where 'g' is 'b'")
    assert row(found.result, "pairs")["p_value"] is None and "g = b go longer" in found.headline


def test_crossing_curves_are_not_called_trivial():
    data = two_groups(rng().weibull(0.7, 200) * 1.1, rng(1).weibull(3, 200) * 1.2)
    found = told("survival", data, **MADE_UP, horizon=2, trivial=0.5)
    assert row(found.result, "pairs")["verdict"] in ("negligible", "real_but_trivial")
    assert "curves cross" in found.headline and "too small" not in found.headline + found.text
    assert warned(found.result, "'a' and 'b' cross")


def test_a_last_binary_digit_changes_nothing():
    tenths = rng().integers(1, 9, 40)
    blurred = np.where(np.arange(40) % 2, tenths * 0.1, tenths / 10)
    assert len(set(blurred)) > 8
    event, options = np.arange(40) % 3 > 0, MADE_UP | {"at": [0.3, 0.6], "horizon": 0.7}
    exact, found = (step("survival", two_groups(*np.split(t, 2), event), **options) for t in (tenths / 10, blurred))
    for table, column in (("tests", "statistic"), ("survival", "estimate"), ("survival", "at_risk")):
        assert found.tables[table][column].to_list() == pytest.approx(exact.tables[table][column].to_list())


def test_durations_are_days_and_true_is_the_event():
    data = LUNG.with_columns(time=pl.duration(days="time"), status=pl.col("status") == 2)
    found = step("survival", data, time="time", status="status")
    assert pick(row(found, "medians"), "estimate", "event") == [310, "true"] and warned(found, "taken in days")


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({}, {"event": None}, "`event: 1` or `event: 2`"),
        ({}, {"event": 3}, "no row has '3' in 'status'"),
        ({}, {"time": "status", "status": "time"}, "look swapped. Write `time: time` and `status: status`"),
        ({"status": pl.lit("dead")}, {"time": "status", "status": "time"}, "look swapped"),
        ({"time": pl.col("status") - 1, "status": 6 * (pl.int_range(228) % 3 + 1)}, {}, "look swapped"),
        ({}, {"status": "age"}, "too many for a status"),
        ({"status": pl.int_range(228) % 3}, {"event": None}, "holds '0', '1' and '2'"),
        ({"status": 0}, {"event": None}, "no row has the event (status = 1)"),
        ({"time": pl.col("time") - 6}, {}, "row 57: column 'time' has the negative time −1"),
        ({"time": 0}, {}, "every time in 'time' is 0"),
        ({"time": dt.date(2020, 1, 1)}, {}, "Subtract its start"),
    ],
)
@pytest.mark.parametrize(("kind", "more"), [("survival", {}), ("cox_regression", {"predictors": "sex"})])
def test_bad_times_and_statuses(kind, more, change, options, words):
    assert words in refusal(kind, LUNG.with_columns(**change), **DEATH | options | more)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trivial": 30}, "needs a `group`"),
        ({"group": "sex", "trivial": 30, "horizon": 2}, "all would be trivial"),
        ({"predictors": ["sex"]}, "Write `group: sex`"),
        ({"at": -1}, "times run from 0"),
        ({"group": "one"}, "only one level"),
        ({"group": "row"}, "a different level in every row"),
    ],
)
def test_bad_options(options, words):
    assert words in refusal("survival", LUNG.with_row_index("row").with_columns(one=1), **DEATH, **options)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"status": pl.int_range(228) % 3}, {}, "'0' and '1' were all taken as censored"),
        ({"time": pl.col("time") - 5}, {}, "'time' is 0 in 1 row"),
        ({"censored": 2 - pl.col("status")}, {"status": "censored", "event": None}, "the name suggests"),
        ({"status": pl.col("status").replace_strict({1: "alive", 2: "dead"})}, {"event": "alive"}, "sounds like"),
        ({"status": pl.when(pl.col("status") == 2).then(2)}, {}, "rows with no 'status' were left out. If those"),
        ({"time": pl.when(pl.col("status") == 2).then("time")}, {}, "rows with no 'time' were left out. If those"),
        ({"time": pl.col("time") // 365 + 1990}, {}, "calendar year"),
        ({"time": pl.col("time").replace(455, 9999)}, {}, "row 2, 'time' is 9999"),
        ({"tstart": 1, "tstop": "time"}, {"time": "tstop"}, "a period that begins at 'tstart'"),
        ({}, {"group": "age"}, "looks like a measurement"),
        ({"patient": pl.col("time").rank("ordinal") // 2}, {}, "the same 'patient' fare alike"),
        ({"brief": (pl.col("time") < 100) & (pl.col("status") == 1)}, {"group": "brief"}, "before most of the events"),
    ],
)
def test_traps(change, options, words):
    assert warned(step("survival", LUNG.with_columns(**change), **DEATH | options), words)


def test_the_figure_is_small_and_has_the_numbers_at_risk():
    time = rng().exponential(100, 100_000)
    figure = curves_figure([kaplan_meier(time, np.arange(len(time)) % 3 > 0)], None, [""], "t", "e=1", 50, 0.95)
    assert len(figure.model_dump_json()) < 150_000
    assert figure.layers[-1].text == [f"{(time >= at).sum():,}" for at in figure.x.at]


def test_a_narrow_interval_of_survival_keeps_its_digits():
    data = {"t": [1] * 160 + [9] * 19_840, "e": [1] * 160 + [0] * 19_840}
    assert "is 99.20%, 95% CI [99.07%, 99.31%]" in told("survival", data, time="t", status="e", at=5).text


def test_a_horizon_past_one_curve_extends_it_and_says_so():
    """The means and their errors are R's."""
    found = told("survival", LUNG, **BY_SEX, horizon=1000, trivial=30)
    women = row(found.result, "restricted_means", level="2")
    assert pick(women, "estimate", "std_error", "extended") == [
        pytest.approx(458.816593035),
        pytest.approx(33.988477791),
        True,
    ]
    assert warned(found.result, "'sex' is '2'", "carried on level", "965 or less")
    data = two_groups(range(1, 9), range(5, 45, 5), [1, 1, 1, 0, 0, 0, 0, 0, *[1] * 8])
    assert not warned(step("survival", data, **MADE_UP, horizon=30), "falls to zero")
    assert "ends before that time for sex = 2" in found.headline and "to matter" not in found.headline + found.text


def test_rare_events_fill_the_figure():
    curve = kaplan_meier(np.minimum(np.arange(1.0, 2001), 21), np.arange(2000) < 20)
    low, high = curves_figure([curve], None, [""], "t", "e=1", 21, 0.95).y.limits
    assert 0.97 < low < 0.985 and 1 < high < 1.001


@pytest.mark.parametrize(
    "options", [{"at": [2, 7]}, {"group": "g"}, {"group": "g", "horizon": 6, "trivial": 1, "at": 3}]
)
def test_each_by_group_gets_what_it_would_alone(options):
    """Groups of unlike sizes and levels, with ties, zeros, and some that cannot be analysed."""
    random, site = rng(), np.repeat(np.arange(14), [1, 2, 3, 3, 4, 5, 5, 6, 8, 8, 12, 12, 30, 30])
    columns = {"t": random.integers(0, 9, len(site)), "e": random.integers(0, 2, len(site))}
    data = pl.DataFrame(columns | {"g": random.choice(list("abc"), len(site)), "site": site})
    data = data.sample(fraction=1, shuffle=True, seed=1)
    together = step("survival", data, time="t", status="e", by="site", **options)
    for each in range(14):
        # The rows of the others are emptied rather than removed, since the longest time in the data counts.
        own = data.with_columns(e=pl.when(pl.col("site") == each).then("e"))
        alone = attempt("survival", own, time="t", status="e", **options)
        if alone.status != "ok":
            assert warned(together, "Not analysed", f"site = {each}", alone.error)
            assert not rows(together, "medians", site=each)
            continue
        assert all(warned(together, warning) for warning in alone.warnings if "left out" not in warning)
        for name, table in alone.tables.items():
            assert_frame_equal(together.tables[name].filter(site=each).drop("site"), table, check_dtypes=False)
