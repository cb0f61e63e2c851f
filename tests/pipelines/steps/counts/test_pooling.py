"""Replicates and three-way tables. Data without a source are made up."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import linalg, stats
from statsmodels.stats.contingency_tables import StratifiedTable

from count_support import alarms, long, report
from statspec.pipelines.steps.counts.shared.pooling import paradox_of
from statspec.stats.counts import strata
from support import attempt, case_data, pick, rng, row, step, warned

# Charig and others (1986): size, treatment, result.
STONES = [[[81, 6], [234, 36]], [[192, 71], [55, 25]]]
# Bickel, Hammel and O'Connell (1975): department, gender, admission.
BERKELEY = [
    [[512, 313], [89, 19]], [[353, 207], [17, 8]], [[120, 205], [202, 391]],
    [[138, 279], [131, 244]], [[53, 138], [94, 299]], [[22, 351], [24, 317]],
]  # fmt: skip
REPLICATED = {"factors": ["x", "y"], "count": "k", "replicates": "r"}


def counts(shape, least, most):
    size = int(np.prod(shape))
    return st.lists(st.integers(least, most), min_size=size, max_size=size).map(lambda each: np.reshape(each, shape))


@pytest.mark.parametrize(
    ("tables", "paradox"),
    [
        (STONES, "reversed"),
        ([[[18, 12], [7, 3]], [[2, 8], [9, 21]]], "reversed"),
        ([[[160, 40], [40, 10]], [[10, 40], [40, 160]]], "created"),
        ([[[160, 40, 20], [40, 10, 5]], [[5, 10, 40], [20, 40, 160]]], "created"),
        # Jeter's and Justice's hits and outs in 1995 and 1996.
        ([[[12, 36], [104, 307]], [[183, 399], [45, 95]]], "reversed"),
        (BERKELEY, "created"),
        ([[[45, 5], [140, 60]], [[60, 140], [5, 45]]], "reversed"),
        ([[[90, 10], [140, 60]], [[84, 116], [18, 82]]], "hidden"),
    ],
)
def test_simpsons_paradox(tables, paradox):
    found, headline, text = report("contingency", long(tables, *"rxy"), **REPLICATED)
    assert row(found, "pooling", name="pooled")["paradox"] == paradox
    assert warned(found, "Simpson's paradox", "`strata: r` in place of `replicates: r`", "by: [r]")
    assert "pooled result misleads" in headline and "so they are pooled" not in text


def test_a_reversal_within_chance_is_said_without_a_warning():
    found, _, text = report("contingency", long([[[1, 4], [2, 6]], [[6, 2], [4, 1]]], *"rxy"), **REPLICATED)
    assert "do not read its direction" in text and "so they are pooled" not in text and not alarms(found)
    assert "only a rough guide" in text


def test_strata_that_differ_in_one_margin_alone_may_be_pooled():
    # Both odds ratios are 9 and the rows are balanced, but the textbook's statistic rejects.
    found, _, text = report("contingency", long([[[50, 50], [10, 90]], [[90, 10], [50, 50]]], *"rxy"), **REPLICATED)
    assert row(found, "tests", name="heterogeneity")["p_value"] < 0.001
    assert row(found, "homogeneity")["statistic"] == approx(0)
    assert "so they are pooled" in text and "does not decide" in text and not found.warnings


def test_odds_ratios_that_differ():
    found, headline, _ = report("contingency", long([[[40, 10], [10, 40]], [[20, 30], [30, 20]]], *"rxy"), **REPLICATED)
    assert warned(found, "heterogeneous") and "replicates disagree" in headline


def test_replicates_that_agree_against_a_wrong_ratio():
    parts = [[55, 45], [45, 55], [53, 47], [46, 54]]
    options = {"column": "x", "count": "k", "replicates": "r", "expected": {"a": 15, "b": 1}}
    found, _, text = report("goodness_of_fit", long(parts, *"rx"), **options)
    assert row(found, "tests", name="heterogeneity")["p_value"] == approx(0.005, abs=5e-4)
    assert row(found, "homogeneity")["p_value"] == approx(stats.chi2_contingency(parts).pvalue)
    assert "no clear heterogeneity" in text and "p = .393" in text and not found.warnings


def test_a_slight_difference_between_huge_replicates():
    data = long([[503_000, 497_000], [497_000, 503_000]], *"rx")
    found, _, text = report("goodness_of_fit", data, column="x", count="k", replicates="r")
    assert "only slightly" in text and not alarms(found)


def test_berkeley_is_read_by_its_conditional_tests():
    data = long(BERKELEY, "dept", "gender", "admit")
    _, _, text = report("contingency", data, factors=["gender", "admit", "dept"], count="k")
    # The statistics behind these figures are checked against SciPy and statsmodels in the other tests.
    assert "Within the levels of dept, gender and admit are associated, χ²(6) = 19.94" in text
    assert "Most of that comes from dept = a" in text and "clearest excess" not in text
    assert "is 1.84; within the levels, the common odds ratio is 0.905" in text and "χ²(5) = 18.82" in text


def test_the_corrected_pooled_chi_square():
    options = {"factors": ["hand", "sex"], "count": "children", "replicates": "sample"}
    found = step("contingency", case_data("handedness"), **options, fixed_margins="both")
    statistic = dict(found.tables["pooling"].select("name", "statistic").rows())
    # Example 23.5, and SciPy for the correction.
    assert pick(statistic, "total", "pooled") == approx([9.1631, 8.9505], abs=2e-4)
    corrected = stats.chi2_contingency([[21, 36], [102, 69]], correction=True).statistic
    assert pick(statistic, "pooled_yates", "heterogeneity_yates") == approx([corrected, statistic["total"] - corrected])
    assert "pooled_yates" not in step("contingency", case_data("handedness"), **options).tables["pooling"]["name"]


def test_g_for_partial_and_conditional_independence_against_scipy():
    factors = ["species", "location", "disease"]
    found = step("contingency", case_data("disease"), factors=factors, count="animals")
    table = found.tables["cells"]["observed"].to_numpy().reshape(2, 2, 2)
    for axis, name in enumerate(factors):
        layers = np.moveaxis(table, axis, 0)
        partial, *each = (stats.chi2_contingency(part, False, 0) for part in (layers.reshape(2, 4), *layers))
        assert pick(row(found, "g_tests", name=f"partial:{name}"), "statistic", "p_value") == approx(list(partial[:2]))
        total = sum(test.statistic for test in each)
        assert pick(row(found, "g_tests", name=f"conditional:{name}"), "statistic", "df") == approx([total, 2])
    # Example 23.10.
    assert row(found, "pooling", name="pooled", pooled_over="disease")["statistic"] == approx(12.874, abs=1e-3)


@given(counts((3, 2, 2), 1, 80))
def test_mantel_haenszel_and_breslow_day_against_statsmodels(tables):
    theirs, tables = StratifiedTable(list(tables)), tables[None].astype(float)
    assert strata.common_odds_ratio(tables, 0.95)[0] == approx(
        [theirs.oddsratio_pooled, *theirs.oddsratio_pooled_confint()]
    )
    assert strata.within_test(tables).statistic == approx(theirs.test_null_odds().statistic, abs=1e-9)
    if theirs.oddsratio_pooled != approx(1):
        assert strata.breslow_day(tables).statistic == approx(theirs.test_equal_odds().statistic, abs=1e-7)


@pytest.mark.parametrize("shape", [(3, 2, 4), (2, 3, 3)])
def test_no_interaction_against_a_poisson_model(shape):
    table = rng().integers(3, 60, shape).astype(float)
    places = np.indices(shape).reshape(3, -1)
    design = np.hstack([np.eye(40)[places[i] * 5 + places[j]] for i, j in ((0, 1), (0, 2), (1, 2))])
    fit = sm.GLM(table.ravel(), linalg.orth(design), sm.families.Poisson()).fit()
    test = strata.no_interaction_test(table[None])
    assert [*test.statistic, *test.df] == approx([fit.pearson_chi2, fit.df_resid])


def test_one_stratum_gives_pearsons_chi_square_scaled():
    table = rng().integers(3, 60, (3, 4)).astype(float)
    expected = stats.chi2_contingency(table).statistic * (1 - 1 / table.sum())
    test = strata.within_test(table[None, None])
    assert [*test.statistic, *test.df] == approx([expected, 6])


@pytest.mark.parametrize("n", [60, 100_000])
def test_sound_replicates_seldom_raise_an_alarm(n):
    # One odds ratio, with balanced rows and columns that differ between the strata.
    samples = rng().multinomial(n, np.array([5, 5, 1, 9, 9, 1, 5, 5]) / 40, 400).reshape(-1, 2, 2, 2).astype(float)
    assert paradox_of(samples, np.True_, np.True_).astype(bool).mean() < 0.03
    assert np.mean(strata.breslow_day(samples).p_value < 0.05) < 0.08


@settings(max_examples=20)
@given(st.sampled_from([(2, 2, 2), (3, 2, 2), (2, 3, 2)]).flatmap(lambda shape: counts(shape, 0, 3)), st.booleans())
def test_sparse_tables_can_be_put_into_words(tables, replicated):
    options = REPLICATED if replicated else {"factors": [*"rxy"], "count": "k"}
    data = long(tables, *"rxy")
    if attempt("contingency", data, **options).status == "ok":
        found, _, text = report("contingency", data, **options)
        assert not any(word in text for word in ("None", "nan", "= undefined")) and not warned(
            found, "These data leave"
        )


def test_a_common_association_that_the_broad_tests_miss():
    data = long([[[13, 9], [9, 13]]] * 10, *"sto")
    _, headline, text = report("contingency", data, factors=[*"tos"], count="k")
    # Every odds ratio is 169/81, and the statistic is 20² / (10 * 22⁴ / (44² * 43)).
    assert "Within the levels of s, t and o are associated: Cochran–Mantel–Haenszel χ²(1) = 14.21" in headline
    assert "2.09, 95% CI [1.43, 3.05]" in headline and "χ²(10) = 14.55, p = .150, ignores" in text
    assert not any(words in text for words in ("do not establish", "t and o show no", "t shows no", "o shows no"))


def test_a_common_association_that_is_one_of_three_tries():
    _, headline, text = report("contingency", long([[[13, 9], [9, 13]]] * 3, *"sto"), factors=[*"tos"], count="k")
    assert "t and o may be associated" in headline and "one of three such tests" in text


@pytest.mark.parametrize(
    ("kind", "counts", "trivial"),
    [
        ("contingency", STONES, 2),
        ("contingency", STONES, 0.2),
        ("contingency", [[[400, 100], [100, 400]], [[100, 400], [400, 100]]], 2),
        ("contingency", [[[400, 100, 50], [100, 400, 50]], [[100, 400, 50], [400, 100, 50]]], 0.2),
        ("goodness_of_fit", [[800, 200], [200, 800]], 0.1),
    ],
)
def test_a_discredited_pooled_size_gets_no_verdict_in_words(kind, counts, trivial):
    fit = kind == "goodness_of_fit"
    options = {"column": "x", "count": "k", "replicates": "r"} if fit else REPLICATED
    found, headline, text = report(kind, long(counts, *("rx" if fit else "rxy")), **options, trivial=trivial)
    assert "negligible" in found.tables["association"]["verdict"]
    assert "gets no verdict" in headline and "do not stand for the replicates" in text
    assert "negligible" not in text and "too small to matter" not in text


def test_replicates_that_agree_keep_their_verdict():
    _, headline, _ = report("contingency", long([[[200, 200], [200, 200]]] * 2, *"rxy"), **REPLICATED, trivial=2)
    assert "Verdict on the pooled odds ratio: negligible" in headline


@pytest.mark.parametrize(
    ("tables", "slight"),
    [
        # Odds ratios of 2.08 and 1.23; of 1.04 and 1; and of 1 and, in a small replicate, 16.
        ([[[590, 410], [409, 591]], [[526, 474], [474, 526]]], False),
        ([[[101_000, 99_000], [99_000, 101_000]], [[100_000] * 2] * 2], True),
        ([[[100_000] * 2] * 2, [[40, 10], [10, 40]]], False),
    ],
)
def test_which_differences_between_odds_ratios_are_slight(tables, slight):
    _, headline, text = report("contingency", long(tables, *"rxy"), **REPLICATED)
    assert ("only slightly" in text) == slight != ("replicates disagree" in headline)


@pytest.mark.parametrize(("ratios", "largest"), [([1, 1], 1), ([9, 1], 3)])
def test_w_stops_at_the_largest_that_the_shares_allow(ratios, largest):
    # With every count in the rarest category, w² = (1 - p) / p.
    size = row(report("goodness_of_fit", observed=[0, 20], expected=ratios)[0], "association")
    assert pick(size, "estimate", "upper") == approx([largest] * 2) and size["lower"] < largest


@pytest.mark.parametrize(("trivial", "withheld"), [(0.19, True), (0.4, False)])
def test_w_is_not_negligible_beside_a_common_association_past_the_bound(trivial, withheld):
    # The common odds ratio is above 2, and its chi-square alone gives a w near 0.2.
    data = long([[[13, 9], [9, 13]]] * 9 + [[[16, 6], [6, 16]]], *"sto")
    found, headline, text = report("contingency", data, factors=[*"tos"], count="k", trivial=trivial)
    assert row(found, "association", name="cohens_w")["verdict"] == "negligible"
    assert ("gets no verdict" in headline) == withheld != ("too small to matter" in text)
