"""Limits of agreement. The peak flow values are from R's qt with `ncp`; other data are made up."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sentences import told
from statspec.stats.measurement.by_group import Groups
from statspec.stats.measurement.limits_of_agreement import Differences, limits_of_agreement
from support import case_data, pick, refusal, results, rng, row, step, warned

SIZE, NOISE = rng().uniform(10, 100, 60).round(1), rng(1).normal(size=60)
FLOW = {"data": case_data("peak_flow"), "columns": ["wright", "mini"]}


def compared(first, second=SIZE, more=None, **options):
    return told("bland_altman", {"a": first, "b": second, **(more or {})}, columns=["a", "b"], **options)


def test_peak_flow():
    found = step("bland_altman", **FLOW)
    expected = [
        [-2.1176470588, -22.048837697, 17.813543579],
        [-78.095905467, -124.16079829, -53.094931417],
        [73.860611349, 48.859637299, 119.92550418],
    ]
    assert found.tables["estimates"].select("estimate", "lower", "upper").to_numpy() == approx(np.array(expected))
    assert row(found, "differences")["outside"] == 1 and not found.warnings


def test_trends_match_scipy():
    found, size, difference = compared(SIZE + NOISE).result, SIZE + NOISE / 2, NOISE
    line = stats.linregress(size, difference)
    spread = stats.linregress(size, np.abs(difference - line.intercept - line.slope * size))
    for name, fit in (("bias_trend", line), ("spread_trend", spread)):
        assert pick(row(found, "checks", name=name), "estimate", "p_value") == approx([fit.slope, fit.pvalue])


@pytest.mark.parametrize("n", [2, 8, 40])
def test_the_limits_cover(n):
    groups = Groups.of(np.repeat(np.arange(4000), n), 0)
    for limit in limits_of_agreement(Differences.of(rng().normal(size=4000 * n), np.zeros(4000 * n), groups), 0.9):
        assert [(limit.lower > limit.z).mean(), (limit.upper < limit.z).mean()] == approx([0.05, 0.05], abs=0.012)


def test_the_equivalence_test_matches_the_narrower_interval():
    edge = row(step("bland_altman", **FLOW, confidence=0.9), "estimates", name="lower_limit")["lower"]
    found = step("bland_altman", **FLOW, trivial=-edge)
    assert row(found, "estimates", name="lower_limit")["p_below_trivial"] == approx(0.05)


@pytest.mark.parametrize(
    ("bound", "verdict", "words"),
    [(50, "important", "do not agree"), (122, "real", "may or may not"), (130, "real_but_trivial", "readings agree")],
)
def test_the_worse_limit_decides(bound, verdict, words):
    said = told("bland_altman", **FLOW, trivial=bound)
    assert row(said.result, "differences")["verdict"] == verdict and words in said.headline


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_scale_and_offset(scale, offset):
    plain, moved = compared(SIZE + NOISE), compared((SIZE + NOISE) * scale + offset, SIZE * scale + offset)
    assert moved.result.tables["estimates"]["upper"].to_numpy() / scale == approx(
        plain.result.tables["estimates"]["upper"].to_numpy(), rel=1e-6
    )


def test_the_direction_is_named():
    assert "the a readings are lower than the b readings" in compared(SIZE + NOISE - 3).headline


def test_differences_that_are_constant_as_decimals():
    said = compared(SIZE + 0.1, trivial=1)
    assert pick(row(said.result, "estimates", name="upper_limit"), "lower", "verdict") == [None, None]
    assert warned(said.result, "same in every row") and "is the same, 0.100" in said.headline


@pytest.mark.parametrize(
    ("first", "words"),
    [
        (1.2 * SIZE + NOISE, "difference rises"),
        (SIZE / 2, "difference falls"),
        (SIZE * (1 + (-1) ** np.arange(60) * (0.1 + NOISE / 30)), "spread of the differences grows"),
        (SIZE + NOISE + 20 * (np.arange(60) == 4), "far from normal"),
    ],
)
def test_a_failed_check_withholds_the_verdict(first, words):
    said = compared(first, trivial=500)
    assert warned(said.result, words) and "no verdict" in said.text and "readings agree" not in said.headline


def test_several_rows_for_a_subject():
    patients = {"patient": np.arange(60) // 3, "visit": np.arange(60) % 3}
    assert warned(compared(SIZE + NOISE, more=patients).result, "same 'patient'")
    assert not step("bland_altman", {"a": SIZE + NOISE, "b": SIZE, **patients}, columns=["a", "b"], by="visit").warnings
    unnamed = {"code": [f"c{each}" for each in patients["patient"]]}
    assert warned(compared(SIZE + NOISE / 5 + np.repeat(NOISE[:20], 3), more=unnamed).result, "same 'code'")


def test_refusals():
    assert "two columns" in refusal("bland_altman", {"a": [1], "b": [2], "c": [3]}, columns=["a", "b", "c"])
    assert "at least two rows" in refusal("bland_altman", {"a": [1], "b": [2]}, columns=["a", "b"])
    assert "too large" in refusal("bland_altman", {"a": SIZE * 1e200, "b": SIZE}, columns=["a", "b"])


@pytest.mark.parametrize("unit", ["mmHg", "kPa", None])
def test_the_differences_have_a_unit_only_if_the_columns_share_it(unit, tmp_path):
    labels = {"a": {"name": "cuff", "unit": "mmHg"}, "b": {"name": "wrist", "unit": unit} if unit else "wrist"}
    steps = {"it": {"type": "bland_altman", "data": "d", "columns": ["a", "b"]}}
    results(steps, {"a": [118, 131, 142, 109], "b": [121, 129, 147, 113]}, labels=labels).write(tmp_path, ["md"])
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert ("labelled in different units" in page) == (unit == "kPa")
    assert ("mmHg, 95%" in page) == (unit != "kPa")
