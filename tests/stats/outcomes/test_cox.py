"""Cox's model. Values from R are those of coxph and cox.zph in survival 3.5."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from statspec.stats.errors import AnalysisError
from statspec.stats.outcomes.cox import fit_cox, proportionality
from statspec.stats.outcomes.cox_risk_sets import EfronSums, RiskSets
from statspec.stats.outcomes.hazard_changes import survival_change
from statspec.stats.outcomes.kaplan_meier import kaplan_meier
from support import case_data, rng

TIME, STATUS, AGE, SEX, ECOG = case_data("lung").drop_nulls().to_numpy().T.astype(float)


def fit(x, time, event, stratum=0):
    columns = [np.asarray(column, dtype=float) for column in x]
    return fit_cox(columns, list("abcde")[: len(x)], time, event, np.broadcast_to(stratum, len(time)).astype(int))


def statistics(found):
    return [test.statistic for test in (*found.terms, found.overall)]


def efron(predictor, time, event, stratum):
    """The log partial likelihood, from its definition."""
    total = predictor[event].sum()
    for when, where in set(zip(time[event], stratum[event], strict=True)):
        at_risk = (time >= when) & (stratum == where)
        tied = (event & (time == when))[at_risk]
        total -= sum(special.logsumexp(predictor[at_risk], b=1 - tied * k / tied.sum()) for k in range(tied.sum()))
    return total


def test_ties_strata_and_an_interaction_are_rs():
    months, died = np.ceil(TIME / 30), STATUS == 2
    found = fit([AGE, SEX == 2, AGE * (SEX == 2)], months, died, ECOG)
    assert found.coefficients == pytest.approx([0.017903393846, 0.777027810024, -0.021445610127])
    assert found.std_errors == pytest.approx([0.011428376963, 1.228295073959, 0.019409352247])
    assert (found.null_log_likelihood, found.log_likelihood) == pytest.approx((-569.47617359, -562.26246891))
    tests = proportionality(found, [[0], [1], [2]], kaplan_meier(months, died))
    assert statistics(tests) == pytest.approx([0.047957848521, 1.984486339089, 2.604697708638, 3.796956533884])


def test_the_tests_of_a_factor_are_rs():
    found = fit([AGE, ECOG == 1, ECOG == 2, ECOG == 3], TIME, STATUS == 2)
    assert found.wald_test([1, 2, 3]).statistic == pytest.approx(16.627560794)
    tests = proportionality(found, [[0], [1, 2, 3]], kaplan_meier(TIME, STATUS == 2))
    assert statistics(tests) == pytest.approx([0.26663658391, 4.87258317946, 4.91694740508])


@given(st.integers(0, 10**6), st.sampled_from([1, 30, 5000]))
def test_the_likelihood_is_its_definition_however_wide_the_predictor(seed, spread):
    random = rng(seed)
    time, stratum, predictor = random.integers(5, size=20), random.integers(3, size=20), random.normal(0, spread, 20)
    event = np.append(True, random.random(19) < 0.6)
    sets = RiskSets.of(np.arange(20), time, event, stratum)
    sums = EfronSums(sets, predictor[sets.rows])
    assert sums.log_likelihood == pytest.approx(efron(predictor, time, event, stratum), abs=1e-8)
    assert sums.expected().sum() == pytest.approx(event.sum())


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e12), (1e-200, 0), (1e200, 0)])
def test_units_change_no_test(scale, offset):
    plain, moved = (fit([age, SEX], TIME, STATUS == 2) for age in (AGE, AGE * scale + offset))
    assert moved.coefficients / moved.std_errors == pytest.approx(plain.coefficients / plain.std_errors)
    tests = [statistics(proportionality(each, [[0], [1]], kaplan_meier(TIME, STATUS == 2))) for each in (plain, moved)]
    assert tests[0] == pytest.approx(tests[1])


def test_beside_an_infinite_coefficient_the_others_are_at_their_limits():
    """R stops at -15.9 for the last, with a standard error of 30,000."""
    found = fit([AGE, ECOG == 1, ECOG == 2, ECOG == 3], TIME, STATUS == 1)
    assert found.coefficients == pytest.approx([-0.024981743431, -0.142537720419, -0.356365805168, np.nan], nan_ok=True)
    assert found.std_errors == pytest.approx([0.014710422066, 0.27105147397, 0.46628310163, np.nan], nan_ok=True)


def test_infinite_coefficients_are_those_that_all_pairs_of_rows_allow():
    """A coefficient is not finite if it can move in a direction that lowers no event below another at risk."""
    random, seen = rng(), set()
    for _ in range(60):
        x = np.array([random.normal(size=9), random.integers(2, size=9), random.integers(2, size=9)])
        time, event = random.integers(12, size=9) * 1.0, np.append(True, random.random(8) < 0.4)
        pairs = np.array([x[:, i] - x[:, j] for i in np.flatnonzero(event) for j in np.flatnonzero(time >= time[i])])
        if np.linalg.matrix_rank(pairs) < 3:
            with pytest.raises(AnalysisError, match=r"not vary|depend on each other"):
                fit(x, time, event)
            continue
        moves = [
            any(optimize.linprog(sign * axis, -pairs, 0 * pairs[:, 0], bounds=(-1, 1)).fun < -1e-7 for sign in (1, -1))
            for axis in np.eye(3)
        ]
        assert np.isnan(fit(x, time, event).coefficients).tolist() == moves
        seen.add(sum(moves))
    assert seen >= {0, 1, 3}


def test_one_pair_out_of_order_makes_a_large_coefficient_finite():
    time, event = np.arange(2000.0), np.ones(2000, dtype=bool)
    assert np.isnan(fit([-time], time, event).coefficients[0])
    x = -time
    x[[700, 701]] = x[[701, 700]]
    (found,) = fit([x], time, event).coefficients
    sets = RiskSets.of(np.arange(2000), time, event, np.zeros(2000, dtype=int))
    heights = [EfronSums(sets, (found + shift) * x[sets.rows]).log_likelihood for shift in (-0.01, 0, 0.01)]
    assert found > 7 and np.argmax(heights) == 1


def test_a_wild_value_is_fitted_or_refused():
    """The first to die, if its hazard is beyond all others', adds nothing to the likelihood."""
    first = np.arange(len(TIME)) == TIME.argmin()
    without = fit([AGE[~first]], TIME[~first], STATUS[~first] == 2)
    found = fit([np.where(first, 1e6, AGE)], TIME, STATUS == 2)
    assert [*found.coefficients, *found.std_errors] == pytest.approx([*without.coefficients, *without.std_errors], 1e-4)
    with pytest.raises(AnalysisError, match="wild values"):
        fit([np.where(first, 1e10, AGE)], TIME, STATUS == 2)


def test_coverage_and_the_level_of_the_test_of_proportionality():
    random, group, covered, rejected = rng(), np.repeat([0.0, 1.0], 40), [], []
    for _ in range(400):
        until_event, until_censored = random.exponential(1 + group), random.uniform(0, 4, 80)
        time, event = np.minimum(until_event, until_censored), until_event <= until_censored
        found = fit([group], time, event)
        limits = found.coefficients[0] + np.array([0, -1.96, 1.96]) * found.std_errors[0]
        change = survival_change(0.36, *limits)
        covered.append([limits[1] < np.log(0.5) < limits[2], change.lower < 0.6 - 0.36 < change.upper])
        rejected.append(proportionality(found, [[0]], kaplan_meier(time, event)).overall.p_value < 0.05)
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.03)
