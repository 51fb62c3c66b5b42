import json
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest
from command import run
from shown_code import AWKWARD_NAME, shell_arguments

import bayes_sr as sr
from bayes_sr.present.app import controls, work
from bayes_sr.present.app.script import Script, for_powershell, needs_new_powershell
from bayes_sr.present.app.settings import Settings, Source


class StoppedError(Exception):
    pass


def first_calls(script, monkeypatch, name):
    """What the Python and then the command pass to one of the package's functions."""
    monkeypatch.setitem(vars(sr), name, spy := Mock(side_effect=StoppedError))
    with pytest.raises(StoppedError):
        exec(script.python(), {})
    with pytest.raises(StoppedError):
        run(name, *shell_arguments("\n".join(script.commands()))[name])
    return spy.call_args_list


@pytest.mark.parametrize("file", ["-x $(touch ran).csv", "~", "a'b\n`touch ran`\\\x1b!é.csv", "=ls", "*.csv"])
def test_a_users_text_stays_text(tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    broods, header = sr.load_dataset("simulated_sockeye").broods, f"a=b, {AWKWARD_NAME}"
    stocks = [broods.assign(stock=AWKWARD_NAME), (2 * broods).assign(stock="Other")]
    pd.concat(stocks).drop(columns="spawners_cv").rename(columns={"spawners": header}).to_csv(tmp_path / file)
    settings = Settings(Source((tmp_path / file,)), {"stock": AWKWARD_NAME, "column_spawners": header})
    script = Script(settings)
    for call in first_calls(script, monkeypatch, "advise"):
        assert call.args[0].name == AWKWARD_NAME
        assert call.args[0].broods["spawners"].equals(broods["spawners"])
    assert [path.name for path in tmp_path.iterdir()] == [file]
    assert all(map(str.isprintable, script.commands()))


def test_a_recipe_is_named_as_the_user_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sr.load_dataset("simulated_sockeye", exclude=[1980]).recipe.save("-my recipe.toml")
    script = Script(
        Settings(Source(example="simulated_sockeye"), {"recipe": Path("/uploads/1/-my recipe.toml")})
    )
    assert "uploads" not in script.python() + "".join(script.commands())
    assert [call.args[0].excluded for call in first_calls(script, monkeypatch, "advise")] == [(1980,)] * 2


HOSTILE = [
    "two words", "it's", "it\u2019s \u2018so\u201b", 'a "b" c', "$HOME", "$(touch ran)", "a,b", "@list",
    "a`nb", "a;b", "#x", "1kb", "0x10", "1.50", "007", "1e-05", "--stock=-a.b", "*", "~", "a b\\", "{x}",
    "a|b&c>ran", "\u2013x", "é", AWKWARD_NAME, 'a\n"$x`\u201d\x1b\U000e0001', "S_eq=LogNormal(mu=1,sigma=2)",
    "1990: 52000-106000; 2009: 70000",
]  # fmt: skip


@pytest.mark.skipif(not shutil.which("pwsh"), reason="PowerShell 7 is not on the PATH")
def test_powershell_hands_each_word_to_the_program_as_it_is(tmp_path):
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")

    def received(words, preamble=""):
        line = " ".join(map(for_powershell, [sys.executable, "echo.py", *words]))
        (tmp_path / "run.ps1").write_text(f"{preamble}\n& {line}", "utf-8-sig")
        command = ["pwsh", "-NoProfile", "-File", "run.ps1"]
        return json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)

    assert received(HOSTILE) == HOSTILE
    # Windows PowerShell passes arguments in this way.
    plain = [word for word in HOSTILE if not needs_new_powershell([word])]
    assert received(plain, "$PSNativeCommandArgumentPassing = 'Legacy'") == plain
    assert not (tmp_path / "ran").exists()


