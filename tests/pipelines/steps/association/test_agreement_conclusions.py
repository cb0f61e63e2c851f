"""What `compare_correlations`, `intraclass` and `rank_concordance` conclude. All data but the ratings are made up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sentences import told
from support import case_data, row


def compared(*coefficients, n=53, **options):
    summaries = {name: {"r": r, "n": n} for name, r in zip("abcdefgh", coefficients, strict=False)}
    return told("compare_correlations", summaries=summaries, **options)


def test_two_correlations_that_differ_against_the_direction_tested():
    found = compared(0.1, 0.8, alternative="greater")
    assert found.headline.startswith("Against the direction tested, the correlation is lower in a than in b: it is .10")
    assert "Since the groups differ" in found.text and "do not establish" not in found.text


def test_a_one_sided_difference_is_not_overruled_by_homogeneity():
    found = compared(0.35, 0, alternative="greater")
    assert "p = .034 (one-sided)" in found.headline
    assert "Since the groups differ" in found.text and "either direction (p = .068)" in found.text


def test_the_overall_test_and_the_pairs_are_reconciled():
    one_apart = compared(0.31, -0.31, *[0] * 6)
    assert "borderline" in one_apart.headline and "a minus b" in one_apart.headline
    assert "do not establish a difference" not in one_apart.text
    spread_out = compared(*[0.42] * 4, *[0] * 4)
    assert "The correlations differ" in spread_out.headline and "no single comparison establishes" in spread_out.text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "point to a value above zero"),
        ({"alternative": "less"}, "runs against the direction tested"),
        ({"null_value": 0.5}, "do not rule out .50"),
        ({"null_value": 0.8}, "point to a value below .80"),
        ({"null_value": 0.5, "alternative": "greater"}, "do not establish a value above .50"),
    ],
)
def test_the_common_coefficient_and_an_intraclass_one(options, said):
    assert said in compared(0.5, 0.52, **options).text
    assert said.replace("zero", "0") in told("intraclass", r=0.51, n=60, **options).text


def test_agreement_of_raters_against_the_direction_tested():
    ratings = case_data("ratings")
    found = told(
        "intraclass", ratings, columns=ratings.columns[-4:], raters=True, null_value=0.9, alternative="greater"
    )
    assert found.headline.startswith("Against the direction tested, the raters’ agreement is below .90: ")
    assert "point to one below it" in found.text


@given(
    st.floats(-1, 1),
    st.integers(2, 60),
    st.sampled_from([-0.3, 0, 0.5]),
    st.sampled_from(["two_sided", "greater", "less"]),
)
def test_an_intraclass_sentence_follows_its_row(r, n, null, alternative):
    found = told("intraclass", r=r, n=n, null_value=null, alternative=alternative)
    numbers = row(found.result, "estimates")
    opposed = {"greater": numbers["upper"] < null, "less": numbers["lower"] > null}.get(alternative, False)
    assert ("point to a value" in found.text) == (numbers["p_value"] < 0.05)
    assert ("Against the direction tested" in found.headline) == opposed


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ([1, 2, 3, 4, 5, 6], "The 2 rankings of 6 objects agree more than chance"),
        ([3, 1, 6, 2, 5, 4], "The data do not establish that the 2 rankings"),
        ([6, 5, 4, 3, 2, 1], "agree less than unrelated ones"),
    ],
)
def test_rankings(second, said):
    found = told("rank_concordance", {"a": np.arange(6), "b": second}, columns=["a", "b"])
    assert said in found.headline + found.text


def test_chi_square_on_the_other_side_of_alpha_is_mentioned():
    found = told("rank_concordance", {"a": np.arange(6), "b": np.arange(6)}, columns=["a", "b"])
    # One of the 720 orders agrees this well; chi-square is 10 on 5 df.
    assert "exact p = .001" in found.headline and "Chi-square would give p = .075" in found.text
