"""The same model fitted to many stocks, each on its own."""

import os
import shutil
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import partial
from tempfile import mkdtemp
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from bayes_sr.batch.folder import BatchFolder, Row, fingerprint, open_folder
from bayes_sr.batch.task import failed_row, fit_alone, fit_task
from bayes_sr.core.curves import Curve, get_curve
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_run, check_tuning
from bayes_sr.core.formatting import for_stdout
from bayes_sr.core.labels import labelled
from bayes_sr.core.messages import Message, unpacked
from bayes_sr.core.notes import Note, about, at_level, ranked
from bayes_sr.core.options import ADVICE, CANDIDATES, MODEL, ONE_MODEL, SAMPLING, documented, names_of
from bayes_sr.core.screening import current_notes
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.engine.workers import check_workers, local_cores, run_tasks
from bayes_sr.storage.format import decode
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.grid import listing
from bayes_sr.tables.parse.source import Source
from bayes_sr.tables.read import read_each

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit

# A worker has one core.
_SAMPLING = [option for option in SAMPLING if option.name != "cores"]
# Each worker holds its own PyMC, so more are for the user to ask for.
_DEFAULT_MOST_WORKERS = 3
MISREAD = ("doubtful_reading", "mixed_units", "odd_productivity", "suspect_count")
_ALWAYS_SHOWN = (
    *("not_written", "assumed_counting_error", "no_yield", *MISREAD),
    *("zero_counts", "changing", "lines_apart", "not_replacing", "left_out_disagrees", "cycle"),
)
_FIRST_COLUMNS = ("broods", "first_year", "last_year", "errors", "converged")
_GOAL_COLUMNS = ("bayes_equivalent", "certainty_equivalent", "status", "provisional")
_ADVICE_COLUMNS = (
    *("goal", "range_lower", "range_upper", "confidence", "s_msy", "s_msy_lower", "s_msy_upper"),
    *("bayes_equivalent", "long_term_goal", "productivity_ratio", "chance_of_fall", "status", "provisional"),
)


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Result):
    """Independent fits of many stocks.

    Attributes
    ----------
    table
        A row for each stock: its broods, ``converged``, the escapement goal with its ``status`` and
        whether it is ``provisional``, the median and 90% interval (``_lower``, ``_upper``) of each parameter
        and reference point, the kinds of its ``warnings``, and its ``notes``. ``error`` is why a stock has no
        fit. With ``advise``, the figures are those of `Advice`.
    fits
        The fits by name. None is held in memory: each is loaded from the batch's folder, or else repeated
        with the same seed, when it is asked for. With ``advise`` they are each stock's `Advice`, which is
        kept in a temporary folder if there is no other.
    """

    table: pd.DataFrame
    fits: Mapping[str, "Fit"]
    notes: list[str]

    @property
    def converged(self) -> bool:
        """Whether every stock has a fit that converged."""
        return bool(self.table["converged"].all())

    def _title(self) -> str:
        return f"{self.table['converged'].sum()} of {len(self.table)} stocks have a converged fit."

    def _sections(self) -> list[Shown]:
        if "goal" in self.table:
            return [
                self.table[["broods", *_ADVICE_COLUMNS[:4], "long_term_goal", "status", "warnings"]],
                "confidence is the chance that the goal gives at least 80% of the maximum sustained yield. "
                "goal is for present conditions, and long_term_goal for the record's average. The full "
                "table has each stock's notes, which explain its warnings.",
            ]
        shown = ["broods", "converged", "log_alpha", "S_MSY", "bayes_equivalent", "status", "provisional"]
        return [
            labelled(self.table[[column for column in shown if column in self.table]]),
            "Estimates are posterior medians. "
            "The full table has intervals, and each stock's notes on what was assumed "
            "and why a goal is provisional.",
        ]


@dataclass(frozen=True, eq=False)
class _Fits(Mapping[str, "Fit"]):
    stocks: dict[str, Stock]
    options: dict[str, Any]
    folder: BatchFolder | None

    def __getitem__(self, name: str) -> "Fit":
        from bayes_sr.storage.read import load

        stock = self.stocks[name]
        # A later batch may have put another fit in the folder.
        if self.folder and self.folder.finished_row(name, fingerprint(stock, self.options), needs_fit=True):
            given = self.options.get("curves") or self.options.get("curve", "ricker")
            curve = [get_curve(one) for one in ([given] if isinstance(given, str | Curve) else given)]
            return cast("Fit", load(self.folder.fit_path(name), curve=curve))
        return cast("Fit", fit_alone(stock, self.options))

    def __contains__(self, name: object) -> bool:
        return name in self.stocks

    def __iter__(self) -> Iterator[str]:
        return iter(self.stocks)

    def __len__(self) -> int:
        return len(self.stocks)

    def __repr__(self) -> str:
        return for_stdout(f"Fits of {listing(self.stocks)}")


