"""The headline of `anova` opens with the answer in plain words, and its figures follow."""

import pytest

from sentences import told
from support import case_data, rng

CHICKS = {"response": "weight", "factors": "feed"}
TEETH = {"response": "len", "factors": ["supp", "dose"]}


@pytest.mark.parametrize(
    ("data", "options", "opening"),
    [
        (
            "chicks",
            CHICKS | {"trivial": 0.05},
            "weight varies with feed, which accounts for 54% of its variance: the means run from 160 for horsebean to "
            "329 for sunflower. Verdict: important (large enough to matter). F(5, 65) = 15.36",
        ),
        ("chicks", CHICKS | {"model": "random"}, "weight varies with feed, which accounts for an estimated 55% of"),
        (
            "chicks",
            CHICKS | {"equal_variances": False},
            "weight varies with feed, which accounts for 62% of its weighted variance",
        ),
        ("chicks", CHICKS | {"alpha": 1e-12}, "There is borderline evidence that weight varies with feed"),
        (
            "teeth",
            TEETH | {"factors": "supp"},
            "The data do not establish that len varies with supp, which may account for up to 20% of its variance. F(",
        ),
        (
            "teeth",
            TEETH | {"trivial": 0.05},
            "len varies with supp (22% of the sample’s variance, other terms aside; large enough to matter), dose "
            "(77%; large enough to matter) and the interaction supp:dose (13%; whether it matters is open). supp: F(",
        ),
    ],
)
def test_the_opening(data, options, opening):
    assert told("anova", case_data(data), **options).headline.startswith(opening)


def test_an_empty_interval_is_not_given_as_a_ceiling():
    headline = told("anova", {"g": list("aaabbb"), "y": [1, 5, 9, 2, 5, 8.1]}, response="y", factors="g").headline
    assert headline.startswith("The data do not establish that y varies with g. F(1, 4)")


def test_terms_without_a_test_are_named():
    data = {"g": list("aabbaabb"), "k": list("xxxxyyyy"), "y": [1, 1, 1, 1, 2, 2, 2, 2]}
    assert "There is no test of g and g:k." in told("anova", data, response="y", factors=["g", "k"]).headline


def test_three_tests_at_most_are_quoted_and_the_text_has_the_rest():
    data = dict(zip("abcd", rng().integers(0, 2, (4, 400)), strict=True))  # made up
    found = told("anova", data | {"y": rng(1).normal(sum(data.values()))}, response="y", factors=list("abcd"))
    assert found.headline.count("F(") == 3 and found.text.count(": F(") == 12 and " d (" in found.headline


def test_a_contrast_is_given_with_its_weights():
    contrasts = {"rise": {0.5: -1, 1: 0, 2: 1}, "juice": {"factor": "supp", "weights": {"OJ": 1, "VC": -1}}}
    text = told("anova", case_data("teeth"), **TEETH, contrasts=contrasts).text
    assert "Its weights are −1 for dose = 0.5 and 1 for 2." in text and "1 for supp = OJ and −1 for VC." in text
