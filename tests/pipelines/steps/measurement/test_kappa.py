"""The kappa step. Values are from `Kappa` in R's vcd unless said otherwise; data other than `vision` are made up."""

import numpy as np
import pytest
from pytest import approx

from sentences import told
from support import case_data, pick, refusal, results, rng, row, step, warned

AB = ["a", "b"]
# No one used category 3.
GAPPED = {"a": [1, 1, 2, 2, 2, 4, 4, 4], "b": [1, 2, 1, 2, 4, 1, 2, 4], "n": [10, 3, 2, 8, 1, 1, 4, 9]}


def rated(first, second, **options):
    return told("kappa", {"a": list(first), "b": list(second)}, columns=AB, **options)


def with_levels(data, levels, **options):
    kappa = {"type": "kappa", "data": "ordered", "columns": AB, "weights": "linear", **options}
    return results({"ordered": {"type": "transform", "data": "d", "levels": levels}, "it": kappa}, data).steps["it"]


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (None, [0.59538882809, 0.0072868511347]),
        ("linear", [0.6523804295, 0.0070752635707]),
        ("quadratic", [0.7023342524901, 0.00838193658654]),
    ],
)
def test_vision(weights, expected):
    found = step("kappa", case_data("vision"), columns=["right", "left"], count="Freq", weights=weights)
    assert pick(row(found, "estimates"), "estimate", "std_error", "n", "agreement") == approx(
        [*expected, 7477, 5296 / 7477]
    )
    assert not found.warnings


def test_three_raters():
    """By hand: 20 of the 30 pairs agree, and the categories have 9, 13 and 8 of the 30 ratings."""
    data = {"a": list("aabccbacbb"), "b": list("abbccbabba"), "c": list("aabcbbaccb")}
    said = told("kappa", data, columns=list(data))
    assert pick(row(said.result, "estimates"), "estimate", "agreement") == approx([0.48805460751, 2 / 3])
    assert said.result.tables["categories"]["ratings"].to_list() == [9, 13, 8]
    assert said.headline.startswith("The 3 raters agree better than expected by chance: Fleiss’s κ = .49")


def test_counts_stand_for_rows_and_lost_subjects_are_counted():
    expanded = {name: np.repeat(GAPPED[name], GAPPED["n"]) for name in AB}
    gaps = {"a": [*GAPPED["a"], None], "b": [*GAPPED["b"], 1], "n": [*GAPPED["n"], 7]}
    counted = step("kappa", gaps, columns=AB, count="n")
    assert row(counted, "estimates") == approx(row(step("kappa", expanded, columns=AB), "estimates"))
    assert warned(counted, "left out is 7")


def test_a_gap_in_the_codes_is_closed_unless_levels_list_it():
    closed = step("kappa", GAPPED, columns=AB, count="n", weights="linear")
    assert pick(row(closed, "estimates"), "estimate", "std_error") == approx([0.6443057722309, 0.0970718402409])
    assert warned(closed, "gap, between 2 and 4", "a: [1, 2, 3, 4]")
    listed = with_levels(GAPPED, {name: [1, 2, 3, 4] for name in AB}, count="n")
    assert pick(row(listed, "estimates"), "estimate", "std_error") == approx([0.64263322884, 0.101008021135])
    assert not listed.warnings


def test_weights_on_text_follow_the_levels():
    names = {1: "low", 2: "mid", 4: "high"}
    data = GAPPED | {name: [names[code] for code in GAPPED[name]] for name in AB}
    assert "no order" in refusal("kappa", data, columns=AB, count="n", weights="linear")
    found = with_levels(data, {"b": [*names.values()]}, count="n")
    assert row(found, "estimates")["estimate"] == approx(0.6443057722309)
    with pytest.raises(Exception, match="differ between the raters"):
        with_levels(data, {"a": ["low", "high", "mid"], "b": [*names.values()]})


def test_perfect_agreement_has_an_interval():
    """With two equal categories it is Wilson's for the raw agreement, whose lower limit is n / (n + z²)."""
    said = rated("pq" * 10, "pq" * 10)
    assert pick(row(said.result, "estimates"), "lower", "upper") == approx([2 * 20 / (20 + 1.959964**2) - 1, 1])
    assert warned(said.result, "standard error of zero") and "agree on every subject" in said.headline
    assert "too few to rule out chance" in rated("pq", "pq").headline
    assert "less well than expected" in rated("pq" * 10, "qp" * 10).headline


def test_different_sets_of_categories():
    said = rated("pqr" * 10, "pqq" * 10)
    assert row(said.result, "estimates")["estimate"] == approx(0.5)
    assert warned(said.result, "'b' never uses 'r'") and "Not every rater used the category “r”" in said.text
    # The second rater's codes must not shift when the first category is the one that is absent.
    assert row(rated("pqr" * 2, "qqr" * 2).result, "estimates")["agreement"] == approx(2 / 3)


def test_numbers_match_their_text():
    assert row(rated("1212", [1.0, 2.0, 2.0, 2.0]).result, "estimates")["agreement"] == 0.75
    assert warned(rated("1212x", [1, 2, 2, 2, 1]).result, "'x'")


def test_a_rater_who_never_varies():
    said = rated("pppp", "pqpq", trivial=0.2)
    assert pick(row(said.result, "estimates"), "estimate", "lower", "p_value", "verdict") == [0, None, None, None]
    assert warned(said.result, "only one category") and "cannot tell" in said.headline


def test_many_numbers_and_repeated_subjects_warn():
    scores = rng().integers(0, 40, 200)
    assert warned(rated(scores, scores + scores % 2).result, "like measurements")
    data = {"a": list("pq" * 6), "b": list("ppq" * 4), "patient": np.arange(12) // 2}
    assert warned(step("kappa", data, columns=AB), "same 'patient'")


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"a": list("ppp"), "b": list("ppp")}, {}, "only one category"),
        ({"a": ["yes", "no"], "b": ["Yes", "no"]}, {}, "spell a category differently"),
        ({"a": ["yes", "no"], "b": [1, 0]}, {}, "no category in common"),
        ({"a": rng().normal(size=20), "b": rng(1).normal(size=20)}, {}, "`bland_altman`"),
        ({"a": [1, 2], "b": [1, 2], "n": [0.4, 0.6]}, {"count": "n"}, "not a count"),
        ({"a": [1, 2], "b": [1, 2], "n": [0, 0]}, {"count": "n"}, "two subjects"),
        (GAPPED, {"columns": [*GAPPED], "weights": "linear"}, "weights are for two raters"),
    ],
)
def test_refusals(data, options, words):
    assert words in refusal("kappa", data, **{"columns": AB, **options})
