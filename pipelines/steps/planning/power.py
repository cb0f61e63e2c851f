"""The `power` step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.association.correlation import Z_VARIANCE, IntervalMethod, fisher_z
from ....stats.errors import AnalysisError
from ....stats.planning import power as planning
from ....stats.roots import smallest_integer
from ...errors import refuse_if
from ...figure import Axis, Figure, Layer, Line, Points, Rule, word
from ...spec.options import Alternative, Many, Number, OpenCoefficient, Positive, Proportion, Whole
from ..base.outcome import Outcome
from ..base.step import Context, Step

MAX_N = 10**9
# For each test: the options that it needs, and the others that it takes.
_OPTIONS = {
    "correlation": (("r",), ("power", "null_value", "alternative", "method")),
    "two_correlations": (("r",), ("power", "alternative", "method")),
    "correlation_interval": (("r",), ("width", "interval", "method")),
    "anova": (("eta_squared", "groups"), ("power",)),
    "eta_squared_interval": (("eta_squared", "groups"), ("width",)),
    "intraclass": (("r",), ("power", "null_value", "alternative", "class_size")),
    "kolmogorov_smirnov": ((), ("power", "difference", "alternative")),
    "t_test": (("d",), ("power", "design", "alternative")),
    "two_proportions": (("proportions",), ("power", "alternative")),
    "chi_square": (("w", "df"), ("power",)),
}
# Below this expected count the normal and chi-square approximations are rough.
_LEAST_EXPECTED = 5


@dataclass(frozen=True)
class _Plan:
    """What a sample size buys: `measure` as a function of n, which runs from `least` in steps of `unit`."""

    measure: str
    at: Callable[[float], Any]
    least: int
    unit: int = 1


class PowerStep(Step):
    """The power of a test or the width of an interval at a sample size, or the sample size that gives one.

    Give `n`, or else the wanted `power` (or `width`); the step solves for what is left out.

    | `test` | Needs | `n` counts | Method |
    |---|---|---|---|
    | `correlation` | `r` | pairs | Fisher's z. Also for the slope of a simple regression. |
    | `two_correlations` | two `r` | each sample | Fisher's z. With one `n` and a `power`, solves for the other, `n2`. |
    | `correlation_interval` | `r` | pairs | Fisher's or Muddapur's limits |
    | `anova` | `eta_squared`, `groups` | all, in equal groups | noncentral F |
    | `eta_squared_interval` | `eta_squared`, `groups` | all, in equal groups | the interval at the typical F |
    | `intraclass` | `r` | classes | exact F |
    | `kolmogorov_smirnov` | `difference` | values | critical D; with `power` or `n` too, Massey's lower bound |
    | `t_test` | `d` | each group, pairs, or values | noncentral t, both tails |
    | `two_proportions` | two `proportions` | each group | normal, pooled under the null, both tails |
    | `chi_square` | `w`, `df` | all | noncentral chi-square |
    """

    tables: ClassVar[dict[str, str]] = {"power": "The sample size, and the power, width or difference that it gives."}

    test: Literal[
        "correlation",
        "two_correlations",
        "correlation_interval",
        "anova",
        "eta_squared_interval",
        "intraclass",
        "kolmogorov_smirnov",
        "t_test",
        "two_proportions",
        "chi_square",
    ]
    """What is planned."""
    n: Many[Annotated[Whole, Field(ge=1, le=MAX_N)] | None] = Field(default=[], max_length=2)
    """The sample size; for two samples, one for both or one for each. `[40, null]` with a `power` solves for the
    second."""
    power: Proportion | None = None
    """The wanted power."""
    width: Positive | None = None
    """The wanted width of the interval, from limit to limit."""
    r: Many[OpenCoefficient] = Field(default=[], max_length=2)
    """The true correlation; two for `two_correlations`."""
    eta_squared: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The true share of variance."""
    d: Annotated[Number, Field(ge=-1000, le=1000)] | None = None
    """The true difference, first minus second, in standard deviations; for `paired`, in those of the differences."""
    design: Literal["independent", "paired", "one_sample"] = "independent"
    """The layout of a `t_test`."""
    proportions: Many[Proportion] = Field(default=[], max_length=2)
    """The true proportions of the first group and the second."""
    w: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """Cohen's w, the root of the true chi-square per observation."""
    df: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    """The degrees of freedom of the chi-square test."""
    groups: Annotated[Whole, Field(ge=2, le=10**6)] | None = None
    """The number of groups."""
    difference: Proportion | None = None
    """The largest gap between the true and the hypothesised distribution function."""
    class_size: Annotated[Whole, Field(ge=2, le=10**6)] = 2
    """The members in each class."""
    null_value: OpenCoefficient = 0.0
    """The correlation to be tested against."""
    alternative: Alternative = "two_sided"
    """The direction of the test."""
    method: Literal["pearson", "spearman"] = "pearson"
    """The coefficient."""
    interval: IntervalMethod = "fisher"
    """For `correlation_interval`."""

    @model_validator(mode="before")
    @classmethod
    def _standardized(cls, options: Any) -> Any:
        if isinstance(options, dict) and options.get("test") == "t_test":
            message = "`test: t_test` takes `d`, the difference over the SD: for 5 with an SD of 10, write `d: 0.5`."
            for name in ("difference", "delta", "sd"):
                refuse_if(options.get(name) is not None, name, message)
        return options

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needed, allowed = _OPTIONS[self.test]
        every = {name for options in _OPTIONS.values() for names in options for name in names}
        self.require_present(f"`test: {self.test}` needs this.", *needed)
        self.require_absent(f"`test: {self.test}` does not use this.", *sorted(every - {*needed, *allowed}))
        two = self.test == "two_correlations"
        refuse_if(
            self.r and len(self.r) != 1 + two, "r", "give two values, as in [0.3, 0.5]." if two else "give one value."
        )
        refuse_if(len(self.proportions) == 1, "proportions", "give two values, as in [0.3, 0.5].")
        refuse_if(len(self.n) > 1 + self._has_two_samples, "n", "give one value.")
        refuse_if(self.method == "spearman" and self.interval != "fisher", "interval", "this is for `pearson`.")
        goal = "width" if "width" in allowed else "power"
        if self.test == "kolmogorov_smirnov":
            refuse_if(self.difference is None and (self.power or not self._sizes), "difference", "add `difference:`.")
            refuse_if(self.power and self._sizes, "n", "leave out `n` or `power`: the step solves for it.")
        else:
            fixed_first = (two or len(self.n) == 2) and len(self._sizes) == 1 and self.power
            both = bool(self._sizes) == (getattr(self, goal) is not None)
            refuse_if(both and not fixed_first, "n", f"give either `n` or `{goal}`: the step solves for the other.")
            if len(self.n) == 2 and not two:
                refuse_if(
                    self.n[0] is None or (self.n[1] is None and not self.power),
                    "n",
                    "give both sizes; or the first, as in [40, null], and a `power` to solve for the second.",
                )
        refuse_if(self.power and self.power <= self.alpha, "power", "must exceed `alpha`, which any test reaches.")
        least = self._plan().least
        refuse_if(any(n < least for n in self._sizes), "n", f"must be at least {least}.")
        floor = -1 / (self.class_size - 1)
        refuse_if(
            self.test == "intraclass" and min(self.r[0], self.null_value) <= floor, "r", f"must exceed {floor:.4g}."
        )
        return self

    @property
    def _sizes(self) -> list[int]:
        return [n for n in self.n if n is not None]

    @property
    def _has_two_samples(self) -> bool:
        return self.test.startswith("two_") or (self.test == "t_test" and self.design == "independent")

    def _first_size(self, second: float) -> float:
        """The first of two samples is as large as the second, unless it was given apart."""
        return self._sizes[0] if len(self._sizes) + bool(self.power) == 2 else second

    def _plan(self) -> _Plan:
        r, inflation, test = self.r[0] if self.r else 0.0, Z_VARIANCE[self.method], (self.alpha, self.alternative)
        eta_squared, groups, gap = self.eta_squared or 0.0, self.groups or 2, self.difference or 0.0
        match self.test:
            case "correlation" if self._sizes and not self.null_value:
                return _Plan("power", lambda n: planning.correlation_power(r, n, inflation, *test), 4)
            case "correlation":
                return _Plan("power", lambda n: planning.z_power(self._z_gap, inflation / (n - 3), *test), 4)
            case "two_correlations":
                return _Plan(
                    "power",
                    lambda n: planning.z_power(
                        self._z_gap, inflation / (self._first_size(n) - 3) + inflation / (n - 3), *test
                    ),
                    4,
                )
            case "t_test" if self._has_two_samples:
                return _Plan("power", lambda n: planning.t_power(self._true_gap, self._first_size(n), n, *test), 2)
            case "t_test":
                return _Plan("power", lambda n: planning.t_power(self._true_gap, n, None, *test), 2)
            case "two_proportions":
                one, other = self.proportions
                return _Plan(
                    "power", lambda n: planning.proportions_power(one, other, self._first_size(n), n, *test), 2
                )
            case "chi_square":
                return _Plan("power", lambda n: planning.chi_square_power(self.w or 0, self.df or 1, n, self.alpha), 2)
            case "correlation_interval":
                return _Plan(
                    "width", lambda n: planning.correlation_width(r, n, inflation, self.confidence, self.interval), 4
                )
            case "anova":
                return _Plan(
                    "power", lambda n: planning.anova_power(eta_squared, groups, n, self.alpha), groups + 1, groups
                )
            case "eta_squared_interval":
                return _Plan(
                    "width",
                    lambda n: planning.eta_squared_width(eta_squared, groups, n, self.confidence),
                    groups + 1,
                    groups,
                )
            case "intraclass":
                return _Plan(
                    "power", lambda n: planning.intraclass_power(r, self.null_value, self.class_size, n, *test), 2
                )
        if self.difference and (self.power or self._sizes):
            return _Plan("power", lambda n: planning.distance_power(gap, n, *test), 1)
        return _Plan("difference", lambda n: planning.critical_distance(n, *test), 1)

    @property
    def _z_gap(self) -> float:
        return float(fisher_z(self.r[0]) - fisher_z(self.r[1] if len(self.r) > 1 else self.null_value))

    @property
    def _true_gap(self) -> float:
        """How far the truth lies above the value tested; zero where that has no sign."""
        if self.proportions:
            return self.proportions[0] - self.proportions[1]
        return self._z_gap if self.r else self.d or 0.0

    def _least_expected(self, n: int) -> float:
        """The smallest expected count; of a table whose cells are not known, the most that it can be."""
        if self.proportions:
            sizes = self._first_size(n), n
            pooled = float(np.average(self.proportions, weights=sizes))
            return min(sizes) * min(pooled, 1 - pooled)
        return n / (self.df + 1) if self.df else np.inf

    def run(self, context: Context) -> Outcome:
        plan, outcome = self._plan(), Outcome()
        goal = getattr(self, plan.measure)
        n = self._sizes[-1] if goal is None else self._solve(plan, goal)
        value = float(plan.at(n))
        row: dict[str, Any] = {"test": self.test, "n": n}
        if self._has_two_samples:
            row |= {"n": self._sizes[0] if self._sizes else n, "n2": n}
        if self.groups:
            row["group_size"] = n / self.groups
        level = {"confidence": self.confidence} if plan.measure == "width" else {"alpha": self.alpha}
        outcome.add("power", {**row, plan.measure: value, "target": goal, **level})
        if plan.measure == "power" and planning.toward(self._true_gap, self.alternative) < 0:
            outcome.warn(
                "The true value lies on the other side from `alternative`, so the test will almost never reject."
            )
        if (self.d is not None or self.proportions) and not self._true_gap:
            outcome.warn(
                "The assumed difference is zero, so this power is only the chance of a false alarm. Give the smallest "
                "difference that would matter."
            )
        if self._least_expected(n) < _LEAST_EXPECTED:
            outcome.warn(
                f"A sample of this size leaves an expected count below {_LEAST_EXPECTED}, where the approximation "
                "behind both the test and this power is rough. Plan for a larger sample."
            )
        if context.figures:
            grid = np.unique(np.linspace(max(plan.least, n / 10), 2 * max(n, plan.least), 30).round())
            layers: list[Layer] = [Line(x=grid, y=[float(plan.at(each)) for each in grid])]
            layers += [Rule(y=goal, label=word("target"), colour=1)] if goal else []
            layers.append(Points(x=[n], y=[value], label=word("plan"), colour=3))
            y = Axis(label=word(plan.measure), limits=(0, 1.03 if plan.measure == "power" else None))
            outcome.figures.append(Figure(name="curve", x=Axis(label=word("sample_size")), y=y, layers=layers))
        return outcome

    def _solve(self, plan: _Plan, goal: float) -> int:
        def suffices(units: int) -> bool:
            value = plan.at(units * plan.unit)
            return bool(value >= goal if plan.measure == "power" else value <= goal)

        units = smallest_integer(suffices, -(-plan.least // plan.unit), MAX_N // plan.unit)
        if units is not None:
            return units * plan.unit
        if self._sizes and planning.toward(self._true_gap, self.alternative) > 0:
            raise AnalysisError(
                f"with {self._sizes[0]} in one sample, no size of the other gives that power. Raise `n`."
            )
        direction = ", in the direction of `alternative`" if "alternative" in _OPTIONS[self.test][1] else ""
        raise AnalysisError(
            f"no sample up to {MAX_N:,} gives that {plan.measure}. Check that the true value differs from the one "
            f"tested{direction}."
        )
