"""What the commands share: groups of options, and the handling of bad input.

A command is a plain function. A parameter whose type is one of the dataclasses here stands for all of that
group's options::

    def fit(data: Data, form: Form, model: Model, as_json: Json = False) -> None:
        result = sr.fit(data.load(), **form.keywords(), **model.keywords())
"""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from bayes_sr.core.errors import DataError
from bayes_sr.present.cli import parse
from bayes_sr.tables.years import read_period, read_years

if TYPE_CHECKING:
    from bayes_sr.core.stock import Stock

BAD_INPUT = 2
NOT_CONVERGED = 3

Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Zones = Annotated[
    tuple[str, str] | None,
    Option(
        "--benchmarks",
        metavar="<lower> <upper>",
        help=(
            "Those of red, amber and green: spawners, or a share such as 0.85S_MSY.  [default: S_gen "
            "0.8S_MSY]"
        ),
    ),
]
Basis = Annotated[
    str | None,
    Option(
        metavar="<curve>", help="The curve that the goal is for: mean (default), or median as ADF&G uses."
    ),
]
Plot = Annotated[Path | None, Option(metavar="<file>", help="Save the picture, as .png, .svg or .pdf.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=f"<{metavar}>", help=help, show_default=False)


@dataclass(frozen=True)
class Data:
    """The data, and how to read them."""

    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA", help="A CSV, text or .xlsx file, or a data set such as simulated_sockeye."
        ),
    ]
    more: Annotated[
        list[str] | None,
        typer.Argument(metavar="MORE", help="More files, to join to it by year.", show_default=False),
    ] = None
    stock: Annotated[str | None, _text("name", "The stock, in a file that has several.")] = None
    column: Annotated[list[str] | None, _text("role=header", "Give a column its role. Repeatable.")] = None
    lag: Annotated[int | None, _text("years", "The age at return or recruitment, if all have one.")] = None
    exclude: Annotated[list[str] | None, _text("years", "Brood years to leave out: 1951,1960-1962.")] = None
    period: Annotated[str | None, _text("first-last", "Use only these brood years.")] = None
    keep_incomplete: Annotated[
        bool, Option("--keep-incomplete", help="Keep broods whose main ages have not all returned.")
    ] = False
    sheet: Annotated[
        list[str] | None, _text("name", "A sheet, by name or number. Repeat to join several.")
    ] = None
    encoding: Annotated[str | None, _text("name", "A text file's encoding, such as cp1252.")] = None
    decimal: Annotated[str | None, _text("mark", "The decimal mark, '.' or ',', if in doubt.")] = None
    cv_unit: Annotated[str | None, _text("unit", "Whether CVs are a 'fraction' or 'percent'.")] = None
    recruits_by: Annotated[
        str | None, _text("year", "Whether recruits are listed by 'brood' year or by year of 'arrival'.")
    ] = None
    adult_recruits: Annotated[
        bool | None,
        Option(
            "--adult-recruits/--no-adult-recruits",
            help="Whether recruits are adults in the spawners' unit, as a yield needs.",
            show_default=False,
        ),
    ] = None
    marine_survival: Annotated[
        float | None, _text("share", "The share of smolts that return as adults, such as 0.05.")
    ] = None
    repeat_survival: Annotated[
        float | None, _text("share", "The share of spawners who spawn again the next year.")
    ] = None

    def paths(self) -> list[Path]:
        """The input files; none for a data set."""
        return [] if self._is_dataset() else [Path(os.path.expanduser(name)) for name in self._names()]

    def load(self) -> "Stock":
        """The one stock that was asked for."""
        from bayes_sr.tables.datasets import load_dataset
        from bayes_sr.tables.read import read_stock

        options = {"stock": self.stock, **self._selection(), **self._options()}
        return (
            load_dataset(self.data, **options) if self._is_dataset() else read_stock(self._names(), **options)
        )

    def load_each(self) -> "dict[str, Stock | DataError]":
        """Every stock, or the one that was named. One that cannot be read gives its error."""
        from bayes_sr.tables.options import Options
        from bayes_sr.tables.read import read_each

        if self.stock is not None or self._is_dataset():
            stock = self.load()
            return {stock.name: stock}
        return read_each(self._names(), Options(**self._options()), **self._selection())

    def _names(self) -> list[str]:
        return [self.data, *(self.more or [])]

    def _is_dataset(self) -> bool:
        from bayes_sr.tables.datasets import DATASETS

        path = Path(self.data)
        if sets := [name for name in self._names() if name in DATASETS and not Path(name).is_file()]:
            if self.more:
                raise DataError(f"{sets[0]} is a data set, and only files can be joined.")
            return True
        if not path.exists() and not path.suffix and path.name == self.data:
            raise DataError(f"{self.data!r} is neither a file nor a data set ({', '.join(DATASETS)}).")
        return False

    def _selection(self) -> dict[str, Any]:
        period = None if self.period is None else read_period("--period", self.period)
        return {"exclude": read_years("--exclude", ",".join(self.exclude or [])), "period": period}

    def _options(self) -> dict[str, Any]:
        plain = (
            "lag",
            "keep_incomplete",
            "sheet",
            "encoding",
            "decimal",
            "cv_unit",
            "recruits_by",
            "adult_recruits",
            "marine_survival",
            "repeat_survival",
        )
        return {"columns": parse.columns(self.column or []), **{name: getattr(self, name) for name in plain}}


