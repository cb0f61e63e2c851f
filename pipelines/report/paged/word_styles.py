"""The styles of the Word document. All of its look is here, none on the text, so a user can change it in one place."""

from typing import Any, NamedTuple

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from .fitting import PADDING
from .flow import Style

STYLES: dict[Style, str] = {
    "title": "Title", "heading1": "Heading 1", "heading2": "Heading 2", "heading3": "Heading 3", "kind": "Step Kind",
    "body": "Normal", "lead": "Finding", "note": "Note", "alarm": "Alarm", "warning": "Warning", "quote": "Quote",
    "code": "Listing",
}  # fmt: skip
_TEXT, _CODE, _FAINT = "Times New Roman", "Courier New", "59626B"


class _Look(NamedTuple):
    size: float
    before: float = 0
    after: float = 6
    bold: bool = False
    colour: str = "000000"
    # The colour of a bar on the left.
    bar: str = ""
    with_next: bool = False


_PARAGRAPHS = {
    "Normal": _Look(11),
    "Title": _Look(20, after=10, bold=True),
    "Heading 1": _Look(14, before=18, after=3, bold=True, with_next=True),
    "Heading 2": _Look(11.5, before=10, after=3, bold=True, with_next=True),
    "Heading 3": _Look(11, before=8, after=3, bold=True, with_next=True),
    "Step Kind": _Look(9.5, colour=_FAINT, with_next=True),
    "Finding": _Look(11, bar="0A649B"),
    "Note": _Look(9.5, after=4, colour=_FAINT),
    "Alarm": _Look(11, bar="B3400A"),
    "Warning": _Look(10, bar="E69F00"),
    "Quote": _Look(11, bar="D7DCE0"),
    "Listing": _Look(8),
    "Caption": _Look(9.5, before=4),
    "Figure": _Look(11, before=6, after=0, with_next=True),
    "Table Text": _Look(9, before=1, after=1),
    "Table Number": _Look(9, before=1, after=1),
}


def element(tag: str, others: dict[str, str] | None = None, *children: Any, **attributes: object) -> Any:
    """Of WordprocessingML. `others` are attributes in other namespaces."""
    named = {f"w:{name}": str(value) for name, value in attributes.items()} | (others or {})
    made: Any = OxmlElement(f"w:{tag}", {qn(name): value for name, value in named.items()})
    made.extend(children)
    return made


def set_styles(file: Any) -> dict[str, str]:
    """Returns each style's ID, by its name."""
    styles = {name: _paragraph_style(file, name, look) for name, look in _PARAGRAPHS.items()}
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles |= {name: file.styles.add_style(name, WD_STYLE_TYPE.CHARACTER) for name in ("Code", "Hyperlink")}
    styles["Code"].font.name, styles["Code"].font.size = _CODE, Pt(9)
    styles["Hyperlink"].font.underline, styles["Hyperlink"].font.color.rgb = True, RGBColor.from_string("0A649B")
    styles["Results"] = file.styles.add_style("Results", WD_STYLE_TYPE.TABLE)
    rules = [element(side, val="single", sz=8, space=0, color="000000") for side in ("top", "bottom")]
    margins = [element(side, w=20 * PADDING, type="dxa") for side in ("left", "right")]
    under_header = element("tcBorders", None, element("bottom", val="single", sz=4, space=0, color="000000"))
    styles["Results"].element.extend(
        [
            element("tblPr", None, element("tblBorders", None, *rules), element("tblCellMar", None, *margins)),
            element(
                "tblStylePr",
                None,
                element("tcPr", None, under_header, element("vAlign", val="bottom")),
                type="firstRow",
            ),
        ]
    )
    # Otherwise Word opens the file in its mode for old documents.
    for setting in file.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    return {name: style.style_id for name, style in styles.items()}


def _paragraph_style(file: Any, name: str, look: _Look) -> Any:
    is_new = name not in file.styles
    style = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH) if is_new else file.styles[name]
    if is_new:
        style.base_style = file.styles["Normal"]
    # The library's own styles take their fonts, and the title its rule, from a theme.
    for part in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        part.getparent().remove(part)
    if look.bar:
        bar = element("left", val="single", sz=18, space=6, color=look.bar)
        style.element.get_or_add_pPr().insert(0, element("pBdr", None, bar))
        style.paragraph_format.left_indent = Pt(8)
    font, form = style.font, style.paragraph_format
    font.name, font.size, font.bold = _CODE if name == "Listing" else _TEXT, Pt(look.size), look.bold or None
    font.color.rgb = RGBColor.from_string(look.colour)
    form.space_before, form.space_after, form.line_spacing = Pt(look.before), Pt(look.after), 1.0
    form.keep_with_next = look.with_next or None
    return style


def add_list(file: Any, marker: str, depth: int) -> int:
    """A list of its own, which starts with that marker. Returns its number."""
    numbering, is_bullet = file.part.numbering_part.element, marker == "•"
    kinds = numbering.findall(qn("w:abstractNum"))
    level = element(
        "lvl",
        None,
        element("start", val=1 if is_bullet else marker[:-1]),
        element("numFmt", val="bullet" if is_bullet else "decimal"),
        element("lvlText", val=marker if is_bullet else "%1."),
        element("pPr", None, element("ind", left=400 * depth, hanging=400)),
        ilvl=0,
    )
    kinds[-1].addnext(element("abstractNum", None, level, abstractNumId=100 + len(kinds)))
    return int(numbering.add_num(100 + len(kinds)).numId)
