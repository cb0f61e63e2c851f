import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from sentences import told
from statspec.pipelines import run
from support import ROOT, refusal, row, step

TESTS = {"study": "intraclass_tests", "rho": 0.5, "replications": 20_000}


@pytest.mark.parametrize("name", ["schoenemann-table-1", "coverage"])
def test_the_shipped_studies_pass_their_own_checks(name):
    # Coverage from 3 groups of 5 to 10 groups of 100; and that only the double-entry z test is conservative.
    assert run(ROOT / f"pipelines/examples/{name}.yaml").status == "ok"


def test_bias_of_eta_squared_against_its_distribution():
    options = {"study": "estimator_bias", "groups": 3, "group_size": 5, "eta_squared": 0.2, "replications": 40_000}
    found = row(step("simulate", **options), "estimates", estimator="eta_squared")
    distribution = stats.ncf(2, 12, 15 * 0.25)
    mean, square = (distribution.expect(lambda f, power=power: (f / (f + 6)) ** power) for power in (1, 2))
    assert found["mean"] == approx(mean, abs=3.5 * found["std_error"]) and found["sd"] == approx(
        np.sqrt(square - mean**2), rel=0.02
    )


def test_a_cell_does_not_depend_on_the_rest_of_the_grid():
    alone, among = (step("simulate", **TESTS, n=n).tables["rates"].filter(n=10) for n in (10, [30, 10]))
    assert alone.equals(among)


def test_means_and_sds_do_not_matter():
    rates = (
        step("simulate", **TESTS, n=10, mean=[5, -20], sd=[3, 15])
        .tables["rates"]
        .filter(pl.col("test").str.starts_with("f"))
    )
    assert rates.height == 8 and rates["z"].abs().max() < 3.5


@pytest.mark.parametrize("options", [{"n": 1000, "replications": 10**9}, {"n": list(range(2, 20_000))}, {"n": 10**7}])
def test_too_large_a_study_is_refused(options):
    message = refusal("simulate", **TESTS | options)
    assert "limit" in message or "less than or equal" in message


ONE_WAY = {"groups": 3, "group_size": 4, "eta_squared": 0.2, "replications": 500}


@pytest.mark.parametrize(
    ("options", "opening"),
    [
        (TESTS | {"n": 5}, "“z, mean squares” reject true hypotheses less often than α says in this setting."),
        (TESTS | {"n": 200, "replications": 500}, "Every test rejects true hypotheses as often as its α says"),
        (ONE_WAY | {"study": "interval_coverage"}, "The 95% interval covers as often as it should, to within"),
        (ONE_WAY | {"study": "estimator_bias"}, "overstates the true share on average."),
    ],
)
def test_the_headline_opens_with_the_answer(options, opening):
    assert opening in told("simulate", **options).headline.split("SE ")[0]
