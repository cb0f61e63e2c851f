"""The `regression` step."""

from collections.abc import Collection, Sequence
from typing import ClassVar

import numpy as np

from ....stats.arrays import Floats, floats
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.errors import AnalysisError, require
from ....stats.models.cross_products import line_problem
from ....stats.models.linear_model import INTERCEPT, LinearFit, contributions, fit, reduce, residuals_of
from ....stats.models.residual_checks import Scatter, sd_test
from ....stats.models.robust import LoneRowError, robust_test, with_robust_errors
from ....stats.models.selection import Candidates
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import listing
from ...figure import Figure
from ..base.outcome import Outcome, columns_of
from ..base.plots import scatter
from ..base.sample import Sample
from ..base.step import Context, Lead
from ..effects.shared.effect_tables import eta_squared_columns
from .shared.blocks import BLOCKS_TABLE, add_blocks, block_terms
from .shared.bounds import bound_of_each, bounds_figures
from .shared.decisions import RegressionDecisions, decide_regression
from .shared.equation import EQUATION_TABLE, add_linear_equation
from .shared.figures import agreement_figure, coefficients_figure, fit_figure, residual_figures, share_figures
from .shared.fit_tables import LINEAR_TABLES
from .shared.fitted import Fitted
from .shared.fitted_rows import FittedRows
from .shared.interactions import add_at_means, add_references
from .shared.model_terms import term_position
from .shared.regression_options import RegressionOptions
from .shared.requested_tables import MATRIX_TABLES, RESIDUALS_TABLE, add_matrices, add_residuals
from .shared.selecting import best_subset, stepwise
from .shared.weighting import weighted_rows

COLLINEAR = 10
# With three rows to a level, a robust F rejects about 15% of true null hypotheses.
_LEAST_ROBUST_LEVEL = 5


