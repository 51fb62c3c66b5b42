"""The package's error, and the checks on arguments that raise it."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.core.messages import Message, Remedy, Setting, named
from bayes_sr.core.options import OPTIONS

# nutpie takes a seed of 64 bits.
SEEDS = 2**64
_MOST_DRAWS = 1_000_000
_MOST_CHAINS = 1_000
_MOST_TUNING = 100_000


class DataError(ValueError):
    """The data or an argument cannot be used. The message names the cause."""

    def __init__(self, *pieces: Any) -> None:
        is_message = len(pieces) > 0 and all(
            isinstance(p, str | Setting | Remedy | Exception) for p in pieces
        )
        super().__init__(*([Message(*pieces)] if is_message else pieces))

    @property
    def settings(self) -> list[Setting]:
        """The options that the message names, each with its ``option`` and any ``value``."""
        return Message(self).settings


class NoCurveError(DataError):
    """The table is sound, but holds too little for any curve."""


class NotInTableError(DataError):
    """The input lacks a file, a sheet, a column or a stock that was asked for."""


class Answer(NamedTuple):
    """One way to settle a `Question`: the ``settings`` to give together, if ``meaning`` is true."""

    meaning: str
    settings: tuple[Setting, ...]

    @property
    def remedy(self) -> Remedy:
        pieces: list[str | Setting] = [piece for setting in self.settings for piece in (" and ", setting)]
        return Remedy(f"If {self.meaning}, give ", *pieces[1:], ".")


class Question(DataError):
    """The reader cannot tell what a table means, and shows it so that the user can say.

    Attributes
    ----------
    columns
        Each column's first few values, by header.
    draft
        The headers of each role that is not in doubt.
    answers
        Those that the message offers, in its order.
    is_ranked
        Whether the evidence favours the first answer.
    """

    columns: dict[str, list[str]]
    draft: dict[str, list[str]]
    answers: list[Answer]
    is_ranked: bool

    @classmethod
    def of(
        cls,
        text: str,
        *,
        columns: dict[str, list[str]],
        draft: dict[str, list[str]],
        answers: list[Answer],
        is_ranked: bool,
    ) -> "Question":
        """The question, with its columns as a note that a traceback shows."""
        question = cls(text, *(answer.remedy for answer in answers))
        question.columns, question.draft = columns, draft
        question.answers, question.is_ranked = answers, is_ranked
        question.add_note(question.table.to_string())
        return question

    @property
    def table(self) -> pd.DataFrame:
        """A row for each column, with its role so far and its first values."""
        roles = {header: role for role, headers in self.draft.items() for header in headers}
        rows = [(roles.get(header, ""), "; ".join(values)) for header, values in self.columns.items()]
        return pd.DataFrame(rows, pd.Index(list(self.columns), name="column"), ["role", "first values"])


def subject(what: str) -> str | Setting:
    """An option, which each surface names in its own way, or else plain words."""
    return named(what) if what in OPTIONS else what


def check_choice(what: str, value: Any, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise DataError("Unknown ", subject(what), f" {value!r}. Choose from: {', '.join(known)}.")
    return value


def check_number(what: str, value: Any, lower: float = -math.inf, upper: float = math.inf) -> float:
    """A finite number in the closed interval."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise DataError(subject(what), f" must be a finite number, not {value!r}.")
    if not lower <= float(value) <= upper:
        bounds = f"at least {lower:g}" if math.isinf(upper) else f"from {lower:g} to {upper:g}"
        raise DataError(subject(what), f" must be {bounds}, not {value!r}.")
    return float(value)


def check_integer(what: str, value: Any, lower: int = 0, upper: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lower:
        raise DataError(subject(what), f" must be a whole number of at least {lower}, not {value!r}.")
    if int(value) > upper:
        raise DataError(subject(what), f" must be at most {upper:,}, not {value!r}.")
    return int(value)


def check_run(seed: Any = 1, draws: Any = 10, chains: Any = 4) -> tuple[int, int]:
    """The draws and chains, if the sampler can run them from this seed."""
    check_integer("seed", seed, 0, SEEDS - 1)
    chains = check_integer("chains", chains, 2, _MOST_CHAINS)
    if (draws := check_integer("draws", draws, 10)) * chains > _MOST_DRAWS:
        raise DataError(
            named("draws"), f" must be at most {_MOST_DRAWS // chains:,} with {chains} chains, not {draws:,}."
        )
    return draws, chains


def check_tuning(tune: Any = None, target_accept: Any = None) -> dict[str, Any]:
    """Those of the two that were given."""
    given: dict[str, Any] = {} if tune is None else {"tune": check_integer("tune", tune, 10, _MOST_TUNING)}
    if target_accept is not None:
        given["target_accept"] = check_probability("target_accept", target_accept)
    return given


def check_probability(what: str, value: Any) -> float:
    probability = check_number(what, value)
    if not 0 < probability < 1:
        raise DataError(subject(what), f" must lie between 0 and 1 (0.9 for 90%), not {value!r}.")
    return probability


def check_counts(what: str, values: Any, *, zero: bool = False) -> NDArray[np.float64]:
    """One or more positive numbers of fish, as a vector; or ``zero``, where that is allowed."""
    try:
        counts = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise DataError(subject(what), f" must be a number or a list of numbers, not {values!r}.") from None
    if counts.ndim != 1 or counts.size == 0:
        raise DataError(subject(what), " must be a number or a flat, non-empty list of numbers.")
    bad = counts[~(np.isfinite(counts) & ((counts >= 0) if zero else (counts > 0)))]
    if bad.size:
        raise DataError(
            subject(what), f" must be {'zero or more' if zero else 'positive'} and finite, not {bad[0]:g}."
        )
    return counts
