"""SPSS, Stata and SAS files, through the `spss` extra."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from ..errors import InputError, missing_extra
from .raw_table import RawTable
from .source import Source

READERS = {
    ".sav": ("SPSS", "read_sav"),
    ".zsav": ("SPSS", "read_sav"),
    ".por": ("SPSS", "read_por"),
    ".dta": ("Stata", "read_dta"),
    ".sas7bdat": ("SAS", "read_sas7bdat"),
    ".xpt": ("SAS", "read_xport"),
}


def read_statistical(path: Path, suffix: str, source: Source, file: str) -> RawTable:
    """User-missing codes come back as missing."""
    package, reader = READERS[suffix]
    try:
        import pyreadstat
    except ImportError:
        raise missing_extra(f"{file}: reading {package} files", "spss", "pyreadstat") from None
    options = {"encoding": source.encoding} if source.encoding and suffix != ".por" else {}
    try:
        frame, about = getattr(pyreadstat, reader)(str(path), output_format="polars", **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{file}: cannot be read as a {package} file ({error}). Save it again, or as CSV.") from None
    return replace(RawTable.of_frame(frame, package), value_labels=about.variable_value_labels)
