"""Kaplan-Meier curves and their comparisons. Values from R are those of survival 3.5."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from statspec.stats.outcomes import kaplan_meier as km
from statspec.stats.outcomes.log_rank import crossings, log_rank
from statspec.stats.outcomes.restricted_means import mean_differences, restricted_means
from statspec.stats.outcomes.times import snapped, with_ties
from support import case_data, rng

SUBJECTS = st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=1, max_size=25)


def curve(time, event=True):
    return km.kaplan_meier(np.array(time, dtype=float), np.broadcast_to(np.array(event, dtype=bool), len(time)))


def censored_sample(random, scale):
    until_event, until_censored = random.exponential(scale), random.uniform(0, 4, len(scale))
    return np.minimum(until_event, until_censored), until_event <= until_censored


@given(SUBJECTS)
@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_curve_and_its_limits_are_scipys(subjects):
    time, event = map(np.array, zip(*subjects, strict=True))
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    ours, limits = km.survival_at(curve(time, event), time, 0.9), theirs.confidence_interval(0.9, method="log-log")
    assert ours.estimate == pytest.approx(theirs.evaluate(time))
    inside = (ours.estimate > 0) & (ours.estimate < 1)
    assert ours.lower[inside] == pytest.approx(limits.low.evaluate(time)[inside])
    assert ours.upper[inside] == pytest.approx(limits.high.evaluate(time)[inside])


@given(st.lists(st.integers(1, 30), min_size=2, max_size=25, unique=True))
def test_without_censoring_they_are_the_ordinary_median_and_mean(time):
    assert km.medians(curve(time), 0.95).estimate == np.median(time)
    mean = restricted_means(curve(time), np.array([31]), 0.95)
    assert np.ravel(mean[:2]) == pytest.approx((np.mean(time), np.std(time) / len(time) ** 0.5))


def test_a_curve_that_ends_at_one_half_or_above():
    assert km.medians(curve([1, 2, 3, 9], [1, 1, 0, 0]), 0.95).estimate == 2
    assert km.medians(curve([1, 2, 3, 9], [1, 0, 0, 0]), 0.95).estimate == np.inf


def test_before_any_event_the_limit_is_clopper_and_pearsons():
    found = km.survival_at(curve([1, 5, 6, 7, 8], [0, 1, 1, 0, 0]), [2, 9], 0.95)
    assert (found.lower[0], found.upper[0]) == pytest.approx(stats.binomtest(4, 4).proportion_ci())
    assert np.isnan([found.estimate[1], found.lower[1], found.upper[1]]).all()


def test_log_rank_with_ties_and_four_groups_is_rs():
    data = case_data("lung").drop_nulls()
    time, event, group = (
        np.ceil(data["time"].to_numpy() / 30),
        data["status"].to_numpy() == 2,
        data["ph.ecog"].to_numpy(),
    )
    found = log_rank([curve(time[group == each], event[group == each]) for each in range(4)], curve(time, event))
    assert (*found.statistic, *found.df) == pytest.approx((22.502956078, 3))
    assert found.expected[0] == pytest.approx([53.60184867161, 83.72659041180, 26.502641602, 0.16891931459])


def test_a_group_that_is_never_at_risk_adds_no_degree_of_freedom():
    found = log_rank([curve([1], False), curve([2, 4, 5]), curve([3, 6, 7])], curve(range(1, 8), np.arange(7) > 0))
    assert (*found.df, *found.p_value) == pytest.approx((1, stats.logrank([2, 4, 5], [3, 6, 7]).pvalue))


def test_only_rounding_error_makes_a_tie():
    time = with_ties(np.array([0.1 + 0.2, 0.3, 0.1 + 0.2 - 0.3, 0, 0.3000001, 1, 2]))
    assert time.tolist() == [0.3, 0.3, 0, 0, 0.3000001, 1, 2]
    assert len(set(with_ties(np.array([1e-9, 2e-9, 1, 2, 1e9])))) == 5
    assert len(set(with_ties(1e13 + np.arange(5.0)))) == 5
    assert snapped([0.3, 0.2], np.array([0.1 + 0.2, 1])).tolist() == [0.1 + 0.2, 0.2]


def test_coverage_and_false_crossings():
    """Exponential times with means 1 and 2, whose survival, medians and restricted means are known."""
    random, covered, crossed = rng(), [], []
    difference = 2 * np.expm1(-0.75) - np.expm1(-1.5)
    for _ in range(300):
        time, event = censored_sample(random, np.repeat([1, 2, 1], 60))
        curves = [curve(*each) for each in zip(np.split(time, 3), np.split(event, 3), strict=True)]
        at = km.survival_at(curves[0], 1, 0.95)
        median, mean = km.medians(curves[0], 0.95), restricted_means(curves[0], np.array([1.5]), 0.95)
        pair, family = (mean_differences(each, np.array([1.5]), 0.95) for each in (curves[:2], curves))
        truths = np.exp(-1), np.log(2), -np.expm1(-1.5), difference, np.array([difference, 0, -difference])
        found = zip((at, median, mean, pair, family), truths, strict=True)
        covered.append([np.all((each.lower <= truth) & (truth <= each.upper)) for each, truth in found])
        crossed.append(crossings(curves[::2], curve(time, event))[0])
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 5, abs=0.04)
    assert np.mean(crossed) < 0.025


def test_a_group_without_events_is_not_taken_as_certain():
    """With a mean of 15, six subjects usually have no event by 1.5."""
    random, covered = rng(), []
    truth = 15 * -np.expm1(-0.1) + np.expm1(-1.5)
    for _ in range(300):
        few, many = (curve(*censored_sample(random, np.full(n, mean))) for n, mean in ((6, 15), (1000, 1)))
        if few.is_known(1.5) and not few.events_before(np.array([1.5])):
            found = mean_differences([few, many], np.array([1.5]), 0.95)
            covered.append(found.lower <= truth <= found.upper)
            assert np.isnan(found.p_value)
    assert len(covered) > 100 and np.mean(covered) > 0.95
