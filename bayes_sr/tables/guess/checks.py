"""Checks of a reading against its table, whatever the headers said. One that fails is a question."""

import numpy as np
import pandas as pd

from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock, total_age
from bayes_sr.tables.guess.ages import could_be_run
from bayes_sr.tables.guess.draft import Doubt, Draft, answer
from bayes_sr.tables.parse import words
from bayes_sr.tables.parse.series import INCOMPLETE, NEAR, Mask, StockRows, mostly_agree, typical_ratio

_ENOUGH_YEARS = 10
_FEWEST_YEARS = 5
_USUAL_OLDEST = 7
# A run column may lack some fisheries, so only its swings are compared: this is their typical log error.
_UNLIKE = 0.25
# A flag marks a few broods, where a covariate for a dam or a regime divides them more evenly.
_LOPSIDED = 0.25


def check_table(draft: Draft) -> None:
    """What can be told before any stock is built."""
    if draft.doubts:
        return
    for role in [role for role, evidence in draft.evidence.items() if evidence == "resemblance"]:
        text = f"The header {draft.header(role)} only resembles a name for the {role.replace('_', ' ')}."
        draft.say("doubtful_reading", text, answer("it is that", **{role: draft.names(role)}).remedy)
    if not draft.has("recruits"):
        _check_run(draft)
    elif draft.choices.get("ages_by") != "brood" and not draft.choices.get("no_yield"):
        _check_own_row(draft)
    for position in [] if {*draft.named, *draft.columns} & {"use", "omit"} else draft.spare():
        known = (values := draft.values(position))[~np.isnan(values)]
        if len(known) >= _FEWEST_YEARS and set(known) == {0, 1} and abs(known.mean() - 0.5) >= _LOPSIDED:
            name = draft.table.name(position)
            draft.say(
                "doubtful_reading",
                f"{name!r} holds only 0 and 1, and could mark the broods to use or to omit. It was not used.",
                Remedy("If it does, give ", column("use", name), " or ", column("omit", name), "."),
                Remedy("If not, give ", column("use", None), "."),
            )


def _check_run(draft: Draft) -> None:
    """A run holds all of its spawners and catch, and the catch all of the fisheries."""
    table = draft.table
    if not draft.has("catch") or draft.evidence["catch"] == "sums" or "run" in draft.named:
        return
    if draft.has("run"):
        run, spawners = draft.count("run"), draft.first_returns()
        if (
            (ratio := typical_ratio(spawners + draft.count("catch"), run))
            > 1 + NEAR
            > 1
            >= typical_ratio(spawners, run)
        ):
            draft.doubt(
                "run",
                f"spawners plus {draft.header('catch')} is typically {ratio:.0%} of {draft.header('run')}.",
                answer("the run is spawners plus catch", run=None),
                answer(f"{draft.header('run')} is the whole run", run=draft.names("run")),
            )
        return
    parts = [
        i
        for i in draft.spare()
        if i in draft.candidates.get("catch", []) and table.says(i).words & words.REMOVALS
    ]
    is_whole = "catch" in draft.named or "total" in draft.words("catch")
    if parts and not is_whole and not mostly_agree(draft.count("catch"), draft.total(parts)):
        draft.say(
            "doubtful_reading",
            f"The catch is {draft.header('catch')} alone, without {table.listing(parts)}.",
            answer("those are more of it", catch=[*draft.names("catch"), *table.names(parts)]).remedy,
            answer("it is the whole catch", catch=draft.names("catch")).remedy,
        )


def _check_own_row(draft: Draft) -> None:
    """Recruits may be the run that their row's spawners were part of."""
    if draft.options.recruits_by or draft.choices.get("recruits_by"):
        return
    table, header = draft.table, draft.header("recruits")
    runs = [draft.total(found) for role, found in (draft.set_aside | draft.columns).items() if role == "run"]
    if catch := (draft.set_aside | draft.columns).get("catch"):
        runs.append(draft.count("spawners") + draft.total(catch))
    for position in draft.candidates.get("harvest_rate", []):
        rate = draft.values(position) / (100 if np.fmax.reduce(draft.values(position)) > 1 else 1)
        runs.append(draft.count("spawners") / np.where(rate < 1, 1 - rate, np.nan))
    is_run = any(mostly_agree(draft.count("recruits"), run) for run in runs)
    if not (is_run or could_be_run(draft)):
        return
    answers = (
        answer("it came back in the row's year", run=table.names(draft.columns["recruits"])),
        answer("it is by brood year", Setting("recruits_by", "brood")),
    )
    is_long = np.count_nonzero(draft.count("recruits") + draft.count("spawners") > 0) >= _ENOUGH_YEARS
    sign = "is the same as its own year's run" if is_run else "is never fewer than its own row's spawners"
    # A lag or ages are what a run needs, to be moved back to its parents.
    if "recruits" not in draft.named and (is_run or (is_long and (draft.options.lag or draft.age_columns))):
        draft.doubt("recruits", f"{header} could be the run, since it {sign}.", *answers, is_ranked=is_run)
    elif is_run or is_long:
        text = f"{header} was taken as recruits by brood year, but like a run it {sign}."
        draft.say("doubtful_reading", text, *(one.remedy for one in answers))


