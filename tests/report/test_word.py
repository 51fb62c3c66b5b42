"""A goal review, written as a Word document and as a page from the same content."""

import html
import io
import re
import shutil

import docx
import openpyxl
import pandas as pd
import pytest
from command import run
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from PIL import Image
from reviewed import HOSTILE, fit_of, simulated, sound_advice, sound_fit, sound_review

import bayes_sr as sr
from bayes_sr.core.blocks import Equation, Section, Table
from bayes_sr.present.report.content import Content
from bayes_sr.present.report.sections import data_table
from bayes_sr.present.report.word import as_word

GOALS = {1985: (150, 400), 1995: (200, 500)}


def write(folder, names=("review.docx", "review.html"), **options):
    paths = [folder / name for name in names]
    return sr.write_report(sound_fit(), paths, review=sound_review(), progress=False, **options)


@pytest.fixture(scope="module")
def review(tmp_path_factory):
    return write(tmp_path_factory.mktemp("review"), current=GOALS, last_review=1997)


@pytest.fixture(scope="module")
def document(review):
    return docx.Document(review.path)


def in_style(document, style):
    return [paragraph.text for paragraph in document.paragraphs if paragraph.style.name == style]


def words_of(page):
    return html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", "", page.read_text("utf-8"), flags=re.DOTALL))


def test_the_review_opens_with_the_verdict_on_the_current_goal(review, document):
    judged = sound_fit().evaluate_goal(GOALS)
    assert review.current.verdict == judged.verdict == "raise"
    assert in_style(document, "Heading 1") == [
        "The data give a reason to raise the current goal of 200 to 500 spawners",
        "The stock and its data",
        "The model",
        "The yield profile and past yields",
        "Escapements against the goal",
        "Since the last review",
        "What the answer depends on",
        "Methods",
        "References",
    ]
    assert in_style(document, "Normal")[0] == judged.reason
    assert [cell.text for cell in document.tables[1].columns[0].cells][1::3] == [
        "Current: lower bound",
        "Advised: lower bound",
    ]


def test_the_default_review_is_short_and_says_nothing_twice(tmp_path):
    document = docx.Document(
        sr.write_report(sound_advice(), tmp_path / "a.docx", current=GOALS, progress=False).path
    )
    said = [text for style in ("Normal", "List Bullet", "Caption") for text in in_style(document, style)]
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    assert len(" ".join([*cells, *(paragraph.text for paragraph in document.paragraphs)]).split()) <= 3000
    assert len(document.inline_shapes) <= 10
    long = [one for text in said for one in re.split(r"(?<=\.) ", text) if len(one) > 45]
    assert len(set(long)) == len(long)


def test_the_contents_are_a_field_that_already_lists_each_section(document):
    body = document.element.body
    assert sum(code.startswith("TOC ") for code in body.xpath("//w:instrText/text()")) == 1
    assert in_style(document, "toc 1") == in_style(document, "Heading 1")[1:]
    assert set(body.xpath("//w:hyperlink/@w:anchor")) < set(body.xpath("//w:bookmarkStart/@w:name"))
    marks = body.xpath("//w:fldChar/@w:fldCharType")
    assert marks.count("begin") == marks.count("end")


def with_only(*blocks):
    return docx.Document(io.BytesIO(as_word(Content("", "", "", "", [], [], [Section("One", blocks)]))))


def test_equations_are_words_own_and_reference_points_have_subscripts(document):
    body = with_only(Equation("f(s) = α s / (1 + (β s_{y−1})^{γ})")).element.body
    assert body.xpath("//m:oMath/m:d/m:e/m:sSup/m:sup//m:t/text()") == ["γ"]
    assert body.xpath("//m:sSup/m:e/m:d/m:e/m:sSub//m:t/text()") == ["s", "y", "−", "1"]
    assert len(document.element.body.xpath("//m:oMath")) == len(in_style(document, "Equation")) > 3
    assert "MSY" in document.element.body.xpath("//w:r[w:rPr/w:vertAlign/@w:val='subscript']/w:t/text()")


@pytest.mark.parametrize("family", ["DejaVu Sans", "DejaVu Serif", "DejaVu Sans Mono"])
def test_no_word_of_a_table_is_wider_than_its_cell_in_a_wide_font(document, family):
    wide = pd.DataFrame(
        {f"Age {age}": ["88,888,888 (8,888,888 to 888,888,888)", "100%"] for age in range(20)}
    )
    panels = with_only(Table("wide", "Wide", wide)).tables
    assert [cell.text for table in panels for cell in table.rows[0].cells[1:]] == list(wide)
    for table in [*document.tables, *panels]:
        assert sum(column.width.inches for column in table.columns) <= 6.51
        for number, row in enumerate(table.rows):
            font = FontProperties(family=family, size=8.5, weight="normal" if number else "bold")
            for cell in row.cells:
                for word in cell.text.split():
                    # Word leaves 5.4 points on each side.
                    assert (
                        text_to_path.get_text_width_height_descent(word, font, False)[0] + 10.8
                        <= cell.width.pt
                    )


def test_every_figure_and_table_has_a_numbered_caption(document):
    for kind, count in (("Figure", len(document.inline_shapes)), ("Table", len(document.tables))):
        numbers = [re.match(rf"{kind} (\d+)\. \w", text) for text in in_style(document, "Caption")]
        assert [int(number[1]) for number in numbers if number] == list(range(1, count + 1))
        assert count > 4


