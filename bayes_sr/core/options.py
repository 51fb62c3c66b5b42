"""Every option that more than one function or surface takes, declared once.

The docstrings, the command's flags and the app's controls are all made from this table.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypeVar

from bayes_sr.core.messages import Dialect, Setting

Kind: TypeAlias = Literal[
    "text",
    "texts",
    "names",
    "whole",
    "number",
    "fish",
    "share",
    "switch",
    "yes_no",
    "years",
    "period",
    "columns",
    "prior",
    "scenario",
    "ages",
    "goal",
]
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """One argument of the public functions.

    Attributes
    ----------
    label
        Its name in plain words, which the app's control and the report use.
    kind
        How its text is read. ``texts`` may be repeated, and ``names`` may also be joined with commas.
    help
        What it does, in words that suit every surface. ``{choices}`` stands for a list of models.
    values
        The label of each of its values, where they are few. That of the default has the empty key.
    in_python
        What only a docstring needs to add.
    flag
        The command's flag, if it is not made from the name. It is empty where the command has none.
    """

    name: str
    label: str
    kind: Kind
    help: str
    default: Any = None
    values: Mapping[str, str] = field(default_factory=dict)
    in_python: str = ""
    flag: str | None = None

    def described(self, choices: Mapping[str, Iterable[str]]) -> str:
        return self.help.replace("{choices}", ", ".join(choices.get(self.name, ())))


_GUESS = {"": "Work it out"}

READING = (
    Option("stock", "Stock", "text", "The name of the stock to read, if the table has several."),
    Option(
        "columns",
        "Columns",
        "columns",
        "The header of the column that plays a role, where the usual names do not settle it. Several for one "
        "count are added.",
        in_python='For example, ``{"spawners": "Esc"}``. None in place of a header leaves '
        "the role empty, and a list gives it several columns.",
        flag="--column",
    ),
    Option(
        "lag",
        "Age at return",
        "whole",
        "The age at return, if every fish returns at one age. In a marine assessment, the age at "
        "recruitment.",
    ),
    Option("exclude", "Brood years to leave out", "years", "The brood years to leave out.", ()),
    Option("period", "Use only these brood years", "period", "The first and last brood years to use."),
    Option(
        "keep_incomplete",
        "Broods that have not all returned",
        "switch",
        "Keep the broods whose missing ages usually make up over 5% of the return. Their recruits are too "
        "low.",
        False,
        {"": "Leave them out", "yes": "Keep them, though their recruits are too low"},
    ),
    Option(
        "sheet",
        "Sheets",
        "texts",
        "A workbook's sheet, by name or by number from 1. Several are joined by year.",
    ),
    Option(
        "encoding", "Text encoding", "text", "A text file's encoding, such as cp1252, if the guess is wrong."
    ),
    Option(
        "decimal",
        "Decimal mark",
        "text",
        "The decimal mark, '.' or ',', if the numbers do not show which it is.",
        values=_GUESS | {".": "Point", ",": "Comma"},
    ),
    Option(
        "cv_unit",
        "The file's CVs are",
        "text",
        "Whether a CV is written as a 'fraction' or a 'percent', if the values do not show which.",
        values=_GUESS | {"fraction": "Fractions", "percent": "Percents"},
    ),
    Option(
        "recruits_by",
        "Recruits are listed by",
        "text",
        "'brood' if recruits are in the row of their parents, or 'arrival' if they are in the row of the "
        "year that they arrive.",
        values=_GUESS | {"brood": "Brood year", "arrival": "Year of arrival"},
    ),
    Option(
        "adult_recruits",
        "Recruits are adults, in the spawners' unit",
        "yes_no",
        "Whether recruits are adults in the spawners' unit, as a yield needs. By default the headers decide.",
        values=_GUESS | {"yes": "Yes", "no": "No"},
    ),
    Option(
        "marine_survival",
        "Marine survival of smolts",
        "share",
        "Where recruits are smolts, the share that return as adults before any catch, such as 0.05.",
    ),
    Option(
        "repeat_survival",
        "Share of spawners who spawn again",
        "share",
        "The share of a year's spawners who live to spawn again the next year, such as 0.1.",
    ),
    Option(
        "female_share",
        "Female share of the spawners",
        "share",
        "Where the only spawners are those named as female spawners, their share of both sexes, such as 0.5.",
    ),
    Option(
        "smolt_age",
        "Smolt age, for ages in sea winters",
        "whole",
        "Where ages are sea winters, such as 1SW and 2SW, the years that smolts spend in fresh water.",
    ),
    Option(
        "recipe",
        "Recipe",
        "text",
        "A recipe's TOML file. The table is then read as it says, with no guessing.",
        in_python="It may also be a stock's ``recipe``, or the text of one.",
    ),
)
ONE_MODEL = (
    Option(
        "curve",
        "Curve",
        "text",
        "The stock-recruitment curve: {choices}. The default is ricker.",
        "ricker",
        in_python="It may also be your own `Curve`.",
    ),
    Option(
        "process",
        "Process",
        "text",
        "How recruits stray from the curve: {choices}. The default is iid. Join several with +, "
        "except the changing ones.",
        "iid",
    ),
)
CANDIDATES = (
    Option("curves", "Curves", "names", "The curves to weigh. The default is {choices}."),
    Option(
        "processes", "Processes", "names", "The processes to fit each curve with. The default is {choices}."
    ),
)
ADVICE = (
    Option(
        "counts",
        "Kind of counts, for a percentile goal",
        "text",
        "Whether the counts are 'precise' or 'imprecise'. It is used for the percentile goal of a stock "
        "that no curve can be fitted to.",
        values={
            "": "Not stated",
            "precise": "Precise (weir or tower)",
            "imprecise": "Imprecise (aerial or foot)",
        },
    ),
    Option(
        "basis",
        "Curve for the goal",
        "text",
        "The curve that yields are taken from. 'mean', the default, gives the long-run average catch. "
        "'median' is what ADF&G's standard review uses.",
        "mean",
        {"": "Mean", "median": "Median, as ADF&G uses"},
    ),
)
MODEL = (
    Option(
        "errors",
        "Observation model",
        "text",
        "The observation model: {choices}. The default, auto, takes the richest one that the table supports.",
        "auto",
    ),
    Option(
        "cv",
        "Counting error of spawners (CV)",
        "prior",
        "The CV of the spawner counts, such as 0.2. By default the file's CVs are used, or else a CV of "
        "0.13 to 0.48 is assumed.",
        in_python="It may be a number, a value for each year, or a `Prior`.",
    ),
    Option(
        "ratio",
        "Ratio of counting to process variance",
        "prior",
        "Counting variance over process variance (Ludwig and Walters's lambda), as a number or a prior. It "
        "takes the place of a CV.",
    ),
    Option(
        "priors",
        "Priors",
        "text",
        "'reference' gives flat priors on the curve's parameters, and 1/sigma on its error.",
        in_python="A dict gives a `Prior` for any parameter, in the user's units. One on "
        "``S_max``, ``S_eq``, ``S_eq_mean`` or ``S_MSY`` replaces the default on ``beta``.",
    ),
    Option(
        "covariates",
        "Covariates",
        "texts",
        "The header of a column that shifts log productivity.",
        (),
        flag="--covariate",
    ),
    Option(
        "discount",
        "Discount for older broods",
        "number",
        "Each year back from the latest brood multiplies a brood's weight by this factor.",
        1.0,
    ),
    Option(
        "harvest_rates",
        "Distribution of harvest rates",
        "text",
        "The distribution of harvest rates in a run table: estimated, beta or uniform. The default is "
        "estimated, except under the reference prior.",
        "auto",
    ),
    Option(
        "default_priors",
        "Kind of fish",
        "text",
        "The priors for the curve where none are given: 'salmon', the default for advice, or 'wide', the "
        "default for a fit or a comparison.",
        "wide",
        {"": "Salmon", "wide": "Another (wide priors)"},
    ),
    Option(
        "pool_ages",
        "Pool rare ages",
        "yes_no",
        "Whether the age model pools the youngest and oldest ages with their neighbours while they are "
        "under 5% of the run.",
        True,
    ),
)
SAMPLING = (
    Option("seed", "Seed", "whole", "The same seed gives the same numbers. The default is 1.", 1),
    Option(
        "draws",
        "Draws for each chain",
        "whole",
        "The draws to keep from each chain. The default is 1,000, and more can help a fit to converge.",
        1000,
    ),
    Option("chains", "Chains", "whole", "The number of chains. The default is 4.", 4),
    Option("tune", "Warm-up steps", "whole", "The warm-up steps of each chain. The default is 400."),
    Option(
        "target_accept",
        "Acceptance rate",
        "share",
        "The acceptance rate to aim for. The default is 0.85, and a higher one can help a fit to converge.",
    ),
    Option(
        "cores",
        "Cores",
        "whole",
        "How many chains run at once. The default is as many as there are cores.",
        flag="",
    ),
    Option(
        "prior_predictive",
        "Prior predictive draws",
        "switch",
        "Whether ``idata`` also gets ``prior`` and ``prior_predictive`` groups.",
        False,
        flag="",
    ),
)
PROJECTION = (
    Option(
        "with_usual",
        "The usual rules too",
        "switch",
        "Compare no fishing, the recent harvest rate and the advised goal too, ahead of your own rules.",
        False,
    ),
    Option(
        "years",
        "Years to project",
        "whole",
        "How many calendar years to project after the last count of spawners. The default is 20, and the "
        "limit 500.",
        20,
    ),
    Option(
        "productivity",
        "Future productivity",
        "scenario",
        "'fitted', the default, goes on as the model says. 'recent' (the last five broods), 'long_term' or a "
        "period holds the average of those broods. A number holds the present level times that factor.",
        "fitted",
        {"": "As fitted", "recent": "That of the last five broods", "long_term": "The long-term average"},
        "A period is (first brood year, last brood year).",
    ),
    Option(
        "target",
        "Target",
        "text",
        "The spawners to reach: a number, or a share of the long-term S_gen, S_MSY, S_max or S_eq. The "
        "default is '80% S_MSY'. It is compared with the geometric mean of a generation's spawners.",
        "80% S_MSY",
    ),
    Option(
        "quasi_extinction",
        "Quasi-extinction level",
        "fish",
        "The spawners below which a generation counts as all but extinct, in the table's unit. The default "
        "is 50 fish.",
    ),
    Option(
        "forecast_cv",
        "Error of the assessed run (CV)",
        "share",
        "The CV of the run as the manager sees it. The default is 0.3. A plain rate takes its share of the "
        "true run.",
        0.3,
    ),
    Option(
        "implementation_cv",
        "Error of the fishery (CV)",
        "share",
        "The CV of the fishing mortality that is achieved, about the one intended. The default is 0.1.",
        0.1,
    ),
    Option(
        "return_ages",
        "Ages at return",
        "ages",
        "For a table with no ages and no lag: the age at return, or the share that returns at each age.",
        in_python="For example, ``{4: 0.6, 5: 0.4}``.",
    ),
)
REVIEW = (
    Option(
        "current",
        "Current goal",
        "goal",
        "The goal in force, in spawners: a lower and an upper bound, or a lower bound alone. Goals that have "
        "changed go by the year that each took effect, as in '1990: 52000-106000; 2009: 70000-150000'.",
        in_python="It may be ``(lower, upper)``, a number, a dict of those by year, or a DataFrame or a file "
        "with the columns ``year``, ``lower`` and ``upper``.",
    ),
    Option(
        "last_review",
        "Last brood of the previous review",
        "whole",
        "The last brood year that the previous review used. The report then shows what the later broods have "
        "changed.",
    ),
)
_OTHERS = (
    Option(
        "method",
        "Method of scoring",
        "text",
        "How models are scored: 'loo' leaves one brood out, and 'lfo' leaves the future out. The default, "
        "auto, takes lfo for the age model or a process with memory.",
        "auto",
    ),
    Option(
        "year", "Year of the run", "whole", "The year of the run. The default is the first with no count."
    ),
    Option(
        "progress",
        "Progress",
        "switch",
        "Whether to show what a long call is doing, on standard error.",
        True,
        flag="",
    ),
)
OPTIONS = {
    option.name: option
    for option in (
        *READING,
        *ONE_MODEL,
        *CANDIDATES,
        *ADVICE,
        *MODEL,
        *SAMPLING,
        *PROJECTION,
        *REVIEW,
        *_OTHERS,
    )
}


def names_of(*groups: Iterable[Option]) -> tuple[str, ...]:
    return tuple(option.name for group in groups for option in group)


class _Panel(Dialect):
    """A review panel sets no options, so it reads no remedy, and any other option in plain words."""

    def offers(self, setting: Setting) -> bool:
        return False

    def spell(self, setting: Setting) -> str:
        if setting.option not in OPTIONS:
            return super().spell(setting)
        label = OPTIONS[setting.option].label
        label = f"the {label[0].lower()}{label[1:]}"
        return label if setting.value is ... else f"{label} {setting.value!r}"


PANEL = _Panel()


def documented(
    *groups: Iterable[Option], choices: Mapping[str, Iterable[str]] | None = None, **defaults: Any
) -> Callable[[Function], Function]:
    """Complete a function's docstring from the table, and show what its ``**options`` are in its signature.

    Parameters that the docstring describes itself are left as they are.
    """

    def complete(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        for name in names_of(*groups):
            default = defaults.get(name, OPTIONS[name].default)
            parameters.setdefault(
                name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            )
        function.__signature__ = signature.replace(parameters=list(parameters.values()))  # type: ignore[attr-defined]
        before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns\n")
        own = {name for line in before.splitlines() if line[:1].isalpha() for name in line.split(", ")}
        for option in (OPTIONS[name] for name in parameters if name in OPTIONS and name not in own):
            text = f"{option.described(choices or {})} {option.in_python}"
            before += f"\n{option.name}\n{textwrap.indent(textwrap.fill(text, 100), '    ')}"
        function.__doc__ = before + heading + after
        return function

    return complete
