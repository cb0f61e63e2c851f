"""A comment in each page and figure that holds its checksum, so that a later run can tell whether it was edited."""

import hashlib
import re

# Our page templates hold this line, and `sealed` fills it in.
BLANK = b"<!-- statspec checksum -->\n"
_SEAL = re.compile(rb"<!-- statspec checksum ([0-9a-f]{16}) -->\n")


def unix_lines(content: bytes) -> bytes:
    """Git may change line ends at a checkout, which is no edit."""
    return content.replace(b"\r\n", b"\n").removesuffix(b"\r")


def sealed(content: bytes) -> bytes:
    before, blank, after = content.rpartition(BLANK)
    return before + b"<!-- statspec checksum %s -->\n" % _checksum(before + after) + after if blank else content


def unsealed(content: bytes) -> bytes:
    return _SEAL.sub(b"", unix_lines(content))


def is_intact(content: bytes) -> bool | None:
    """None when there is no seal."""
    seals = _SEAL.findall(unix_lines(content))
    return _checksum(content) in seals if seals else None


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(unsealed(content)).hexdigest()[:16].encode()
