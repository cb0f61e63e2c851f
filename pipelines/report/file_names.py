"""The names of a step's files, which must be possible and distinct on Linux, macOS and Windows."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable

MAX_NAME_BYTES = 255
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *", re.IGNORECASE)


def folded(name: str) -> str:
    """A name as macOS compares it: without case or Unicode form."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", name).casefold())


def file_name(step: str, ending: str, steps: Iterable[str]) -> str:
    """The step's name and the ending. Where that will not do, a checksum follows a `~`, which no step's name has."""
    twin = not unicodedata.is_normalized("NFC", step) and sum(folded(other) == folded(step) for other in steps) > 1
    if twin or _WINDOWS_DEVICE.fullmatch(step) or len(f"{step}.{ending}".encode()) > MAX_NAME_BYTES:
        start = step.encode()[:120].decode(errors="ignore")
        step = f"{start}~{hashlib.sha256(step.encode()).hexdigest()[:8]}"
    return f"{step}.{ending}"
