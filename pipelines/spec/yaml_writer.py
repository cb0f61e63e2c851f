"""Values as one line of YAML, for advice that is pasted into a spec."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

Plain: TypeAlias = str | float | Sequence["Plain"] | Mapping[str, "Plain"] | None

_BARE = re.compile(r"[^\W\d][\w./-]*( [\w./-]+)*|-?[1-9][0-9]{0,14}|0|-?(0|[1-9][0-9]{0,5})\.[0-9]{0,3}[1-9]")
# With those of YAML 1.1, which editors and other programs still use.
_KEYWORDS = ("true", "false", "null", "yes", "no", "on", "off")
# The reader of specs mends curly quotes and Windows paths, and a backtick would end the advice.
_FRAGILE = '\\"“”„‘’`'


def to_yaml(value: Plain) -> str:
    if isinstance(value, str):
        # In a value, though not in a key, ${name} would be a parameter.
        return _scalar(re.sub(r"\$(?=\{\w+\})", "$$", value))
    if value is None or isinstance(value, int | float):
        return "null" if value is None else str(getattr(value, "written", value)).lower()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_scalar(key)}: {to_yaml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(to_yaml, value))}]"


def _scalar(text: str) -> str:
    if _BARE.fullmatch(text) and text.lower() not in _KEYWORDS:
        return text
    if all(map(_is_safe, text)):
        return f'"{text}"'
    # Without its points, no text looks like a path.
    return '"' + "".join(each if _is_safe(each) and each != "." else _escape(each) for each in text) + '"'


def _is_safe(character: str) -> bool:
    return character.isprintable() and character not in _FRAGILE


def _escape(character: str) -> str:
    code = ord(character)
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"
