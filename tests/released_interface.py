"""List what the installed release offers: its names, arguments, results, flags and JSON keys.

Each list maps a part of the interface to the words that describe it. A later release keeps its promise if it
has those of an earlier one's words that the manual showed. With a release installed,
``python released_interface.py CLONE`` writes that release's files in ``releases``. CLONE is a clone at the
release, whose README, docs and notebooks are its manual. Never write a release's file again.
"""

import ast
import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import pandas as pd

import bayes_sr as sr
from bayes_sr.cli import main

RELEASES = Path(__file__).with_name("releases")
# Users are handed these and never build them, so their constructors are private.
NOT_BUILT = ("Advice", "Comparison", "Fit", "Season")
QUIET = {"progress": False}
COMMANDS = [
    "check simulated_sockeye",
    "check simulated_chinook",
    "check two.csv",
    "fit simulated_sockeye -q",
    "compare simulated_sockeye --hypotheses -q",
    "report simulated_sockeye --proposed 100000 200000 -q",
    "batch two.csv --workers 1 -q",
]
COMMANDS_SINCE_0_3 = [
    "advise simulated_sockeye -q",
    "advise escapements.csv --counts precise -q",
    "report escapements.csv --counts precise -q",
    "forecast simulated_pink --goal 1000000 -q",
    "forecast two.csv --lag 2 -q",
    "batch two.csv --advise --workers 1 -q",
]
SINCE_0_3 = hasattr(sr, "advise")


def arguments(function):
    """Each argument's name, with its place if it may be given by position, and those that are required."""
    named = [
        one
        for one in inspect.signature(function).parameters.values()
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD) and not one.name.startswith("_")
    ]
    return [
        "needs " + ",".join(one.name for one in named if one.default is one.empty),
        *(one.name for one in named),
        *(f"{place}:{one.name}" for place, one in enumerate(named) if one.kind != one.KEYWORD_ONLY),
    ]


def calls():
    found = {}
    for module in (sr, sr.plots, sr.simulation):
        found[module.__name__] = list(module.__all__)
        for name in module.__all__:
            if callable(value := getattr(module, name)) and name not in (*NOT_BUILT, "DataError"):
                found[f"{module.__name__}.{name}()"] = arguments(value)
    return found


def printed(*words):
    with contextlib.redirect_stdout(out := io.StringIO()), contextlib.suppress(SystemExit):
        main(list(words))
    return out.getvalue()


def flags():
    commands = re.findall(r"^  (\w+)  ", printed("--help").partition("Commands:")[2], re.MULTILINE)
    found = {"bayes-sr": commands}
    for command in commands:
        # An option's line opens with its names, and then has a <placeholder> for each value that it takes.
        for line in re.findall(r"^  (-\S.*?)(?:  |$)", printed(command, "--help"), re.MULTILINE):
            values = len(re.findall(r"<.*?>", line))
            names = re.findall(r"(?<!\S)--?[a-z][\w-]*", line)
            found.setdefault(f"bayes-sr {command}", []).extend(name + " _" * values for name in names)
    return found


def two_stocks():
    broods = sr.load_dataset("simulated_pink").broods[["spawners", "recruits"]].rename_axis("brood_year")
    return pd.concat([broods.assign(stock="A"), (2 * broods).assign(stock="B")]).reset_index()


def paths(value, path=""):
    """Each key's path in some JSON, and the type of what is there."""
    if isinstance(value, dict):
        # The models of default advice are data, whose names docs/upgrading.md says have changed.
        keys = dict.fromkeys(value, "*") if path == ".models" else {key: key for key in value}
        return {path or "."}.union(*(paths(item, f"{path}.{keys[key]}") for key, item in value.items()))
    if isinstance(value, list):
        return {path, f"{path}[]"}.union(*(paths(item, f"{path}[]") for item in value))
    kind = {str: "text", bool: "flag", int: "number", float: "number"}.get(type(value))
    return {path, f"{path} {kind}"} if kind else {path}


def json_keys():
    """Run each command, in the working folder."""
    two_stocks().to_csv("two.csv", index=False)
    sr.load_dataset("simulated_sockeye").table["spawners"].dropna().rename_axis("year").to_csv(
        "escapements.csv"
    )
    return {
        command: sorted(paths(json.loads(printed(*command.split(), "--json"))))
        for command in COMMANDS + COMMANDS_SINCE_0_3 * SINCE_0_3
    }


def answers(name, result):
    return {
        name: result,
        f"{name}.predict()": result.predict([1e5]),
        f"{name}.evaluate_range()": result.evaluate_range(1e5, 2e5),
    } | {
        f"{name}.{method}()": getattr(result, method)()
        for method in ("escapement", "reference_points", "stock_status", "profiles", "goal_range")
    }


