"""A report's content as a Word document."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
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
    Sheet,
    Table,
    Text,
    Warnings,
)
from bayes_sr.present.plots.embedding import Drawing
from bayes_sr.present.report.content import Content, Group, Term, for_panel, rows_of, terms_of, typeset, wordy

_FONT, _WIDTH = "Calibri", 6.5  # inches between the margins
_INK, _WARN = RGBColor(0x1D, 0x23, 0x27), RGBColor(0xB3, 0x40, 0x0A)
_TABLE_SIZE = 8.5
# Each style's size, and its space before and after, in points.
_STYLES = {
    "Normal": (10.5, 0, 6),
    "Title": (20, 0, 2),
    "Subtitle": (10.5, 0, 0),
    "Heading 1": (13, 14, 5),
    "Heading 2": (11, 10, 3),
    "Caption": (9, 6, 6),
    "List Bullet": (10.5, 0, 6),
    "TOC Heading": (13, 0, 5),
    "toc 1": (10.5, 0, 1),
    "Table Text": (_TABLE_SIZE, 1, 1),
    "Equation": (10.5, 0, 4),
    "Figure": (10.5, 4, 0),
}
# A shorter table is kept on one page.
_LONG_TABLE = 20
# Inches for a character of a table, and for the margins of its cell. No common font has digits wider than
# 0.64 em, so a column that fits by this measure fits in whatever font the reader's machine falls back on.
_LETTER, _PADDING, _BOLD = 0.64 * _TABLE_SIZE / 72, 0.17, 1.12
_SLIM = " ,.:()ilt"


def as_word(content: Content) -> bytes:
    document = _blank(for_panel(content.name))
    document.add_paragraph(for_panel(content.name), "Title")
    document.add_paragraph(for_panel(content.subtitle), "Subtitle")
    for label, text in content.about.items():
        document.add_paragraph(for_panel(f"{label}: {text}"), "Subtitle")
    _add_text(document.add_heading(level=1), content.headline)
    _write(document, [*content.answer, *content.below])
    _contents(document, content.sections)
    for number, section in enumerate(content.sections, 1):
        heading = _add_text(document.add_heading(level=1), section.title)._p
        heading.insert(1, _element("w:bookmarkStart", id=number, name=f"_Toc{number}"))
        heading.append(_element("w:bookmarkEnd", id=number))
        if number == 1:
            heading.insert(1, _element("w:bookmarkStart", id=0, name="sections"))
        _write(document, section.blocks)
    if content.sections:
        document.paragraphs[-1]._p.append(_element("w:bookmarkEnd", id=0))
    document.save(written := io.BytesIO())
    return written.getvalue()


def _element(tag: str, *children: Any, text: str | None = None, **attributes: object) -> Any:
    element = OxmlElement(tag, {qn(f"{tag[0]}:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    if text is not None:
        element.text = text
        element.set(qn("xml:space"), "preserve")
    return element


def _blank(title: str) -> Any:
    """An empty document with our styles, so that an agency can restyle the whole of it at once."""
    document = docx.Document()
    about, styles, page = document.core_properties, document.styles, document.sections[0]
    about.title, about.author, about.comments = f"{title[:200]}: escapement goal report", "", ""
    about.created = about.modified = datetime.now(UTC)
    page.left_margin = page.right_margin = Inches(1)
    page.top_margin = page.bottom_margin = Inches(0.8)
    settings = document.settings.element
    # Without this, Word opens the document in its mode for old files.
    for setting in settings.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    # Only a word processor knows the page numbers of the contents.
    settings.find(qn("w:compat")).addprevious(_element("w:updateFields", val="true"))
    for name, (size, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, name == "toc 1").base_style = styles["Normal"]
        font, look = styles[name].font, styles[name].paragraph_format
        styles[name].element.get_or_add_rPr()._remove_rFonts()
        for spacing in styles[name].element.rPr.findall(qn("w:spacing")):
            spacing.getparent().remove(spacing)
        font.name, font.size, font.color.rgb, font.italic = _FONT, Pt(size), _INK, False
        look.space_before, look.space_after, look.line_spacing = Pt(before), Pt(after), 1.0
    styles["Caption"].font.bold = False
    styles["Caption"].paragraph_format.keep_together = True
    styles["TOC Heading"].paragraph_format.page_break_before = True
    styles["toc 1"].paragraph_format.tab_stops.add_tab_stop(
        Inches(_WIDTH), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS
    )
    stops = styles["Equation"].paragraph_format.tab_stops
    stops.add_tab_stop(Inches(_WIDTH / 2), WD_TAB_ALIGNMENT.CENTER)
    stops.add_tab_stop(Inches(_WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    look = styles["Figure"].paragraph_format
    look.alignment, look.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.extend(_field("PAGE", 1))
    return document


def _field(instruction: str, value: object) -> list[Any]:
    """The runs of a value that Word keeps up to date, and that a cross-reference can point to."""
    begin, separate, end = (_element("w:fldChar", fldCharType=kind) for kind in ("begin", "separate", "end"))
    parts = begin, _element("w:instrText", text=instruction), separate, _element("w:t", text=str(value)), end
    return [_element("w:r", part) for part in parts]


def _contents(document: Any, sections: Sequence[Section]) -> None:
    """Word's own table of contents, with its entries already in it."""
    if not sections:
        return
    document.add_paragraph("Contents", "TOC Heading")
    *begin, _, end = _field(r'TOC \o "1-1" \h \z \b sections', "")
    for number, section in enumerate(sections, 1):
        entry = document.add_paragraph(style="toc 1")._p
        entry.extend(begin if number == 1 else [])
        title = _element("w:r", _element("w:t", text=for_panel(section.title)))
        entry.append(_element("w:hyperlink", title, anchor=f"_Toc{number}"))
    entry.append(end)


