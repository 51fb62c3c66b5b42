"""The manual as a site: what the built pages hold, and the faults that fail the build."""

import html
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_sr as sr

pytest.importorskip("mkdocs", reason="The site needs the docs extra.")
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
EQUATIONS = r"""
Inline, $S_\mathrm{MSY} < 1/\beta$ and $a_i * b_i * c$. A price of $5 or $6 is no equation.

$$
\begin{aligned} \ln R_t &= \ln\alpha - \beta S_t \\ u_t &\sim \mathrm{Normal}(0, \sigma) \end{aligned}
$$
"""
UNDOCUMENTED = """
def no_words():
    return None

__all__.append("no_words")
"""
# A file, what is added to it, and what the build must then say.
FAULTS = [
    ("docs/tutorial.md", "[a](nowhere.md)", "'nowhere.md', but the target is not found"),
    ("docs/tutorial.md", "[a](models.md#nowhere)", "does not contain an anchor '#nowhere'"),
    ("docs/tutorial.md", "![a](images/nowhere.png)", "'images/nowhere.png', but the target is not found"),
    ("docs/tutorial.md", "[a](../benchmarks/nowhere.py)", "'../benchmarks/nowhere.py', but the target"),
    ("README.md", "[a](docs/gone.md)", "'gone.md', but the target is not found"),
    ("docs/tutorial.md", r"$\nonsense$", "an equation that cannot be typeset"),
    ("docs/models.md", "Too close:\n$$\nx\n$$", "without a blank line"),
    ("docs/unlisted.md", "# Unlisted", 'not included in the "nav" configuration'),
    ("bayes_sr/simulation.py", UNDOCUMENTED, "simulation.no_words is not documented"),
    ("bayes_sr/models/fitting/result.py", "Fit.regimes.__doc__ = None", "Fit.regimes is not documented"),
]


def build(folder, additions):
    """Build a copy of the repository, with some text added to its files."""
    for name in ("bayes_sr", "benchmarks", "data", "docs", "notebooks"):
        shutil.copytree(ROOT / name, folder / name)
    for path in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(path, folder)
    for name, text, *_ in additions:
        with (folder / name).open("a", encoding="utf-8") as file:
            file.write(f"\n\n{text}\n")
    return subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder), "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    built = build(folder, [("docs/compiler.md", EQUATIONS)])
    assert built.returncode == 0, built.stderr
    return {
        path.relative_to(folder / "site").as_posix(): path.read_text(encoding="utf-8")
        for path in (folder / "site").rglob("*")
        if path.suffix in (".html", ".json")
    }


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def test_each_fault_is_reported_and_fails_the_build(tmp_path):
    built = build(tmp_path, FAULTS)
    warnings = re.findall(r"^WARNING.*", built.stderr, re.MULTILINE)
    assert [said for *_, said in FAULTS if not any(said in warning for warning in warnings)] == []
    assert built.returncode != 0
    assert f"Aborted with {len(warnings)} warnings" in built.stdout + built.stderr


def test_equations_are_mathml_and_prices_are_not(pages):
    page = pages["compiler.html"].partition("Inline, ")[2]
    assert (page.count("<math>"), page.count('<math display="block">'), page.count("<mtr>")) == (2, 1, 2)
    assert "$5 or $6" in page


def test_no_page_fetches_from_elsewhere(pages):
    fetched = re.findall(r'(?:<link[^>]* href|\ssrc)="([^"]*)"', "".join(pages.values()))
    assert fetched
    assert [address for address in fetched if re.match(r"(https?:)?//", address)] == []


def test_the_notebooks_show_their_saved_outputs(pages):
    page = pages["notebooks/goal_range.html"]
    assert '<table border="1" class="dataframe">' in page
    assert re.search(r'<img [^>]*src="goal_range_\w+\.png"', page)


def test_the_reference_has_every_public_name(pages):
    for module, page in ((sr, "functions classes"), (sr.plots, "plots"), (sr.simulation, "simulation")):
        shown = re.findall(r'<h2 id="[\w.]*\.(\w+)"', "".join(pages[f"api/{p}.html"] for p in page.split()))
        assert set(shown) == set(module.__all__) - {"plots", "simulation"}
    assert 'Advice.evaluate_range"' in pages["api/classes.html"]
    assert 'Projection.chance_above"' in pages["api/results.html"]
    assert not re.search(r'<h3 id="[\w.]*\._', pages["api/results.html"])
    assert "--target-accept" in pages["api/command.html"]


def test_the_reference_shows_every_word_that_help_does(pages):
    reference = "".join(page for name, page in pages.items() if name.startswith("api/"))
    entries = dict(re.findall(r'(?s)<h[23] id="(bayes_sr[\w.]*)"(.*?)(?=<h[23]|</article)', reference))
    lost = {}
    for path, entry in entries.items():
        # A returned type is shown without its library's name.
        text = re.sub(r"(?m)^\w+\.(?=\w)", "", inspect.getdoc(pkgutil.resolve_name(path)))
        lost[path] = set(re.findall(r"\w+", text)) - set(re.findall(r"\w+", words(entry)))
    assert {path: missing for path, missing in lost.items() if missing} == {}
    # This option is added to the signature and the docstring on import.
    assert "target_accept" not in inspect.getsource(sr.advise)
    assert "target_accept=None" in words(entries[f"{sr.advise.__module__}.advise"])


def test_search_covers_the_pages_the_notebooks_and_the_reference(pages):
    places = {
        one["location"].partition("#")[0] for one in json.loads(pages["search/search_index.json"])["docs"]
    }
    assert {"tutorial.html", "notebooks/goal_range.html", "api/functions.html"} <= places
