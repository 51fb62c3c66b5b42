"""One goal, one label and one option, on every surface."""

import ast
import html
import pickle
import re
from pathlib import Path

import pytest
from command import run
from typer.main import get_command

import bayes_sr as sr
from bayes_sr.core.curves import CURVES
from bayes_sr.core.formatting import format_number
from bayes_sr.core.messages import Message, Remedy, Setting, code, column, worded
from bayes_sr.core.notes import Note, about
from bayes_sr.core.options import PANEL, READING
from bayes_sr.models.observation import OBSERVATIONS
from bayes_sr.models.process import PARTS
from bayes_sr.present.app.controls import CONTROLS, in_labels
from bayes_sr.present.cli.commands import make_app
from bayes_sr.present.cli.flags import Flags
from bayes_sr.storage.format import decode, encode

PACKAGE = Path(sr.__file__).parent
ARGUMENT, FLAG = re.compile(r"\b[a-z_]{2,}=['\"{\[(.]"), re.compile(r"(?<![\w-])--[a-z]")
NOTE = Note(
    "reading",
    "The table has no ages.",
    Remedy("Give ", Setting("lag", 2), "."),
    Remedy("Or name ", column("recruits"), "."),
    Remedy("Or ask ", code("advice.long_term"), "."),
)


@pytest.mark.parametrize(
    "carry", [lambda n: n, lambda n: pickle.loads(pickle.dumps(n)), lambda n: decode(encode(n))]
)
def test_each_surface_gives_its_own_form_of_a_remedy(carry):
    note = carry(about("Kenai", NOTE))
    fact = "Kenai: The table has no ages."
    assert note == f"{fact} Give lag=2. Or name columns={{'recruits': HEADER}}. Or ask advice.long_term."
    assert (
        worded(note, Flags({"lag", "columns"})) == f"{fact} Give --lag 2. Or name --column recruits=HEADER."
    )
    assert worded(note, Flags({"lag"})) == f"{fact} Give --lag 2."
    assert (
        in_labels(note)
        == f"{fact} Give “2” for “Age at return”. Or name “Recruits” under “Correct a column”."
    )
    assert worded(note, PANEL) == fact
    assert (note.kind, [setting.option for setting in note.settings]) == ("reading", ["lag", "columns"])


def test_an_error_keeps_its_remedy_inside_another():
    error = pickle.loads(pickle.dumps(sr.DataError("Kenai was not read. ", sr.DataError(NOTE))))
    assert worded(error, PANEL) == "Kenai was not read. The table has no ages."
    assert error.settings == NOTE.settings
    assert Message(error) == str(error)


def test_no_message_outside_the_command_spells_a_flag():
    found = []
    for path in PACKAGE.rglob("*.py"):
        if "present" not in path.parts:
            tree = ast.parse(path.read_text(encoding="utf-8"))
            docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            texts = [
                n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docstrings
            ]
            found += [text for text in texts if isinstance(text, str) and " " in text and FLAG.search(text)]
    assert found == []


def test_the_same_fault_names_an_argument_in_python_and_a_flag_in_the_command(tmp_path):
    path = tmp_path / "made_up.csv"
    path.write_text("year,spawners,catch\n" + "".join(f"{2000 + i},{90 + i},{40 + i}\n" for i in range(12)))
    with pytest.raises(sr.DataError) as raised:
        sr.fit(sr.read_stock(path))
    printed = run("fit", path).err
    assert ("lag=" in str(raised.value), bool(FLAG.search(str(raised.value)))) == (True, False)
    assert ("--lag" in printed, bool(ARGUMENT.search(printed))) == (True, False)
    assert "--target-accept must lie between" in run("fit", "simulated_pink", "--target-accept", 2).err


def test_every_reading_option_is_a_flag_and_a_control_and_help_lists_every_model():
    parameters = {p.name: p for p in get_command(make_app()).commands["fit"].params}
    names = {option.name for option in READING}
    assert names <= set(parameters)
    assert names - {"columns", "recipe"} <= set(CONTROLS)
    for option, models in (("curve", CURVES), ("process", PARTS), ("errors", OBSERVATIONS)):
        assert set(models) <= set(re.findall(r"\w+", parameters[option].help))


@pytest.fixture(scope="module")
def stock():
    return sr.load_dataset("simulated_sockeye")


def test_a_fit_shows_its_bayes_equivalent_and_no_other_goal(stock):
    fit = sr.fit(stock, progress=False)
    shown = " ".join(repr(fit).split())
    assert (fit.rule, fit.status, fit.goal) == ("bayes_equivalent", "goal", fit.escapement().bayes_equivalent)
    assert shown.startswith(
        f"{stock.name}. Escapement goal (Bayes equivalent): {format_number(fit.goal)} spawners."
    )
    assert "The range is {} to {}.".format(*map(format_number, fit.range)) in shown
    assert not re.search("interior|certainty|Monte Carlo|S_MSY_mean", shown)
    assert {"S_MSY (mean curve)", "S_MSY (median curve)"} == set(
        re.findall(r"S_MSY \(\w+ curve\)", fit.details)
    )
    assert "certainty equivalent" in repr(fit.escapement())


def test_advice_and_its_report_show_one_goal_and_one_range_and_no_code(stock, tmp_path):
    advice = sr.advise(stock, progress=False)
    checks = sr.review(advice, checks=["contrast"], progress=False)
    report = sr.write_report(advice, tmp_path / "r.html", review=checks, proposed=(1e5, 2e5), progress=False)
    page = html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", report.path.read_text("utf-8")))
    assert advice.rule == "share_of_msy"
    assert (report.goal, report.range, report.status) == (advice.goal, advice.range, advice.status)
    for text in (repr(advice), page):
        assert not re.search("Bayes.equivalent|isk-averse|other standards", text)
    assert (ARGUMENT.findall(page), FLAG.findall(page)) == ([], [])
    assert "Chance of overfishing (under 80% of MSY" in page
    assert "not the advised goal" in repr(advice.escapement())
