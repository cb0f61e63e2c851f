import numpy as np
import pytest
from pytest import approx

from statspec.stats.groups import t_tests
from support import rng


def summary(values):
    zeros = np.zeros(len(values))
    return t_tests.Summary(zeros + values.shape[1], zeros, values.mean(axis=1), values.var(axis=1, ddof=1))


def coverage(found, truth):
    return ((found.lower < truth) & (truth < found.upper)).mean()


@pytest.mark.parametrize(("m", "n", "ratio", "size"), [(5, 5, 1, 0), (8, 30, 3, 0.8), (30, 8, 3, 0.8), (20, 20, 2, 2)])
def test_the_unpooled_d_covers(m, n, ratio, size):
    random, sd = rng(), np.sqrt((ratio**2 + 1) / 2)
    first, second = summary(random.normal(size * sd, ratio, (4000, m))), summary(random.normal(size=(4000, n)))
    found = t_tests.standardized(t_tests.welch(first, second), 0, t_tests.average_sd(first, second), 0.95)
    assert 0.935 < coverage(found, size) < 0.975


@pytest.mark.parametrize(("n", "correlation", "size"), [(10, 0.5, 0), (10, 0.9, 1), (40, 0, 0.5), (40, 0.8, 2)])
def test_d_av_covers(n, correlation, size):
    x, y = rng().multivariate_normal([size, 0], [[1, correlation], [correlation, 1]], (4000, n)).transpose(2, 0, 1)
    assert 0.93 < coverage(t_tests.d_av(summary(x), summary(y), summary(x - y), 0, 0.95), size) < 0.975


def test_d_is_exact_and_g_is_unbiased():
    first, second = summary(rng(1).normal(1.5, 1, (20_000, 4))), summary(rng(2).normal(size=(20_000, 5)))
    pooled = t_tests.student(first, second)
    d = t_tests.standardized(pooled, 0, t_tests.pooled_sd(first, second), 0.9)
    assert coverage(d, 1.5) == approx(0.9, abs=0.007)
    assert t_tests.unbiased(d, pooled.df).estimate.mean() == approx(1.5, abs=0.02)
