"""Ways to calculate one expression over made-up columns."""

import polars as pl

from statspec.pipelines.data.reading import from_frame
from statspec.pipelines.data.source import Source
from statspec.pipelines.expressions import Calculator, check_types


def dataset(columns, **options):
    return from_frame("d", pl.DataFrame(columns, strict=False), Source.model_construct(**options))


def calculate(text, data, by=()):
    """The values and the warnings."""
    data = dataset(data) if isinstance(data, dict) else data
    calculator = Calculator(data, by)
    return calculator.column(check_types(text), data).values.to_list(), list(calculator.warnings)


def values(text, data, by=()):
    return calculate(text, data, by)[0]
