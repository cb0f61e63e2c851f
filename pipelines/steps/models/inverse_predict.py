"""The `inverse_predict` step."""

from typing import Any, ClassVar

import numpy as np

from ....stats.arrays import Floats
from ....stats.errors import require
from ....stats.models.inversion import Inverted, invert, monotone_branch
from ....stats.models.ratios import StraightLine, Unknowns, inverse_prediction
from ...errors import refuse_if
from ...figure import Figure, Intervals, word
from ...spec.yaml_writer import to_yaml
from ..base.outcome import Outcome, applicable
from ..base.sample import draw_sample
from ..base.step import Context, Lead, Step, with_group
from .shared.assays import widened
from .shared.fitted import Fitted, FittingStep, FromFitStep
from .shared.readings import ReadingOptions, Readings

_NOT_A_CURVE = "inverse prediction needs a line or a curve that is fitted by least squares to one numeric predictor"
_MOST_DRAWN = 200


class InversePredictStep(ReadingOptions, FromFitStep):
    """The predictor's value behind an observed response, as from a standard curve, with its interval.

    The fit is a straight line, or a polynomial or nonlinear curve that only rises or only falls over its data. The
    limits are where the prediction band meets the reading: Fieller's for a line, and by the delta method for a
    nonlinear curve. The scatter of replicates is pooled with the fit's. A limit that the band never gives is open, a
    reading beyond a plateau has no estimate, and the report says so.
    """

    tables: ClassVar[dict[str, str]] = {
        "predictions": "Each unknown's mean reading and count, and the estimate with limits. With `data`, its name "
        "under `unknown`, or else its `line`. For a curve, `off_curve` is `above` or `below` if it has no estimate."
    }
    lead: ClassVar[Lead | None] = Lead("predictions", ("observed",))

    def references(self) -> dict[str, str]:
        return FromFitStep.references(self) | ReadingOptions.references(self)

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        if reference == self.data:
            ReadingOptions.check_upstream(self, reference, upstream, table)
            return
        FromFitStep.check_upstream(self, reference, upstream, table)
        assert isinstance(upstream, FittingStep)
        refuse_if(not upstream.is_one_curve(), "fit", f"{_NOT_A_CURVE}, which '{reference}' is not.")
        option = upstream.unequal_scatter()
        message = (
            f"'{reference}' has `{option}`, so it does not say how widely a reading scatters. Use `weights` there."
        )
        refuse_if(option not in (None, "weights"), "fit", message)
        if option:
            reason = f"'{reference}' is weighted, so each reading needs a weight too, found by the same rule."
            self.require_present(reason, "weights")
        else:
            self.require_absent(f"this is for a weighted fit, which '{reference}' is not.", "weights")
        if self.data is not None and self.by != upstream.by:
            refuse_if(not upstream.by, "by", f"'{reference}' has one curve for all, so this does nothing. Remove it.")
            message = f"'{reference}' has a curve for each group, so each reading needs its group. Write "
            refuse_if(True, "by", f"{message}`by: {to_yaml(upstream.by)}`.")

    def run(self, context: Context) -> Outcome:
        if context.data is None:
            return FromFitStep.run(self, context)
        assert context.fit is not None
        outcome, details = Outcome(), context.fit._details
        sample = draw_sample(context.data, self.uses(), self.by, True, outcome)
        fitted = {tuple(details.groups[group] if details.by else ()): (group, model) for group, model in details.models}
        keys, samples = list(map(tuple, outcome.groups)), list(sample.split(len(outcome.groups)))

        def work(position: int, part: Outcome, context: Context) -> None:
            require(keys[position] in fitted, f"'{self.fit}' has no curve for this group.")
            model, backdrop = self.model_of(*fitted[keys[position]], context)
            self._read(model, self.readings_in(samples[position], part), backdrop, part)

        for position in range(len(keys)):
            with_group(outcome, position, context, work, position)
        return outcome

    def apply(self, model: Fitted, backdrop: Figure | None, outcome: Outcome, context: Context) -> None:
        self._read(model, self.written_readings(), backdrop, outcome)

    def _read(self, model: Fitted, readings: Readings, backdrop: Figure | None, outcome: Outcome) -> None:
        is_curve = len(model.ranges) == 1 and (model.basis or model.formula)
        require(model.line or is_curve, f"{_NOT_A_CURVE}, which '{self.fit}' did not turn out to be.")
        unknowns, ((low, high),) = readings.unknowns, model.ranges.values()
        found = (
            self._from_line(model.line, unknowns, outcome) if model.line else self._from_curve(model, unknowns, outcome)
        )
        means, outside = unknowns.mean, (found.estimate < low) | (found.estimate > high)
        columns: dict[str, Any] = {
            **readings.labels, "observed": means, "n": unknowns.n,
            "estimate": found.estimate, "lower": found.lower, "upper": found.upper,
            "df": model.residual_df + unknowns.n - 1,
            "extrapolation": self.extrapolations(model, found.estimate, outside, outcome),
        }  # fmt: skip
        if not model.line:
            columns["extrapolation"] = applicable(outside, found.side == 0)  # type: ignore[arg-type]
            columns["off_curve"] = [(None, "above", "below")[int(side)] for side in found.side]
        outcome.add("predictions", columns)
        if outside.any():
            some = "An estimate lies" if outside.sum() == 1 else f"{outside.sum():,} estimates lie"
            outcome.warn(
                f"{some} outside the calibrated range, so {'it' if outside.sum() == 1 else 'each'} is an extrapolation."
            )
        if backdrop:
            ends = {name: getattr(found, name)[:_MOST_DRAWN] for name in ("estimate", "lower", "upper")}
            marks = Intervals(at=means[:_MOST_DRAWN], **ends, horizontal=True, label=word("inverse"), colour=1)
            changes = {
                "name": "calibration",
                "layers": [*backdrop.layers, marks],
                "x": widened(backdrop.x, found.estimate),
            }
            outcome.figures.append(backdrop.model_copy(update=changes))

    def _from_line(self, line: StraightLine, unknowns: Unknowns, outcome: Outcome) -> Inverted:
        require(line.slope, "the line is flat, so a reading says nothing about the predictor.")
        estimate, lower, upper = inverse_prediction(line, unknowns, self.confidence)
        if np.isinf(lower).any():
            outcome.undefined(
                "The slope is too uncertain for finite limits: it cannot be told from zero at this confidence, "
                "so the interval is unbounded. Calibrate on more points or over a wider range."
            )
        return Inverted(estimate, lower, upper, np.zeros(len(unknowns)))

    def _from_curve(self, model: Fitted, unknowns: Unknowns, outcome: Outcome) -> Inverted:
        ((name, (low, high)),), df = model.ranges.items(), model.residual_df

        def mean_at(x: Floats) -> tuple[Floats, Floats]:
            return model.mean_at({name: x}, len(x))

        branch = monotone_branch(mean_at, low, high, model.least_dose)
        found = invert(mean_at, branch, unknowns, model.variance * df, df, self.confidence)
        if off := int((found.side != 0).sum()):
            outcome.undefined(
                f"There is no estimate{_among(off, len(unknowns))}: the reading lies beyond a "
                "plateau or turning point, so the curve never reaches it. Measure again at another dilution, or widen "
                "the range of the standards."
            )
        if opened := int((np.isinf(found.lower) | np.isinf(found.upper)).sum()):
            outcome.undefined(
                f"A limit is open{_among(opened, len(unknowns))}: the reading cannot be told "
                "from where the curve levels off or is too uncertain. Measure again at another dilution."
            )
        return found


def _among(some: int, unknowns: int) -> str:
    return f" for {some:,} of {unknowns:,} unknowns" if unknowns > 1 else ""
