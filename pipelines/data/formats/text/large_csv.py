"""Keeps the columns of a large file small: as numbers or as levels, wherever that cannot change how they are typed."""

import numpy as np
import polars as pl

from ...cells.column_types import MISSING_NUMBERS, OWN_CATEGORIES, PADDING
from ...cells.dates import DATE_LIKE
from ..layout.rows import Mask, as_series

# Bytes. Below this, the saving is not worth the work.
LARGE = 2_000_000
# Typing keeps the spelling of numbers, such as 1.10, if this many first cells have no more than so many kinds.
FIRST_CELLS, FEW_KINDS = 5000, 1000
_MOST_LEVELS = 300_000
_CODE = r"^(0[0-9]+|[0-9]{16,})$"


class Store:
    """A column that arrives in chunks of text."""

    # Whether the next chunk is likely to hold nothing but plain numbers, and may come as floats.
    plain = False

    def __init__(self) -> None:
        self.chunks: list[pl.Series] = []

    def add(self, text: pl.Series) -> pl.Series:
        """The chunk as it is kept."""
        self.chunks.append(text)
        return text

    def so_far(self) -> pl.Series:
        alike = len({chunk.dtype for chunk in self.chunks}) == 1
        return pl.concat(self.chunks if alike else [chunk.cast(pl.String) for chunk in self.chunks])

    def finish(self, kept: Mask) -> pl.Series | None:
        """The rows that are `kept`; None if the column must be read again, as text."""
        return pl.concat(self._only(kept))

    def _only(self, kept: Mask) -> list[pl.Series]:
        masks = np.split(kept, np.cumsum([len(chunk) for chunk in self.chunks])[:-1])
        return [
            chunk if rows.all() else chunk.filter(as_series(rows))
            for chunk, rows in zip(self.chunks, masks, strict=True)
        ]


class Numbers(Store):
    """A chunk with any other cell stays text, in the hope that its row is left out."""

    def __init__(self, markers: list[str]) -> None:
        super().__init__()
        self.markers = ["", *markers]

    def add(self, text: pl.Series) -> pl.Series:
        return super().add(self.converted(text) if text.dtype == pl.String else text)

    def finish(self, kept: Mask) -> pl.Series | None:
        chunks = [self.converted(chunk) if chunk.dtype == pl.String else chunk for chunk in self._only(kept)]
        if any(chunk.dtype == pl.String for chunk in chunks):
            return None
        numbers = pl.concat(chunks)
        return numbers if numbers.head(FIRST_CELLS).n_unique() > FEW_KINDS + len(self.markers) else None

    def converted(self, text: pl.Series) -> pl.Series:
        numbers = text.cast(pl.Float64, strict=False)
        others = ~numbers.is_finite().fill_null(False) & text.is_not_null()
        self.plain = not others.any()
        if not self.plain and not text.filter(others).unique().is_in(self.markers).all():
            text = text.str.strip_chars(PADDING)
            numbers = text.cast(pl.Float64, strict=False)
            others = ~numbers.is_finite().fill_null(False) & text.is_not_null()
            if not text.filter(others).is_in(self.markers).all():
                return text
        numbers = numbers if self.plain else numbers.set(others, None)
        return text if text.filter(numbers == numbers.floor()).str.contains(_CODE).any() else numbers


class Levels(Store):
    """Each distinct cell is kept once, until there are too many."""

    def __init__(self) -> None:
        super().__init__()
        self.levels: pl.Enum | None = pl.Enum([""])

    def add(self, text: pl.Series) -> pl.Series:
        if self.levels is None:
            return super().add(text)
        codes = text.cast(self.levels, strict=False).to_physical()
        if codes.null_count() > text.null_count():
            known, rows = self.levels.categories, (codes.is_null() & text.is_not_null()).arg_true()
            unknown = text.gather(rows)
            levels = pl.concat([known, unknown.unique(maintain_order=True)])
            if len(levels) > _MOST_LEVELS:
                self.levels, self.chunks = None, [known.gather(chunk) for chunk in self.chunks]
                return super().add(text)
            self.levels = pl.Enum(levels)
            new = unknown.cast(self.levels).to_physical()
            codes = codes.cast(new.dtype).scatter(rows, new)
        # Old chunks must not hold on to old lists of levels.
        self.chunks.append(codes)
        return codes.cat.to(self.levels)

    def so_far(self) -> pl.Series:
        return super().so_far() if self.levels is None else self._codes(self.chunks).cat.to(self.levels)

    def finish(self, kept: Mask) -> pl.Series | None:
        if self.levels is None:
            return super().finish(kept)
        levels, codes = self.levels.categories, self._codes(self._only(kept))
        if not kept.all():
            present = pl.concat([pl.Series("", [0], codes.dtype), codes]).unique(maintain_order=True).drop_nulls()
            if len(present) < len(levels) or not present.is_sorted():
                places = pl.zeros(len(levels), codes.dtype, eager=True).scatter(present, np.arange(len(present)))
                levels, codes = levels.gather(present), pl.concat([places.gather(each) for each in codes.get_chunks()])
        if _typed_alike(levels, codes):
            # The categories last only as long as some series has them.
            listed = levels.cast(pl.Categorical(pl.Categories.random(OWN_CATEGORIES, codes.dtype)))
            if listed.to_physical().is_sorted():
                return codes.cat.to(listed.dtype)
        return levels.gather(codes)

    def _codes(self, chunks: list[pl.Series]) -> pl.Series:
        return pl.concat([chunk.cast(self.chunks[-1].dtype) for chunk in chunks])


def _typed_alike(levels: pl.Series, codes: pl.Series) -> bool:
    """Whether the distinct cells lead to the same type as all cells would, where typing goes by the majority."""
    cells = levels.str.strip_chars(PADDING)
    cells = cells.filter(filled := ~cells.is_in(["", *MISSING_NUMBERS]))
    if len(cells) == 1 and (codes == filled.arg_true()[0]).sum() == 1:
        return False
    dates, numeric = cells.str.contains(DATE_LIKE), cells.filter(cells.str.contains(r"^\W?[\d.,]*\d[\d\WeE]*$"))
    if dates.any():
        return dates.all()
    if numeric.str.contains(",").any():
        return len(numeric) == len(cells) and not numeric.str.contains(".", literal=True).any()
    return len(levels) <= FEW_KINDS or not numeric.str.contains(r"[.eE]").any()


def store_for(first: pl.Series, markers: list[str] | None) -> Store:
    """By a column's first chunk. `markers` stand for missing numbers; None if the cells must stay as written."""
    cells = first.head(FIRST_CELLS)
    kinds = cells.str.strip_chars(PADDING).cast(pl.Float64, strict=False).n_unique()
    varied = kinds > min(1.1 * FEW_KINDS, 0.9 * len(cells))
    return Numbers(markers) if markers is not None and varied else Levels()
