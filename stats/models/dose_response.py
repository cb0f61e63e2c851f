"""The dose-response curve, bottom + (top - bottom) / (1 + (ec50 / x)^hill), and Michaelis and Menten's special case."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import scipy

from ..arrays import Floats, floats
from ..distributions.tails import Test, f_test
from ..errors import require
from .formula import parse
from .least_squares import NEGLIGIBLE, triangular_factor
from .nonlinear import Curve, NonlinearFit, require_fittable
from .sigmoid_search import LEAST_STEEPNESS, LOG_OF_ZERO, DoseMeans, Held, Sigmoid

AssayName: TypeAlias = Literal["dose_response", "michaelis_menten"]
# Each curve's parameters, with those of the sigmoid that they stand for.
ASSAYS: dict[str, dict[str, str]] = {
    "dose_response": {"bottom": "bottom", "top": "top", "ec50": "ec50", "hill": "hill"},
    "michaelis_menten": {"vmax": "top", "km": "ec50"},
}
SIGMOID = "bottom + (top - bottom) / (1 + exp(hill * (log_ec50 - log(x))))"
# The field of a scaled sigmoid that holds each parameter.
FIELDS = {"bottom": "bottom", "top": "top", "ec50": "position", "hill": "steepness"}


@dataclass(frozen=True)
class DoseCurve(Curve):
    """The formula `SIGMOID`, calculated so that a dose of zero or a distant plateau does no harm."""

    def values(self, at: Floats) -> Floats:
        named, _, up, down = self._parts(at)
        return floats(named["bottom"] * down + named["top"] * up)

    def jacobian(self, at: Floats) -> Floats:
        named, distance, up, down = self._parts(at)
        slope = (named["top"] - named["bottom"]) * up * down
        columns = {"bottom": down, "top": up, "log_ec50": -named["hill"] * slope, "hill": distance * slope}
        return np.column_stack([columns[name] for name in self.parameters])

    def _parts(self, at: Floats) -> tuple[Mapping[str, Floats | float], Floats, Floats, Floats]:
        named = self.named(at)
        distance = log_doses(self.columns["x"]) - named["log_ec50"]
        logits = named["hill"] * distance
        return named, distance, scipy.special.expit(logits), scipy.special.expit(-logits)


def log_doses(x: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return floats(np.maximum(np.log(x), LOG_OF_ZERO))


@dataclass(frozen=True)
class Scales:
    """Between the user's units and those of the search."""

    log_centre: float
    log_reach: float
    level: float
    size: float

    def inward(self, name: str, value: float) -> float:
        if name == "ec50":
            return float((np.log(value) - self.log_centre) / self.log_reach)
        return value * self.log_reach if name == "hill" else (value - self.level) / self.size

    def outward(self, name: str, value: float) -> float:
        if name == "ec50":
            with np.errstate(over="ignore"):
                return float(np.exp(self.log_centre + self.log_reach * value))
        return value / self.log_reach if name == "hill" else self.level + self.size * value