class RegressionStep(RegressionOptions):
    """Linear regression on one or many predictors, with an exact interval for R².

    Text columns and those in `factors` become dummies against their first level, named like `species=virginica`.
    In selection a factor's dummies move together, and an interaction stays only with its parts. The report warns
    when the relation is not linear, when slopes differ between a factor's levels, when the variance changes, and when
    a variance inflation factor passes 10. It calls nothing too small to matter that is only an average over a bend or
    an interaction; the tables keep those verdicts.

    A coefficient that is part of an interaction holds only where its partners are 0 or at their first level. The
    report also gives its effect at their means, where a factor's levels count by their shares of the rows.

    `summaries` holds `n`, `mean_x`, `mean_y`, and the sums of squares and products about the means, `sxx`, `sxy` and
    `syy`. Without the rows there is no PRESS and no check of the residuals.

    With `weights`, sums of squares and R² are weighted, and the residual SD is that of a row of weight 1. With
    `standard_errors: robust`, every F is Wald's, and what needs one variance is left out: the limits of R², η² and the
    residual SD, and the test for lack of fit.
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each coefficient with limits and test; standardized, partial and semipartial r, and VIF.",
        **LINEAR_TABLES,
        "terms": "With a factor of three or more levels: each outermost term's partial F and η² interval.",
        **BLOCKS_TABLE,
        "differences": "The differences asked for, with limits and tests.",
        "selection": "Each move; for `all_subsets`, each model's residual mean square, adjusted R², Cp and PRESS.",
        "at_means": "For each coefficient that is part of an interaction: its effect at the means of its partners.",
        "partners": "Those partners: the `mean` of a number, or the `first_level` of a factor.",
        "references": "For each coefficient that compares a level of a `factor` with its `first_level`: that level.",
        **EQUATION_TABLE,
        **RESIDUALS_TABLE,
        **MATRIX_TABLES,
    }
    lead: ClassVar[Lead | None] = Lead("fit", (), "r_squared", "r_squared_lower", "r_squared_upper")

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.response
        sample, weights = weighted_rows(sample, self.weights, outcome)
        matrix, y = self._model.matrix(sample, self.intercept), sample.numbers(self.response)
        try:
            problem = reduce(matrix.predictors, y, self.intercept, weights)
        except AnalysisError:
            matrix.refuse_nested()
            raise
        candidates = Candidates(problem, matrix.terms)
        chosen = self._selected(candidates, outcome) if self.select else range(len(matrix.terms))
        kept = matrix.columns_of(chosen)
        if len(kept) < len(matrix.products):
            require(kept or self.intercept, "selection kept no predictor, and there is no intercept to fit instead.")
            problem = reduce(problem.predictors.subset(kept), y, self.intercept, weights)
        found = self._robust(fit(problem), sample, outcome) if self.is_robust() else fit(problem)
        bounds = self._bounds(matrix.predictors.names, found)
        residuals, estimates = residuals_of(found), self._add_coefficients(found, bounds, outcome)
        if any(len(matrix.terms[term].columns) > 1 for term in chosen):
            self._add_terms(candidates, chosen, found, outcome)
        if self.blocks:
            blocks = block_terms(self.blocks, self._model)
            add_blocks(outcome, self, candidates, blocks, self._model.names, self.is_robust())

        (ranges, levels), products = matrix.domain(kept), [matrix.products[column] for column in kept]
        model = Fitted.of_linear(
            found, self.response, ranges, levels=levels, products=products, largest_leverage=residuals.largest_leverage
        )
        outcome.models[0] = model.model_dump()
        add_at_means(outcome, self, found, matrix, kept, bounds)
        add_references(outcome, matrix, kept)
        add_linear_equation(outcome, found, products, ranges, self._model.plain)
        spread = Scatter(None if weights is None else np.sqrt(weights), self.is_robust())
        split = self.check_residuals(outcome, FittedRows(sample, model, residuals.residuals, found, scatter=spread))
        summary = self.add_fit(outcome, found, residuals.press, split, {})
        if self.residuals:
            add_residuals(outcome, sample, model, found)
        if self.matrices:
            add_matrices(outcome, found, self.response)
        if context.figures and kept:
            if model.line:
                x = sample.numbers(*ranges)
                outcome.figures.append(fit_figure(model, self.confidence, x, [scatter(x, y)]))
            else:
                outcome.figures.append(agreement_figure(residuals.fitted, y, self.response))
            if len(kept) > 1:
                outcome.figures.append(coefficients_figure(found, estimates))
            outcome.figures += self._verdict_figures(found, summary, estimates, bounds)
            outcome.figures += residual_figures(residuals.fitted, residuals.residuals, self.response)

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        assert self.summaries and self.response
        sums, (name,) = self.summaries, self.variables()
        found = fit(line_problem(name, self.intercept, **sums.model_dump()))
        bounds = self._bounds([name], found)
        estimates = self._add_coefficients(found, bounds, outcome)
        summary = self.add_fit(outcome, found, None, None, {})
        if self.null_residual_sd:
            test = sd_test(found.residual_ss, found.df2, self.null_residual_sd, self.alternative)
            outcome.add_test("residual_sd", test)
        if not found.residual_ss:
            outcome.undefined(
                "The sums describe a perfect fit, so t and F are unbounded. Check that they are unrounded."
            )
        if self.matrices:
            add_matrices(outcome, found, self.response)

        # No row can lie further from the mean (Samuelson's inequality); most lie within two standard deviations.
        furthest = np.sqrt(sums.sxx * (1 - 1 / sums.n))
        likely = min(2 * np.sqrt(sums.sxx / (sums.n - 1)), furthest)
        ranges, span = (
            {name: (sums.mean_x - furthest, sums.mean_x + furthest)},
            (sums.mean_x - likely, sums.mean_x + likely),
        )
        model = Fitted.of_linear(found, self.response, ranges, products=[[(name, None)]], likely_range=span)
        outcome.models[0] = model.model_dump()
        add_linear_equation(outcome, found, model.products, {name: span}, [name])
        if context.figures:
            outcome.figures.append(fit_figure(model, self.confidence, floats(span), []))
            outcome.figures += self._verdict_figures(found, summary, estimates, bounds)

    def _robust(self, found: LinearFit, sample: Sample, outcome: Outcome) -> LinearFit:
        try:
            found = with_robust_errors(found)
        except LoneRowError as error:
            raise AnalysisError(
                f"the row at {sample.place(error.row)} alone determines a coefficient (its leverage is 1), as the only "
                "row of a factor's level does, so its variance and the robust standard errors cannot be estimated. "
                "Filter it out or merge its level with another in a transform step, or remove `standard_errors`."
            ) from None
        if found.sandwich is not None and np.isnan(robust_test(found, range(len(found.coefficients))).p_value):
            outcome.undefined(
                "Some rows do not scatter at all, as when the response is constant within a factor's level. Robust "
                "errors take them to be exact, so what rests on them alone has a standard error of 0 or no test, and "
                "other intervals may be too narrow. Merge such a level with another, or remove `standard_errors`."
            )
        factors = [name for name in self.variables() if name in sample.categorical]
        if thin := [name for name in factors if np.bincount(sample.factor(name).codes).min() < _LEAST_ROBUST_LEVEL]:
            outcome.warn(
                f"A level of {listing(thin)} has fewer than {_LEAST_ROBUST_LEVEL} rows, too few to estimate its own "
                "variance, so robust intervals may be too narrow and p-values too small. Merge it with another level."
            )
        return found

    def _bounds(self, columns: Sequence[str], found: LinearFit) -> Floats | None:
        """Each coefficient's trivial bound, or NaN. `columns` includes those that selection left out."""
        if not isinstance(self.trivial, dict):
            return None
        bounds = bound_of_each(self.trivial, self._model, [*[INTERCEPT] * self.intercept, *columns])
        return floats([bounds.get(name, np.nan) for name in self.coefficient_names(found)])

    def _verdict_figures(
        self, found: LinearFit, summary: Row, estimates: Estimate, bounds: Floats | None
    ) -> list[Figure]:
        names = self.coefficient_names(found)
        share = share_figures(summary, self.response or "", self.lead_band())
        return share + bounds_figures(names, estimates, self.nulls(names), bounds)

    def _add_coefficients(self, found: LinearFit, bounds: Floats | None, outcome: Outcome) -> Estimate:
        names, more = self.coefficient_names(found), {}
        if self.intercept and found.df1:
            shares = contributions(found)
            more = {name: [None, *each.tolist()] for name, each in vars(shares).items()}
            # Dummies and products overlap with their own parts by construction, so only plain numbers count.
            plain = self._model.plain
            if inflated := [
                name for name, vif in zip(names[1:], shares.vif, strict=True) if vif > COLLINEAR and name in plain
            ]:
                outcome.warn(
                    f"The predictors are collinear: VIF is above {COLLINEAR} for {listing(inflated)}. Their separate "
                    "coefficients are unstable, though predictions within the data are not."
                )
        for pair in self.differences:
            first, second = (term_position(name, names, "differences") for name in pair)
            estimate = found.coefficients[first] - found.coefficients[second]
            std_error = found.errors_of(found.root[first] - found.root[second])
            difference = t_estimate(
                estimate, std_error, found.df2, self.confidence, self.null_difference, self.alternative
            )
            outcome.add(
                "differences", {"first": names[first], "second": names[second], **vars(difference), "df": found.df2}
            )
        return self.add_coefficients(outcome, names, found.coefficients, found.std_errors, found.df2, bounds, **more)

    def _add_terms(self, candidates: Candidates, chosen: Collection[int], found: LinearFit, outcome: Outcome) -> None:
        for term in candidates.removable(chosen):
            if self.is_robust():
                test = robust_test(found, [self.intercept + column for column in candidates.terms[term].columns])
                outcome.add("terms", {"term": self._model.names[term], **columns_of(test)})
                continue
            test = candidates.test(chosen, term)
            limits = eta_squared_columns(
                test.statistic or 0, test.df1 or 0, test.df2 or 0, candidates.problem.n, self.confidence
            )
            outcome.add("terms", {"term": self._model.names[term], **columns_of(test), **limits})

    def _selected(self, candidates: Candidates, outcome: Outcome) -> Collection[int]:
        names = self._model.names
        outcome.warn(
            "The predictors were chosen on these same data, so the p-values, intervals and R² are optimistic. "
            "Confirm the model on new data."
        )
        if self.select == "all_subsets":
            return best_subset(candidates, names, outcome)
        return stepwise(candidates, names, *self._thresholds, outcome)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "differences":
            return conclude(self.evidence(row, self.alternative, self.null_difference))
        return super().conclude(table, row, tables)

    def decide(self, tables: Tables) -> RegressionDecisions:
        slopes = tables["coefficients"][self.intercept :]
        clear = [row for row in slopes if conclude(self.evidence(row, self.alternative)).excludes_null]
        wholes = [row["term"] for row in tables["terms"] if conclude(self.evidence(row, "unsigned")).significant]
        return decide_regression(tables, self._model, slopes, clear, wholes, self.remarkable(slopes, tables))
