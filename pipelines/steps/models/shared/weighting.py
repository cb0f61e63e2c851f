"""The option `weights`: a column of precisions, each in inverse proportion to its row's variance."""

from collections.abc import Iterator, Sequence

import numpy as np

from .....stats.arrays import Floats
from .....stats.errors import require
from ....data.dataset import Dataset, UnknownColumnError
from ....errors import InputError, OptionError, counted
from ....numerals import short
from ...base.outcome import Outcome
from ...base.sample import Sample, Use, use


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
    require(name in sample.numeric, f"'{name}' is taken as categories, so it cannot also be the `weights`.")
    if (kept := np.flatnonzero(sample.numbers(name))).size < sample.size:
        require(kept.size, f"every weight in '{name}' is zero, so there is nothing to fit.")
        outcome.warn(f"{sample.size - kept.size:,} of {counted(sample.size, 'row')} left out for a weight of zero.")
        sample = sample.take(kept)
    weights = sample.numbers(name)
    require(
        1e-100 < weights.max() < 1e100,
        f"the weights in '{name}' are too large or small for floating point. Rescale them with a transform step.",
    )
    return sample, weights