@dataclass(frozen=True)
class Form:
    """The curve and process of a single model."""

    curve: Annotated[
        str | None,
        _text(
            "name",
            "ricker (default), power, general, proportional, beverton_holt, shepherd, chapman, "
            "hockey_stick or constant.",
        ),
    ] = None
    process: Annotated[
        str | None,
        _text(
            "name",
            "iid (default), ar1, random_walk, random_walk_capacity, regime, regime_capacity, "
            "regime_both or student_t; join with +. Or changing, or changing_productivity.",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Candidates:
    """The curves and processes that advice weighs."""

    curves: Annotated[
        list[str] | None,
        Option(
            "--curves", "--curve", metavar="<names>", help="By default ricker,beverton_holt,hockey_stick."
        ),
    ] = None
    processes: Annotated[
        list[str] | None, Option("--processes", "--process", metavar="<names>", help="By default changing.")
    ] = None
    counts: Annotated[
        str | None, _text("kind", "precise or imprecise, for the percentile goal of a stock with no curve.")
    ] = None
    basis: Basis = None

    def keywords(self) -> dict[str, Any]:
        lists = {
            name: parse.names(values) for name in ("curves", "processes") if (values := getattr(self, name))
        }
        return lists | {
            name: value for name in ("counts", "basis") if (value := getattr(self, name)) is not None
        }


@dataclass(frozen=True)
class Model:
    """The options of `fit` that hold whatever the curve and process."""

    errors: Annotated[
        str, Option(metavar="<name>", help="auto, none, independent, shared, catch or age.")
    ] = "auto"
    cv: Annotated[str | None, _text("value", "The spawner counts' CV: a number or a prior.")] = None
    ratio: Annotated[
        str | None, _text("value", "Counting variance over process variance: a number or a prior.")
    ] = None
    priors: Annotated[str | None, _text("name", "'reference' for flat priors.")] = None
    prior: Annotated[
        list[str] | None, _text("name=prior", "Such as 'log_alpha=Normal(mu=1,sigma=2)'. Repeatable.")
    ] = None
    covariate: Annotated[
        list[str] | None, _text("header", "A column that shifts productivity. Repeatable.")
    ] = None
    discount: Annotated[float | None, _text("factor", "Weight each older brood by this factor.")] = None
    harvest_rates: Annotated[
        str | None, _text("name", "Their distribution in a run table: estimated, beta or uniform.")
    ] = None
    default_priors: Annotated[
        str | None, _text("name", "wide, or salmon: the default for advice and the report.")
    ] = None
    pool_ages: Annotated[
        bool,
        Option("--pool-ages/--no-pool-ages", help="Pool ages under 5% of the run with their neighbours."),
    ] = True
    seed: Annotated[int, Option(metavar="<n>", help="The same seed repeats a result.")] = 1
    draws: Annotated[int | None, _text("n", "Draws for each chain.")] = None
    chains: Annotated[int | None, _text("n", "The number of chains: 4 unless given.")] = None
    tune: Annotated[int | None, _text("n", "Warm-up steps for each chain: 400 unless given.")] = None
    target_accept: Annotated[float | None, _text("rate", "The acceptance rate: 0.85 unless given.")] = None

    def keywords(self) -> dict[str, Any]:
        """Keyword arguments for `fit`, without those that were not given."""
        if self.priors and self.prior:
            raise DataError("Give either --priors or --prior, not both.")
        given = {
            "errors": self.errors,
            "cv": None if self.cv is None else parse.number_or_prior("--cv", self.cv),
            "ratio": None if self.ratio is None else parse.number_or_prior("--ratio", self.ratio),
            "priors": parse.priors(self.prior) if self.prior else self.priors,
            "covariates": tuple(self.covariate) if self.covariate else None,
            "discount": self.discount,
            "harvest_rates": self.harvest_rates,
            "default_priors": self.default_priors,
            "pool_ages": None if self.pool_ages else False,
            "seed": self.seed,
            **{name: getattr(self, name) for name in ("draws", "chains", "tune", "target_accept")},
        }
        return {name: value for name, value in given.items() if value is not None}


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """The function as Typer needs it: groups spread into their options, and bad input as one message."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    def command(**given: Any) -> None:
        built = {
            name: group(**{field.name: given.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        try:
            function(**given, **built)
        except BrokenPipeError:
            # Typer ends quietly when a reader such as `head` has had enough.
            raise
        except (DataError, OSError) as error:
            from bayes_sr.present.cli.output import print_error

            print_error(error)
            raise typer.Exit(BAD_INPUT) from None

    signature = inspect.Signature(
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = function.__doc__
    return command
