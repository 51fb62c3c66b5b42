"""Spawners who are not recruits (hatchery fish and repeat spawners), and recruits who are smolts."""

import numpy as np
import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import listed
from bayes_sr.core.messages import Remedy, Setting, column
from bayes_sr.core.notes import as_note
from bayes_sr.core.origins import filled_shares
from bayes_sr.tables.apply.counts import Counts, errors_of, read_cv
from bayes_sr.tables.parse.series import Series, ahead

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
        # A share may say that no natural-origin fish came back. Counts that say so are more likely a slip.
        may_be_none = not counts.has_returns() or counts.columns.keys() & {"natural_share", "hatchery_share"}
        if (none_left := (own < 0 if may_be_none else own <= 0) & (self.total > 0)).any():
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

    def _read_hatchery(self) -> None:
        number, share = self._given("hatchery")
        if number is None and share is None:
            return
        if self.counts.recipe.natural_spawners:
            if "indices" in self.counts.columns:
                raise DataError("Indices must count the same fish as spawners: give those of both origins.")
            if share is not None:
                position = self.counts.at(
                    "hatchery_share" if "hatchery_share" in self.counts.columns else "natural_share"
                )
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

    def _read_repeats(self) -> None:
        number, share = self._given("repeat")
        survival = self.counts.recipe.repeat_survival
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
        roles = [
            f"{origin}_spawners",
            f"{origin}_share",
            *(["natural_share"] if origin == "hatchery" else []),
        ]
        given = [role for role in roles if role in self.counts.columns]
        if len(given) > 1:
            raise DataError(f"Name only one of {listed(given)}.")
        if not given:
            return None, None
        if given[0] == roles[0]:
            return self.counts.read(given[0]), None
        share = self.counts.shares(given[0])
        return None, 1 - share if given[0] == "natural_share" else share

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
        counts, values = self.counts, self.counts.values
        if "harvest_rate" in counts.columns:
            # The catch follows from the rate, which holds for fish of every origin.
            values["run"] = first / (1 - counts.harvest_rates)
        elif "run" in counts.columns and not counts.recipe.natural_run:
            values["run"] = values["run"] - (self.total - first)
            self.rows.say(
                "reading", f"The spawners who are not recruits were taken out of {counts.header('run')}."
            )


def read_smolts(counts: Counts) -> tuple[Series | None, float | None]:
    """Make smolts the recruits. Gives any marine survival by brood, and the smolts' unit in the spawners'.

    That unit is None unless the recruits are smolts.
    """
    rows, columns, recipe = counts.rows, counts.columns, counts.recipe
    survival = counts.shares("marine_survival") if "marine_survival" in columns else None
    unit = recipe.smolt_unit or 1.0
    has_survival = survival is not None or recipe.marine_survival is not None
    if "smolts" not in columns:
        if recipe.smolt_unit is None:
            if has_survival:
                raise DataError(
                    f"{rows.table.grid.source}: marine survival turns smolts into adults, but no column was "
                    "read as smolts.",
                    Remedy("Name it with ", column("smolts"), "."),
                )
            return None, None
    else:
        position = counts.at("smolts")
        smolts = rows.counts(position)
        if survival is None and counts.has("recruits"):
            survival = counts.values["recruits"] / (smolts * unit)
            rows.refuse(survival > 1, position, "is fewer than the adults of that brood. Check the units.")
            rows.say("reading", f"Marine survival is each brood's adults over its {rows.header(position)}.")
            counts.worked_out["marine_survival"] = ~np.isnan(survival)
        elif counts.has("recruits"):
            rows.say("left_out", "The adult returns were not used, since the table gives marine survival.")
        counts.values["recruits"] = smolts
        counts.cvs["recruits"] = read_cv(counts, errors_of(counts, "smolts"), "smolts", smolts)
        rows.notes[:] = [note for note in rows.notes if as_note(note).kind != "no_recruits"]
    if survival is not None:
        rows.note(
            "left_out", survival == 0, "A marine survival of zero has no logarithm, and was left out in"
        )
        survival = np.where(survival > 0, survival, np.nan)
        if np.isnan(survival).all():
            raise DataError(f"{rows.table.grid.source}: no brood has a marine survival.")
    if survival is not None or "smolts" in columns:
        rows.say(
            "reading", "Smolts, and any marine survival, were taken to be in the row of their brood year."
        )
    return survival, unit