def _add_text(paragraph: Any, text: object, bold: bool | None = None) -> Any:
    for piece, place in typeset(text):
        font = paragraph.add_run(piece).font
        if bold:
            font.bold = True
        if place:
            setattr(font, "subscript" if place == "sub" else "superscript", True)
    return paragraph


def _write(document: Any, blocks: Iterable[Block]) -> None:
    for block in blocks:
        match block:
            case Heading(text):
                _add_text(document.add_heading(level=2), text)
            case Text(text, lead):
                paragraph = document.add_paragraph()
                _add_text(_add_text(paragraph, f"{lead} ", True) if lead else paragraph, text)
            case Bullets(items) | Warnings(items):
                for item in items:
                    paragraph = document.add_paragraph(style="List Bullet")
                    if isinstance(block, Warnings):
                        mark = paragraph.add_run("Warning. ")
                        mark.bold, mark.font.color.rgb = True, _WARN
                    _add_text(paragraph, item)
            case Equation(text, number):
                document.paragraphs[-1].paragraph_format.keep_with_next = True
                paragraph = document.add_paragraph("\t", "Equation")
                paragraph._p.append(_element("m:oMath", *_omml(terms_of(text))))
                paragraph.add_run("\t(")
                paragraph._p.extend(_field(r"SEQ Equation \* ARABIC", number))
                paragraph.add_run(")")
            case Picture():
                _figure(document, block)
            case Table() if not isinstance(block, Sheet):
                _caption(document, "Table", block).paragraph_format.keep_with_next = True
                for rows in _panels(rows_of(block)):
                    _table(document, rows)


def _omml(terms: Iterable[Term]) -> Iterator[Any]:
    """Word's own form of an equation, which its editor can change."""
    for term in terms:
        if not isinstance(term, Group):
            # Word sets letters in italics, which is right for all but a name such as "ln".
            upright = [_element("m:rPr", _element("m:nor"))] if len(term) > 1 or term == " " else []
            yield _element("m:r", *upright, _element("m:t", text=term.replace(" ", "\u2009")))
        elif term.kind == "brackets":
            yield _element("m:d", _element("m:e", *_omml(term.inner)))
        else:
            script = _element(f"m:{term.kind}", *_omml(term.script))
            yield _element(f"m:s{term.kind.title()}", _element("m:e", *_omml(term.inner)), script)


def _caption(document: Any, kind: str, block: Picture | Table) -> Any:
    paragraph = document.add_paragraph(f"{kind} ", "Caption")
    paragraph._p.extend(_field(rf"SEQ {kind} \* ARABIC", block.number))
    paragraph.add_run(". ")
    for run in paragraph.runs:
        run.bold = True
    return _add_text(paragraph, f"{for_panel(block.caption).rstrip('.')}.")


