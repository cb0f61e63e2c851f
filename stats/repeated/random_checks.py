"""Whether the data can tell a model's variances apart, and whether its residuals show a grouping that it lacks."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, blocks, centred, floats
from ..distributions.tails import f_above
from ..errors import AnalysisError
from ..factors import Codes, cross
from .random_terms import RandomTerm


@dataclass(frozen=True)
class Excess:
    """`ratio` is an F: about the factor by which a variation that the model lacks makes a variance too small."""

    ratio: float
    p_value: float


def require_identified(terms: Sequence[RandomTerm], fixed: Floats) -> None:
    """Each variance and covariance multiplies a matrix in V. Beyond the fixed columns, those must be independent."""
    owners = [k for k, term in enumerate(terms) for _ in range(term.width * (term.width + 1) // 2)] + [len(terms)]
    values, vectors = np.linalg.eigh(_overlaps(terms, fixed))
    if values[0] > 1e-10:
        return
    involved = sorted({owner for owner, weight in zip(owners, vectors[:, 0], strict=True) if abs(weight) > 1e-4})
    names = [f"'{terms[owner].name}'" if owner < len(terms) else "the residual" for owner in involved]
    if len(names) > 1:
        raise AnalysisError(
            f"the variances of {', '.join(names[:-1])} and {names[-1]} cannot be told apart, since they describe the "
            f"same differences between rows. Take {names[0]}, or a slope that stands for it, out of `random`."
        )
    if terms[involved[0]].width == 1:
        raise AnalysisError(
            f"the predictors already account for every difference between the levels of {names[0]}, so it has no "
            "variance left to estimate. Take it out of `random`, or take out the predictors that tell its levels apart."
        )
    raise AnalysisError(
        f"the data cannot tell apart all the variances and correlations within {names[0]}: it has too few levels, the "
        "predictors already tell them apart, or some levels of a slope's factor never share one. Drop a slope, or such "
        "a predictor."
    )


def _overlaps(terms: Sequence[RandomTerm], fixed: Floats) -> Floats:
    """The inner products of those matrices, as seen by applying each to a few fixed, arbitrary vectors."""
    pairs = [list(itertools.combinations_with_replacement(range(term.width), 2)) for term in terms]
    count = sum(map(len, pairs)) + 1
    overlaps, sizes, generator = np.zeros((count, count)), np.zeros(count), np.random.default_rng(0)
    for _ in range(2 + max(term.width for term in terms)):
        probe = generator.standard_normal(len(fixed))
        probe -= fixed @ (probe @ fixed)
        totals, in_fixed = [term.totals(probe) for term in terms], np.zeros((count, fixed.shape[1]))
        for rows in blocks(len(fixed)):
            images = []
            for term, own, total in zip(terms, pairs, totals, strict=True):
                z, sums = term.columns[rows], total[term.codes[rows]]
                images += [z[:, i] * sums[:, j] + z[:, j] * sums[:, i] for i, j in own]
            applied = floats([*images, probe[rows]])
            overlaps += applied @ applied.T
            in_fixed += applied @ fixed[rows]
        overlaps -= in_fixed @ in_fixed.T
        sizes += [*(term.rows_per_level**2 for term, own in zip(terms, pairs, strict=True) for _ in own), 1]
    # Against the size that each would have, were none of it lost to the fixed columns.
    sizes *= [*(term.levels for term, own in zip(terms, pairs, strict=True) for _ in own), len(fixed)]
    return floats(overlaps / np.sqrt(np.outer(sizes, sizes)))


@dataclass(frozen=True)
class Leftovers:
    """A fit's residuals, less their predicted random effects, with the residual variance that it estimated."""

    residuals: Floats
    variance: float

    def between_cells(self, first: Codes, second: Codes) -> Excess | None:
        """For the combinations of two crossed classifications. None unless some of them have several rows.

        Shrinkage leaves part of each classification's own effects in the residuals, so those are swept out first.
        """
        cell, cells = cross([first, second])
        if len(cells) == len(cell):
            return None
        counts = np.bincount(cell)
        means = np.bincount(cell, self.residuals) / counts
        for codes in list(cells.T) * 10:
            means -= (np.bincount(codes, counts * means) / np.bincount(codes, counts))[codes]
        return self.excess(float(counts @ means**2), len(cells) - int(first.max()) - int(second.max()) - 1)

    def between_slopes(self, codes: Codes, x: Floats) -> Excess | None:
        """For the slopes on x within the levels."""
        x = centred(x) / np.ptp(x)
        x -= (np.bincount(codes, x) / np.bincount(codes))[codes]
        squares, products = np.bincount(codes, x * x), np.bincount(codes, x * self.residuals)
        varies = squares > 1e-20
        ss = (products[varies] ** 2 / squares[varies]).sum() - products.sum() ** 2 / squares.sum()
        return self.excess(float(ss), int(varies.sum()) - 1)

    def excess(self, ss: float, df: int) -> Excess | None:
        """The F test of a part of the residuals' sum of squares. That sum over the variance is their effective df."""
        total = float(self.residuals @ self.residuals)
        df_left = total / self.variance - df
        if df < 1 or df_left < 1:
            return None
        f = ss / df / (max(total - ss, 1e-12 * total) / df_left)
        return Excess(f, float(f_above(f, df, df_left)))
