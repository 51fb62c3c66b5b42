import gc
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from command import run

import bayes_sr as sr
from bayes_sr.batch import task as batch_task
from bayes_sr.batch.folder import file_stem, fingerprint, open_folder
from bayes_sr.core.notes import of_kind
from bayes_sr.engine import convergence

NAMES = ["../up", "=Taku", "=TAKU"]


@pytest.fixture(scope="module")
def table():
    """Three stretches of a simulated stock under awkward names, one too short, and one unreadable."""
    broods = sr.load_dataset("simulated_sockeye").broods[["spawners", "recruits"]].reset_index()
    parts = [broods[:30], broods[5:], broods[10:], broods[:1], broods[:9].assign(spawners="many")]
    names = [*NAMES, "short", "unreadable"]
    return pd.concat([part.assign(stock=name) for name, part in zip(names, parts, strict=True)])


@pytest.fixture(scope="module")
def first_run(table, tmp_path_factory):
    out = tmp_path_factory.mktemp("batch") / "out"
    return sr.fit_many(table, workers=1, out=out, progress=False), out


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run[1], tmp_path / "out")


@pytest.fixture
def fitted(monkeypatch):
    """The names of the stocks that are fitted in this process."""
    names, fit_alone = [], batch_task.fit_alone
    monkeypatch.setattr(
        batch_task, "fit_alone", lambda stock, options: names.append(stock.name) or fit_alone(stock, options)
    )
    return names


def test_a_row_is_the_stocks_own_fit(table, first_run):
    batch, _ = first_run
    fit = sr.fit(sr.read_stock(table, "=Taku"), progress=False)
    row = batch.table.loc["=Taku"]
    log_alpha = fit.idata.posterior["log_alpha"].values
    assert [row.log_alpha_lower, row.log_alpha] == pytest.approx(np.quantile(log_alpha, [0.05, 0.5]))
    assert (row.bayes_equivalent, row.converged, row.broods) == (fit.escapement().bayes_equivalent, True, 35)
    np.testing.assert_array_equal(batch.fits["=Taku"].idata.posterior["log_alpha"], log_alpha)


def test_a_bad_stock_is_a_row_with_its_reason(first_run):
    batch, _ = first_run
    assert batch.table.converged.tolist() == [True, True, True, False, False]
    assert "brood" in batch.table.error["short"]
    assert "'many' is not a number" in batch.table.error["unreadable"]
    assert "unreadable was not fitted" in repr(batch)
    assert (list(batch.fits), batch.converged) == (NAMES, False)


def test_names_stay_inside_the_folder_and_stay_text(first_run):
    batch, out = first_run
    assert [path.name for path in out.parent.iterdir()] == ["out"]
    assert sorted(out / file for file in batch.table.file.dropna()) == sorted((out / "fits").iterdir())
    assert pd.read_csv(out / "summary.csv").stock.tolist()[:3] == ["../up", "'=Taku", "'=TAKU"]
    stems = [file_stem(name) for name in ("a/b", "a_b", "A_B", "CON", "", "..", "鮭", "鱒", "x" * 999)]
    assert len({stem.casefold() for stem in stems}) == len(stems)
    assert all(
        stem.isascii() and stem.replace("-", "_").replace("_", "").isalnum() and len(stem) < 80
        for stem in stems
    )


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers_or_the_other_stocks(table, first_run):
    stocks = [sr.read_stock(table, name) for name in reversed(NAMES)]
    expected = first_run[0].table.drop(columns=["file", "error"]).loc[NAMES]
    with ThreadPoolExecutor(2) as threads:
        for how in ({"workers": 2}, {"executor": threads}):
            found = sr.fit_many(stocks, progress=False, **how).table.drop(columns="error").loc[NAMES]
            pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_only_what_changed_or_was_damaged_is_refitted(table, first_run, folder, fitted):
    again = sr.fit_many(table, workers=1, out=folder)
    pd.testing.assert_frame_equal(again.table, first_run[0].table, check_exact=True)
    assert fitted == ["short"]
    fitted.clear()
    (folder / again.table.file["=TAKU"]).write_bytes(b"cut short")
    changed = table.assign(recruits=table.recruits.where(table.stock != "../up", 2 * table.recruits))
    after = sr.fit_many(changed, workers=1, out=folder)
    assert fitted == ["../up", "=TAKU", "short"]
    assert after.table.log_alpha["../up"] > again.table.log_alpha["../up"] + 0.5
    # The earlier batch must not be handed the later one's file.
    assert again.fits["../up"].escapement().bayes_equivalent == again.table.bayes_equivalent["../up"]


def test_results_of_another_release_are_refitted_and_it_says_so(table, first_run, folder, fitted):
    path = folder / "records" / f"{file_stem('=Taku')}.json"
    record = json.loads(path.read_text("utf-8"))
    # Release 0.4.0 wrote no versions.
    del record["versions"]
    path.write_text(json.dumps(record), "utf-8")
    again = sr.fit_many(table, workers=1, out=folder)
    assert fitted == ["=Taku", "short"]
    assert "1 of the stocks were fitted again" in of_kind(again.notes, "earlier_release")[0]
    assert not of_kind(sr.fit_many(table, workers=1, out=folder).notes, "earlier_release")


