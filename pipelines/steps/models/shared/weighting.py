"""The option `weights`: a column of precisions, each in inverse proportion to its row's variance."""

from collections.abc import Iterator, Sequence

import numpy as np

from .....stats.arrays import Floats
from .....stats.errors import AnalysisError, require
from .....stats.factors import members
from ....data.dataset import Dataset, UnknownColumnError
from ....errors import InputError, OptionError, counted
from ....numerals import short
from ...base.outcome import Outcome
from ...base.sample import Sample, Use, use
from .sheets import Binder

_LARGEST = 1e100


def weight_uses(weights: str | None, numbers: Sequence[str]) -> list[Use]:
    """One of the `numbers` that the step reads anyway may also be the weights."""
    return [] if weights in numbers else use("number", weights=weights)


def weight_faults(dataset: Dataset, name: str | None) -> Iterator[OptionError | InputError]:
    if name is None:
        return
    try:
        weights = dataset.numbers(name).to_numpy()
    except UnknownColumnError:
        return  # Reported with the step's other columns.
    except InputError as error:
        yield error
        return
    if (negative := np.flatnonzero(weights < 0)).size:
        yield OptionError(
            "weights",
            f"'{name}' is {short(weights[negative[0]])} at {dataset.place(int(negative[0]))}, but a weight cannot be "
            "negative: it stands for 1 / variance. Correct it, or filter the row out in a transform step.",
        )


def weighted_rows(sample: Sample, name: str | None, outcome: Outcome) -> tuple[Sample, Floats | None]:
    """Rows of weight zero are left out, so that they add no degrees of freedom."""
    if name is None:
        return sample, None
    if message := _check(sample.numeric.get(name), name):
        outcome.warn(message)
        sample = sample.take(np.flatnonzero(sample.numbers(name)))
    return sample, sample.numbers(name)


def weighted_groups(sample: Sample, name: str | None, binder: Binder) -> Sample:
    """The rows that `weighted_rows` leaves of each group. Only a group with an unusual weight needs looking at."""
    if name is None:
        return sample
    weights = sample.numeric.get(name, np.zeros(sample.size))
    if not (unusual := (weights <= 1 / _LARGEST) | (weights >= _LARGEST)).any():
        return sample
    group = np.zeros(sample.size, np.int8) if sample.group is None else sample.group
    rows, sheet = members(group, len(binder.sound)), binder.sheet()
    for each in np.unique(group[unusual]).tolist():
        try:
            if message := _check(weights[rows[each]] if name in sample.numeric else None, name):
                sheet.warn(message, each)
        except AnalysisError as error:
            binder.refuse(str(error), each)
    return sample if weights.all() else sample.take(np.flatnonzero(weights))


def _check(weights: Floats | None, name: str) -> str | None:
    """Refuses weights that will not do. Returns the warning, if some are zero."""
    if weights is None:
        raise AnalysisError(f"'{name}' is taken as categories, so it cannot also be the `weights`.")
    require(weights.any(), f"every weight in '{name}' is zero, so there is nothing to fit.")
    require(
        1 / _LARGEST < weights.max() < _LARGEST,
        f"the weights in '{name}' are too large or small for floating point. Rescale them with a transform step.",
    )
    zeros = len(weights) - np.count_nonzero(weights)
    return f"{zeros:,} of {counted(len(weights), 'row')} left out for a weight of zero." if zeros else None
