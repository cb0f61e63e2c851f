"""The `kolmogorov_smirnov` step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import field_validator, model_validator

from ....stats.arrays import Bools, Floats, Ints, floats
from ....stats.counts import kolmogorov_smirnov as ks
from ....stats.distributions.continuous import FAMILIES, Family
from ....stats.equal_groups import alike
from ....stats.planning.power import critical_distance
from ...conclusions import Conclusion, Evidence, Row, Side, Tables, conclude
from ...errors import listing, refuse_if, suggestion
from ...figure import Axis, Figure, Intervals, Layer, Line, word
from ...spec.options import Alternative, Number, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead
from .shared.stacked import StackOutcome, analyse_stacks

STEPS_DRAWN = 600


@dataclass(frozen=True)
class Gaps:
    # Where the sample's distribution function lies at the largest gap.
    side: Side
    # Whether the gap on the side that a one-sided test did not look at is beyond chance.
    opposed: bool


@dataclass(frozen=True)
class _Samples:
    """Groups of one size, with a row of sorted values for each."""

    groups: Ints
    values: Floats

    def take(self, which: Ints) -> "_Samples":
        return _Samples(self.groups[which], self.values[which])


class KolmogorovSmirnovStep(DataStep):
    """A sample against a continuous distribution, by the largest gap D between their distribution functions.

    | `name` | Parameters |
    |---|---|
    | `uniform` | `min`, `max` |
    | `normal` | `mean`, `sd` |
    | `lognormal` | `meanlog`, `sdlog` |
    | `exponential` | `rate` |
    | `gamma` | `shape`, `rate` |
    | `weibull` | `shape`, `scale` |
    | `beta` | `shape1`, `shape2` |
    | `logistic` | `location`, `scale` |
    | `t`, `chi_square` | `df` |

    With all its parameters stated the p-value is exact (approximate for thousands of values), and up to n = 25 the
    delta-corrected statistics are added. Leave out all the parameters of one of the first four to have them estimated;
    the p-value is then simulated.
    """

    tables: ClassVar[dict[str, str]] = {
        "tests": "`kolmogorov_smirnov`, `delta_0` and `delta_1`. `recommended` marks the one that leads the report.",
        "distance": "The two-sided D, where it occurs, and conservative limits for the population's largest gap. "
        "`gap_above` and `gap_below` are the one-sided distances.",
        "parameters": "The distribution's parameters, stated or estimated.",
    }
    lead: ClassVar[Lead | None] = Lead("distance", ())

    column: Text
    """The measured column."""
    distribution: dict[str, Number | str]
    """Its `name` and parameters, or just the name."""
    alternative: Alternative = "two_sided"
    """`greater` looks for a sample whose distribution function lies above the hypothesised one: smaller values."""

    @field_validator("distribution", mode="before", json_schema_input_type=dict[str, Number | str] | str)
    @classmethod
    def _named(cls, distribution: Any) -> Any:
        return {"name": distribution} if isinstance(distribution, str) else distribution

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        name, given = str(self.distribution.get("name")), self._given
        refuse_if(
            name not in FAMILIES, "distribution", f"no distribution '{name}'. {suggestion(name, FAMILIES, 'names')}"
        )
        family = FAMILIES[name]
        estimated = not given and family.estimate
        either = ", or none to have them estimated" if family.estimate else ""
        refuse_if(
            {*given} != {*family.parameters} and not estimated,
            "distribution",
            f"give {listing(family.parameters)}{either}.",
        )
        for key, value in given.items():
            refuse_if(isinstance(value, str), "distribution", f"`{key}` should be a number, not '{value}'.")
            refuse_if(key in family.positive and value <= 0, "distribution", f"`{key}` must be positive.")
        refuse_if("max" in given and given["max"] <= given["min"], "distribution", "`max` must exceed `min`.")
        if estimated:
            self.require_absent("with estimated parameters the test is two-sided.", "alternative")
        return self

    @property
    def _given(self) -> dict[str, Any]:
        return {key: value for key, value in self.distribution.items() if key != "name"}

    def uses(self) -> list[Use]:
        return use("number", column=self.column)

    @property
    def _family(self) -> Family:
        return FAMILIES[str(self.distribution["name"])]

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        work = partial(self._add, estimated_test=ks.EstimatedTest(self._family.refitted, context.generator))
        analyse_stacks(_by_size(sample, self.column), work, outcome, context)

    def _add(self, samples: _Samples, outcome: StackOutcome, estimated_test: ks.EstimatedTest) -> None:
        x, n = samples.values, samples.values.shape[1]
        parameters = self._parameters(x, outcome)
        u = self._family.cdf(x, *parameters.T[:, :, None])
        test = ks.continuous_test(u, self.alternative) if self._given else estimated_test(u)
        outcome.add_p("kolmogorov_smirnov", recommended=True, **vars(test))
        if self._given and 1 < n <= ks.MAX_CORRECTED and self.alternative == "two_sided":
            for delta in (0, 1):
                outcome.add_p(f"delta_{delta}", recommended=False, **vars(ks.corrected_test(u, delta)))
        above, below = ks.gaps(u)
        widest = np.arange(len(x)), np.maximum(above, below).argmax(axis=1)
        distance, at = np.maximum(above[widest], below[widest]), x[widest]
        limits: dict[str, Floats | None] = {"lower": None, "upper": None}
        if self._given:
            margin = critical_distance(n, 1 - self.confidence)
            limits = {"lower": np.maximum(distance - margin, 0), "upper": np.minimum(distance + margin, 1)}
        sides = {"gap_above": above.max(axis=1), "gap_below": below.max(axis=1)}
        outcome.add("distance", {"n": n, "estimate": distance, **limits, "at": at, **sides})
        names = np.array([self._family.parameters])
        outcome.add("parameters", {"name": names, "estimate": parameters, "estimated": not self._given})
        _warn_of_ties(x, outcome)
        ends = np.column_stack([u[widest], u[widest] + np.where(above[widest] > below[widest], distance, -distance)])
        outcome.draw(lambda i: self._figure(x[i], parameters[i], at[i], sorted(ends[i])))

    def _parameters(self, x: Floats, outcome: StackOutcome) -> Floats:
        """A row for each sample."""
        name, family, least = str(self.distribution["name"]), self._family, x[:, 0]
        if self._given or not family.estimate:
            return np.tile(floats([self._given[key] for key in family.parameters]), (len(x), 1))
        outcome.require(
            (least < x[:, -1]) & (x.shape[1] >= 4),
            "estimating the parameters needs at least 4 values that are not all equal.",
        )
        possible = {"lognormal": least > 0, "exponential": least >= 0}.get(name, True)
        outcome.require(possible, lambda i: f"the {name} distribution cannot give the value {least[i]:g}.")
        return np.hstack(family.estimate(x))

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """A row of `tests` stands alone. The distance goes with the leading test, and is negative below."""
        if table == "tests":
            return conclude(self.evidence(row, "unsigned"))
        p_value, estimate, lower, upper = tables["tests"][0]["p_value"], row["estimate"], row["lower"], row["upper"]
        if self.alternative != "two_sided" and row["gap_below"] > row["gap_above"]:
            estimate, lower, upper = -estimate, -upper, -lower
        evidence = Evidence(estimate, lower, upper, p_value, self.alpha, self.confidence, 0.0, self.alternative)
        # Distribution functions that cross can differ both ways, so a larger gap on the other side refutes nothing.
        opposed = self.alternative == ("greater" if estimate < 0 else "less")
        if opposed and p_value < self.alpha:
            evidence = replace(evidence, estimate=None, lower=None, upper=None)
        return conclude(evidence)

    def decide(self, tables: Tables) -> Gaps:
        (row,) = tables["distance"]
        side: Side = "below" if row["gap_below"] > row["gap_above"] else "above"
        if self.alternative == "two_sided" or not row["lower"]:
            return Gaps(side, False)
        untested = row["gap_below" if self.alternative == "greater" else "gap_above"]
        return Gaps(side, untested > row["estimate"] - row["lower"])

    def _figure(self, x: Floats, parameters: Floats, at: float, gap: list[float]) -> Figure:
        grid = np.unique(np.r_[np.linspace(x[0], x[-1], 200), at])
        ranks = np.unique(np.linspace(0, len(x) - 1, min(len(x), STEPS_DRAWN)).round().astype(np.int64))
        heights = np.repeat(np.r_[0, ranks + 1] / len(x), 2)[1:-1]
        layers: list[Layer] = [
            Line(x=np.repeat(x[ranks], 2), y=heights, label=word("sample")),
            Line(x=grid, y=self._family.cdf(grid, *parameters), label=word("hypothesis"), colour=6, dashed=True),
            Intervals(at=[at], estimate=[sum(gap) / 2], lower=gap[:1], upper=gap[1:], label=word("gap"), colour=1),
        ]
        return Figure(name="distribution", x=Axis(label=self.column), y=Axis(label=word("cumulative")), layers=layers)


def _by_size(sample: Sample, column: str) -> Iterator[_Samples]:
    values = sample.numbers(column)
    if sample.group is None:
        yield _Samples(np.zeros(1, np.int64), np.sort(values)[None])
        return
    values, sizes = values[np.argsort(sample.group, kind="stable")], np.bincount(sample.group)
    starts = np.cumsum(sizes) - sizes
    for groups in alike(sizes[:, None]):
        yield _Samples(groups, np.sort(values[starts[groups, None] + np.arange(sizes[groups[0]])]))


def _warn_of_ties(x: Floats, outcome: StackOutcome) -> None:
    """A run of ties adds up to its share of the sample to D, whose own scatter is about 0.26 over the root of n."""

    def has_run_over(length: int) -> Bools:
        return np.asarray((x[:, length:] == x[:, :-length]).any(axis=1))

    many = has_run_over(int(max(1, 0.25 * np.sqrt(x.shape[1]))) + 1)
    outcome.of(many).warn(
        "Many values are tied, which a continuous distribution does not give, so p is unreliable. Use unrounded "
        "values, or count them in classes for `goodness_of_fit` with `ordered: true`."
    )
    outcome.of(has_run_over(1) & ~many).aside(
        "Some values are tied, which a continuous distribution does not give, but only a few at a time."
    )
