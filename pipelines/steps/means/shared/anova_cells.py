"""The cells of an analysis of variance: their table, their figure, and the simple effects among them."""

from collections.abc import Iterator, Sequence

import numpy as np

from .....stats.arrays import Ints, divide
from .....stats.distributions.tails import Estimate, t_estimate
from .....stats.factors import Factor, cross
from .....stats.means.anova import Anova, Design
from .....stats.means.cells import Cells
from .....stats.means.simple_effects import simple_means
from ....figure import Figure, Intervals, word
from ...base.outcome import Outcome, applicable
from ...base.plots import LEVELS_DRAWN, by_level
from ...base.sample import Sample
from .marginal_means import FactorMeans
from .mean_figures import OBSERVATIONS_DRAWN, interaction_plot


def add_cells(outcome: Outcome, factors: Sequence[Factor], cells: Cells, rows: Ints) -> None:
    n, groups = cells.n[rows], cells.group[rows]
    columns = {
        "cell": np.array(_cell_names(factors, cells.levels[rows]), dtype=object),
        "n": n.astype(np.int64),
        "mean": cells.means[rows, -1] + cells.origin[groups, -1],
        "sd": applicable(np.sqrt(divide(cells.ss[rows], n - 1)), n > 1),
    }
    outcome.add("cells", columns, groups)


def means_in_cells(factors: Sequence[Factor], position: int, analysis: Anova, cells: Cells) -> Iterator[FactorMeans]:
    """One factor's means in each cell of the others."""
    factor, others = factors[position], [*factors[:position], *factors[position + 1 :]]
    for found in simple_means(analysis, cells, position):
        groups = analysis.groups[found.row]
        error_variance, df, n = (of[found.row] for of in (analysis.error_variance, analysis.residual_df, analysis.n))
        yield FactorMeans(
            factor.name, factor.levels, found.means, groups, cells.origin[groups, -1], error_variance, df, n,
            at=np.array(_cell_names(others, found.at), dtype=object),
        )  # fmt: skip


def data_figure(
    sample: Sample, response: str, design: Design, analysis: Anova, row: int, cells: Cells, confidence: float
) -> Figure:
    """One group's observations and means: side by side for one factor, and as an interaction plot for several."""
    factors, values = [sample.categorical[factor.name] for factor in design.factors], sample.numbers(response)
    levels, found = cells.levels[analysis.cells[row]], _cell_means(design, analysis, row, cells, confidence)
    if len(factors) == 1:
        present = Factor(factors[0].name, cross([factors[0].codes])[0], _cell_names(factors, levels))
        mean, lower, upper = (each[:LEVELS_DRAWN] for each in (found.estimate, found.lower, found.upper))
        at = np.arange(len(mean)) + 0.22
        means = Intervals(at=at, estimate=mean, lower=lower, upper=upper, label=word("mean"), colour=1)
        figure = by_level("data", values, present, response, [means])
    else:
        # The factor with the most levels goes along the axis, which leaves the fewest lines.
        across = int(np.argmax([len(np.unique(codes)) for codes in levels.T]))
        order = sorted(range(len(factors)), key=lambda position: position != across)
        names = {factors[position].name: factors[position].levels for position in order}
        few = (values, cross([each.codes for each in factors])[0]) if len(values) <= OBSERVATIONS_DRAWN else None
        figure = interaction_plot(response, names, levels[:, order], found.estimate, found.lower, found.upper, few)
    return figure.model_copy(update={"name": "data", "group": int(analysis.groups[row])})


def _cell_means(design: Design, analysis: Anova, row: int, cells: Cells, confidence: float) -> Estimate:
    own = analysis.cells[row]
    n, variance, df = cells.n[own], analysis.error_variance[row], analysis.residual_df[row]
    if not design.equal_variances:
        variance, df = cells.ss[own] / (n - 1), n - 1
    elif design.covariates:
        # The error variance of a model with covariates is too small for unadjusted means.
        pooled_df = analysis.n[row] - len(own)
        variance, df = cells.ss[own].sum() / max(pooled_df, 1), pooled_df or np.nan
    mean = cells.means[own, -1] + cells.origin[analysis.groups[row], -1]
    return t_estimate(mean, np.sqrt(variance / n), df, confidence)


def _cell_names(factors: Sequence[Factor], levels: Ints) -> list[str]:
    return [
        ", ".join(factor.levels[code] for factor, code in zip(factors, cell, strict=True)) for cell in levels.tolist()
    ]
