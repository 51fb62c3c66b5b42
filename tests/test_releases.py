"""What an earlier release's manual showed keeps working, and the results that it saved open whole."""

import contextlib
import json
import lzma
import math
import re

import pytest
import released_interface as interface
from saved_figures import figures

import bayes_sr as sr

OLD_CV = sr.Prior("LogNormal", mu=math.log(0.2), sigma=0.35)
# Each release's interface, and the manual that says how much of it is promised.
VERSIONS = {"0.2.0": "0.4.0", "0.3.0": "0.4.0", "0.5.0": "0.5.0"}
SHOWN = {file.stem: set(file.read_text("utf-8").split()) for file in interface.RELEASES.glob("*.shown")}


def is_shown(part, word, manual="0.4.0"):
    """Whether the manual shows this name, flag or key, or gives this argument by position."""
    shown = SHOWN[manual]
    # The manual used these words, but never named the report's files weights.csv, regret.csv and so on.
    if word.startswith((".tables.weights", ".tables.regret", ".tables.comparison", ".tables.predictions")):
        return False
    called = re.search(r"(\w+)\((\.\.\.)?\)$", part)
    if called and called[1] not in shown:
        return False
    if called and (place := re.match(r"\d+(?=:)", word)):
        return f"{called[1]}:{place[0]}" in shown
    # A flag is followed by its values, and a key's path by its type.
    return word.startswith("needs ") or shown.issuperset(re.findall(r"[\w-]+", word.split()[0]))


def released(version, kind):
    lines = map(
        json.loads, (interface.RELEASES / f"{version}.jsonl").read_text(encoding="utf-8").splitlines()
    )
    found = {
        part: shown
        for its_kind, part, words in lines
        if its_kind == kind and (shown := [word for word in words if is_shown(part, word, VERSIONS[version])])
    }
    assert found
    return found


def required(words):
    return {name for word in words if word.startswith("needs ") for name in word[6:].split(",") if name}


def broken(then, now):
    """By part of the interface, the words that are gone and the arguments that are newly required."""
    found = {}
    for part, words in then.items():
        present = now.get(part, [])
        gone = [word for word in words if word not in present and not word.startswith("needs ")]
        found[part] = gone + [f"needs {name}" for name in sorted(required(present) - required(words))]
    return {part: words for part, words in found.items() if words}


def test_a_renamed_moved_or_newly_required_argument_is_noticed():
    then = {"f": interface.arguments(lambda a, b=1, *, c=2: None)}

    def after(function):
        return broken(then, {"f": interface.arguments(function)})

    assert after(lambda a=0, b=1, c=2, *, d=3: None) == {}
    assert after(lambda a, b=1, *, d=2: None) == {"f": ["c"]}
    assert after(lambda a, c=2, b=1: None) == {"f": ["1:b"]}
    assert after(lambda a, b=1, *, c: None) == {"f": ["needs c"]}


def test_only_what_the_manual_shows_is_pinned():
    assert is_shown("bayes_sr.fit()", "1:curve")
    assert not is_shown("bayes_sr.advise()", "2:progress")
    assert is_shown("bayes-sr advise", "--curves _")
    assert not is_shown("bayes-sr advise", "--curve _")
    assert is_shown("batch two.csv", ".stocks[].provisional flag")
    assert not is_shown("compare simulated_sockeye", ".regret.minimax text")


@pytest.mark.parametrize("version", VERSIONS)
def test_released_names_take_their_arguments(version):
    assert broken(released(version, "calls"), interface.calls()) == {}


@pytest.mark.parametrize("version", VERSIONS)
def test_released_commands_take_their_flags(version):
    assert broken(released(version, "flags"), interface.flags()) == {}


@pytest.mark.slow
def test_released_commands_print_their_json_keys(tmp_path):
    with contextlib.chdir(tmp_path):
        now = interface.json_keys()
    assert [broken(released(version, "json"), now) for version in VERSIONS] == [{}] * len(VERSIONS)


@pytest.mark.slow
def test_released_results_have_their_attributes_methods_and_columns(tmp_path):
    then = [released(version, "results") for version in VERSIONS]
    # A table is opened by its own name, which the manual need not have shown along with its columns.
    public = {
        word for parts in then for part, words in parts.items() for word in (*words, part.split(".")[-1])
    }
    with contextlib.chdir(tmp_path):
        now = interface.attributes(lambda result: [name for name in public if hasattr(result, name)])
    assert [broken(parts, now) for parts in then] == [{}] * len(VERSIONS)


def flat(nested, path=()):
    if isinstance(nested, list | tuple):
        nested = dict(enumerate(nested))
    if not isinstance(nested, dict):
        return {path: nested}
    return {place: value for key in nested for place, value in flat(nested[key], (*path, str(key))).items()}


def is_stacking_weight(place):
    return place[0] == "weights" or place[-1].endswith("stacking_weight")


def opened(version, name, folder):
    saved = interface.RELEASES / version
    (folder / "old.nc").write_bytes(lzma.decompress((saved / f"{name}.nc.xz").read_bytes()))
    then = flat(json.loads((saved / f"{name}.json").read_text(encoding="utf-8")))
    return sr.load(folder / "old.nc"), then


@pytest.mark.parametrize("version", ["0.3.0", "0.4.0", "0.5.0"])
@pytest.mark.parametrize("name", ["fit", "comparison", "advice"])
def test_a_saved_result_gives_the_figures_that_it_gave_then(version, name, tmp_path):
    loaded, then = opened(version, name, tmp_path)
    # A file holds the scores and not the stacking weights, which 0.3.0 solved only to ArviZ's tolerance.
    solved = {place: then.pop(place) for place in list(then) if is_stacking_weight(place)}
    if version == "0.4.0":
        # The prior that was then the default is now named, so that these options still repeat the fit.
        then |= {place: repr(OLD_CV) for place in then if place[-2:] == ("options", "cv")}
    if is_rejudged := name == "advice" and version < "0.5.0":
        # Today's rules warn of so short a record, and doubt a goal that lies below nearly all of it.
        then["advice", "status"] = "provisional"
        del then["advice", "range_confidence"]
        fitted = loaded.profiles([loaded.goal]).table["yield_80"].item()
        assert loaded.confidence < fitted == pytest.approx(then.pop(("advice", "confidence")))
    if (version, name) == ("0.4.0", "advice"):
        # Those were the chances against the long-term benchmarks, which a decline could lower.
        usual = loaded.stock_status(period="long_term")
        assert loaded.stock_status().p_green < usual.p_green
        for chance in ("p_below_s_msy", "p_red", "p_amber", "p_green"):
            assert getattr(usual, chance) == pytest.approx(then.pop(("status", chance)), abs=1e-3)
    loaded.save(tmp_path / "new.nc")
    for result in (loaded, sr.load(tmp_path / "new.nc")):
        now = flat(figures(result))
        assert {place: now.get(place, "gone") for place in then} == pytest.approx(then, nan_ok=True)
        assert {place: now[place] for place in solved} == pytest.approx(solved, abs=1e-3)
        assert ("saved by an earlier release" in " ".join(repr(result).split())) == is_rejudged


def test_a_fit_with_an_assumed_cv_is_refitted_with_the_prior_that_it_had(tmp_path):
    loaded = opened("0.4.0", "fit", tmp_path)[0]
    again, today = (
        sr.fit(loaded.stock, progress=False, **loaded.options),
        sr.fit(loaded.stock, progress=False),
    )
    assert again.priors == loaded.priors != today.priors