@documented(ONE_MODEL, MODEL, _SAMPLING, CANDIDATES, ADVICE)
def fit_many(
    stocks: "Mapping[str, Stock | DataError] | Iterable[Stock] | Source",
    executor: Any = None,
    *,
    advise: bool = False,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    save_fits: bool = True,
    progress: bool = True,
    **options: Any,
) -> Batch:
    """Fit one model to each of many stocks. A stock that fails gets a row with the reason.

    Every stock is fitted with the same seed, so its result is that of `fit`, whatever the workers and the
    other stocks.

    Parameters
    ----------
    stocks
        Stocks, as a list or by name, or a file or DataFrame to read them from.
    executor
        A Dask client, a Dask scheduler's address or a `concurrent.futures` executor.
    advise
        Give each stock `advise`'s goal, range and confidence in place of one fit.
    workers
        Without an executor, the number of local processes. By default, one for each core, up to three.
    out
        A folder for ``summary.csv`` and the saved fits. A run with the same folder fits only the stocks that
        are not there yet, or whose data or options have changed.
    save_fits
        Whether that folder, or the temporary one, gets a netCDF file for each stock.
    curve, process, errors
        As for `fit`. With ``advise``, a curve or a process is the only one that is weighed.
    curves, processes, counts, basis
        As for `advise`, and only with ``advise``.

    Returns
    -------
    Batch
        Its ``table`` has a row for each stock, and its ``fits`` give each stock's result by name.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stocks = [sr.load_dataset(name) for name in ("simulated_sockeye", "simulated_pink")]
    >>> sr.fit_many(stocks, workers=1, errors="none", progress=False).table["converged"].tolist()
    [True, True]
    """
    for option in options:
        check_choice(
            "option for fit_many",
            option,
            names_of(ONE_MODEL, MODEL, _SAMPLING, *([CANDIDATES, ADVICE] if advise else [])),
        )
    get_curve(options.get("curve", "ricker"))
    if advise:
        options = _for_advice(options)
    check_run(**{name: options[name] for name in ("seed", "draws", "chains") if name in options})
    check_tuning(options.get("tune"), options.get("target_accept"))
    check_workers(executor, workers)
    if executor is None and workers is None:
        workers = min(local_cores(), _DEFAULT_MOST_WORKERS)
    named = _by_name(stocks)
    readable = {name: stock for name, stock in named.items() if isinstance(stock, Stock)}
    rows = {name: failed_row(Message(error)) for name, error in named.items() if isinstance(error, DataError)}

    # Advice takes ten times as long to make again as to keep.
    place = mkdtemp(prefix="bayes_sr-") if out is None and advise and save_fits else out
    with nullcontext() if place is None else open_folder(place, named) as folder:
        if folder and out is None:
            weakref.finalize(folder, shutil.rmtree, folder.path, ignore_errors=True)
        keys = {name: fingerprint(stock, options) for name, stock in readable.items()} if folder else {}
        for name, key in keys.items():
            if folder and (row := folder.finished_row(name, key, save_fits)):
                rows[name] = row
        reused = [name for name in readable if name in rows]
        todo = [name for name in readable if name not in rows]
        stale = set(named).difference(reused)
        finished = run_tasks(
            partial(fit_task, options=options, save=bool(folder and save_fits)),
            [readable[name] for name in todo],
            executor=executor,
            workers=workers,
            progress=progress and "Fitting stocks",
            on_lost=_lost,
        )
        with closing(finished):
            for index, (row, saved_fit) in finished:
                rows[name := todo[index]] = row
                if folder and row["error"] is None:
                    # Not before one fit has worked, so that a mistyped option destroys no earlier results.
                    while stale:
                        folder.forget(stale.pop())
                    folder.keep(name, keys[name], row, saved_fit)
        _refuse_common_failure([rows[name]["error"] for name in readable])
        while folder and reused and stale:
            folder.forget(stale.pop())
        for name, stock in readable.items():
            own = (Note(kind, unpacked(decode(parts))) for kind, *parts in rows[name]["notes"])
            rows[name] = rows[name] | {"notes": ranked([*current_notes(stock), *own])}
        table = _table(
            named, rows, None if out is None else folder, _ADVICE_COLUMNS if advise else _GOAL_COLUMNS
        )
        if folder:
            folder.write_summary(table)
        if folder and folder.outdated:
            text = (
                f"{len(folder.outdated)} of the stocks were fitted again, because their results in the "
                "folder came from another version of bayes_sr, PyMC or nutpie."
            )
            folder.notes.append(Note("earlier_release", text))
    fitted = {name: stock for name, stock in readable.items() if rows[name]["error"] is None}
    notes = [*(folder.notes if folder else []), *_notes(table, rows, len(reused))]
    return Batch(table, _Fits(fitted, options, folder), notes)