def results():
    """One result of each kind, by the call that gives it. The report is written in the working folder."""
    stock, pink = sr.load_dataset("simulated_sockeye"), sr.load_dataset("simulated_pink")
    stocks, simulation = sr.read_stocks(two_stocks()), sr.simulation
    comparison, by_age = sr.compare(stock, **QUIET), sr.fit(sr.load_dataset("simulated_chinook"), **QUIET)
    fit, hierarchy = comparison.fits["ricker"], sr.fit_hierarchical(stocks, errors="none", **QUIET)
    review = sr.review(fit, **QUIET)
    population = simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4}, lag=2)
    managers = {"fixed": simulation.FixedEscapement(600)}
    found = answers("fit", fit) | answers("compare", comparison)
    found |= {
        "load_dataset": stock,
        "fit by age": by_age,
        "fit.summary()": fit.summary(),
        "fit.brood_table()": by_age.brood_table(),
        "fit.forecast_run()": by_age.forecast_run(),
        "fit.risk_averse_escapement()": fit.risk_averse_escapement(),
        "compare.regret()": comparison.regret(),
        "compare.hypotheses()": comparison.hypotheses(),
        "fit_hierarchical": hierarchy,
        "fit_many": sr.fit_many(stocks, workers=1, **QUIET),
        "review": review,
        "write_report": sr.write_report(fit, "fit.html", review=review, **QUIET),
        "simulate": simulation.simulate(population, harvest_rate=0.5),
        "compare_managers": simulation.compare_managers(population, managers, replicates=20, **QUIET),
        "value_of_counting": simulation.value_of_counting(fit, replicates=100),
        "value_of_experiment": simulation.value_of_experiment(fit, replicates=100),
    }
    classical = "wood regression ludwig_walters ludwig_walters_likelihood_ratio overexploitation_test"
    found |= {name: getattr(sr, name)(pink) for name in classical.split()}
    if SINCE_0_3:
        found |= answers("advise", sr.advise(stock, **QUIET))
        found["percentile_goal"] = sr.percentile_goal(pink, counts="precise")
        found["forecast_run"] = sr.forecast_run(pink, goal=1e6, **QUIET)
    return found


def parts(name, value, public):
    """A result's attributes, its methods' arguments, its tables' columns and its draws' variables."""
    if isinstance(value, pd.DataFrame):
        return {name: [str(column) for column in value]}
    if name.endswith(".idata"):
        groups = value.groups() if callable(value.groups) else value.children
        return {f"{name}.{group}": [str(one) for one in value[group].variables] for group in groups}
    if isinstance(value, dict) or not type(value).__module__.startswith("bayes_sr"):
        return {}
    found = {name: public(value)}
    for attribute in found[name]:
        if inspect.ismethod(part := getattr(value, attribute)):
            found[f"{name}.{attribute}(...)"] = arguments(part)
        elif attribute == "idata" or isinstance(part, pd.DataFrame):
            found |= parts(f"{name}.{attribute}", part, public)
    return found


def attributes(public):
    return {key: words for item in results().items() for key, words in parts(*item, public).items()}


def code_in_manual(clone):
    """Each block and span of code in the README, the docs and the notebooks."""
    texts = [page.read_text("utf-8") for page in [clone / "README.md", *clone.glob("docs/**/*.md")]]
    for notebook in clone.glob("notebooks/*.ipynb"):
        for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
            source = "".join(cell["source"])
            texts.append(f"```\n{source}```" if cell["cell_type"] == "code" else source)
    return [
        block or span for text in texts for block, span in re.findall(r"(?s)```\w*(.*?)```|`([^`]+)`", text)
    ]


def shown_words(clone):
    """The manual's names and flags, and ``fit:1`` if it gives ``fit`` a second argument by position."""
    words = set()
    for code in code_in_manual(clone):
        words.update(re.findall(r"\w+", code), re.findall(r"(?<![\w-])--?[a-z][\w-]*", code))
        with contextlib.suppress(SyntaxError):
            for call in (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)):
                name = getattr(call.func, "attr", getattr(call.func, "id", ""))
                words.update(f"{name}:{place}" for place in range(len(call.args)))
    return sorted(word for word in words if not word[0].isdigit())


def write(clone):
    shown = shown_words(clone)

    def public(result):
        return [name for name in dir(result) if not name.startswith("_") and name in shown]

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found = {"calls": calls(), "flags": flags(), "json": json_keys(), "results": attributes(public)}
    lines = [f"{json.dumps([kind, *item])}\n" for kind, part in found.items() for item in part.items()]
    (RELEASES / f"{sr.__version__}.jsonl").write_text("".join(lines), encoding="utf-8")
    (RELEASES / f"{sr.__version__}.shown").write_text("\n".join([*shown, ""]), encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]).resolve())
