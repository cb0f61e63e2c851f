"""Fonts for the formats that carry their own glyphs: the PDF report, and figures as PNG or PDF."""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..errors import listing
from ..figure import Figure

OUR_FAMILY = "DejaVu Sans"


@dataclass(frozen=True)
class FontChoice:
    """In the order in which they are tried."""

    families: list[str]
    files: list[str]
    missing: list[str]

    def warning(self, where: str) -> str:
        return (
            f"No installed font has {listing(self.missing)}, so {where} will show an empty box for each. "
            "Install a font that has them, such as one of the Noto family, or give the columns other `labels`."
        )


def fonts_for(texts: Iterable[str]) -> FontChoice:
    """The font that comes with matplotlib, and only for what that lacks, those of the machine."""
    import matplotlib
    from matplotlib import font_manager

    ours = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    needed = {letter for letter in "".join(texts) if unicodedata.category(letter) not in ("Cc", "Cf", "Cs")}
    needed = {letter for letter in needed if ord(letter) not in _about(ours)[1]}
    families, files = [OUR_FAMILY], [ours]
    installed = font_manager.findSystemFonts() if needed else []
    for file in sorted(installed, key=lambda file: ("bold" in file.lower() or "italic" in file.lower(), file)):
        if needed and (found := {letter for letter in needed if ord(letter) in _about(file)[1]}):
            needed -= found
            families.append(_about(file)[0])
            files.append(file)
    return FontChoice(families, files, sorted(needed))


def figure_texts(figure: Figure) -> Iterator[str]:
    for part in (figure.x, figure.y, *figure.layers):
        yield from (part.label, *(getattr(part, "ticks", None) or ()), *getattr(part, "text", ()))
    yield from figure_texts(figure.beside) if figure.beside else ()


@cache
def _about(file: str) -> tuple[str, frozenset[int]]:
    """A font's family and characters. One of pictures, or one that cannot be read, has none."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):
        return "", frozenset()
    return font.family_name, frozenset(font.get_charmap() if font.scalable and not font.num_fixed_sizes else ())
