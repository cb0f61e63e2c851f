"""The readings of `inverse_predict`: written in the spec, or a column of a data set."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from .....stats.arrays import floats
from .....stats.errors import require
from .....stats.models.ratios import Unknowns
from ....data.dataset import Dataset
from ....errors import InputError, OptionError, refuse_if
from ....spec.options import Distinct, Many, Number, Positive, Text, as_written
from ...base.outcome import Outcome
from ...base.sample import Sample, Use, use
from ...base.step import DataOrReportedStep
from .weighting import weight_faults, weighted_rows

MAX_UNKNOWNS = 100_000


@dataclass(frozen=True)
class Readings:
    """`labels` are the columns that say which unknown each is."""

    unknowns: Unknowns
    labels: dict[str, Any]


class ReadingOptions(DataOrReportedStep):
    data: Text | None = None
    """A data set with a row for each reading, a `transform` step, or `step.table`."""
    by: Distinct[Text] = Field(default=[])
    """With `data`, the same as the fit's `by`: each reading is read from the curve of its own group."""
    observed: Many[Number | Annotated[list[Number], Field(min_length=1)] | str] = Field(min_length=1, max_length=10_000)
    """The readings; a nested list holds replicates of one unknown. With `data`, their column."""
    unknown: Text | None = None
    """With `data`, the column that names each unknown. Rows with the same name are replicates."""
    weights: Many[Positive | str] = Field(default=[])
    """If the fit has `weights`, those of the readings, on the same scale: one for all, or one for each unknown. With
    `data`, their column."""

    @model_validator(mode="before")
    @classmethod
    def _numbers_or_names(cls, options: Any) -> Any:
        """A number may be written in quotes, or with a true minus sign; and a column may be called 450."""
        if not isinstance(options, dict):
            return options
        read = _as_numbers if options.get("data") is None else as_written
        return options | {key: read(options[key]) for key in ("observed", "weights") if key in options}

    @model_validator(mode="after")
    def _source(self) -> Self:
        for option in ("observed", "weights"):
            given = getattr(self, option)
            names = [each for each in given if isinstance(each, str)]
            if self.data is None:
                message = f"'{names and names[0]}' is not a number. If it is a column, add `data:`."
                refuse_if(names, option, message)
            else:
                refuse_if(given and (len(given) > 1 or not names), option, "with `data`, name one column.")
        if self.data is None:
            self.require_absent("this names a column of `data`.", "unknown")
            message = f"give one weight for all, or one for each of the {len(self.observed)} unknowns."
            refuse_if(len(self.weights) not in (0, 1, len(self.observed)), "weights", message)
        return self

    @property
    def _weights_column(self) -> str | None:
        return str(self.weights[0]) if self.weights else None

    def uses(self) -> list[Use]:
        if self.data is None:
            return []
        numbers = use("number", observed=str(self.observed[0]), weights=self._weights_column)
        return [*numbers, *use("category", unknown=self.unknown)]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        yield from list(super().faults(dataset)) or weight_faults(dataset, self._weights_column)

    def written_readings(self) -> Readings:
        readings = [np.atleast_1d(floats(each)) for each in self.observed]
        codes = np.repeat(np.arange(len(readings)), [len(each) for each in readings])
        weights = np.broadcast_to(floats(self.weights), len(readings))[codes] if self.weights else None
        return Readings(Unknowns.of(np.concatenate(readings), codes, weights), {})

    def readings_in(self, sample: Sample, outcome: Outcome) -> Readings:
        """Named unknowns come in the order of their first rows. Otherwise each row is one, known by its line."""
        sample, weights = weighted_rows(sample, self._weights_column, outcome)
        labels: dict[str, Any]
        if self.unknown:
            factor = sample.categorical[self.unknown]
            used, first, codes = np.unique(factor.codes, return_index=True, return_inverse=True)
            order = first.argsort()
            codes, labels = order.argsort()[codes], {"unknown": [factor.levels[code] for code in used[order].tolist()]}
        else:
            lines = sample.dataset.lines if sample.rows is None else sample.dataset.lines.gather(sample.rows)
            codes, labels = np.arange(sample.size), {"line": lines.to_numpy().astype(np.int64)}
        count = int(codes.max()) + 1
        require(
            count <= MAX_UNKNOWNS, f"there are {count:,} unknowns, past the limit of {MAX_UNKNOWNS:,}. Filter them."
        )
        return Readings(Unknowns.of(sample.numbers(str(self.observed[0])), codes, weights), labels)


def _as_numbers(written: Any) -> Any:
    if isinstance(written, list | tuple):
        return [_as_numbers(each) for each in written]
    try:
        return float(written.replace("−", "-")) if isinstance(written, str) else written
    except ValueError:
        return written