def _for_advice(options: dict[str, Any]) -> dict[str, Any]:
    """The options as `advise` names them. The command has flags for only one curve and one process."""
    plurals = {"curve": "curves", "process": "processes"}
    for one, several in plurals.items():
        if one in options and several in options:
            raise DataError(f"Give one {one} or a list of them, not both.")
    return {plurals.get(name, name): value for name, value in options.items()} | {"advise": True}


def _refuse_common_failure(reasons: list[str | None]) -> None:
    """A reason that every stock gives is the fault of an option."""
    if len(reasons) > 1 and len(set(reasons)) == 1 and reasons[0] is not None:
        raise DataError("Every stock failed for the same reason. ", reasons[0])


def _lost(stock: Stock) -> tuple[Row, bytes | None]:
    return failed_row("Each process that tried this stock died, perhaps for want of memory."), None


def _by_name(stocks: Any) -> dict[str, Stock | DataError]:
    if isinstance(stocks, str | os.PathLike | pd.DataFrame):
        return read_each(stocks, Options())
    if isinstance(stocks, Mapping):
        pairs = [(str(name), s if isinstance(s, DataError) else check_stock(s)) for name, s in stocks.items()]
    else:
        listed = stocks if isinstance(stocks, Iterable) else [stocks]
        pairs = [(check_stock(stock).name, stock) for stock in listed]
    named: dict[str, Stock | DataError] = {}
    for name, stock in pairs:
        if name in named:
            raise DataError(f"Two stocks are named {name!r}. Give them as a dict, under different names.")
        named[name] = stock
    if not named:
        raise DataError("There are no stocks to fit.")
    return named


def _table(
    named: dict[str, Stock | DataError],
    rows: dict[str, Row],
    folder: BatchFolder | None,
    goals: tuple[str, ...],
) -> pd.DataFrame:
    records = []
    for name, stock in named.items():
        record = dict(rows[name])
        if isinstance(stock, Stock):
            years = stock.broods.index.tolist()
            record["broods"] = len(years)
            record |= {"first_year": years[0], "last_year": years[-1]} if years else {}
        if folder and record["error"] is None and (path := folder.saved_fit(name)):
            record["file"] = path.relative_to(folder.path).as_posix()
        kinds = dict.fromkeys(note.kind for note in at_level(record["notes"], "warning"))
        records.append(record | {"warnings": ", ".join(kinds), "notes": " ".join(record["notes"])})
    table = pd.DataFrame(records, index=pd.Index(list(named), name="stock"))
    first, last = (
        [*_FIRST_COLUMNS, *goals],
        [*(["file"] if "file" in table else []), "error", "warnings", "notes"],
    )
    estimates = [column for column in table if column not in (*first, *last)]
    types = dict.fromkeys([*estimates, *goals[:-2]], "float64") | dict.fromkeys(first[:3], "Int64")
    return table.reindex(columns=[*first, *estimates, *last]).astype(types)


def _notes(table: pd.DataFrame, rows: dict[str, Row], reused: int) -> list[str]:
    fitted = table[table["error"].isna()]
    holders: dict[Note, list[str]] = {}
    for name in fitted.index:
        for note in rows[name]["notes"]:
            holders.setdefault(note, []).append(name)
    # The other notes are too many to show, and stay in the table.
    notes: list[str] = [
        note if len(names) == len(fitted) else about(f"For {listing(names)}", note)
        for note, names in holders.items()
        if len(names) == len(fitted) or note.kind in _ALWAYS_SHOWN
    ]
    if reused:
        notes.append(f"{reused} of the stocks were unchanged since an earlier run, and were not refitted.")
    if len(unconverged := fitted.index[~fitted["converged"]]):
        text = f"These fits did not converge, so do not use their numbers: {listing(unconverged, 50)}."
        notes.append(Note("not_converged", text))
    failed = [(name, rows[name]["error"]) for name in table.index if rows[name]["error"]]
    return [*notes, *(Note("no_goal", f"{name} was not fitted. ", reason) for name, reason in failed)]
