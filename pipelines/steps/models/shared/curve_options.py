"""The options of the `nonlinear` step, and which of them go together."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from .....stats.models.dose_response import ASSAYS, AssayName
from .....stats.models.formula import parse
from .....stats.models.growth_curves import CURVES, CurveName
from ....data.dataset import Dataset
from ....errors import InputError, OptionError, listing, refuse_if, suggestion
from ....numerals import short
from ....spec.options import Number, Text
from ...base.sample import Use, use
from .fit_tables import CurveStep
from .weighting import weight_faults, weight_uses

_BUILT_IN: dict[str, list[str]] = {name: list(names) for name, (_, names) in CURVES.items()}
_BUILT_IN |= {name: list(names) for name, names in ASSAYS.items()}


class CurveOptions(CurveStep):
    response: Text
    """The column to explain."""
    formula: Text | None = None
    """The curve's right-hand side, such as `top * conc / (half + conc)`."""
    start: dict[str, Number] = Field(default={}, max_length=50)
    """Each parameter's starting value. A `curve` needs none."""
    curve: Literal[CurveName, AssayName] | None = None
    """A built-in curve."""
    predictor: Text | None = None
    """The x of a built-in curve. Give doses as they are, not as logarithms."""
    fixed: dict[str, Number] = Field(default={}, max_length=50)
    """Parameters to hold at known values, as in `{bottom: 0, top: 100}`."""
    weights: Text | None = None
    """A column of precision weights, in proportion to 1 / variance."""
    interval: Literal["wald", "profile"] | None = None
    """How the parameters' limits and tests are found. The default is `profile` for `dose_response` and
    `michaelis_menten`, and otherwise `wald`."""

    @field_validator("formula")
    @classmethod
    def _parses(cls, formula: str | None) -> str | None:
        return formula if formula is None or parse(formula) else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_if((self.formula is None) == (self.curve is None), "formula", "give either a `formula` or a `curve`.")
        named = _BUILT_IN[self.curve] if self.curve else parse(self.formula or "").names
        for name in self.fixed:
            refuse_if(name not in named, "fixed", f"'{name}' is not in the curve. {suggestion(name, named, 'names')}")
            refuse_if(name in self.start, "fixed", f"'{name}' is also in `start`. Remove it from one.")
        if self.curve:
            self.require_present("a `curve` needs its x.", "predictor")
            names = self._parameters
            refuse_if(not names, "fixed", "holds every parameter, so there is nothing to fit. Leave one out.")
            refuse_if(self.start and {*self.start} != {*names}, "start", f"give all of {listing(names)}, or none.")
        else:
            refuse_if(not self.start, "start", "a formula needs a starting value for each parameter. Add `start:`.")
            for name in self.start:
                refuse_if(
                    name not in named, "start", f"'{name}' is not in the formula. {suggestion(name, named, 'names')}"
                )
            refuse_if(not self.variables(), "formula", "names no column, so it is a constant.")
            refuse_if(self.predictor not in (None, *named), "predictor", "a formula names its own columns. Remove it.")
        for name in self.null_values:
            refuse_if(name in self.fixed, "null_values", f"'{name}' is fixed, so it cannot be tested. Remove it.")
            refuse_if(name not in self._parameters, "null_values", suggestion(name, self._parameters, "parameters"))
        return self

    @model_validator(mode="after")
    def _possible_assay(self) -> Self:
        if not self._midpoint:
            return self
        for option in ("fixed", "start", "null_values"):
            message = f"'{self._midpoint}' is a dose, so it must be above zero. Give it as it is, not as a logarithm."
            refuse_if(getattr(self, option).get(self._midpoint, 1) <= 0, option, message)
        for option in ("fixed", "start"):
            flat = [name for name in ("hill", "vmax") if getattr(self, option).get(name) == 0]
            refuse_if(flat, option, f"{listing(flat)} cannot be zero, which makes the curve flat.")
        message = "'top' must lie above 'bottom'. Swap them: a falling curve has a negative 'hill'."
        refuse_if(self.fixed.get("top", np.inf) <= self.fixed.get("bottom", -np.inf), "fixed", message)
        return self

    @property
    def _parameters(self) -> list[str]:
        """Those that are estimated."""
        return [name for name in (_BUILT_IN[self.curve] if self.curve else self.start) if name not in self.fixed]

    @property
    def _midpoint(self) -> str | None:
        """For an assay, the parameter that is the dose of half the response."""
        return next((name for name, role in ASSAYS.get(self.curve or "", {}).items() if role == "ec50"), None)

    @property
    def _is_profiled(self) -> bool:
        return self.interval == "profile" or (self.interval is None and self._midpoint is not None)

    def variables(self) -> list[str]:
        if self.formula is None:
            return [self.predictor] if self.predictor else []
        return [name for name in parse(self.formula).names if name not in self.start and name not in self.fixed]

    def is_one_curve(self) -> bool:
        return len(self.variables()) == 1

    def unequal_scatter(self) -> str | None:
        return self.weights and "weights"

    def uses(self) -> list[Use]:
        columns = {"predictor" if self.curve else "formula": self.variables()}
        return [*use("number", response=self.response, **columns), *weight_uses(self.weights, self.variables())]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        faults = list(super().faults(dataset))
        for fault in faults:
            unknown = isinstance(fault, OptionError) and fault.option == "formula"
            yield OptionError("formula", f"{fault} If it is a parameter, add it to `start`.") if unknown else fault
        if not faults:
            yield from weight_faults(dataset, self.weights)
            yield from self._dose_faults(dataset)

    def _dose_faults(self, dataset: Dataset) -> Iterator[OptionError]:
        if self._midpoint and self.predictor:
            doses = dataset.numbers(self.predictor).to_numpy()
            if (negative := np.flatnonzero(doses < 0)).size:
                yield OptionError(
                    "predictor",
                    f"'{self.predictor}' is {short(doses[negative[0]])} at {dataset.place(int(negative[0]))}, but a "
                    "dose cannot be negative. If these are logarithms of doses, derive the doses themselves in a "
                    "transform step, as with `power(10, x)`.",
                )
