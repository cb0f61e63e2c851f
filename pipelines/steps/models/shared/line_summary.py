"""A straight line's sums, as a spec gives them in place of data."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....errors import refuse_if
from ....spec.options import Number, Options, Positive, Whole


class LineSummary(Options):
    """One group's size, means, and sums of squares and products about the means."""

    n: Annotated[Whole, Field(ge=2)]
    mean_x: Number
    mean_y: Number
    sxx: Positive
    sxy: Number
    syy: Annotated[Number, Field(ge=0)]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        refuse_if(
            self.sxy * self.sxy > self.sxx * self.syy * (1 + 1e-9), "sxy", "sxy² exceeds sxx · syy. Check the sums."
        )
        return self
