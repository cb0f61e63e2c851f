"""The sentences of the steps on counts, and their verdicts. The data are made up."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from count_support import alarms, long, report
from support import pick, refusal, results, rng, row, step, warned

UNIFORM = {"column": "x", "distribution": {"name": "uniform", "min": 0, "max": 1}}
EVEN = (np.arange(40) + 0.5) / 40


@pytest.mark.parametrize(
    ("table", "alternative", "said"),
    [
        ([[10, 40], [40, 10]], "greater", "Against the direction tested"),
        ([[40, 10], [10, 40]], "less", "Against the direction tested"),
        ([[9, 0], [0, 9]], "less", "Against the direction tested"),
        ([[10, 40], [40, 10]], "less", "point to an odds ratio below 1"),
        ([[9, 0], [0, 9]], "two_sided", "point to an odds ratio above 1"),
        ([[30, 20], [20, 30]], "greater", "looks at one tail"),
        ([[26, 24], [24, 26]], "greater", "do not establish an odds ratio above 1"),
        ([[26, 24], [24, 26]], "two_sided", "do not establish an association"),
    ],
)
def test_the_direction_of_an_odds_ratio(table, alternative, said):
    found, headline, text = report("contingency", observed=table, alternative=alternative)
    assert said in text and ("do not establish" in text) == ("do not establish" in said)
    assert headline.startswith("Against") == said.startswith("Against") and not alarms(found)


def test_chi_square_beside_an_exact_interval_that_reaches_one():
    found, headline, text = report("contingency", observed=[[0, 459], [5, 459]])
    assert all(part in headline for part in ("p = .026", "1.10]", "borderline", "Fisher’s exact p = .062"))
    assert row(found, "tests", recommended=True)["name"] == "chi_square"
    assert len(alarms(found)) == 1 and warned(found, "Fisher", "under 5") and "point to" not in text


def test_with_ample_counts_the_sentence_is_enough():
    found, headline, _ = report("contingency", observed=[[30, 20], [20, 30]])
    assert "Fisher’s exact p = .071" in headline and not found.warnings


@pytest.mark.parametrize(
    ("alternative", "said"),
    [("greater", "runs against the direction tested"), ("less", "point to a value below .50")],
)
def test_the_direction_of_a_share(alternative, said):
    _, headline, text = report("goodness_of_fit", observed=[20, 80], alternative=alternative)
    assert said in text and "does not reject" not in text
    assert headline.startswith("Against") == (alternative == "greater")


def test_a_departure_that_does_not_follow_the_order():
    _, headline, _ = report("goodness_of_fit", observed=[40, 10] * 4, ordered=True)
    assert "depart from the expected ratios, but show no clear shift" in headline


def test_an_interval_that_excludes_zero_beside_a_stricter_test():
    _, headline, text = report("goodness_of_fit", observed=[45, 25, 25], alpha=0.01)
    assert "borderline" in headline and "does not match that α" in text


@pytest.mark.parametrize(
    ("x", "alternative", "said"),
    [
        (EVEN**0.25, "greater", "the data point to larger values"),
        (EVEN**4, "less", "the data point to smaller values"),
        (EVEN**4, "greater", "more than sampling would usually give"),
        (EVEN**4, "two_sided", "more than sampling would usually give"),
        (EVEN, "less", "Sampling could well give that"),
        (0.5 + EVEN / 10, "greater", "the two functions cross"),
    ],
)
def test_the_direction_of_a_gap(x, alternative, said):
    found, headline, text = report("kolmogorov_smirnov", {"x": x}, **UNIFORM, alternative=alternative)
    assert said in text and headline.startswith("Against the direction") == ("point to" in said)
    assert ("could well" in text) == ("could well" in said)
    assert ("against smaller values" in text) == (alternative == "greater")
    sides = [stats.kstest(x, "uniform", alternative=side).statistic for side in ("greater", "less")]
    assert pick(row(found, "distance"), "gap_above", "gap_below") == approx(sides)


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_a_narrow_sample_departs_both_ways_whichever_gap_is_larger(alternative):
    _, headline, text = report("kolmogorov_smirnov", {"x": 0.44 + EVEN / 10}, **UNIFORM, alternative=alternative)
    assert "in both directions" in headline and "the two functions cross" in text
    shifted = EVEN**4 if alternative == "greater" else EVEN**0.25
    assert "towards" in report("kolmogorov_smirnov", {"x": shifted}, **UNIFORM, alternative=alternative)[1]


def test_only_long_runs_of_ties_raise_an_alarm():
    x = rng().random(2000)
    assert not alarms(step("kolmogorov_smirnov", {"x": x.round(4)}, **UNIFORM))
    assert "tied" in alarms(step("kolmogorov_smirnov", {"x": x.round(1)}, **UNIFORM))[0]


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        ([[80, 20], [20, 80]], "important"),
        ([[20, 80], [80, 20]], "important"),
        ([[5200, 4800], [4800, 5200]], "real_but_trivial"),
        ([[2010, 1990], [1990, 2010]], "negligible"),
        ([[115, 85], [85, 115]], "real"),
        ([[0, 4], [3, 5]], "inconclusive"),
    ],
)
def test_a_bound_above_one_is_on_the_odds_ratio(table, verdict):
    found, headline, text = report("contingency", observed=table, trivial=1.5)
    odds = row(found, "association", name="odds_ratio")
    assert odds["verdict"] == verdict and found.tables["association"]["verdict"].count() == 1
    assert f"Verdict on the odds ratio: {verdict.replace('_', ' ')} (" in headline
    assert "taken as one on the odds ratio" in text
    # The tails of SciPy's noncentral hypergeometric distribution.
    (a, b), (c, d) = table
    low, high = (stats.nchypergeom_fisher(a + b + c + d, a + b, a + c, edge) for edge in (1 / 1.5, 1.5))
    tails = low.pmf(np.arange(a, a + b + 1)).sum(), high.pmf(np.arange(a + 1)).sum()
    assert odds["p_below_trivial"] == approx(max(tails), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"observed": [[30, 20], [22, 28]]}, "odds_ratio"),
        ({"observed": [[10**7, 10**7], [10**7, 11 * 10**6]]}, "odds_ratio"),
        ({"observed": [[30, 20], [12, 38]]}, "cramers_v"),
        ({"observed": [[30, 20, 9], [22, 28, 30], [5, 9, 30]]}, "cramers_v"),
        ({"data": long([[[30, 9], [9, 20]]] * 2, *"xyz"), "factors": [*"xyz"], "count": "k"}, "cohens_w"),
    ],
)
def test_a_bound_at_the_upper_limit_has_the_tail_as_its_p(options, name):
    upper = row(step("contingency", **options), "association", name=name)["upper"]
    found = row(step("contingency", **options, trivial=upper), "association", name=name)
    assert found["p_below_trivial"] == approx(0.025)


def test_a_bound_below_one_is_on_v():
    found, headline, text = report("contingency", observed=[[80, 20], [20, 80]], trivial=0.1)
    assert row(found, "association", verdict="important")["name"] == "cramers_v"
    assert "Cramér’s V = .60" in headline and "Verdict on Cramér’s V: important" in headline
    assert "taken as one on Cramér’s V" in text


def test_two_categories_give_w_in_the_headline():
    found, headline, _ = report("goodness_of_fit", observed=[5200, 4800], trivial=0.1)
    assert "w = .04" in headline and "Verdict on w: real but trivial" in headline
    assert row(found, "association")["p_below_trivial"] == approx(stats.ncx2.cdf(16, 1, 100))


@pytest.mark.parametrize(("count", "verdict"), [(10, "inconclusive"), (10_000, "negligible")])
def test_a_perfect_fit_is_judged_as_an_ordinary_one(count, verdict):
    for kind, observed in (("goodness_of_fit", [count] * 3), ("contingency", [[count] * 3] * 2)):
        found, _, text = report(kind, observed=observed, trivial=0.1)
        assert pick(found.tables["association"].row(0, named=True), "upper", "verdict") == [0, verdict]
        assert "an ordinary fit" in text and "equivalence test" not in text


def test_a_lucky_negligible_draws_a_warning():
    assert warned(step("goodness_of_fit", observed=[34, 33, 32], trivial=0.2), "negligible", "closer than chance")


def test_bounds_that_make_no_sense_are_refused():
    three = long(np.full((2, 2, 3), 9), *"xyz")
    assert "only a 2 x 2" in refusal("contingency", observed=[[1, 2, 3], [4, 5, 6]], trivial=2)
    assert "only a 2 x 2" in refusal("contingency", three, factors=[*"xyz"], count="k", trivial=2)
    assert "only a 2 x 2" in refusal("contingency", three, factors=[*"xz"], count="k", trivial=2)
    assert "below 1" in refusal("contingency", observed=[[1, 2], [4, 5]], trivial=1)
    assert "trivial" in refusal("goodness_of_fit", observed=[1, 2], trivial=1.5)
    assert "verdict" not in step("contingency", observed=[[1, 2], [4, 5]]).tables["association"].columns


def test_the_band_is_drawn_and_the_verdict_tabled(folder):
    steps = {
        "odds": {"type": "contingency", "observed": [[0, 9], [8, 3]], "trivial": 1.5},
        "fit": {"type": "goodness_of_fit", "observed": [5200, 4800], "trivial": 0.1},
    }
    results(steps).write(folder, ["md"])
    assert all("Trivial range" in (folder / f"figures/{name}.size.svg").read_text("utf-8") for name in steps)
    assert "| real but trivial |" in (folder / "report.md").read_text("utf-8")