def test_powershell_is_given_quotes_wherever_a_word_could_act():
    script = Script(Settings(Source((Path("O'Neil $1.csv"),)), {"exclude": [1951, 1960], "cv": 0.2}))
    assert script.commands(for_powershell)[0] == (
        "bayes-sr advise 'O''Neil $1.csv' --exclude '1951, 1960' --cv 0.2 --seed 1"
    )
    assert all(for_powershell(word).isprintable() and for_powershell(word) != word for word in HOSTILE)


def test_every_control_reaches_the_python_and_the_command(monkeypatch):
    reading = {
        "sheet": ["a,b", "-2"],
        "stock": "Kenai",
        "exclude": [1951, 1952, 1960],
        "lag": 4,
        "period": (1950, 2000),
        "keep_incomplete": True,
        "recruits_by": "brood",
        "adult_recruits": False,
        "marine_survival": 0.07,
        "repeat_survival": 1e-5,
        "smolt_age": 2,
        "female_share": 0.5,
        "cv_unit": "percent",
        "decimal": ",",
        "encoding": "cp1252",
    }
    model = {
        "cv": 35 / 100,
        "counts": "precise",
        "basis": "median",
        "default_priors": "wide",
        "seed": 0,
        "draws": 50,
        "target_accept": 0.95,
    }
    habitat = {"watershed_km2": 7611.0, "life_history": "ocean"}
    assert {*reading, *model, *habitat, "recipe"} == {
        key for key, one in controls.CONTROLS.items() if one.target != "columns"
    }
    columns = {"column_catch": ["Net", "Sport"], "column_weight": []}
    script = Script(Settings(Source((Path("a.xlsx"), Path("b.csv"))), reading | model | habitat | columns))
    reader = Mock(return_value=sr.load_dataset("simulated_sockeye"))
    # The package keeps each name once it is used, so it must have the real one first.
    monkeypatch.setattr(sr, "read_stock", reader)
    monkeypatch.setattr("bayes_sr.present.cli.common.read_stock", reader)
    for call in first_calls(script, monkeypatch, "advise"):
        assert call.kwargs.items() >= model.items()
        prior = sr.habitat_prior(**habitat)
        assert (call.kwargs["priors"], call.kwargs["priors"].notes) == (prior, prior.notes)
    for call, nothing in zip(reader.call_args_list, (None, []), strict=True):
        assert call.args == (["a.xlsx", "b.csv"],)
        assert call.kwargs == reading | {"columns": {"catch": ["Net", "Sport"], "weight": nothing}}


def test_the_forecast_is_repeated(monkeypatch):
    settings = Settings(Source(example="simulated_chinook"), {"seed": 7, "exclude": [1995]})
    year = sr.forecast_run(settings.read()).year + 1
    shown = work.forecast(settings.read(), 12345.678, 7, str(year))
    script = Script(settings, forecasting=shown.asked)
    monkeypatch.setitem(vars(sr), "advise", Mock())
    monkeypatch.setitem(vars(sr), "write_report", Mock())
    exec(script.python(), made := {})
    assert (made["forecast"].year, made["forecast"]._repr_html_()) == (year, shown.html)
    printed = run("forecast", *shell_arguments("\n".join(script.commands()))["forecast"], "--json").json
    assert printed["surplus"] == list(made["forecast"].surplus)
    assert [row["median"] for row in printed["table"]] == made["forecast"].table["median"].tolist()


def test_the_python_replaces_no_file_of_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sr.load_dataset("simulated_sockeye").table[["spawners"]].to_csv("simulated.csv")
    for name in ("report.html", "advice.nc"):
        (tmp_path / name).write_text("my own")
    with pytest.raises(sr.DataError, match="is in the way"):
        exec(Script(Settings(Source((tmp_path / "simulated.csv",)))).python(), {})
    (tmp_path / "report.html").unlink()
    exec(Script(Settings(Source((tmp_path / "simulated.csv",)))).python(), {})
    assert (tmp_path / "advice.nc").read_text() == "my own"
    assert (tmp_path / "report.html").exists()
