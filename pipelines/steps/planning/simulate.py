"""The `simulate` step."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.distributions.tails import t_critical
from ....stats.planning import simulation
from ....stats.planning.simulation import Chunk, OneWay, Pairs
from ...conclusions import Tables
from ...errors import refuse_if
from ...figure import Axis, Figure, Intervals, Layer, Line, Rule, word
from ...spec.options import Distinct, Number, OpenCoefficient, Positive, Proportion, Whole
from ..base.outcome import Outcome
from ..base.plots import forest
from ..base.step import Context, Step
from .shared.departures import Departures, departures

MAX_CELLS = 10_000
MAX_SAMPLE = 1_000_000
MAX_REPLICATIONS = 10**9
MAX_VARIATES = 10**11
Size = Annotated[Whole, Field(ge=2, le=MAX_SAMPLE)]
_PAIRS, _ONE_WAY = ("n", "rho", "mean", "sd"), ("model", "groups", "group_size", "eta_squared")


class SimulateStep(Step):
    """A Monte Carlo study of statspec's own tests, intervals and estimators, over a grid of settings.

    Every setting takes a list, and all combinations are run on normal data. Each result has its Monte Carlo standard
    error. The numbers depend on the seed and the step's name, and not on `--jobs` or `--scheduler`.

    | `study` | Settings | Finds |
    |---|---|---|
    | `intraclass_tests` | `n`, `rho`, `alpha`, `mean`, `sd` | Five tests' error rates (Schönemann's Table 1). |
    | `interval_coverage` | `model`, `groups`, `group_size`, `eta_squared` | The η² interval's coverage. |
    | `estimator_bias` | the same | Bias and spread of η², ω², ε² and the median estimate. |
    """

    tables: ClassVar[dict[str, str]] = {
        "rates": "Each cell's rate beside its `nominal` value; `z` is their distance in standard errors.",
        "estimates": "For `estimator_bias`: each estimator's mean, bias, SD and root mean square error.",
    }

    study: Literal["intraclass_tests", "interval_coverage", "estimator_bias"]
    """Which study."""
    replications: Annotated[Whole, Field(ge=2, le=MAX_REPLICATIONS)] = 10_000
    """Samples in each cell of the grid."""
    alpha: Annotated[Distinct[Proportion], Field(min_length=1, max_length=20)] = Field(default=[0.05])  # type: ignore[assignment]
    """Significance levels. The default is the spec's."""
    n: Distinct[Size] = Field(default=[])
    """Numbers of pairs."""
    rho: Distinct[OpenCoefficient] = Field(default=[])
    """True intraclass correlations."""
    mean: Distinct[Number] = Field(default=[0.0], min_length=1)
    """Population means."""
    sd: Distinct[Positive] = Field(default=[1.0], min_length=1)
    """Population standard deviations."""
    model: Distinct[Literal["fixed", "random"]] = Field(default=["fixed"], min_length=1)
    """Whether the groups' means are fixed or sampled."""
    groups: Distinct[Size] = Field(default=[])
    """Numbers of groups."""
    group_size: Distinct[Size] = Field(default=[])
    """Observations in each group."""
    eta_squared: Distinct[Annotated[Number, Field(ge=0, lt=1)]] = Field(default=[])
    """True shares of variance."""

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        own, other = (_PAIRS, _ONE_WAY) if self.study == "intraclass_tests" else (_ONE_WAY, _PAIRS)
        self.require_present(f"`study: {self.study}` needs this.", *own)
        self.require_absent(f"`study: {self.study}` does not use this.", *other)
        count = math.prod(len(getattr(self, name)) for name in own)
        refuse_if(count > MAX_CELLS, own[0], f"the grid has {count:,} cells; the limit is {MAX_CELLS:,}.")
        sizes = [cell.size for cell in self._cells()]
        refuse_if(
            max(sizes) > 2 * MAX_SAMPLE, "group_size", f"one sample passes the limit of {2 * MAX_SAMPLE:,} values."
        )
        # A replication costs about as much as a hundred variates, however small its sample.
        variates = self.replications * sum(max(size, 100) for size in sizes)
        refuse_if(
            variates > MAX_VARIATES,
            "replications",
            f"the study needs {variates:.1e} variates; the limit is {MAX_VARIATES:.0e}.",
        )
        lost = max(map(abs, self.mean)) > 1e9 * min(self.sd) or not 1e-100 < min(self.sd) <= max(self.sd) < 1e100
        refuse_if(lost, "sd", "is so extreme, or so small beside `mean`, that the samples would be lost in rounding.")
        return self

    def decide(self, tables: Tables) -> Departures:
        return departures(tables, self.replications)

    def _cells(self) -> Sequence[Pairs | OneWay]:
        if self.study == "intraclass_tests":
            return [Pairs(*each) for each in itertools.product(self.n, self.rho, self.mean, self.sd)]
        return [OneWay(*each) for each in itertools.product(self.model, self.groups, self.group_size, self.eta_squared)]

    def _totals(self, work: Callable[[Chunk], Floats], levels: Sequence[float], context: Context) -> Floats:
        """By cell: the sum of what its chunks return."""
        cells = self._cells()
        chunks = [
            chunk for cell in cells for chunk in simulation.chunks(cell, self.replications, context.seed, tuple(levels))
        ]
        totals: dict[Pairs | OneWay, Any] = dict.fromkeys(cells, 0)
        for chunk, found in zip(chunks, context.spread(work, chunks), strict=True):
            totals[chunk.cell] = totals[chunk.cell] + found
        return floats(list(totals.values()))

    def run(self, context: Context) -> Outcome:
        outcome = Outcome()
        study = {"intraclass_tests": self._tests, "interval_coverage": self._coverage, "estimator_bias": self._bias}
        figures = study[self.study](outcome, context)
        outcome.figures += figures if context.figures else []
        return outcome

    def _rate_columns(self, rate: Floats, nominal: float | Floats) -> dict[str, Any]:
        distance = (rate - nominal) / np.sqrt(nominal * (1 - nominal) / self.replications)
        std_error = np.sqrt(rate * (1 - rate) / self.replications)
        return {
            "rate": rate,
            "std_error": std_error,
            "nominal": nominal,
            "z": distance,
            "replications": self.replications,
        }

    def _tests(self, outcome: Outcome, context: Context) -> list[Figure]:
        cells, figures = self._cells(), []
        rates = self._totals(simulation.intraclass_rejections, self.alpha, context) / self.replications
        for position, alpha in enumerate(self.alpha):
            for cell, rate in zip(cells, rates[:, position], strict=True):
                labels = {"test": simulation.INTRACLASS_TESTS, "alpha": alpha, **vars(cell)}
                outcome.add("rates", labels | self._rate_columns(rate, alpha))
            order = np.argsort(self.n)
            by_size = rates[:, position].reshape(len(self.n), -1, rates.shape[-1]).mean(axis=1)[order]
            layers: list[Layer] = [Rule(y=alpha, label=word("nominal"), colour=6)]
            for colour, (test, rate) in enumerate(zip(simulation.INTRACLASS_TESTS, by_size.T, strict=True)):
                layers.append(Line(x=np.arange(len(order)), y=rate, label=word(test), colour=colour, marked=True))
            x = Axis(label=word("pairs"), ticks=[str(n) for n in sorted(self.n)])
            figures.append(Figure(name="rejections", x=x, y=Axis(label=word("rate_at", f"{alpha:g}")), layers=layers))
        return figures[:4]

    def _coverage(self, outcome: Outcome, context: Context) -> list[Figure]:
        settings = self._settings()
        below, above = self._totals(simulation.interval_misses, [self.confidence], context).T / self.replications
        # No interval can lie below zero, so at zero only one tail misses.
        nominal = np.where(floats(settings["eta_squared"]) > 0, self.confidence, (1 + self.confidence) / 2)
        columns = self._rate_columns(1 - below - above, nominal)
        outcome.add("rates", settings | columns | {"missed_low": below, "missed_high": above})
        rate, margin = columns["rate"], t_critical(self.confidence) * columns["std_error"]
        rules = [Rule(x=self.confidence, label=word("nominal"), colour=1)]
        return [
            forest("coverage", self._cell_names(), rate, rate - margin, rate + margin, word("coverage"), False, rules)
        ]

    def _bias(self, outcome: Outcome, context: Context) -> list[Figure]:
        bias, square = (self._totals(simulation.estimator_errors, [], context) / self.replications).transpose(1, 0, 2)
        sd = np.sqrt(np.maximum(square - bias**2, 0) * self.replications / (self.replications - 1))
        std_error = sd / np.sqrt(self.replications)
        for row, cell in enumerate(self._cells()):
            found = {"bias": bias[row], "std_error": std_error[row], "sd": sd[row], "rmse": np.sqrt(square[row])}
            mean = vars(cell)["eta_squared"] + bias[row]
            outcome.add(
                "estimates",
                {
                    "estimator": simulation.ESTIMATORS,
                    **vars(cell),
                    "mean": mean,
                    **found,
                    "replications": self.replications,
                },
            )
        names, margin = self._cell_names()[:12], t_critical(self.confidence) * std_error
        layers: list[Layer] = [Rule(x=0)]
        for colour, name in enumerate(simulation.ESTIMATORS):
            middle, half = bias[: len(names), colour], margin[: len(names), colour]
            at = np.arange(len(names)) + 0.16 * (colour - 1.5)
            layers.append(
                Intervals(
                    at=at,
                    estimate=middle,
                    lower=middle - half,
                    upper=middle + half,
                    horizontal=True,
                    label=word(name),
                    colour=colour,
                )
            )
        y, cut = Axis(ticks=names, limits=(len(names) - 0.5, -0.5)), len(bias) if len(bias) > len(names) else None
        return [
            Figure(name="bias", x=Axis(label=word("bias")), y=y, layers=layers, square=len(names) > 3, cut_from=cut)
        ]

    def _settings(self) -> dict[str, list[Any]]:
        return {name: [vars(cell)[name] for cell in self._cells()] for name in _ONE_WAY}

    def _cell_names(self) -> list[str]:
        return ["{model}, {groups} × {group_size}, η² = {eta_squared:g}".format(**vars(cell)) for cell in self._cells()]
