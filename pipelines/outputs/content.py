"""What goes into a file: its bytes, or for very long tables a way to make them as they are written."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

# About 100 MB of JSON.
MOST_CELLS_HELD = 3_000_000
CELLS_AT_ONCE = 250_000


class Streamed:
    """Never in memory whole. Once it has been written, its hash is known."""

    def __init__(self, make: Callable[[], Iterable[bytes]]) -> None:
        self._make, self._sha256 = make, ""

    def __iter__(self) -> Iterator[bytes]:
        digest = hashlib.sha256()
        for piece in self._make():
            digest.update(piece)
            yield piece
        self._sha256 = digest.hexdigest()

    def sha256(self) -> str:
        for _ in () if self._sha256 else self:
            pass
        return self._sha256


Content: TypeAlias = bytes | Streamed


def of_tables(make: Callable[[], Iterable[bytes]], cells: int) -> Content:
    return Streamed(make) if cells > MOST_CELLS_HELD else b"".join(make())


def pieces(content: Content) -> Iterable[bytes]:
    return [content] if isinstance(content, bytes) else content


def as_bytes(content: Content) -> bytes:
    return b"".join(pieces(content))


def sha256(content: Content) -> str:
    return hashlib.sha256(content).hexdigest() if isinstance(content, bytes) else content.sha256()
