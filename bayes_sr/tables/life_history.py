"""Spawners who are not recruits (hatchery fish and repeat spawners), and recruits who are smolts."""

from collections.abc import Set

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.core.notes import as_note
from bayes_sr.core.origins import filled_shares
from bayes_sr.tables.counts import Counts
from bayes_sr.tables.series import Series, ahead, mostly_agree
from bayes_sr.tables.uncertainty import read_cv
from bayes_sr.tables.units import counts_smolts

_WILD, _NATURAL = {"wild", "nor", "nos", "unmarked"}, {"natural", "nat"}
_MIXED = {"hatchery", "marked", "hos", "hor"}
_UNREAD = {"hatchery": {"hatchery", "phos", "hos"}, "repeat": {"repeat", "repeats", "kelt", "kelts"}}
# Filled-in shares are a warning if they outnumber this share of the counted ones, and average more than this.
_MOSTLY_FILLED, _MATTERS = 0.5, 0.05


class Origins:
    """Takes hatchery fish and repeat spawners out of ``counts``, so that runs are built from the rest.

    ``shares`` are the columns that a `Stock` gets, and ``total`` is all the spawners.
    """

    def __init__(self, counts: Counts) -> None:
        self.counts, self.rows = counts, counts.rows
        self.total, self.shares = counts.values["spawners"], dict[str, Series]()
        self._read_hatchery()
        self._read_repeats()
        if not self.shares:
            return
        own = 1 - sum(self.shares.values())
        if (none_left := (own <= 0 if counts.has_returns() else own < 0) & (self.total > 0)).any():
            raise DataError(
                f"{self.rows.table.grid.source}: in {self.rows.years[none_left][0]}, hatchery fish and "
                "repeat spawners are all of the spawners, or more. Check their columns and units.",
                Remedy(
                    "If the spawners' column leaves out hatchery fish, name it with ",
                    column("natural_spawners"),
                    ".",
                ),
            )
        first = self.total * own
        self._narrow_run(first)
        counts.values["spawners"] = first

    def restore(self) -> None:
        """All of them are parents."""
        if self.shares:
            self.counts.values["spawners"] = self.total
        elif "catch" in self.counts.positions or "run" in self.counts.positions:
            self._warn_of_unread()

    def _read_hatchery(self) -> None:
        number, share = self._given("hatchery")
        if number is None and share is None:
            return
        if self._spawners_are_natural():
            if self.counts.roles.indices:
                raise DataError("Indices must count the same fish as spawners: give those of both origins.")
            if share is not None:
                position = self.counts.positions["hatchery_share"]
                self.rows.refuse(share >= 1, position, "leaves no natural-origin spawners to expand from.")
                share = self._filled(share, "hatchery")
            elif number is not None:
                share = self._filled(number / (number + self.total), "hatchery")
            assert share is not None
            self.total = self.total / (1 - share)
            self.rows.say("reading", "Hatchery fish were added to the natural-origin spawners.")
        share = number / self.total if share is None and number is not None else share
        assert share is not None
        self.shares["hatchery_share"] = self._filled(share, "hatchery")
        self.rows.say(
            "model",
            "Hatchery fish spawn as well as the others, but are not recruits. Any catch and ages are taken "
            "to be of natural-origin fish alone. Goals are for all spawners, and yields count on no more "
            "hatchery fish.",
        )

    def _spawners_are_natural(self) -> bool:
        named, positions = self.counts.options.columns or {}, self.counts.positions
        if named.keys() & {"natural_spawners", "total_spawners"}:
            return "natural_spawners" in named
        if (position := positions.get("spawners")) is None:
            # They are the run less the catch.
            return "run" in positions and _says_natural_run(self.rows.table.says(positions["run"]).words)
        words = self.rows.table.says(position).words
        if words & _NATURAL and not words & {"origin", *_WILD, *_MIXED}:
            raise DataError(
                f"{self.rows.table.grid.source}: {self.rows.header(position)} could be the fish of "
                "natural origin, or all that spawn in the river.",
                Remedy(
                    "If it leaves out hatchery fish, give ",
                    column("natural_spawners", self.rows.table.headers[position]),
                    ", and otherwise ",
                    column("total_spawners", self.rows.table.headers[position]),
                    ".",
                ),
            )
        return _says_wild(words)

    def _read_repeats(self) -> None:
        number, share = self._given("repeat")
        survival = self.counts.options.repeat_survival
        if number is not None:
            share = number / self.total
        elif share is None and survival is not None and self.counts.has_returns():
            share = survival * ahead(self.total, -1) / self.total
            if (excess := share >= 1).any():
                raise DataError(
                    f"{self.rows.table.grid.source}: with ",
                    Setting("repeat_survival", survival),
                    f", last year's spawners alone would outnumber those of {self.rows.years[excess][0]}.",
                    Remedy(
                        "Give a lower survival, or name their counts with ", column("repeat_spawners"), "."
                    ),
                )
            self.rows.say(
                "reading", f"Repeat spawners were worked out as {survival:g} of last year's spawners."
            )
        if share is not None:
            self.shares["repeat_share"] = self._filled(share, "repeat")

    def _given(self, origin: str) -> tuple[Series | None, Series | None]:
        """The number of such spawners in the spawners' unit, or else their share."""
        positions = self.counts.positions
        number, share = (positions.get(f"{origin}_{form}") for form in ("spawners", "share"))
        if number is not None and share is not None:
            raise DataError(f"Name only one of {origin}_spawners and {origin}_share.")
        if number is not None:
            return self.rows.counts(number, zero_is_legal=True) * _unit_ratio(self.counts, number), None
        return None, None if share is None else _fractions(self.counts, share)

    def _filled(self, share: Series, origin: str) -> Series:
        if not (known := ~np.isnan(share)).any():
            raise DataError(
                f"{self.rows.table.grid.source}: no year has both spawners and {origin} spawners."
            )
        column, years = f"{origin}_share", pd.Index(self.rows.years)
        if (blank := ~known & (self.total > 0)).any():
            self.counts.worked_out[column] = blank
        filled = filled_shares(column, pd.Series(share, years)[known], pd.Series(self.total, years))
        text = (
            f"The share of {origin} spawners was worked out from the other years (write 0 if there were none)"
        )
        if (
            self.counts.has_returns()
            and blank.sum() > known.sum() * _MOSTLY_FILLED
            and filled.mean() > _MATTERS
        ):
            self.rows.note(
                "model_dependence",
                blank,
                f"{text}. The recruits depend on it, and the intervals do not allow for its being wrong. It "
                "is missing in over a third of the years",
            )
        else:
            self.rows.note("filled_in", blank, f"{text} in")
        return np.array(filled)

    def _narrow_run(self, first: Series) -> None:
        """A run holds all the spawners, unless its header or the sums say that it does not."""
        values, position = self.counts.values, self.counts.positions.get("run")
        if "harvest_rate" in self.counts.positions:
            # The catch follows from the rate, which holds for fish of every origin.
            values["run"] = first / (1 - self.counts.harvest_rates)
        elif position is not None:
            words = self.rows.table.says(position).words
            says_so = _says_natural_run(words) or "maiden" in words
            adds_up = mostly_agree(values["run"], first + values["catch"])
            if mostly_agree(values["run"], self.total + values["catch"]) or not (says_so or adds_up):
                values["run"] = values["run"] - (self.total - first)
                self.rows.say(
                    "reading",
                    f"The spawners who are not recruits were taken out of {self.rows.header(position)}.",
                )

    def _warn_of_unread(self) -> None:
        """Left among the spawners of a run table, such fish would pass for recruits."""
        table, spawners = self.rows.table, self.counts.positions.get("spawners")
        if "recruits" in self.counts.positions or spawners is None or _says_wild(table.says(spawners).words):
            return
        for origin, words in _UNREAD.items():
            if {f"{origin}_spawners", f"{origin}_share"} & self.counts.options.named.keys():
                continue
            for position in self.counts.spare([]):
                says = table.says(position)
                if says.words & words and says.role != "catch" and not says.words & {"release", "releases"}:
                    self.rows.say(
                        "doubtful_reading",
                        "Every spawner was counted among the recruits, though the table has "
                        f"{self.rows.header(position)}.",
                        Remedy(
                            "If those are among the spawners, name them with ",
                            column(f"{origin}_spawners"),
                            " or ",
                            column(f"{origin}_share"),
                            ".",
                        ),
                    )
                    break


