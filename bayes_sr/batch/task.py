"""What a worker does for one stock of a batch."""

import gc
import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.batch.folder import Row
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message, packed
from bayes_sr.core.notes import ranked
from bayes_sr.core.stock import Stock
from bayes_sr.storage.format import encode

if TYPE_CHECKING:
    from bayes_sr.analysis.advice.result import Advice
    from bayes_sr.models.fitting.result import Fit

PROB = 0.9

# The threads of a Dask worker would share one compiled model and its data.
_ONE_AT_A_TIME = threading.Lock()


def fit_alone(stock: Stock, options: Mapping[str, Any]) -> Any:
    """The stock's `Fit`, or its `Advice` if the options have ``advise``."""
    # Late, since a batch's own process may only hand out the work.
    from bayes_sr.analysis.advice.advise import advise
    from bayes_sr.models.fitting.fit import fit

    given = dict(options)
    function: Any = advise if given.pop("advise", False) else fit
    return function(stock, **given, cores=1, progress=False)


def fit_task(stock: Stock, options: Mapping[str, Any], save: bool) -> tuple[Row, bytes | None]:
    """The stock's row, and the contents of its saved fit, since a worker may not share the user's disk."""
    from bayes_sr.storage.write import file_content

    try:
        with _ONE_AT_A_TIME:
            if options.get("advise"):
                # The last stock's advice refers to itself, and so would keep its draws for long after.
                gc.collect()
            fit = fit_alone(stock, options)
            row = _advice_row(fit) if options.get("advise") else _row(fit)
            return row, file_content(fit) if save else None
    except DataError as error:
        return failed_row(Message(error)), None
    except Exception as error:
        # Whatever goes wrong with one stock, the others are still wanted.
        return failed_row(f"{type(error).__name__}: {error}"), None


def failed_row(reason: str) -> Row:
    return {"converged": False, "provisional": False, "error": reason, "notes": []}


def _row(fit: "Fit") -> Row:
    goal = fit.escapement()
    row: Row = {
        "converged": bool(fit.converged),
        "errors": fit.options["errors"],
        "bayes_equivalent": goal.bayes_equivalent,
        "certainty_equivalent": goal.certainty_equivalent,
        "status": goal.status,
        "provisional": goal.provisional,
    }
    summary = fit.summary(PROB)
    for name, *values in summary[["lower", "median", "upper"]].itertuples(name=None):
        lower, median, upper = (None if np.isnan(value) else float(value) for value in values)
        row |= {name: median, f"{name}_lower": lower, f"{name}_upper": upper}
    return row | _finish(fit.stock, [*summary.attrs["notes"], *goal.notes])


def _advice_row(advice: "Advice") -> Row:
    ends = dict(zip(("range_lower", "range_upper"), advice.range or (None, None), strict=True))
    offer = advice.percentile
    s_msy = dict(zip(("s_msy_lower", "s_msy", "s_msy_upper"), advice.s_msy, strict=True))
    return {
        "converged": advice.converged,
        "errors": next((fit.sampled.spec.errors for fit in advice.fits.values()), None),
        "goal": advice.goal,
        **ends,
        "confidence": advice.confidence,
        **{name: None if np.isnan(value) else value for name, value in s_msy.items()},
        "bayes_equivalent": advice.bayes_equivalent,
        "long_term_goal": advice.long_term.goal,
        "productivity_ratio": advice.change and advice.change.ratio[1],
        "chance_of_fall": advice.change and advice.change.chance_of_fall,
        **{f"goal_{name}_years": line.goal for name, line in (advice.lines or {}).items()},
        "status": advice.status,
        "provisional": advice.status == "provisional",
        **(
            {}
            if offer is None or not offer.advised
            else {"percentile_lower": offer.lower, "percentile_upper": offer.upper}
        ),
        **_finish(advice.stock, advice.notes),
    }


def _finish(stock: Stock, notes: list[str]) -> Row:
    # The stock's own notes are added afresh in each run, as they can change while its counts do not.
    kept = [[note.kind, *encode(packed(note))] for note in ranked(notes) if note not in stock.notes]
    return {"error": None, "notes": kept}
