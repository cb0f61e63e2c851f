"""What the curves `dose_response` and `michaelis_menten` add to a nonlinear step: their warnings, and a dose axis."""

from collections.abc import Mapping

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import Estimate
from .....stats.means.assumptions import CHECK_LEVEL
from .....stats.models.dose_response import Assay
from ....errors import listing
from ....figure import Axis, Figure, Layer, Points
from ....numerals import raised
from ...base.outcome import Outcome
from ...base.plots import MAX_POINTS
from .figures import curve_layers
from .fitted import Fitted


def why_unusable(assay: Assay, alpha: float) -> str | None:
    """Why nothing can be read from the curve, if so."""
    if not assay.flat_test.p_value < alpha:
        return "the curve does not fit clearly better than a flat line. See that step's warning."
    if "hill" in assay.unbounded:
        return "the curve jumps from one dose to the next, so its course between them is unknown. Add doses there."
    return None


def warn_of_assay(
    outcome: Outcome, assay: Assay, found: Estimate, names: Mapping[str, str], x: Floats, alpha: float
) -> None:
    """`names` gives the curve's own name for each of the sigmoid's parameters."""
    outcome.add_test("flat", assay.flat_test)
    limits = dict(zip(assay.free, zip(found.lower, found.upper, strict=True), strict=True))
    midpoint, is_kinetic = names["ec50"], "hill" not in names
    if not assay.flat_test.p_value < alpha:
        outcome.undefined(
            f"The curve does not fit clearly better than a flat line, so '{midpoint}' may be no more than noise, and "
            f"limits may be open. {_why_flat(assay, is_kinetic, len(assay.free) < len(names))}"
        )
        return
    lower, upper = limits.pop("ec50", (1, 1))
    unreached = [name for name in ("bottom", "top") if np.isinf(limits.get(name, 0)).any()]
    sides = [side for side, is_open in (("lower", lower == 0), ("higher", upper == np.inf)) if is_open]
    if unreached or sides:
        lost = assay.unbounded - {"hill"}
        plateaus, opened = [names[name] for name in unreached], [midpoint] * bool(sides)
        cause = (
            f"reach the plateau {' or '.join(map(repr, plateaus))}"
            if plateaus
            else "show where the response is half-way"
        )
        outcome.undefined(
            f"The doses do not {cause}, so a limit is open for {listing(plateaus + opened)}"
            + (", with no estimate" if lost else "")
            + f". Add {' and '.join(sides) or 'more'} doses"
            + (f", or if the plateau is known, give it as in `fixed: {{{plateaus[-1]}: …}}`." if plateaus else ".")
        )
    elif "ec50" in assay.free and not x[x > 0].min() <= found.estimate[assay.free.index("ec50")] <= x.max():
        outcome.warn(
            f"'{midpoint}' lies outside the range of the doses, so it is an extrapolation. Add doses around it."
        )
    if np.isinf(limits.get("hill", 0)).any() or "hill" in assay.unbounded:
        outcome.undefined(
            "Too few doses lie on the slope of the curve to show how steep it is, so 'hill' has "
            + ("no estimate and " if "hill" in assay.unbounded else "")
            + "an open limit. Add doses near the EC50, or if the slope is known, give it as in `fixed: {hill: "
            + ("1}`." if assay.best.steepness > 0 else "-1}`.")
        )


def _why_flat(assay: Assay, is_kinetic: bool, has_fixed: bool) -> str:
    """A curve of the wrong shape is no better than a flat line either. Only replicates can tell the two apart."""
    if has_fixed:
        misfit = "goes against the values in `fixed`: check their units, or free them"
    elif is_kinetic:
        misfit = "does not rise from zero: for a baseline or a fall, use `curve: dose_response`"
    else:
        misfit = "turns back: if the figure shows that, fit the doses on one side of the turn, or write a `formula`"
    if (test := assay.doses_test) and test.p_value < CHECK_LEVEL:
        return f"The response does differ between doses, so it probably {misfit}."
    weak = "changes too little over these doses for its scatter: widen their range, or add replicates."
    return f"The response {weak}" if test else f"Either the response {weak} Or it {misfit}."


def dose_figure(model: Fitted, confidence: float, x: Floats, y: Floats, is_step: bool) -> Figure:
    """On a log axis. A dose of zero stands apart on the left, where the curve is broken off."""
    assert model.least_dose
    (name,), low, high = model.ranges, model.least_dose, float(x.max())
    gap = max((high / low) ** 0.16, 2)
    zero, margin = low / gap, gap**0.3
    grid = floats(np.geomspace(low, high, 160))
    pieces = [curve_layers(model, confidence, grid, grid)]
    if has_zero := x.min() == 0:
        pieces.append(curve_layers(model, confidence, np.zeros(2), zero * margin ** floats([-0.6, 0.6])))
    some = np.argsort(x, kind="stable")[np.linspace(0, len(x) - 1, min(len(x), MAX_POINTS)).astype(np.int64)]
    layers: list[Layer] = [band for bands, _ in pieces for band in bands if not is_step]
    layers += [Points(x=np.where(x > 0, x, zero)[some], y=y[some]), *(line for _, line in pieces)]
    ticks = {zero: "0"} if has_zero else {}
    ticks |= _round_doses(low / margin, high * margin)
    ends = ((zero if has_zero else low) / margin, high * margin)
    axis = Axis(label=name, log=True, ticks=list(ticks.values()), at=list(ticks), limits=ends)
    return Figure(name="step" if is_step else "fit", x=axis, y=Axis(label=model.response), layers=layers)


def widened(axis: Axis, doses: Floats) -> Axis:
    """A dose axis that also shows these doses, up to tenfold beyond it. It cannot pass a dose of zero."""
    low, high = axis.limits
    if not (axis.log and low and high and (known := doses[doses > 0]).size):
        return axis
    least = low if "0" in (axis.ticks or ()) else float(np.clip(known.min() / 1.3, low / 10, low))
    return axis.model_copy(update={"limits": (least, float(np.clip(known.max() * 1.3, high, high * 10)))})


def _round_doses(low: float, high: float) -> dict[float, str]:
    """Seven or so, with their labels."""
    powers, decades = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1), np.log10(high / low)
    leads = (1,) if decades > 2.5 else (1, 2, 5) if decades > 1 else range(1, 10)
    doses = [(lead, power) for power in powers for lead in leads if low <= lead * 10.0**power <= high]
    is_plain = all(-4 < power < 5 for _, power in doses)
    return {
        lead * 10.0**power: f"{lead * 10.0**power:g}"
        if is_plain
        else f"{lead}×" * (lead > 1) + f"10{raised(str(power))}"
        for lead, power in doses[:: (len(doses) + 6) // 7 or 1]
    }
