"""Bytes to text, a block at a time."""

import codecs
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....errors import InputError

BLOCK = 1 << 22
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "mac-roman")
# In these, a block of ASCII bytes is that ASCII text.
_KEEPS_ASCII = re.compile(r"utf-8|ascii|cp125\d|iso8859-\d+|cp932|gbk|mac-roman")


@dataclass(frozen=True)
class Encoding:
    name: str
    codec: str
    guessed: bool = False

    def warnings(self, file: str) -> list[str]:
        advice = "If letters look wrong, set `encoding`."
        return [f"{file}: not UTF-8, so it was read as {self.name}. {advice}"] if self.guessed else []


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: Encoding

    def warnings(self, file: str) -> list[str]:
        return self.encoding.warnings(file)


def decode(content: bytes, file: str, encoding: str | None = None, expected: Collection[str] = ()) -> Decoded:
    found = find_encoding(content[:100_000], lambda: [content], file, encoding, expected)
    return Decoded(content.decode(found.codec).lstrip("\ufeff"), found)


def byte_blocks(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while block := stream.read(size):
            yield block


def find_encoding(
    head: bytes, blocks: Callable[[], Iterable[bytes]], file: str, stated: str | None, expected: Collection[str]
) -> Encoding:
    """Nothing in a file tells code pages apart, so the one that spells most of the `expected` names is taken."""
    marked = next((each for mark, each in _MARKS.items() if head.startswith(mark)), None)
    known = stated or marked or _unmarked_utf16(head[:2000])
    codec = f"{known}-le" if known in ("utf-16", "utf-32") and not marked else known or "utf-8"
    if (fault := _first_fault(blocks(), codec)) is None:
        return Encoding(known or "utf-8", codec)
    if known:
        raise InputError(
            f"{file}:{_line_at(blocks(), fault)}: this is not {known} text. Set `encoding`, such as cp1252."
        )
    # Reading UTF-8 as a code page for the sake of a few stray bytes would split one level into two spellings.
    if _mostly_utf8(blocks()):
        line = _line_at(blocks(), fault)
        raise InputError(f"{file}:{line}: the file is UTF-8 but this line is not. Retype it, or save the file again.")
    heads = {page: head.decode(page, "replace") for page in _CODE_PAGES}
    for page in sorted(heads, key=lambda page: -sum(word in heads[page] for word in expected)):
        if _first_fault(blocks(), page) is None:
            return Encoding(page, page, guessed=True)
    raise InputError(f"{file}: the text's encoding is unknown. Set `encoding`, or save the file as UTF-8.")


def whole_lines(blocks: Iterable[bytes], encoding: Encoding) -> Iterator[bytes]:
    """The text as UTF-8, in blocks of whole lines that each end in a line feed."""
    pending, at_start = b"", True
    for block in _as_utf8(blocks, encoding.codec):
        pending += block
        if at_start and len(pending) >= 3:
            while pending.startswith(codecs.BOM_UTF8):
                pending = pending[3:]
            at_start = len(pending) < 3
        # A carriage return at the very end may be the first half of a line end.
        end = pending.rfind(b"\n") + 1 or pending.rstrip(b"\r").rfind(b"\r") + 1
        if end:
            yield _with_line_feeds(pending[:end])
            pending, at_start = pending[end:], False
    if pending := _with_line_feeds(pending.rstrip(b"\x1a")):
        yield pending if pending.endswith(b"\n") else pending + b"\n"


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" in text:
        codes = np.frombuffer(text, np.uint8)
        returns = codes == ord("\r")
        if b"\n" not in text:
            text = text.replace(b"\r", b"\n")
        elif np.count_nonzero(returns[:-1] & (codes[1:] == ord("\n"))) == np.count_nonzero(returns):
            text = text.translate(None, b"\r")
        else:
            text = re.sub(rb"\r+\n?", lambda ends: b"\n" * (ends[0].endswith(b"\n") or len(ends[0])), text)
    return text.replace(b"\0", b"") if b"\0" in text else text


def _as_utf8(blocks: Iterable[bytes], codec: str) -> Iterator[bytes]:
    if codec == "utf-8":
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(codec)()
    for block in itertools.chain(blocks, [b""]):
        plain = _is_plain(block, codec, decoder)
        yield block if plain else decoder.decode(block, final=not block).encode(errors="replace")


def _is_plain(block: bytes, codec: str, decoder: codecs.IncrementalDecoder) -> bool:
    return bool(_KEEPS_ASCII.fullmatch(codec)) and block.isascii() and not decoder.getstate()[0]


def _first_fault(blocks: Iterable[bytes], codec: str) -> int | None:
    """The place of the first byte that the codec cannot read."""
    decoder, end = codecs.getincrementaldecoder(codec)(), 0
    for block in itertools.chain(blocks, [b""]):
        end += len(block)
        try:
            if not _is_plain(block, codec, decoder):
                decoder.decode(block, final=not block)
        except UnicodeError as error:
            return end - len(error.object) + error.start if isinstance(error, UnicodeDecodeError) else 0
    return None


def _line_at(blocks: Iterable[bytes], place: int) -> int:
    feeds = returns = 0
    for block in blocks:
        feeds, returns = feeds + block.count(b"\n", 0, place), returns + block.count(b"\r", 0, place)
        if (place := place - len(block)) <= 0:
            break
    return (feeds or returns) + 1


def _mostly_utf8(blocks: Iterable[bytes]) -> bool:
    """Whether more letters beyond ASCII are well formed than bytes are not."""
    decoder, letters, strays = codecs.getincrementaldecoder("utf-8")("ignore"), 0, 0
    for block in blocks:
        if not _is_plain(block, "utf-8", decoder):
            readable = decoder.decode(block)
            letters += len(readable) - len(readable.encode("ascii", "ignore"))
            strays += len(block) - len(readable.encode())
    return letters > strays


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
