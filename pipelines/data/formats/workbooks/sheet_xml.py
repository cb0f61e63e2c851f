"""The XML of an xlsx sheet, a block at a time.

An XML parser takes three times as long over a cell as a pattern does. So the cells that are written in the usual way,
which say where they stand, are cut out of each block, and the parser gets the rest.
"""

import contextlib
import re
import string
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

import polars as pl

from .sheet import Area, frame_of

TRUE = ("1", "true")
AS_WRITTEN = pl.Schema(
    {
        "line": pl.UInt32(),
        "column": pl.UInt32(),
        "type": pl.String(),
        "style": pl.String(),
        "value": pl.String(),
        "formula": pl.Boolean(),
    }
)
_USUAL_CELL = re.compile(
    r'<c r="([A-Z]{1,3}+)([0-9]{1,7}+)"((?: [st]="\w++")*+) ?'
    r"(?:/>|>(?:<(f)(?: [^<>/]*+)?(?:/>|>[^<]*+</f>))?(?:<v>|<is><t>)((?:[^<&_\r]++|_(?!x))++)(?:</v>|</t></is>)</c>)"
)
# A cell that is placed by the one before it; a comment; literal text.
_NEEDS_PARSER = re.compile(r'<(?:!|c(?! r=")[\s/>])')


class SheetXml:
    def __init__(self, stream: IO[bytes], block_size: int) -> None:
        self._stream, self._block_size, self._line = stream, block_size, 0
        self.merged: list[Area] = []
        self.hidden: list[range] = []

    def cells(self) -> Iterator[pl.DataFrame]:
        """The filled cells, in no order. `merged` and `hidden` are complete at the end."""
        usual: list[pl.DataFrame] = []
        for section, children in in_pieces((_cut(block, usual) for block in self._whole_rows()), depth=2):
            space, brace, tag = section.rpartition("}")
            if tag == "mergeCells":
                self.merged += [_area(each.attrib["ref"]) for each in children]
            elif tag == "sheetData":
                yield pl.concat([*usual, frame_of(list(self._parsed(children, space + brace)), AS_WRITTEN)])
                usual.clear()

    def _whole_rows(self) -> Iterator[bytes]:
        carried = b""
        for block in blocks(self._stream, self._block_size):
            rows, end, rest = block.rpartition(b"</row>")
            yield carried + (rows + end or rest)
            carried = rest if end else b""
        yield carried

    def _parsed(self, rows: list[Element], space: str) -> Iterator[tuple[object, ...]]:
        value_tag, formula_tag, inline_tag = (space + tag for tag in ("v", "f", "is"))
        for row in rows:
            line, column = int(row.get("r") or self._line + 1), -1
            for cell in row:
                if reference := cell.get("r"):
                    letters = reference.rstrip(string.digits)
                    line, column = int(reference[len(letters) :]), _column(letters)
                else:
                    column += 1
                value, formula = cell.findtext(value_tag), cell.find(formula_tag) is not None
                if not value and (inline := cell.find(inline_tag)) is not None:
                    yield line, column, "str", None, text_of(inline), formula
                elif value or formula:
                    yield line, column, cell.get("t", "n"), cell.get("s"), value, formula
            if row.get("hidden") in TRUE:
                self.hidden.append(range(line, line + 1))
            self._line = line


def _cut(block: bytes, usual: list[pl.DataFrame]) -> bytes:
    """Moves the block's usual cells to `usual`."""
    with contextlib.suppress(UnicodeDecodeError):
        if not _NEEDS_PARSER.search(text := block.decode()) and len(pieces := _USUAL_CELL.split(text)) > 1:
            names = ("letters", "line", "attributes", "formula", "value")
            found = pl.DataFrame([pl.Series(name, pieces[at::6], pl.String) for at, name in enumerate(names, 1)])
            found = found.drop_nulls("value")
            usual.append(
                found.select(
                    line=pl.col("line").cast(pl.UInt32),
                    column=_by_distinct(found["letters"], _column, pl.UInt32()),
                    type=_by_distinct(found["attributes"], partial(_attribute, "t"), pl.String()).fill_null("n"),
                    style=_by_distinct(found["attributes"], partial(_attribute, "s"), pl.String()),
                    value="value",
                    formula=pl.col("formula").is_not_null(),
                )
            )
            return "".join(pieces[::6]).encode()
    return block


def _by_distinct(text: pl.Series, meaning: Callable[[str], object], dtype: pl.DataType) -> pl.Series:
    distinct = text.unique()
    return pl.Series([*map(meaning, distinct)], dtype=dtype).gather(text.cast(pl.Enum(distinct)).to_physical())


def _attribute(name: str, attributes: str) -> str | None:
    found = re.search(f' {name}="(.*?)"', attributes)
    return found[1] if found else None


def blocks(stream: IO[bytes], size: int) -> Iterator[bytes]:
    yield stream.read(size).lstrip()
    yield from iter(partial(stream.read, size), b"")


def in_pieces(xml: Iterable[bytes], depth: int) -> Iterator[tuple[str, list[Element]]]:
    """The finished elements at a depth under the root, with their parent's tag. They are then forgotten."""
    builder = TreeBuilder()
    document = builder.start("document", {})
    parser, path = XMLParser(target=builder), "/".join("*" * depth)
    for block in xml:
        parser.feed(block)
        for parent in document.findall(path):
            yield parent.tag, parent[:-1]
            del parent[:-1]
    parser.close()
    for parent in document.findall(path):
        yield parent.tag, parent[:]


def text_of(item: Element) -> str:
    """Plain or in runs of several fonts, without the hints on pronunciation."""
    pieces = (piece for child in item if not child.tag.endswith("rPh") for piece in child.iter())
    text = "".join(piece.text or "" for piece in pieces if piece.tag.rpartition("}")[2] == "t")
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is called '{letters[:10]}'")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _area(reference: str) -> Area:
    corners = re.findall(r"([A-Za-z]+)\$?(\d+)", reference)
    lines, columns = [int(line) for _, line in corners], [_column(letters) for letters, _ in corners]
    return Area(min(lines), max(lines), min(columns), max(columns))
