"""Cohen's kappa, plain or weighted, and Fleiss's, with score limits. Vectorised over groups.

Both are 1 - D/E, where D is the mean of the subjects' disagreements d, and E is what chance would give. If e is a
subject's first-order part in E, the delta method gives the variance Var(d - (1 - κ) e) / (n E²). On the observed
ratings that is the non-null variance of Fleiss, Cohen and Everitt (1969), and on independent ones the null variance.

As in Wilson's interval for a proportion, each value of κ is tested with the variance that it would have itself: that
of the observed ratings mixed with independent ones (for a value nearer zero) or with unanimous ones (nearer one).
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Interval, Ints, divide, floats
from ..distributions.tails import t_critical, z_p_value
from .by_group import Groups

Weights: TypeAlias = Literal["linear", "quadratic"]
_HALVINGS = 56
# A variance or a kappa below this is rounding error.
_NOTHING = 1e-14


@dataclass(frozen=True)
class Ratings:
    """`codes[rater, row]` is a category below `categories`, and each row stands for `counts` subjects."""

    codes: Ints
    categories: int
    counts: Floats
    groups: Groups

    @property
    def n(self) -> Floats:
        return self.groups.total(self.counts)

    def mean(self, values: Floats) -> Floats:
        return self.groups.total(self.counts * values) / np.maximum(self.n, 1)

    def tally(self, rater: int, values: Floats | float = 1.0) -> Floats:
        """[group, category]: the sum of `values` over the subjects that this rater put there."""
        cells, shape = self.groups.codes * self.categories + self.codes[rater], (len(self.groups), self.categories)
        return floats(np.bincount(cells, self.counts * values, shape[0] * shape[1])).reshape(shape)

    def shares(self, rater: int) -> Floats:
        return self.tally(rater) / np.maximum(self.n, 1)[:, None]

    def seconded(self, rater: int) -> Floats:
        """For each row, the share of the other raters who gave this rater's category."""
        return floats(((self.codes == self.codes[rater]).sum(axis=0) - 1) / (len(self.codes) - 1))


@dataclass(frozen=True)
class Moments:
    """The mean of d², the covariance of d and e, and the variance of e, in some population of subjects."""

    dd: Floats
    de: Floats
    ee: Floats

    def towards(self, other: "Moments", share: Floats) -> "Moments":
        """Of the mixture that takes this share of its subjects from the other population."""
        pairs = (self.dd, other.dd), (self.de, other.de), (self.ee, other.ee)
        return Moments(*(own + share * (theirs - own) for own, theirs in pairs))


@dataclass(frozen=True)
class Kappa:
    n: Floats
    # D and E.
    disagreement: Floats
    by_chance: Floats
    observed: Moments
    independent: Moments
    unanimous: Moments
    least: float

    @property
    def estimate(self) -> Floats:
        kappa = 1 - divide(self.disagreement, self.by_chance)
        return np.where((np.abs(kappa) < _NOTHING) | self.is_fixed, 0.0, np.maximum(kappa, self.least))

    @property
    def is_fixed(self) -> Bools:
        """Whether the raters' totals leave kappa no value but zero, as when one rater never varies."""
        spread = self.independent.dd - self.by_chance**2 - self.independent.ee
        return np.asarray(spread <= _NOTHING * self.independent.dd)

    @property
    def std_error(self) -> Floats:
        return self._std_error(self.observed, self.estimate)

    def std_error_at(self, value: ArrayLike) -> Floats:
        """If kappa had this value. Below both zero and the estimate, it is the larger of the errors at those two."""
        estimate, value = np.broadcast_arrays(self.estimate, floats(value))
        top = np.maximum(estimate, 0)
        diluted = self.observed.towards(self.independent, np.where(estimate == 0, 1, 1 - divide(value, estimate)))
        start = self.observed.towards(self.independent, floats(estimate <= 0))
        with np.errstate(invalid="ignore"):
            raised = self._std_error(start.towards(self.unanimous, divide(value - top, 1 - top)), value)
            between = self._std_error(diluted, value)
        beneath = np.maximum(self.std_error, self._std_error(self.independent, floats(0)))
        return np.select([value > top, value < np.minimum(estimate, 0)], [raised, beneath], between)

    def z(self, value: ArrayLike) -> Floats:
        """The score statistic against a value. Against zero it is the usual test, with the null standard error."""
        with np.errstate(invalid="ignore"):
            return divide(self.estimate - floats(value), self.std_error_at(value))

    def limits(self, confidence: float) -> Interval:
        """The values that the score test does not reject, so that they exclude zero just when its test does."""
        critical, estimate, against_zero = float(t_critical(confidence)), self.estimate, self.z(0)
        # Both limits at once, each between a value that is accepted and one that is not.
        sides = np.array([[1.0], [-1.0]])
        beyond_zero = (sides * estimate > 0) & (sides * against_zero <= critical)
        inside = np.where(beyond_zero, 0.0, estimate)
        outside = np.where(sides * against_zero > critical, 0.0, [[self.least], [1.0]])
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            rejected = sides * self.z(middle) > critical
            inside, outside = np.where(rejected, inside, middle), np.where(rejected, middle, outside)
        return Interval(*np.where(self.is_fixed, np.nan, (inside + outside) / 2))

    def p_within(self, bound: float) -> Floats:
        """The larger p of the two one-sided score tests that kappa lies between -bound and bound."""
        return np.maximum(z_p_value(self.z(-bound), "greater"), z_p_value(self.z(bound), "less"))

    def _std_error(self, moments: Moments, kappa: Floats) -> Floats:
        short = 1 - kappa
        spread = moments.dd - (short * self.by_chance) ** 2 - 2 * short * moments.de + short**2 * moments.ee
        spread = np.where(spread > _NOTHING * moments.dd, spread, 0)
        return np.where(self.is_fixed, np.nan, np.sqrt(divide(spread, self.n * self.by_chance**2)))