def check_result(draft: Draft, rows: StockRows, stock: Stock) -> Stock:
    """The stock, if most of its rows were used and its broods add up to its runs.

    Naming the columns answers the question, which then becomes a warning.
    """
    for roles, doubt in (
        (("spawners", "indices"), _lost_escapements(draft, rows, stock)),
        (("recruits", "run", "ages"), _lost_broods(draft, rows, stock)),
        (("run", "ages"), _unlike_runs(draft, rows, stock)),
    ):
        if doubt and not draft.named.keys() & set(roles):
            raise draft.question(doubt)
        if doubt:
            stock.notes.append(Note("doubtful_reading", f"In {stock.name}, {doubt.text}"))
    # The file as a whole passed this check, so one stock must not stop the others.
    fish = stock.returns
    if fish is not None and "1" in fish and (share := fish["1"].sum() / fish.sum().sum()) > INCOMPLETE:
        text = f"{share:.0%} of the adults return at age 1. Check that these ages are not winters at sea."
        stock.notes.append(Note("doubtful_reading", text))
    return stock


def _filled(rows: StockRows, positions: list[int]) -> Mask:
    """The years in which any of these columns has fish."""
    return np.asarray(
        np.any([np.zeros(len(rows.years), dtype=bool), *(rows.peek(i) > 0 for i in positions)], axis=0)
    )


def _years_with(stock: Stock, count: str) -> list[int]:
    years: list[int] = stock.table.index.to_numpy()[stock.table[count].to_numpy() > 0].tolist()
    return years


def _lost_escapements(draft: Draft, rows: StockRows, stock: Stock) -> Doubt | None:
    """Most rows with a count of spawners, or with what they are worked out from, give an escapement."""
    sources = draft.columns.get("spawners") or [
        *draft.columns.get("run", []),
        *draft.columns.get("catch", []),
    ]
    if stock.has_only_returns or (draft.has("spawners") and len(sources) == 1):
        return None
    counted, found = _filled(rows, sources).sum(), len(_years_with(stock, "spawners"))
    if counted < _FEWEST_YEARS or 2 * found >= counted:
        return None
    text = f"only {found} of the {counted} years with {draft.table.listing(sources)} give an escapement."
    answers = [answer("a column has the spawners", spawners=...)]
    return Doubt(text, answers if draft.has("spawners") else [*answers, answer("none has", spawners=None)])


def _lost_broods(draft: Draft, rows: StockRows, stock: Stock) -> Doubt | None:
    """Most rows with spawners and any count of returns give a brood, if they are old enough."""
    if stock.has_only_escapements or draft.has("smolts"):
        return None
    role = next((role for role in ("recruits", "run", "ages", "catch") if draft.has(role)), None)
    rivals = [i for i in draft.candidates.get("recruits", []) if not draft.table.says(i).qualifiers]
    if role == "catch" and not rivals:
        # The catch is patchy, and there is no other way to read the table.
        return None
    sources = [*draft.columns.get(role or "", []), *draft.columns.get("ages", []), *rivals]
    has_returns = _filled(rows, sources) & _filled(rows, draft.columns.get("spawners", []))
    ages = [total_age(age) for age in draft.choices.get("ages", {}).values() if age[0].isdigit()]
    wanted = rows.years[has_returns]
    wanted = wanted[wanted + (stock.lag or max(ages, default=_USUAL_OLDEST)) <= wanted.max(initial=0)]
    used = {*_years_with(stock, "recruits"), *stock.excluded, *stock.zeros.get("recruits", [])}
    if len(wanted) < _FEWEST_YEARS or 2 * (found := len(used.intersection(wanted.tolist()))) >= len(wanted):
        return None
    text = f"only {found} of the {len(wanted)} years that are old enough, and have counts, give a brood."
    answers = [answer("another column has the recruits", recruits=...)]
    if len(rivals) > 1:
        answers.insert(0, answer("each year has them in one of these", recruits=draft.table.names(rivals)))
    if draft.has("recruits") and draft.has("ages"):
        answers.append(answer("the ages add up to them", recruits=None))
    if role:
        unknown = {"recruits": None} if role == "catch" else {role: draft.names(role)}
        answers.append(answer("the rest are truly unknown", **unknown))
    return Doubt(text, answers)


def _unlike_runs(draft: Draft, rows: StockRows, stock: Stock) -> Doubt | None:
    """The runs that are rebuilt from the broods' ages rise and fall with a column of runs."""
    given = (draft.set_aside | draft.columns).get("run", [])
    is_whole = len(given) == 1 and (says := draft.table.says(given[0])).role == "run" and not says.qualifiers
    if stock.returns is None or draft.choices.get("ages_by") != "brood" or not is_whole:
        return None
    if draft.timing == "brood" and draft.evidence["ages"] == "sums":
        # Then the run is what is out of place: some brood tables list it beside its main brood.
        return None
    main = stock.returns.loc[:, stock.returns.sum() > NEAR * stock.returns.sum().sum()]
    rebuilt = stock.returns.sum(axis=1)[(main > 0).all(axis=1)]
    run = pd.Series(rows.peek(given[0]), rows.years)
    ratios = (rebuilt / run[run > 0]).dropna()
    if len(ratios) < _FEWEST_YEARS or np.abs(np.log(ratios / ratios.median())).median() < _UNLIKE:
        return None
    return Doubt(
        f"the runs that the broods' ages add up to are {ratios.min():.2g} to {ratios.max():.2g} times "
        f"{draft.table.listing(given)}.",
        [
            answer("the ages are the run's", return_year=draft.names("year"), recruits=None),
            answer("that column is not these broods' run", run=None),
            answer("the ages are not needed", ages=None),
        ],
    )
