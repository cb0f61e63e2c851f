"""Columns that may say whose a row is, or when it was taken. Names are hints only: the residuals must agree."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...stats.arrays import Bools, Floats
from ...stats.factors import Codes
from .column import Column

_UNITS = """id subject subj sub participant patient person individual respondent volunteer student pupil child worker
    rater judge observer animal mouse rat chick bird fish pig cow dog plant tree litter family sire dam nest colony cage
    pen tank pot plot cask household pair cluster donor specimen user"""
# With few levels, these are rather factors of the design.
_PLACES = "block batch lot plate site school classroom clinic hospital centre center operator firm country"
_TIMES = "year yr date time timestamp day week month quarter period hour minute t"
_SETTINGS = """treatment trt group condition arm dose level conc concentration temperature temp age variety species
    genotype strain diet feed drug method type category grade score rating rank count size weight height length
    mass sex"""
# With fewer levels, a column that is not named like a subject is more likely a factor of the design.
_FEWEST_SUBJECTS, _FEWEST_PLACES = 8, 5


@dataclass(frozen=True)
class Subjects:
    codes: Codes
    is_named: bool
    is_number: bool


def has_word(name: str, words: str) -> bool:
    parts = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return not {*words.split()}.isdisjoint([*parts, *(part.removesuffix("s") for part in parts)])


def names_subjects(name: str) -> bool:
    """Like `patient` or `rat_id`, but not `patient_age` or `treatment_id`."""
    return has_word(name, f"{_UNITS} {_PLACES}") and not has_word(name, f"{_SETTINGS} {_TIMES}")


def names_years(name: str) -> bool:
    return has_word(name, "year yr")


def _as_subjects(name: str, column: Column) -> Subjects | None:
    """None unless the column is labels or whole numbers, and a good part of its rows repeat one."""
    values, is_named = column.values.drop_nulls(), names_subjects(name)
    is_label = column.is_text and not (column.fault and column.fault.misread)
    is_whole = column.is_number and (values.dtype.is_integer() or (values.cast(pl.Float64) % 1 == 0).all())
    if not (is_label or is_whole) or (not is_named and has_word(name, f"{_SETTINGS} {_TIMES}")):
        return None
    fewest, most = (3, len(values) - 2) if is_named else (_FEWEST_SUBJECTS, 0.6 * len(values))
    if is_named and not has_word(name, _UNITS):
        fewest = _FEWEST_PLACES
    if not fewest <= values.n_unique() <= most:
        return None
    return Subjects(column.categories()[0], is_named, column.is_number)


def _as_times(name: str, column: Column) -> Floats | None:
    """Dates, calendar years, or evenly spaced values under a name such as `day`. NaN where missing."""
    values, is_named = column.values, has_word(name, _TIMES)
    if column.kind == "date":
        return values.to_physical().cast(pl.Float64).to_numpy()
    if column.is_text and is_named and values.cast(pl.String).str.contains(r"^\d{4}([-/ ]?Q\d|[-/M]\d\d)$").all():
        return values.cast(pl.String).rank("dense").cast(pl.Float64).to_numpy()
    if not column.is_number or values.count() < 3:
        return None
    times = values.cast(pl.Float64).to_numpy()
    is_numbering = has_word(name, f"{_UNITS} {_PLACES} no number code row index sample")
    is_calendar = np.nanmin(times) >= 1700 and np.nanmax(times) <= 2100 and not is_numbering
    if not (is_named or is_calendar):
        return None
    # Uneven values under the name `time` are measurements, such as how long something took.
    is_even = _are_even(np.diff(np.unique(times[np.isfinite(times)])))
    return times if is_even or (is_named and is_calendar) else None


def _are_even(gaps: Floats) -> Bools:
    """Along the last axis."""
    if gaps.shape[-1] < 2:
        return np.zeros(gaps.shape[:-1], dtype=bool)
    usual = np.isclose(gaps, np.median(gaps, axis=-1, keepdims=True), rtol=0.05, atol=0)
    return np.asarray(usual.mean(axis=-1) > 0.6)


def runs_like_time(values: Floats) -> Bools:
    """For each group of [groups, rows]: whether they rise, or fall, by even steps from each row to the next."""
    gaps = np.diff(values)
    found = np.asarray((gaps > 0).all(axis=-1) | (gaps < 0).all(axis=-1))
    if found.any():
        found &= _are_even(gaps)
    return found


def _within_year(name: str, column: Column) -> Floats | None:
    """A numbered month, quarter or week, as a part of a year that keeps their order."""
    is_part = column.is_number and has_word(name, "month quarter week")
    return column.values.cast(pl.Float64).to_numpy() / 100 if is_part else None


@dataclass(frozen=True)
class RowLabels:
    subjects: dict[str, Subjects]
    times: dict[str, Floats]

    @classmethod
    def among(cls, columns: Mapping[str, Column]) -> "RowLabels":
        times = {name: found for name, each in columns.items() if (found := _as_times(name, each)) is not None}
        parts = [found for name, each in columns.items() if (found := _within_year(name, each)) is not None]
        times |= {name: values + parts[0] for name, values in times.items() if parts and names_years(name)}
        subjects = {name: _as_subjects(name, each) for name, each in columns.items()}
        return cls({name: each for name, each in subjects.items() if each}, times)