@dataclass(frozen=True)
class Assay:
    """A fitted sigmoid, and the best of its limiting forms. Parameters go by the sigmoid's names."""

    means: DoseMeans
    scales: Scales
    held: Held
    best: Sigmoid
    # With the EC50 far below (-1) and far above (1) the doses; and as a step. Absent where a parameter is fixed.
    distant: Mapping[int, Sigmoid]
    step: Sigmoid | None
    # On the scale of the search.
    pure_ss: float
    flat_ss: float
    # Its parameters are the free ones, with the EC50 as its logarithm.
    curve: DoseCurve
    working: NonlinearFit

    @property
    def free(self) -> list[str]:
        return [name for name, field in FIELDS.items() if getattr(self.held, field) is None]

    @property
    def variance(self) -> float:
        """On the scale of the search."""
        return (self.best.ss + self.pure_ss) / self.working.df

    @property
    def flat_test(self) -> Test:
        """Against a response that does not change. Approximate, since a flat line has no EC50 or slope."""
        df, gained = self.working.df, max(self.flat_ss - self.best.ss, 0)
        residual = self.variance * df if self.working.residual_ss else 0
        return replace(f_test(gained, max(len(self.free) - 1, 1), residual, df), method="approximate")

    @property
    def doses_test(self) -> Test | None:
        """Whether the doses' means differ at all, whatever their shape. It takes replicates."""
        doses, rows = len(self.means.u), len(self.working.residuals)
        return f_test(self.flat_ss, doses - 1, self.pure_ss, rows - doses) if 1 < doses < rows else None

    def open_sides(self, rise: float) -> set[tuple[str, int]]:
        """The parameters that can go without end, down (-1) or up (1), if the sum of squares may `rise` so much."""
        found, most = set(), self.best.ss + rise
        if self.step and self.step.ss <= most:
            found.add(("hill", int(np.sign(self.step.steepness))))
        for side, curve in self.distant.items():
            if curve.ss <= most:
                found.add(("ec50", side))
                # A dose of zero shows its own plateau, wherever the EC50 is.
                if (side > 0 or self.means.u[0] > LOG_OF_ZERO / 2) and (span := int(np.sign(curve.top - curve.bottom))):
                    found.add(("top", span) if side * curve.steepness > 0 else ("bottom", -span))
        return {(name, side) for name, side in found if name in self.free}

    @property
    def unbounded(self) -> set[str]:
        """The parameters that have no estimate, because the best fit is a limiting form."""
        return {name for name, _ in self.open_sides(_tie(self.best.ss + self.pure_ss))}

    def estimates(self) -> tuple[Floats, Floats]:
        """Of the free parameters, with their standard errors. NaN where the data do not determine them."""
        values = floats([self.scales.outward(name, getattr(self.best, FIELDS[name])) for name in self.free])
        values[np.isin(self.free, ("bottom", "top")) & (np.abs(values) < 1e-13 * self.scales.size)] = 0
        errors = self.working.std_errors * np.where(np.array(self.free) == "ec50", values, 1)
        lost = np.isin(self.free, list(self.unbounded))
        shaky = np.isin(self.free, ["ec50"] * ("hill" in self.unbounded))
        return np.where(lost, np.nan, values), np.where(lost | shaky, np.nan, errors)


