"""The manual against the product: its links, names and commands, and the examples of its guide."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from small_stocks import draws, fit
from typer.main import get_command

import bayes_sr as sr
from bayes_sr.core.notes import KINDS
from bayes_sr.present.cli.commands import make_app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def text_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        return "\n".join(
            "".join(c["source"]) for c in json.loads(text)["cells"] if c["cell_type"] == "markdown"
        )
    return text


def prose(path):
    return re.sub(r"```.*?```", "", text_of(path), flags=re.DOTALL)


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(path), flags=re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_resolve():
    links = [
        (page, link) for page in PAGES + NOTEBOOKS for link in re.findall(r"\]\((?!http)(.*?)\)", prose(page))
    ]
    broken = []
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {link}")
    assert links
    assert broken == []


def test_the_readme_lists_every_page():
    names = [page.relative_to(ROOT).as_posix() for page in DOCS.rglob("*.md")]
    assert [name for name in names if f"({name})" not in text_of(PAGES[0])] == []


def test_every_public_name_and_kind_of_note_is_described():
    assert set(sr.__all__) - set(re.findall(r"`(?:sr\.)?(\w+)`", text_of(DOCS / "reference.md"))) == set()
    assert [kind for kind in KINDS if f"`{kind}`" not in text_of(DOCS / "advice.md")] == []


def test_the_commands_shown_take_the_options_shown():
    commands = get_command(make_app()).commands
    shown = [
        shlex.split(line, comments=True)
        for page in PAGES
        for block in blocks(page, "(?:sh|powershell)")
        for line in re.findall(r"bayes-sr (.*)", block.replace("\\\n", " "))
    ]
    unknown = []
    for name, *words in shown:
        options = {
            o for parameter in commands[name].params for o in parameter.opts + parameter.secondary_opts
        }
        unknown += [f"{name} {word}" for word in words if word.startswith("--") and word not in options]
    assert shown
    assert unknown == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {sr.__version__}\n" in text_of(ROOT / "CITATION.cff")


@pytest.mark.slow
def test_the_guide_to_adding_parts_runs_and_does_what_it_says(tmp_path, monkeypatch):
    from bayes_sr.models.observation.choosing import OBSERVATIONS
    from bayes_sr.models.process.parts import PARTS

    # So that what the guide registers is removed afterwards.
    monkeypatch.setitem(PARTS, "trend", PARTS["ar1"])
    monkeypatch.setitem(OBSERVATIONS, "rough_recruits", OBSERVATIONS["none"])
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "guide.py").write_text("\n".join(blocks(DOCS / "developing.md", "python")), encoding="utf-8")
    import guide

    assert guide.depensation.converged
    assert guide.depensation.escapement().bayes_equivalent == pytest.approx(161_000, rel=0.15)

    now, later = (guide.trended.sample_recruits(1e5, year) for year in (2017, 2027))
    np.testing.assert_allclose(np.log(later / now), 10 * draws(guide.trended, "slope"), atol=1e-9)

    exact = fit(guide.stock, errors="none")
    total = np.hypot(draws(guide.rough, "sigma_process"), guide.SD)
    assert total.mean() == pytest.approx(draws(exact, "sigma_process").mean(), abs=0.25 * total.std())
    ours, theirs = (
        one.idata.log_likelihood["recruits"].mean(("chain", "draw")) for one in (guide.rough, exact)
    )
    np.testing.assert_allclose(ours, theirs, atol=0.1)