def _figure(document: Any, picture: Picture) -> None:
    drawing = picture.draw()
    assert isinstance(drawing, Drawing)
    width, height = drawing.inches
    # A tall figure must leave room for its caption.
    shown = Inches(min(_WIDTH, 8 * width / height))
    shape = document.add_paragraph(style="Figure").add_run().add_picture(io.BytesIO(drawing.png), shown)
    shape._inline.docPr.set("descr", for_panel(picture.caption))
    # LibreOffice would otherwise pad it, and push it into the margin.
    shape._inline.attrib.update({"distL": "0", "distR": "0"})
    _caption(document, "Figure", picture)


def _inches(texts: Iterable[str], slim: str = "") -> float:
    """The widest text's cell. The ``slim`` characters count as half, as in any but a typewriter's font."""
    # A per cent sign is wider than a digit.
    sizes = (len(text) + 0.7 * text.count("%") - 0.5 * sum(map(text.count, slim)) for text in texts)
    return _PADDING + _LETTER * min(max(sizes, default=0), 40)


def _narrowest(rows: list[list[str]]) -> list[float]:
    """Each column's width if its lines break at every space."""
    return [
        max(_BOLD * _inches(head.split()), _inches(" ".join(cells).split()))
        for head, *cells in zip(*rows, strict=True)
    ]


def _panels(rows: list[list[str]]) -> Iterator[list[list[str]]]:
    """The table or, if it is too wide for the page, its columns in several, each with the rows' labels."""
    (labels, *widths), first = _narrowest(rows), 0
    for last in range(1, len(widths) + 1):
        if last == len(widths) or labels + sum(widths[first : last + 1]) > _WIDTH:
            yield [[label, *cells[first:last]] for label, *cells in rows]
            first = last


def _widths(rows: list[list[str]]) -> list[float]:
    """Spare room keeps an interval on one line, then a whole cell, and then a heading."""
    widths, columns = _narrowest(rows), list(zip(*rows, strict=True))
    halves = [[piece for cell in cells for piece in re.split(r" (?=\()|: ", cell)] for _, *cells in columns]
    for texts, margin in ((halves, 0.0), ([cells for _, *cells in columns], 0.0), (columns, 0.15)):
        needs = [_inches(own, _SLIM) + margin for own in texts]
        wanted = [max(need - width, 0) for need, width in zip(needs, widths, strict=True)]
        share = min((_WIDTH - sum(widths)) / (sum(wanted) or 1), 1)
        widths = [width + share * more for width, more in zip(widths, wanted, strict=True)]
    return widths


def _table(document: Any, rows: list[list[str]]) -> None:
    widths, is_wordy = [Inches(width) for width in _widths(rows)], wordy(rows)
    table, style = document.add_table(len(rows), len(widths)), document.styles["Table Text"].style_id
    table.autofit = False
    # In a column where any interval must go under its estimate, all do.
    tight = [
        _inches(cells, _SLIM) > width.inches + 0.01 for width, *cells in zip(widths, *rows[1:], strict=True)
    ]
    rules = [_element(f"w:{edge}", val="single", sz=8, color="1D2327") for edge in ("top", "bottom")]
    borders = _element("w:tblBorders", *rules, _element("w:insideH", val="single", sz=2, color="D9DEE1"))
    table._tbl.tblPr.find(qn("w:tblLayout")).addprevious(borders)
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        row._tr.get_or_add_trPr().extend(
            map(_element, ["w:cantSplit"] if number else ["w:cantSplit", "w:tblHeader"])
        )
        is_kept = number < (3 if len(rows) > _LONG_TABLE else len(rows) - 1)
        for cell, text, width, is_words, is_tight in zip(
            row.cells, texts, widths, is_wordy, tight, strict=True
        ):
            cell.width, paragraph = width, cell.paragraphs[0]
            # Looking a style up by its name, for every cell, would take seconds.
            paragraph._p.style = style
            paragraph.alignment = None if is_words else WD_ALIGN_PARAGRAPH.RIGHT
            paragraph.paragraph_format.keep_with_next = is_kept or None
            first, *interval = re.split(r" (?=\()", text, maxsplit=1)
            if number and interval and not is_words and is_tight:
                _add_text(paragraph, first).add_run().add_break()
                text = interval[0]
            _add_text(paragraph, text, number == 0)
            if number == 0:
                rule = _element("w:bottom", val="single", sz=4, color="1D2327")
                below = [_element("w:tcBorders", rule), _element("w:vAlign", val="bottom")]
                cell._tc.get_or_add_tcPr().extend(below)
    document.add_paragraph(style="Table Text")
