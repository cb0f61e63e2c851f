"""Compressed files, and the limits that keep a small one from unpacking into more than the machine can hold."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path

from ...errors import InputError
from .other_formats import refuse_other_formats

MAX_UNPACKED_BYTES = 4_000_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 1_000_000_000
# Past 50 MB, nothing real packs this well.
MAX_EXPANSION = 300
_BLOCK = 1 << 20
# The parts by which other programs' archives are known, whatever the file is called. JASP's resemble jamovi's.
_TELLING_PARTS = {
    ".jasp": [r"analyses\.json|internal\.sqlite"],
    ".omv": [r"xdata\.json", r"data\.bin"],
    ".prism": [r"document\.json", "data/.+"],
    ".numbers": [r"Index/Tables/.+\.iwa"],
    ".docx": [r"word/document\.xml"],
    ".pptx": [r"ppt/presentation\.xml"],
    ".odt": [r"content\.xml"],
}


def unpack_gzip(path: Path, target: Path, file: str) -> None:
    allowed = _allowance(path, MAX_UNPACKED_BYTES)
    try:
        with gzip.open(path) as packed, target.open("wb") as unpacked:
            while block := packed.read(_BLOCK):
                unpacked.write(block)
                if unpacked.tell() > allowed:
                    raise _too_large(file, MAX_UNPACKED_BYTES)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{file}: the gzip file is damaged or cut short ({error}). Copy or pack it again.") from None


def check_workbook(path: Path, file: str) -> None:
    """Refuse a zip archive that is no workbook, or that unpacks too far."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.replace("\\", "/") for name in archive.namelist()]
            size, form = sum(part.file_size for part in archive.infolist()), b""
            if "mimetype" in names:
                with archive.open("mimetype") as part:
                    form = part.read(100)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{file}: the workbook is damaged ({error}). Open it and save it again.") from None
    is_ods = "content.xml" in names and not re.search(rb"opendocument\.(text|presentation|graphics)", form)
    if not is_ods and not any(name.lower().startswith("xl/") for name in names):
        for suffix, parts in _TELLING_PARTS.items():
            if all(any(re.fullmatch(part, name) for name in names) for part in parts):
                refuse_other_formats(b"\0", suffix, file)
        raise InputError(f"{file}: this is a zip archive, not a workbook. Unpack it, and name the file inside.")
    if size > _allowance(path, MAX_UNPACKED_WORKBOOK_BYTES):
        raise _too_large(file, MAX_UNPACKED_WORKBOOK_BYTES)


def _allowance(path: Path, most: int) -> int:
    return min(most, max(50_000_000, MAX_EXPANSION * path.stat().st_size))


def _too_large(file: str, most: int) -> InputError:
    return InputError(
        f"{file}: unpacks past the limit of {most // 10**9} GB or {MAX_EXPANSION} times its size. "
        "If it really is data, unpack it or save it as CSV."
    )
