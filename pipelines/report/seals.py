"""A comment in each page and figure that holds its checksum, so that a later run can tell whether it was edited."""

import hashlib
import re
import struct
import zlib

# Our page templates hold this line, and `sealed` fills it in.
BLANK = b"<!-- statspec checksum -->\n"
_SEAL = re.compile(rb"<!-- statspec checksum ([0-9a-f]{16}) -->\n")
SEAL_BYTES = len(BLANK) + 17
# In a PNG file it is the text of a chunk, which has a length before it and a check of its own after it.
_CHUNK = struct.pack(">I", 8 + SEAL_BYTES) + b"tEXtComment\0"
_PNG_SEAL = re.compile(re.escape(_CHUNK) + _SEAL.pattern + b"....", re.DOTALL)


def unix_lines(content: bytes) -> bytes:
    """Git may change line ends at a checkout, which is no edit."""
    return content.replace(b"\r\n", b"\n").removesuffix(b"\r")


def sealed(content: bytes) -> bytes:
    before, blank, after = content.rpartition(BLANK)
    return before + b"<!-- statspec checksum %s -->\n" % _checksum(before + after) + after if blank else content


def sealed_pdf(content: bytes) -> bytes:
    """As a comment after the index of objects, so that none of them moves."""
    before, mark, after = content.rpartition(b"startxref")
    return sealed(before + b"%" + BLANK + mark + after)


def sealed_png(content: bytes) -> bytes:
    chunk, end = _CHUNK + b"<!-- statspec checksum %s -->\n" % _checksum(content), content[-12:]
    return content[:-12] + chunk + struct.pack(">I", zlib.crc32(chunk[4:])) + end


def unsealed(content: bytes) -> bytes:
    return _SEAL.sub(b"", unix_lines(_PNG_SEAL.sub(b"", content)))


def is_intact(content: bytes) -> bool | None:
    """None when there is no seal."""
    seals = _SEAL.findall(unix_lines(content))
    return _checksum(content) in seals if seals else None


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(unsealed(content)).hexdigest()[:16].encode()