def test_an_interrupted_run_resumes(table, first_run, tmp_path, fitted, monkeypatch):
    def interrupt(stock, options, fit_alone=batch_task.fit_alone):
        if stock.name == NAMES[2]:
            raise KeyboardInterrupt
        return fit_alone(stock, options)

    with monkeypatch.context() as patch:
        patch.setattr(batch_task, "fit_alone", interrupt)
        with pytest.raises(KeyboardInterrupt):
            sr.fit_many(table, workers=1, out=tmp_path, save_fits=False)
    resumed = sr.fit_many(table, workers=1, out=tmp_path, save_fits=False)
    assert fitted == [*NAMES, "short"]
    pd.testing.assert_frame_equal(resumed.table, first_run[0].table.drop(columns="file"))


def test_a_mistyped_option_destroys_nothing(table, folder):
    before = {path: path.stat().st_size for path in folder.rglob("*.*") if path.name != ".lock"}
    for options in ({"errors": "indepndent"}, {"curve": "riker"}, {"sed": 2}, {"cv": -1}):
        with pytest.raises(sr.DataError):
            sr.fit_many(table, workers=1, out=folder, **options)
    assert {path: path.stat().st_size for path in before} == before


def test_the_fingerprint_follows_data_and_options():
    stock = sr.load_dataset("simulated_pink")
    cases = [
        (stock, {}),
        (stock.select(exclude=[1955]), {}),
        (replace(stock, lag=4), {}),
        (stock, {"seed": 2}),
        *((stock, {"cv": sr.Prior("HalfNormal", sigma=sigma)}) for sigma in (1, 1 + 1e-9)),
        *((stock, {"curve": sr.Curve("mine", lambda s, xp, p=p: p * xp.log(s))}) for p in (0.5, 0.6)),
    ]
    assert len({fingerprint(*case) for case in cases}) == len(cases)
    assert fingerprint(replace(stock, notes=["Other."]), {}) == fingerprint(stock, {})


def test_bad_arguments(table, tmp_path):
    stock = sr.load_dataset("simulated_pink")
    for stocks, message in (
        ([], "no stocks"),
        ([stock, stock], "Two stocks are named"),
        ([3], "Expected a Stock"),
    ):
        with pytest.raises(sr.DataError, match=message):
            sr.fit_many(stocks)
    with open_folder(tmp_path), pytest.raises(sr.DataError, match="Another batch"):
        sr.fit_many(table, out=tmp_path)


def test_the_command(table, first_run, tmp_path):
    table.to_csv(path := tmp_path / "stocks.csv", index=False)
    arguments = ["batch", path, "--out", tmp_path / "out", "--workers", 1, "--no-save-fits"]
    done = run(*arguments, "--json")
    assert done.status == 3
    goals = first_run[0].table.bayes_equivalent[NAMES].tolist()
    assert [row["bayes_equivalent"] for row in done.json["stocks"]] == [*goals, None, None]
    shown = run(*arguments)
    assert shown.out.startswith("3 of 5 stocks")
    assert "3 of the stocks were unchanged" in shown.err
    assert run(*arguments, "--stock", "short").status == 2


def test_a_grave_note_is_shown_even_if_only_one_stock_has_it(table):
    two = table[table.stock.isin(NAMES[:2])]
    mixed = two.assign(recruits=two.recruits.where(two.stock != "=Taku", 1000 * two.recruits))
    notes = sr.fit_many(mixed, workers=1).notes
    assert any(note.startswith("For '=Taku':") and "different units" in note for note in notes)
    assert any(note.startswith("The counting error was assumed") for note in notes)


def test_a_provisional_goal_is_marked_in_the_table():
    stocks = [sr.load_dataset(name) for name in ("simulated_sockeye", "simulated_overfished")]
    batch = sr.fit_many(stocks, errors="independent", workers=1, progress=False)
    expected = [fit.escapement().provisional for fit in batch.fits.values()]
    assert batch.table["provisional"].tolist() == expected
    assert "provisional" in repr(batch).splitlines()[2]


def test_a_curve_with_its_parameters_swapped_is_another_curve():
    prior = sr.Parameter(sr.Prior("HalfNormal", sigma=1), linear=True)
    keys = {
        fingerprint(
            sr.load_dataset("simulated_pink"), {"curve": sr.Curve("mine", shape, {"a": prior, "b": prior})}
        )
        for shape in (
            lambda s, xp, a, b: (a + 2 * b) * xp.log(s),
            lambda s, xp, a, b: (b + 2 * a) * xp.log(s),
        )
    }
    assert len(keys) == 2


def test_advice_is_kept_for_as_long_as_its_batch_and_is_not_made_twice(monkeypatch):
    stock, options = sr.load_dataset("simulated_pink"), {"errors": "none", "progress": False}
    batch, own = sr.fit_many([stock], advise=True, workers=1, **options), sr.advise(stock, **options)
    monkeypatch.setattr(convergence, "run_nuts", None)
    assert batch.fits[stock.name].goal == own.goal
    assert "file" not in batch.table
    folder = batch.fits.folder.path
    assert folder.exists()
    del batch
    gc.collect()
    assert not folder.exists()