def disagreements(places: Floats, weights: Weights | None) -> Floats:
    """How far each two categories disagree, from 0 to 1. `places` are their positions on a scale from 0 to 1."""
    distance = np.abs(places[:, None] - places)
    return floats({None: distance > 0, "linear": distance, "quadratic": distance**2}[weights])


def cohen(ratings: Ratings, apart: Floats) -> Kappa:
    """For two raters, with the `disagreements` of the categories."""
    (first, second), group = ratings.codes, ratings.groups.codes
    rows, columns = ratings.shares(0), ratings.shares(1)
    # The mean disagreement of each of one rater's categories with the other rater's ratings.
    of_row, of_column = columns @ apart, rows @ apart
    chance = np.vecdot(rows, of_row)
    d, e = apart[first, second], of_row[group, first] + of_column[group, second]
    spread = _variance(of_row, rows) + _variance(of_column, columns)
    independent = Moments(np.vecdot(rows @ apart**2, columns), spread, spread)
    unanimous = Moments(0 * spread, 0 * spread, _variance(of_row + of_column, (rows + columns) / 2))
    return Kappa(ratings.n, ratings.mean(d), chance, _moments(ratings, d, e), independent, unanimous, -1.0)


def fleiss(ratings: Ratings) -> Kappa:
    """For any number of raters, who are taken to share one set of category shares (Fleiss 1971)."""
    raters = len(ratings.codes)
    shares = floats(sum(map(ratings.shares, range(raters)))) / raters
    chance = np.vecdot(shares, 1 - shares)
    d = 1 - floats(sum(map(ratings.seconded, range(raters)))) / raters
    e = 2 * (1 - shares)[ratings.groups.codes, ratings.codes].mean(axis=0)
    # Among independent raters d is a U-statistic: a part for each rater, which is e, and a part for each pair.
    of_rater = _variance(1 - shares, shares)
    of_pair = chance * (1 - chance) - 2 * of_rater
    spread = 4 * of_rater / raters
    independent = Moments(chance**2 + spread + of_pair / (raters * (raters - 1) / 2), spread, spread)
    unanimous = Moments(0 * spread, 0 * spread, 4 * of_rater)
    return Kappa(ratings.n, ratings.mean(d), chance, _moments(ratings, d, e), independent, unanimous, -1 / (raters - 1))


def _variance(values: Floats, shares: Floats) -> Floats:
    return floats(np.vecdot(shares, (values - np.vecdot(shares, values)[:, None]) ** 2))


def _moments(ratings: Ratings, d: Floats, e: Floats) -> Moments:
    e = e - ratings.mean(e)[ratings.groups.codes]
    return Moments(ratings.mean(d * d), ratings.mean(d * e), ratings.mean(e * e))
