"""Tells, from the bytes alone, which lines of a block every CSV reader would split alike."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..layout.rows import Mask

_QUOTE, _FEED = b'"\n'
_PIECE = 1 << 18


def count_if_regular(text: bytes, separator: int, width: int) -> int:
    """The number of lines, if each has `width` cells and quotes only ever stand around a whole cell; else 0."""
    marks = text.translate(None, bytes(set(range(256)) - {_QUOTE, _FEED, separator}))
    if b'"' in marks:
        if not _quotes_enclose_cells(text, marks, separator):
            return 0
        marks = marks.translate(None, b'"')
    count = len(marks) // width
    return count if marks == bytes([*[separator] * (width - 1), _FEED]) * count else 0


def _quotes_enclose_cells(text: bytes, marks: bytes, separator: int) -> bool:
    quotes = np.frombuffer(marks, np.uint8) == _QUOTE
    paired = quotes[:-1] & quotes[1:]
    pairs = np.count_nonzero(paired)
    if 2 * pairs != np.count_nonzero(quotes) or (paired[:-1] & paired[1:]).any():
        return False
    opening, closing = int(text[0] == _QUOTE), 0
    for piece in _pieces(text, overlap=1):
        quotes, ends = piece == _QUOTE, (piece == separator) | (piece == _FEED)
        opening += int(np.count_nonzero(ends[:-1] & quotes[1:]))
        closing += int(np.count_nonzero(quotes[:-1] & ends[1:]))
    return bool(opening == closing == pairs)


def has_leading_zeros(text: bytes) -> bool:
    """Whether any run of digits starts as the code 007 does, other than after a decimal point."""
    for piece in _pieces(text, overlap=2):
        digits = piece - ord("0") < 10
        if ((piece[1:-1] == ord("0")) & digits[2:] & ~digits[:-2] & (piece[:-2] != ord("."))).any():
            return True
    return text[:1] == b"0" and text[1:2].isdigit()


def _pieces(text: bytes, overlap: int) -> Iterator[NDArray[np.uint8]]:
    """Small enough for the processor's cache."""
    codes = np.frombuffer(text, np.uint8)
    return (codes[start : start + _PIECE + overlap] for start in range(0, len(codes), _PIECE))


def survey(text: bytes, separator: int, width: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Mask]:
    """Where the lines start, their cells, and which have a quote out of place or something past the last column."""
    codes = np.frombuffer(text, np.uint8)
    feeds = codes == _FEED
    marks, ends = feeds | (codes == separator), np.flatnonzero(feeds)
    doubtful = np.zeros(len(ends), bool)
    if b'"' in text:
        quotes = codes == _QUOTE
        inside = np.bitwise_xor.accumulate(quotes)
        # A line that leaves a quote open must not colour the next.
        doubtful = np.diff(inside[ends], prepend=False)
        if doubtful.any():
            toggles = quotes.copy()
            toggles[ends[doubtful]] = True
            inside = np.bitwise_xor.accumulate(toggles)
        content = ~(marks | quotes)
        stray = (quotes[1:] & inside[1:] & content[:-1]) | (quotes[:-1] & ~inside[:-1] & content[1:])
        doubtful[np.searchsorted(ends, np.flatnonzero(stray))] = True
        marks &= ~inside
    places = np.flatnonzero(marks)
    last = np.flatnonzero(feeds[places])
    cells = np.diff(last, prepend=-1)
    # Separators at the end of a line are harmless if nothing stands between them.
    long = np.flatnonzero(cells > width)
    spare = cells[long] - width
    doubtful[long[ends[long] - places[last[long] - spare] > spare]] = True
    return np.append(0, ends + 1), cells, doubtful