def _says_wild(words: Set[str]) -> bool:
    return bool(words & _WILD or (words & _NATURAL and "origin" in words)) and not words & _MIXED


def _says_natural_run(words: Set[str]) -> bool:
    """Of a run, though not of spawners, "natural" can only mean their origin."""
    return _says_wild({*words, "origin"})


def read_smolts(counts: Counts) -> tuple[Series | None, float | None]:
    """Make smolts the recruits. Gives any marine survival by brood, and the smolts' unit in the spawners'.

    That unit is None unless the recruits are smolts.
    """
    rows, positions, options = counts.rows, counts.positions, counts.options
    survival = _fractions(counts, positions["marine_survival"]) if "marine_survival" in positions else None
    has_survival = survival is not None or options.marine_survival is not None
    if (position := positions.get("smolts")) is None:
        position = positions.get("recruits")
        is_young = position is not None and counts_smolts(rows.table, positions.get("spawners", 0), position)
        if position is None or options.adult_recruits or not is_young:
            if has_survival:
                raise DataError(
                    f"{rows.table.grid.source}: marine survival turns smolts into adults, but no column was "
                    "read as smolts.",
                    Remedy("Name it with ", column("smolts"), "."),
                )
            return None, None
    else:
        if options.recruits_by == "arrival":
            raise DataError(
                f"Smolts must be in the row of their brood year: move {rows.header(position)} there."
            )
        smolts = rows.counts(position)
        if survival is None and counts.has("recruits"):
            survival = counts.values["recruits"] / (smolts * _unit_ratio(counts, position))
            rows.refuse(survival > 1, position, "is fewer than the adults of that brood. Check the units.")
            rows.say("reading", f"Marine survival is each brood's adults over its {rows.header(position)}.")
            counts.worked_out["marine_survival"] = ~np.isnan(survival)
        elif counts.has("recruits"):
            rows.say("left_out", "The adult returns were not used, since the table gives marine survival.")
        counts.values["recruits"] = smolts
        counts.cvs["recruits"] = read_cv(rows, positions, "smolts", smolts, options.cv_unit)
        rows.notes[:] = [note for note in rows.notes if as_note(note).kind != "no_recruits"]
    if survival is not None:
        rows.note(
            "left_out", survival == 0, "A marine survival of zero has no logarithm, and was left out in"
        )
        survival = np.where(survival > 0, survival, np.nan)
        if np.isnan(survival).all():
            raise DataError(f"{rows.table.grid.source}: no brood has a marine survival.")
    if survival is not None or "smolts" in positions:
        rows.say(
            "reading", "Smolts, and any marine survival, were taken to be in the row of their brood year."
        )
    return survival, _unit_ratio(counts, position)


def _unit_ratio(counts: Counts, position: int) -> float:
    """What brings a column to the spawners' unit. One that states none is written as they were."""
    says, positions = counts.rows.table.says, counts.positions
    like = "spawners" if "spawners" in positions else "run"
    factor = counts.factors.get(like, 1.0)
    if (own := says(position).scale) is None:
        return factor
    # Spawners that state no unit and were not converted have that of the other counts.
    peers = [like] if like in counts.factors else [like, "recruits", "run", "catch"]
    stated = (says(positions[role]).scale for role in peers if positions.get(role, position) != position)
    return own / next(filter(None, stated), 1.0) * factor


def _fractions(counts: Counts, position: int) -> Series:
    rows = counts.rows
    values = rows.numbers(position)
    bare, says_percent = (
        ~rows.percents(position) & (values > 0),
        "percent" in rows.table.says(position).classes,
    )
    if says_percent or (bare.any() and np.median(values[bare]) > 1):
        values[bare] /= 100
        rows.say("reading", f"{rows.header(position)} was read as percentages.")
    rows.refuse((values < 0) | (values > 1), position, "is not a share from 0 to 1, or from 0% to 100%.")
    return values
