"""The `kolmogorov_smirnov` step."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import field_validator, model_validator

from ....stats.arrays import Floats
from ....stats.counts import kolmogorov_smirnov as ks
from ....stats.distributions.continuous import FAMILIES
from ....stats.errors import require
from ....stats.planning.power import critical_distance
from ...conclusions import Conclusion, Evidence, Row, Side, Tables, conclude
from ...errors import listing, refuse_if, suggestion
from ...figure import Axis, Figure, Intervals, Layer, Line, word
from ...spec.options import Alternative, Number, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead

STEPS_DRAWN = 600


@dataclass(frozen=True)
class Gaps:
    # Where the sample's distribution function lies at the largest gap.
    side: Side
    # Whether that gap is beyond chance, and on the side that a one-sided test did not look at.
    opposed: bool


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

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        name, x, n = str(self.distribution["name"]), np.sort(sample.numbers(self.column)), sample.size
        family = FAMILIES[name]
        if family.estimate and not self._given:
            require(
                n >= 4 and x[0] < x[-1], "estimating the parameters needs at least 4 values that are not all equal."
            )
            possible = {"lognormal": x[0] > 0, "exponential": x[0] >= 0}.get(name, True)
            require(possible, f"the {name} distribution cannot give the value {x[0]:g}.")
            parameters = [float(each[0]) for each in family.estimate(x)]
        else:
            parameters = [self._given[key] for key in family.parameters]
        u = family.cdf(x, *parameters)
        test = (
            ks.continuous_test(u, self.alternative)
            if self._given
            else ks.estimated_test(u, family.refitted, context.generator())
        )
        outcome.add_test("kolmogorov_smirnov", test, recommended=True)
        if self._given and 1 < n <= ks.MAX_CORRECTED and self.alternative == "two_sided":
            for delta in (0, 1):
                outcome.add_test(f"delta_{delta}", ks.corrected_test(u, delta), recommended=False)
        above, below = ks.gaps(u)
        place = int(np.maximum(above, below).argmax())
        distance = float(max(above[place], below[place]))
        margin = critical_distance(n, 1 - self.confidence) if self._given else None
        limits = {"lower": margin and max(distance - margin, 0.0), "upper": margin and min(distance + margin, 1.0)}
        sides = {"gap_above": above.max(), "gap_below": below.max()}
        outcome.add("distance", {"n": n, "estimate": distance, **limits, "at": x[place], **sides})
        outcome.add(
            "parameters", {"name": list(family.parameters), "estimate": parameters, "estimated": not self._given}
        )
        _warn_of_ties(x, outcome)
        if context.figures:
            reached = u[place] + (distance if above[place] > below[place] else -distance)
            grid = np.unique(np.r_[np.linspace(x[0], x[-1], 200), x[place]])
            outcome.figures.append(
                self._figure(x, grid, family.cdf(grid, *parameters), x[place], sorted([u[place], reached]))
            )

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
        opposed = self.alternative == ("greater" if side == "below" else "less")
        return Gaps(side, opposed and row["lower"] > 0)

    def _figure(self, x: Floats, grid: Floats, hypothesis: Floats, at: float, gap: list[float]) -> Figure:
        ranks = np.unique(np.linspace(0, len(x) - 1, min(len(x), STEPS_DRAWN)).round().astype(np.int64))
        heights = np.repeat(np.r_[0, ranks + 1] / len(x), 2)[1:-1]
        layers: list[Layer] = [
            Line(x=np.repeat(x[ranks], 2), y=heights, label=word("sample")),
            Line(x=grid, y=hypothesis, label=word("hypothesis"), colour=6, dashed=True),
            Intervals(at=[at], estimate=[sum(gap) / 2], lower=gap[:1], upper=gap[1:], label=word("gap"), colour=1),
        ]
        return Figure(name="distribution", x=Axis(label=self.column), y=Axis(label=word("cumulative")), layers=layers)


def _warn_of_ties(x: Floats, outcome: Outcome) -> None:
    """A run of ties adds up to its share of the sample to D, whose own scatter is about 0.26 over the root of n."""
    longest = np.diff(np.flatnonzero(np.r_[True, np.diff(x) > 0, True])).max()
    if longest - 1 > max(1, 0.25 * np.sqrt(len(x))):
        outcome.warn(
            "Many values are tied, which a continuous distribution does not give, so p is unreliable. Use unrounded "
            "values, or count them in classes for `goodness_of_fit` with `ordered: true`."
        )
    elif longest > 1:
        outcome.aside("Some values are tied, which a continuous distribution does not give, but only a few at a time.")