def test_the_page_says_all_that_the_document_says(review, document):
    page = " ".join(words_of(review.paths[1]).split())
    said = [*in_style(document, "Normal"), *in_style(document, "Caption"), *in_style(document, "Heading 1")]
    assert len(said) > 50
    assert [text for text in said if " ".join(text.split()).rstrip(".") not in page] == []


def test_numbers_are_rounded_and_there_is_no_code_and_no_zone(document):
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    text = " ".join([*cells, *(paragraph.text for paragraph in document.paragraphs)]).replace(HOSTILE, "")
    assert re.findall(r"\d\.\d*[1-9]\d{5}|\bnan\b|\binf\b|\bNone\b(?! of)", text) == []
    assert re.findall(r"\w=\S|--\w|`|Prior\(|\w\(\)|\b(?!bayes_sr)\w+_\w+\b", text) == []
    assert re.findall(r"\b(?:red|amber|green) zone", text) == []


def test_zones_are_shown_to_one_who_asks(tmp_path):
    assert "amber" in words_of(write(tmp_path, ["zones.html"], benchmarks=("S_gen", 600), tables=False).path)


def test_a_stock_with_only_escapements_is_reviewed_too(tmp_path):
    stock = sr.read_stock(pd.DataFrame({"year": range(2000, 2020), "escapement": range(100, 2100, 100)}))
    review = sr.write_report(stock, tmp_path / "counts.docx", current=(450, 1250), progress=False)
    assert review.current.counts == {"below": 4, "within": 8, "above": 8}
    assert pd.read_csv(review.tables["data"]).iloc[0].tolist() == [2000, 100]


def test_the_table_of_counts_shows_the_zeros():
    table = simulated().broods.reset_index()
    table.loc[10, "recruits"] = 0
    stock = sr.read_stock(pd.concat([table, pd.DataFrame({"brood_year": [2004, 2005], "spawners": 0})]))
    cells = data_table(stock)
    assert cells.loc[1990, ["recruits", "brood"]].tolist() == [0, "failed"]
    assert cells["spawners"].tail(2).to_dict() == {2004: 0, 2005: 0}


def test_the_workbook_has_the_numbers_of_the_csv_files(review):
    sheets = pd.read_excel(review.workbook, None, index_col=0)
    assert set(review.tables) <= set(sheets)
    for name in ("yield_table", "reference_points", "risks", "goal_record", "last_review"):
        pd.testing.assert_frame_equal(
            sheets[name],
            pd.read_csv(review.tables[name], index_col=0),
            check_dtype=False,
            check_index_type=False,
        )


def test_each_figure_is_a_file_at_print_quality(review, document):
    images = [path for path in review.figures if path.suffix == ".png"]
    assert len(images) == len(review.figures) / 2 == len(document.inline_shapes)
    for path in images:
        image = Image.open(io.BytesIO(path.read_bytes()))
        assert (round(image.info["dpi"][0]), image.width >= 1500) == (300, True)


def test_the_users_text_stays_text(tmp_path, document):
    assert in_style(document, "Title") == [HOSTILE]
    names = ["=1+1", "a\x07<w:p>"]
    models = sr.compare(
        dict(zip(names, [sound_fit(), fit_of(sound_fit().stock, curve="general")], strict=True))
    )
    checked = sr.review(models, checks=[], progress=False)
    written = sr.write_report(models, tmp_path / "odd.docx", review=checked, progress=False)
    cells = [cell for sheet in openpyxl.load_workbook(written.workbook) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert any("<w:p>" in paragraph.text for paragraph in docx.Document(written.path).paragraphs)


@pytest.mark.parametrize("edited", ["review_tables/tables.xlsx", "review_figures/figure_01.png"])
def test_a_file_that_the_user_has_edited_is_not_replaced(review, tmp_path, edited):
    shutil.copytree(review.path.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / edited).write_bytes(b"mine")
    with pytest.raises(sr.DataError, match=re.escape((tmp_path / edited).name)):
        write(tmp_path)
    assert (tmp_path / edited).read_bytes() == b"mine"


def test_a_second_report_leaves_nothing_of_the_first_behind(review, tmp_path):
    shutil.copytree(review.path.parent, tmp_path, dirs_exist_ok=True)
    again = write(tmp_path, ["review.html"])
    assert sorted((tmp_path / "review_figures").glob("figure*")) == again.figures
    assert sorted((tmp_path / "review_tables").glob("*.csv")) == sorted(again.tables.values())


@pytest.mark.slow
def test_the_command_takes_a_goal_in_each_form(tmp_path):
    simulated().table.to_csv(table := tmp_path / "simulated.csv")
    (goals := tmp_path / "goals.csv").write_text("year,lower,upper\n1985,150,400\n1995,200,500\n", "utf-8")
    for given, ends in ((["200", "500"], [200, 500]), (["600"], [600, None]), ([goals], [200, 500])):
        judged = run("advise", table, "--current", *given, "--json", "-q").json["current"]
        assert [judged["lower"], judged["upper"]] == ends
    done = run("report", table, "--current", goals, "--last-review", 1997, "--out", tmp_path / "a.docx", "-q")
    assert (done.status, "a reason to raise" in done.out) == (0, True)
    assert "Since the last review" in in_style(docx.Document(tmp_path / "a.docx"), "Heading 1")
