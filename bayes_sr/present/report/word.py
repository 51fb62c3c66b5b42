"""A report's content as a Word document."""

import io
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from bayes_sr.core.blocks import (
    Block,
    Bullets,
    Equation,
    Heading,
    Picture,
    Section,
    Table,
    Text,
    Warnings,
)
from bayes_sr.present.plots.embedding import Drawing
from bayes_sr.present.report.content import Content, for_panel, is_wordy, scripts

_FONT, _WIDTH = "Calibri", 6.5  # inches between the margins
_INK, _WARN = RGBColor(0x1D, 0x23, 0x27), RGBColor(0xB3, 0x40, 0x0A)
_SIZES = {"Normal": 11, "Title": 24, "Subtitle": 11, "Heading 1": 15, "Heading 2": 12, "Caption": 10}
# A shorter table is kept on one page.
_LONG_TABLE = 20
# The inches that a letter of a table takes, and the margins of its cell.
_LETTER, _PADDING = 0.064, 0.17
# Operators and the names of functions stand upright in an equation, and symbols are italic.
_UPRIGHT = re.compile(r"([A-Za-z]{2,}|[^A-Za-zα-ω]+)")


def as_word(content: Content) -> bytes:
    document = _blank(for_panel(content.name))
    document.add_paragraph(for_panel(content.name), "Title")
    document.add_paragraph(for_panel(content.subtitle), "Subtitle")
    document.add_heading(for_panel(content.headline), 1)
    _write(document, [*content.answer, *content.below], 2)
    _write(document, content.sections, 1)
    document.save(written := io.BytesIO())
    return written.getvalue()


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(tag, {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _blank(title: str) -> Any:
    """An empty document with our styles, so that an agency can restyle the whole of it at once."""
    document = docx.Document()
    about, styles, page = document.core_properties, document.styles, document.sections[0]
    about.title, about.author, about.comments = f"{title[:200]}: escapement goal report", "", ""
    about.created = about.modified = datetime.now(UTC)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    # Without this, Word opens the document in its mode for old files.
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    for name, size in _SIZES.items():
        font = styles[name].font
        styles[name].element.get_or_add_rPr()._remove_rFonts()
        for spacing in styles[name].element.rPr.findall(qn("w:spacing")):
            spacing.getparent().remove(spacing)
        font.name, font.size, font.color.rgb, font.italic = _FONT, Pt(size), _INK, False
    styles["Caption"].font.bold = False
    for name, before, after in (
        ("Normal", 0, 7),
        ("Heading 1", 18, 6),
        ("Heading 2", 12, 4),
        ("Caption", 8, 6),
    ):
        styles[name].paragraph_format.space_before = Pt(before)
        styles[name].paragraph_format.space_after = Pt(after)
    styles["Normal"].paragraph_format.line_spacing = 1.05
    own = {
        name: styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH) for name in ("Table Text", "Equation", "Figure")
    }
    for style in own.values():
        style.base_style = styles["Normal"]
    own["Table Text"].font.size = Pt(9)
    own["Table Text"].paragraph_format.space_before = own["Table Text"].paragraph_format.space_after = Pt(1)
    own["Equation"].font.name = "Cambria"
    own["Equation"].paragraph_format.tab_stops.add_tab_stop(Inches(_WIDTH / 2), WD_TAB_ALIGNMENT.CENTER)
    own["Equation"].paragraph_format.tab_stops.add_tab_stop(Inches(_WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    look = own["Figure"].paragraph_format
    look.alignment, look.keep_with_next, look.space_after = WD_ALIGN_PARAGRAPH.CENTER, True, Pt(0)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", 1)
    return document


def _field(paragraph: Any, instruction: str, value: int, bold: bool | None = None) -> None:
    """A number that Word keeps up to date, and that a cross-reference can point to."""
    for part in (
        _element("w:fldChar", fldCharType="begin"),
        code := _element("w:instrText"),
        _element("w:fldChar", fldCharType="separate"),
        None,
        _element("w:fldChar", fldCharType="end"),
    ):
        run = paragraph.add_run(str(value) if part is None else "")
        run.bold = bold
        if part is not None:
            run.element.append(part)
    code.text = instruction


def _write(document: Any, blocks: Iterable[Block], level: int) -> None:
    for block in blocks:
        match block:
            case Section(title, inner):
                # A page counts the notes that it folds away, and a document folds none.
                document.add_heading(re.sub(r" \(\d+\)$", "", for_panel(title)), level)
                _write(document, inner, 2)
            case Heading(text, flag):
                document.add_heading(for_panel(text) + f": {flag}" * bool(flag), 2)
            case Text(text):
                document.add_paragraph(for_panel(text))
            case Bullets(items) | Warnings(items):
                for item in items:
                    paragraph = document.add_paragraph(style="List Bullet")
                    if isinstance(block, Warnings):
                        mark = paragraph.add_run("Warning. ")
                        mark.bold, mark.font.color.rgb = True, _WARN
                    paragraph.add_run(for_panel(item))
            case Equation():
                _equation(document, block)
            case Picture():
                _figure(document, block)
            case Table():
                _table(document, block)


def _equation(document: Any, equation: Equation) -> None:
    paragraph = document.add_paragraph("\t", "Equation")
    for text, place in scripts(equation.text):
        for position, piece in enumerate(_UPRIGHT.split(text)):
            if piece:
                font = paragraph.add_run(piece).font
                font.italic = position % 2 == 0
                if place:
                    setattr(font, "subscript" if place == "sub" else "superscript", True)
    paragraph.add_run("\t(")
    _field(paragraph, r"SEQ Equation \* ARABIC", equation.number)
    paragraph.add_run(")")


def _caption(document: Any, kind: str, block: Picture | Table) -> Any:
    paragraph = document.add_paragraph(style="Caption")
    paragraph.add_run(f"{kind} ").bold = True
    _field(paragraph, rf"SEQ {kind} \* ARABIC", block.number, True)
    paragraph.add_run(". ").bold = True
    paragraph.add_run(f"{for_panel(block.caption).rstrip('.')}.")
    paragraph.paragraph_format.keep_together = True
    return paragraph


def _figure(document: Any, picture: Picture) -> None:
    drawing = picture.draw()
    assert isinstance(drawing, Drawing)
    width, height = drawing.inches
    # A tall figure must leave room for its caption.
    shown = Inches(min(_WIDTH, 8 * width / height))
    shape = document.add_paragraph(style="Figure").add_run().add_picture(io.BytesIO(drawing.png), shown)
    shape._inline.docPr.set("descr", for_panel(picture.caption))
    _caption(document, "Figure", picture)


def _widths(columns: list[list[str]], wordy: list[bool]) -> list[float]:
    """No word or number is broken while there is room, and columns of phrases share what is left."""

    def inches(texts: Iterable[str]) -> float:
        return _PADDING + _LETTER * min(max(map(len, texts), default=0), 60)

    def pieces(cell: str, is_words: bool) -> list[str]:
        """An interval may go on the line under its estimate."""
        return cell.split() if is_words else re.split(r" (?=\()", cell)

    least = [
        inches([*head.split(), *(piece for cell in cells for piece in pieces(cell, is_words))])
        for (head, *cells), is_words in zip(columns, wordy, strict=True)
    ]
    if sum(least) >= _WIDTH:
        return [_WIDTH * width / sum(least) for width in least]
    # Room goes first to the cells, and then to the headings, which wrap well.
    for start, margin in ((1, 0.0), (0, 0.15)):
        wanted = [
            max(inches(own[start:]) - width, 0) + margin for own, width in zip(columns, least, strict=True)
        ]
        share = min((_WIDTH - sum(least)) / (sum(wanted) or 1), 1)
        least = [width + share * more for width, more in zip(least, wanted, strict=True)]
    return least


def _table(document: Any, block: Table) -> None:
    _caption(document, "Table", block).paragraph_format.keep_with_next = True
    cells = block.cells
    rows = [[cells.index.name or "", *cells.columns], *cells.itertuples(name=None)]
    texts = [[for_panel(cell) for cell in row] for row in rows]
    columns = [list(column) for column in zip(*texts, strict=True)]
    wordy = [place == 0 or is_wordy(column[1:]) for place, column in enumerate(columns)]
    widths = [Inches(width) for width in _widths(columns, wordy)]
    table, style = document.add_table(len(texts), len(columns)), document.styles["Table Text"].style_id
    table.autofit = False
    rules = [_element(f"w:{edge}", val="single", sz=8, color="1D2327") for edge in ("top", "bottom")]
    borders = _element("w:tblBorders", *rules, _element("w:insideH", val="single", sz=2, color="D9DEE1"))
    table._tbl.tblPr.find(qn("w:tblLayout")).addprevious(borders)
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, own) in enumerate(zip(table.rows, texts, strict=True)):
        marks = ["w:cantSplit", *["w:tblHeader"] * (number == 0)]
        row._tr.get_or_add_trPr().extend(map(_element, marks))
        is_kept = number < (3 if len(texts) > _LONG_TABLE else len(texts) - 1)
        for cell, text, width, is_words in zip(row.cells, own, widths, wordy, strict=True):
            cell.width, paragraph = width, cell.paragraphs[0]
            # Looking a style up by its name, for every cell, would take seconds.
            paragraph._p.style = style
            paragraph.alignment = None if is_words else WD_ALIGN_PARAGRAPH.RIGHT
            paragraph.paragraph_format.keep_with_next = is_kept or None
            # Left to itself, Word may break a number at the hyphen of its exponent.
            is_split = number and not is_words and _PADDING + _LETTER * len(text) > width.inches
            paragraph.add_run(text.replace(" (", "\n(") if is_split else text).bold = number == 0 or None
            if number == 0:
                rule = _element("w:bottom", val="single", sz=4, color="1D2327")
                below = [_element("w:tcBorders", rule), _element("w:vAlign", val="bottom")]
                cell._tc.get_or_add_tcPr().extend(below)
    document.add_paragraph(style="Table Text")