def fit_assay(
    name: str,
    x: Floats,
    y: Floats,
    weights: Floats | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Assay:
    """`fixed` and `start` go by the curve's own names. A start is tried beside those that the search finds."""
    names, is_kinetic = ASSAYS[name], name == "michaelis_menten"
    known = {names[key]: value for key, value in (fixed or {}).items()} | (
        {"bottom": 0, "hill": 1} if is_kinetic else {}
    )
    count = len(FIELDS) - len(known)
    require_fittable(y, count)
    require(x.min() >= 0, "a dose cannot be negative. Give the doses themselves, not their logarithms.")
    means, scales, pure_ss = _dose_means(x, y, weights, not is_kinetic)
    # A dose of zero says nothing where its plateau is fixed.
    usable = len(means.u) - (x.min() == 0 and is_kinetic)
    require(
        usable >= max(count, 1 + (not is_kinetic)),
        f"this curve needs at least {max(count, 2)} different doses{' above zero' * is_kinetic}, and has {usable}. "
        "Add doses, or give a parameter that you know under `fixed`.",
    )
    held = Held(**{FIELDS[key]: scales.inward(key, value) for key, value in known.items()})
    given = {names[key]: value for key, value in (start or {}).items()} | known
    near = []
    if start:
        near = [
            Sigmoid(0, 0, scales.inward("ec50", given["ec50"]), scales.inward("hill", given["hill"]), np.inf, False)
        ]
    best, distant, step = _searched(means, held, near, pure_ss)
    flat_ss = float(means.weights @ (means.y - means.weights @ means.y) ** 2)

    every = {key: scales.outward(key, getattr(best, field)) for key, field in FIELDS.items()} | known
    every["ec50"] = scales.log_centre + scales.log_reach * best.position
    values = {key.replace("ec50", "log_ec50"): every[key] for key in FIELDS}
    free = [key for key in values if key.removeprefix("log_") not in known]
    constants = {key: value for key, value in values.items() if key not in free}
    curve = DoseCurve(parse(SIGMOID), free, {"x": x}, len(x), constants, None if weights is None else np.sqrt(weights))
    is_step = bool(step and step.ss <= best.ss + _tie(best.ss + pure_ss))
    working = _linearised(curve, y, floats([values[key] for key in free]), is_step)
    if best.ss + pure_ss <= NEGLIGIBLE * (flat_ss + (scales.level / scales.size) ** 2 * 1e-4):
        working = replace(working, residuals=np.zeros(len(y)))
    assay = Assay(means, scales, held, best, distant, step, pure_ss, flat_ss, curve, working)
    _require_curve(assay)
    return assay


def _dose_means(x: Floats, y: Floats, weights: Floats | None, ordered: bool) -> tuple[DoseMeans, Scales, float]:
    doses, index = np.unique(x, return_inverse=True)
    require(doses[-1] > 0, "every dose is zero, so there is no curve to fit.")
    low, high = np.log(doses[doses > 0][[0, -1]])
    shares = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
    scales = Scales((low + high) / 2, (high - low) / 2 or 1.0, float(shares @ y), float(np.ptp(y)))
    scaled, total = (y - scales.level) / scales.size, floats(np.bincount(index, shares))
    means = np.bincount(index, shares * scaled) / total
    u = np.where(doses > 0, (log_doses(doses) - scales.log_centre) / scales.log_reach, LOG_OF_ZERO)
    return DoseMeans(u, means, total, ordered), scales, float(shares @ (scaled - means[index]) ** 2)


def _searched(
    means: DoseMeans, held: Held, near: list[Sigmoid], pure_ss: float
) -> tuple[Sigmoid, dict[int, Sigmoid], Sigmoid | None]:
    """The best curve, and the best limiting forms. A limiting form wins a tie, since descent only approaches it."""
    first = means.best(held, near, tries=4)
    distant = {side: means.best(held, [first], 2, side) for side in (-1, 1) if held.position is None}
    steps = []
    if held.steepness is None:
        steps = [means.best(replace(held, steepness=np.sign(first.steepness) * means.steepest), [first], 2)]
    limiting = [*sorted(distant.values(), key=lambda each: each.ss), *steps]
    starts = [first, *(each for each in limiting if each.ss < first.ss)]
    best = min((means.descended(held, s.position, s.steepness, 0, 1e-16) for s in starts), key=lambda each: each.ss)
    best = next((each for each in limiting if each.ss <= best.ss + _tie(best.ss + pure_ss)), best)
    return best, distant, steps[0] if steps else None


def _tie(ss: float) -> float:
    return 1e-7 * ss + 1e-24


def _linearised(curve: DoseCurve, y: Floats, estimates: Floats, is_step: bool) -> NonlinearFit:
    """A step has no derivative by its position or slope, so those are taken as known."""
    jacobian = curve.weighted_jacobian(estimates) * [
        not is_step or name in ("bottom", "top") for name in curve.parameters
    ]
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0] = 1
    require(np.isfinite(lengths).all(), "the fit did not converge. Give a plateau that you know under `fixed`.")
    root = np.linalg.pinv(triangular_factor(jacobian / lengths), 1e-13) / lengths[:, None]
    return NonlinearFit(estimates, floats(root), curve.residuals(estimates, y))


def _require_curve(assay: Assay) -> None:
    best, fix = assay.best, "give a plateau that you know under `fixed`"
    require(
        best.top != best.bottom,
        "the best curve is flat: the response does not change with the dose, or goes against the values in `fixed`. "
        "A falling curve has a negative `hill`, and `top` is always the higher plateau.",
    )
    has_slope = assay.held.steepness is not None or abs(best.steepness) > 1.001 * LEAST_STEEPNESS
    require(
        has_slope or assay.means.u[0] > LOG_OF_ZERO / 2,
        "the fit did not converge: the response is about the same at every dose above zero, so it has no EC50 among "
        "them. If it differs from that at zero, even the lowest dose saturates it: add lower doses.",
    )
    require(
        has_slope,
        "the fit did not converge: the response is flat, or a straight line in the logarithm of the dose, and nears "
        f"neither plateau, so it has no EC50. Widen the range of doses, or {fix}.",
    )
    require(best.converged, f"the fit did not converge. Give values in `start`, or {fix}.")
    require(
        not assay.unbounded or best.ss + assay.pure_ss > 1e-9 * assay.flat_ss,
        "the fit did not converge: the data lie exactly on a step or on a curve without a plateau, so they do not "
        f"show where the response is half-way. Add doses where it changes, or {fix}.",
    )
