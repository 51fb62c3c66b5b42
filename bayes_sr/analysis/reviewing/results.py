"""What a review returns."""

from dataclasses import dataclass

import pandas as pd

from bayes_sr.core.display import Result, Shown
from bayes_sr.core.messages import sentences

TITLES = {
    "contrast": "Contrast and number of broods",
    "autocorrelation": "Autocorrelation of residuals",
    "trend": "Trend in residuals",
    "predictive": "Posterior predictive check",
    "added_brood": "Adding a hypothetical brood",
    "drop_one": "Dropping a brood",
    "retrospective": "Retrospective series",
    "periods": "Sub-periods",
    "expansion": "Expanding an index count",
    "counting_error": "Size of the counting error",
    "priors": "Priors",
}


@dataclass(frozen=True, repr=False, eq=False)
class Check(Result):
    """One check of a review.

    Attributes
    ----------
    name
        Its key in `Review.checks`.
    table
        Its figures. A check that refits has a row for each case, after ``as fitted``, with the ``goal``, its
        ``change`` as a share of the first row's, its ``mc_error``, its ``status``, and its ``method``:
        ``reweighted``, ``refitted``, or ``both`` where the models of an average differ in that.
    sentence
        What it found, in words.
    concern
        Whether a reviewer should look closer; None if the check could not be made.
    """

    name: str
    table: pd.DataFrame
    sentence: str
    concern: bool | None
    notes: list[str]

    def _title(self) -> str:
        return f"{TITLES[self.name]}: {self.verdict}"

    @property
    def verdict(self) -> str:
        """``concern``, ``no concern`` or ``not checked``."""
        return "not checked" if self.concern is None else "concern" if self.concern else "no concern"

    def _sections(self) -> list[Shown]:
        if self.table.empty:
            return [self.sentence]
        shown = self.table.copy()
        if "change" in shown:
            shown["change"] = [
                "-" if pd.isna(share) else f"{round(100 * share):+d}%" for share in shown["change"]
            ]
        return [shown, self.sentence]


def not_checked(name: str, reason: str) -> Check:
    return Check(name, pd.DataFrame(), reason, None, [])


@dataclass(frozen=True, repr=False, eq=False)
class Review(Result):
    """The checks that Sands (1995) asks of an escapement goal.

    Attributes
    ----------
    name
        The stock's name.
    checks
        Each `Check`, by name.
    converged
        Whether the fit under review converged.
    reviewed
        The result that was checked.
    """

    name: str
    checks: dict[str, Check]
    converged: bool
    notes: list[str]
    reviewed: object = None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each check, with its ``concern`` and ``sentence``."""
        rows = {name: (check.concern, check.sentence) for name, check in self.checks.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["concern", "sentence"]).rename_axis("check")

    def _title(self) -> str:
        made = [check.concern for check in self.checks.values() if check.concern is not None]
        return f"Review of {self.name}: a concern in {sum(made)} of {len(made)} checks"

    def _sections(self) -> list[Shown]:
        return [sentences(f"{check._title()}.", check.sentence) for check in self.checks.values()]
