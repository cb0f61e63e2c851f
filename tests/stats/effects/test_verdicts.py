import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.weightstats import DescrStatsW

from statspec.stats.distributions.tails import t_estimate
from statspec.stats.effects.verdicts import Band, equivalence_p, verdicts
from support import rng

SIGNED, RATIO, SHARE = Band.about(2), Band.of_ratio(1.25), Band.up_to(0.1)


@pytest.mark.parametrize(
    ("band", "lower", "upper", "verdict"),
    [
        (SIGNED, 2.1, 9, "important"),
        (SIGNED, -9, -2.1, "important"),
        (SIGNED, -1.9, -0.1, "real_but_trivial"),
        (SIGNED, -1.9, 1.9, "negligible"),
        (SIGNED, 2, 9, "real"),
        (SIGNED, -2.1, -1, "real"),
        (SIGNED, -1, 2, "inconclusive"),
        (SIGNED, -9, 9, "inconclusive"),
        (Band.about(2, 10), 10.5, 11, "real_but_trivial"),
        (RATIO, 0, 0.79, "important"),
        (RATIO, 0.81, 1.24, "negligible"),
        (RATIO, 1.1, np.inf, "real"),
        (SHARE, 0, 0.09, "negligible"),
        (SHARE, -0.2, -0.01, "negligible"),
        (SHARE, 0.01, 0.09, "real_but_trivial"),
        (SHARE, 0, 0.2, "inconclusive"),
        (SHARE, np.nan, np.nan, None),
        (Band.about(np.nan), 1, 2, None),
    ],
)
def test_the_table_of_verdicts(band, lower, upper, verdict):
    assert verdicts(lower, upper, band).item() == verdict


def test_equivalence_against_statsmodels():
    sample = DescrStatsW(rng().normal(0.3, 1, 25))
    found = equivalence_p(sample.mean, sample.std_mean, 24, Band.about(0.7, 0.1))
    assert found == pytest.approx(sample.ttost_mean(-0.6, 0.8)[0], rel=1e-12)


@given(st.floats(-3, 3), st.floats(0.01, 2), st.integers(2, 99))
def test_the_equivalence_test_matches_the_interval_at_twice_its_alpha(estimate, std_error, df):
    limits = t_estimate(estimate, std_error, df, 0.90)
    inside = verdicts(limits.lower, limits.upper, SIGNED).item() in ("negligible", "real_but_trivial")
    assert (equivalence_p(estimate, std_error, df, SIGNED) < 0.05) == inside
