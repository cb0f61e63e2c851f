"""Makes stdout and stderr bear an encoding that lacks our symbols, and a reader that has gone."""

import codecs
import errno
import io
import os
import re
import sys
import unicodedata
from typing import Any, TextIO

from ..errors import InputError

_SPELT = {
    **dict.fromkeys("−–‐‑━─", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("·•", "*"),
    **dict.fromkeys("×✕", "x"),
    "—": "--",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "√": "sqrt",
    "∞": "infinity",
    "÷": "/",
    "⁄": "/",
    "°": " deg",
    "ß": "ss",
    "λ": "lambda",
    "\u0302": "-hat",
    "\u0304": "-bar",
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"


def spelt(character: str) -> str:
    """In ASCII: `η` as `eta`, `ö` as `o`. What has no such form is escaped."""
    if character.isascii() or character in _SPELT:
        return _SPELT.get(character, character)
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        plain = "".join(spelt(part) for part in parts if not unicodedata.combining(part))
        if "\\" not in plain:
            return plain
    elif greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    return "" if "\u0300" <= character <= "\u036f" else character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, start, end = error.object, error.start, error.start + 1
    if text[start] not in _RAISED:
        return spelt(text[start]), end
    while end < len(text) and text[end] in _RAISED:
        end += 1
    return "^" + "".join(map(spelt, text[start:end])), end


class _Outlet(io.FileIO):
    """A closed pipe, as after `| head`, ends the output but not the command, whose exit code still counts."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            # Windows calls a closed pipe an invalid argument.
            if self.fileno() == 1 and error.errno not in (errno.EPIPE, errno.EINVAL):
                raise InputError(f"cannot write the output: {error.strerror}.") from None
            return len(content)


def prepare_streams() -> None:
    codecs.register_error("statspec-spelt", _spell_out)
    sys.stdout, sys.stderr = _prepared(sys.stdout), _prepared(sys.stderr)


def _prepared(stream: TextIO | None) -> TextIO:
    if stream is None:
        return io.StringIO()
    if not stream.isatty() and id(stream) in map(id, (sys.__stdout__, sys.__stderr__)):
        outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
        return io.TextIOWrapper(outlet, stream.encoding, "statspec-spelt", line_buffering=True)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="statspec-spelt")
    return stream
