"""The `regression` step."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from ....stats.arrays import Bools, Floats, Ints, floats
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.equal_groups import alike, part_of
from ....stats.errors import RefusedError, require
from ....stats.models.cross_products import line_problem
from ....stats.models.linear_model import INTERCEPT, LinearFit, Problem, contributions, fit, reduce, residuals_of
from ....stats.models.residual_checks import Scatter, sd_test
from ....stats.models.robust import robust_test, with_robust_errors
from ....stats.models.selection import Candidates
from ....stats.models.stacked import sharing_faults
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
from .shared.model_terms import ModelMatrix, term_position
from .shared.regression_options import RegressionOptions
from .shared.requested_tables import MATRIX_TABLES, RESIDUALS_TABLE, add_matrices, add_residuals
from .shared.selecting import best_subset, stepwise
from .shared.sheets import Binder, Sheet, single_sheet
from .shared.stacks import Stack, Stacking
from .shared.stored_fits import stored_fits
from .shared.weighting import weighted_groups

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

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        binder, factors = Binder(outcome, context), [name for name in sample.categorical if name in self.variables()]
        sample = weighted_groups(sample, self.weights, binder)
        stacking = Stacking(sample, len(outcome.groups), factors, self._model.most_columns)
        chosen = np.ones((len(outcome.groups), len(self._model.terms)), dtype=bool)

        def select(stack: Stack, sheet: Sheet) -> None:
            chosen[stack.groups] = self._selected(stack, sheet)

        def work(stack: Stack, sheet: Sheet) -> None:
            self._analyse_stack(stack, sheet, np.flatnonzero(chosen[stack.groups[0]]).tolist())

        if self.select:
            binder.prepare(stacking, select)
        binder.solve(stacking, work, chosen if self.select else None)

    def _matrix(self, stack: Stack) -> ModelMatrix:
        with sharing_faults(len(stack)):
            return self._model.matrix(stack, self.intercept)

    def _problem(self, stack: Stack, matrix: ModelMatrix, kept: Sequence[int] | None = None) -> Problem:
        """Of the columns that are `kept`, or of all."""
        assert self.response
        predictors = matrix.predictors if kept is None else matrix.predictors.subset(kept)
        weights = stack.numbers(self.weights) if self.weights else None
        try:
            return reduce(predictors, stack.numbers(self.response), self.intercept, weights)
        except RefusedError as error:
            reasons = {member: matrix.nesting(member) or reason for member, reason in error.reasons.items()}
            raise RefusedError(reasons) from None

    def _analyse_stack(self, stack: Stack, sheet: Sheet, chosen: Sequence[int]) -> None:
        assert self.response
        matrix = self._matrix(stack)
        kept = matrix.columns_of(chosen)
        with sharing_faults(len(stack)):
            require(kept or self.intercept, "selection kept no predictor, and there is no intercept to fit instead.")
        found = fit(self._problem(stack, matrix, kept))
        found = self._robust(found, stack, sheet) if self.is_robust() else found
        with sharing_faults(len(stack)):
            bounds = self._bounds(matrix.predictors.names, found)
        residuals, estimates = residuals_of(found), self._add_coefficients(found, bounds, sheet)
        candidates = Candidates(found.problem, matrix.terms_among(kept))
        if any(len(matrix.terms[term].columns) > 1 for term in chosen):
            self._add_terms(candidates, chosen, found, sheet)
        if self.blocks:
            blocks = block_terms(self.blocks, self._model)
            add_blocks(sheet, self, candidates, blocks, self._model.names, self.is_robust())

        (ranges, levels), products = matrix.domain(kept), [matrix.products[column] for column in kept]
        stored = stored_fits(found, self.response, ranges, residuals.largest_leverage, levels=levels, products=products)
        sheet.keep_models(stored)
        add_at_means(sheet, self, found, matrix, kept, bounds)
        add_references(sheet, matrix, kept)
        add_linear_equation(sheet, found, products, ranges, self._model.plain)
        spread = Scatter(np.sqrt(stack.numbers(self.weights)) if self.weights else None, self.is_robust())
        rows = FittedRows(stack, Fitted.model_validate(stored[0]), residuals.residuals, found, scatter=spread)
        summary = self.add_fit(sheet, found, residuals.press, self.check_residuals(sheet, rows), {})
        if self.residuals:
            add_residuals(sheet, stack, levels, found)
        if self.matrices:
            add_matrices(sheet, found, self.response)
        for member, figures in sheet.drawn() if kept else ():
            model, y = Fitted.model_validate(stored[member]), stack.numbers(self.response)[member]
            if model.line:
                x = stack.numbers(*ranges)[member]
                figures.append(fit_figure(model, self.confidence, x, [scatter(x, y)]))
            else:
                figures.append(agreement_figure(residuals.fitted[member], y, self.response))
            if len(kept) > 1:
                figures.append(coefficients_figure(found, member, part_of(estimates, member)))
            figures += self._verdict_figures(found, member, summary, estimates, bounds)
            figures += residual_figures(residuals.fitted[member], residuals.residuals[member], self.response)

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        with single_sheet(outcome, context.figures) as sheet:
            self._analyse_sums(sheet)

    def _analyse_sums(self, sheet: Sheet) -> None:
        assert self.summaries and self.response
        sums, (name,) = self.summaries, self.variables()
        found = fit(line_problem(name, self.intercept, **sums.model_dump()))
        bounds = self._bounds([name], found)
        estimates = self._add_coefficients(found, bounds, sheet)
        summary = self.add_fit(sheet, found, None, None, {})
        if self.null_residual_sd:
            test = sd_test(found.residual_ss, found.df2, self.null_residual_sd, self.alternative)
            sheet.add_test("residual_sd", test)
        message = "The sums describe a perfect fit, so t and F are unbounded. Check that they are unrounded."
        sheet.undefined(message, found.residual_ss == 0)
        if self.matrices:
            add_matrices(sheet, found, self.response)

        # No row can lie further from the mean (Samuelson's inequality); most lie within two standard deviations.
        furthest = np.sqrt(sums.sxx * (1 - 1 / sums.n))
        likely = min(2 * np.sqrt(sums.sxx / (sums.n - 1)), furthest)
        mean, span = floats([sums.mean_x]), floats([sums.mean_x - likely, sums.mean_x + likely])
        ranges, products = {name: (mean - furthest, mean + furthest)}, [[(name, None)]]
        sheet.keep_models(
            stored := stored_fits(found, self.response, ranges, products=products, likely_range=span.tolist())
        )
        add_linear_equation(sheet, found, products, {name: (span[:1], span[1:])}, [name])
        for member, figures in sheet.drawn():
            figures.append(fit_figure(Fitted.model_validate(stored[member]), self.confidence, span, []))
            figures += self._verdict_figures(found, member, summary, estimates, bounds)

    def _robust(self, found: LinearFit, stack: Stack, sheet: Sheet) -> LinearFit:
        def lone_row(member: int, row: int) -> str:
            return (
                f"the row at {stack.place(member, row)} alone determines a coefficient (its leverage is 1), as the "
                "only row of a factor's level does, so its variance and the robust standard errors cannot be "
                "estimated. Filter it out or merge its level with another in a transform step, or remove "
                "`standard_errors`."
            )

        found = with_robust_errors(found, lone_row)
        sheet.undefined(
            "Some rows do not scatter at all, as when the response is constant within a factor's level. Robust "
            "errors take them to be exact, so what rests on them alone has a standard error of 0 or no test, and "
            "other intervals may be too narrow. Merge such a level with another, or remove `standard_errors`.",
            (found.residual_ss > 0) & np.isnan(robust_test(found, range(self.intercept + found.df1)).p_value),
        )
        factors = [name for name in self.variables() if name in stack.categorical]
        for thin, members in _named({name: stack.counts(name).min(axis=1) < _LEAST_ROBUST_LEVEL for name in factors}):
            sheet.warn(
                f"A level of {listing(thin)} has fewer than {_LEAST_ROBUST_LEVEL} rows, too few to estimate its own "
                "variance, so robust intervals may be too narrow and p-values too small. Merge it with another level.",
                members,
            )
        return found

    def _bounds(self, columns: Sequence[str], found: LinearFit) -> Floats | None:
        """Each coefficient's trivial bound, or NaN. `columns` includes those that selection left out."""
        if not isinstance(self.trivial, dict):
            return None
        bounds = bound_of_each(self.trivial, self._model, [*[INTERCEPT] * self.intercept, *columns])
        return floats([bounds.get(name, np.nan) for name in self.coefficient_names(found)])

    def _verdict_figures(
        self, found: LinearFit, member: int, summary: Row, estimates: Estimate, bounds: Floats | None
    ) -> list[Figure]:
        names = self.coefficient_names(found)
        share = share_figures(summary, member, self.response or "", self.lead_band())
        return share + bounds_figures(names, part_of(estimates, member), self.nulls(names), bounds)

    def _add_coefficients(self, found: LinearFit, bounds: Floats | None, sheet: Sheet) -> Estimate:
        names, more = self.coefficient_names(found), {}
        if self.intercept and found.df1:
            shares, plain = contributions(found), self._model.plain
            more = {name: np.c_[np.full(len(each), None), each] for name, each in vars(shares).items()}
            # Dummies and products overlap with their own parts by construction, so only plain numbers count.
            vifs = zip(names[1:], shares.vif.T, strict=True)
            for inflated, members in _named({name: vif > COLLINEAR for name, vif in vifs if name in plain}):
                sheet.warn(
                    f"The predictors are collinear: VIF is above {COLLINEAR} for {listing(inflated)}. Their separate "
                    "coefficients are unstable, though predictions within the data are not.",
                    members,
                )
        for pair in self.differences:
            with sharing_faults(len(sheet.groups)):
                first, second = (term_position(name, names, "differences") for name in pair)
            estimate = found.coefficients[:, [first]] - found.coefficients[:, [second]]
            std_error = found.errors_of(found.root[:, [first]] - found.root[:, [second]])
            difference = t_estimate(
                estimate, std_error, found.df2, self.confidence, self.null_difference, self.alternative
            )
            sheet.add(
                "differences", {"first": names[first], "second": names[second], **vars(difference), "df": found.df2}
            )
        return self.add_coefficients(sheet, found, bounds, **more)

    def _add_terms(self, candidates: Candidates, chosen: Collection[int], found: LinearFit, sheet: Sheet) -> None:
        for term in candidates.removable(chosen):
            if self.is_robust():
                test = robust_test(found, [self.intercept + column for column in candidates.terms[term].columns])
                sheet.add("terms", {"term": self._model.names[term], **columns_of(test)})
                continue
            test = candidates.test(chosen, term)
            limits = eta_squared_columns(test.statistic, test.df1, found.df2, found.problem.n, self.confidence)
            sheet.add("terms", {"term": self._model.names[term], **columns_of(test), **limits})

    def _selected(self, stack: Stack, sheet: Sheet) -> Bools:
        """[members, terms]"""
        matrix, names = self._matrix(stack), self._model.names
        candidates = Candidates(self._problem(stack, matrix), matrix.terms)
        sheet.warn(
            "The predictors were chosen on these same data, so the p-values, intervals and R² are optimistic. "
            "Confirm the model on new data."
        )
        if self.select == "all_subsets":
            return best_subset(candidates, names, sheet)
        return stepwise(candidates, names, *self._thresholds, sheet)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "differences":
            return conclude(self.evidence(row, self.alternative, self.null_difference))
        return super().conclude(table, row, tables)

    def selects_terms(self) -> bool:
        return self.select is not None

    def decide(self, tables: Tables) -> RegressionDecisions:
        slopes = tables["coefficients"][self.intercept :]
        clear = [row for row in slopes if conclude(self.evidence(row, self.alternative)).excludes_null]
        wholes = [row["term"] for row in tables["terms"] if conclude(self.evidence(row, "unsigned")).significant]
        return decide_regression(tables, self._model, slopes, clear, wholes, self.remarkable(slopes, tables))


def _named(masks: Mapping[str, Bools]) -> Iterator[tuple[list[str], Ints]]:
    """Each set of names whose masks are set together, with the members in which they are."""
    for members in alike(np.column_stack(list(masks.values()))) if masks else ():
        if names := [name for name, mask in masks.items() if mask[members[0]]]:
            yield names, members
