"""What the commands share: groups of options, and the handling of bad input.

A command is a plain function. A parameter whose type is a `FlagGroup` stands for all of that group's flags::

    def fit(data: Data, form: Form, model: Model, as_json: Json = False) -> None:
        result = sr.fit(data.load(), **form.keywords(), **model.keywords())
"""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar

import typer
from typer import Option

from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import protect_inputs
from bayes_sr.core.options import ADVICE, CANDIDATES, MODEL, ONE_MODEL, OPTIONS, READING, SAMPLING
from bayes_sr.core.stock import Stock
from bayes_sr.models import catalog
from bayes_sr.present.cli import flags, parse
from bayes_sr.present.cli.output import print_error
from bayes_sr.present.typed import Habitat
from bayes_sr.tables.datasets import DATASETS, load_dataset
from bayes_sr.tables.goal_table import current_goal
from bayes_sr.tables.options import Options
from bayes_sr.tables.read import read_each, read_stock
from bayes_sr.tables.recipe_file import settings_in

BAD_INPUT = 2
NOT_CONVERGED = 3
GOAL_FIGURES = ("status", "rule", "goal", "range", "confidence")

Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Zones = Annotated[
    tuple[str, str] | None,
    Option(
        "--benchmarks",
        metavar="<lower> <upper>",
        help=(
            "The lower and upper benchmarks that divide the red, amber and green zones. Each is a number "
            "of spawners, or a share such as 0.85S_MSY.  [default: S_gen 0.8S_MSY]"
        ),
    ),
]
Proposed = Annotated[str | None, Option(metavar="<lower> <upper>", help="A goal range to judge as well.")]
At = Annotated[
    list[str] | None,
    Option(
        metavar="<name=value>",
        help="Also give the goal and reference points at this value of a --covariate, or of marine_survival.",
    ),
]
Plot = Annotated[Path | None, Option(metavar="<file>", help="Save the picture, as .png, .svg or .pdf.")]
Workers = Annotated[
    int | None, Option(metavar="<n>", help="The number of local processes. The default is up to three.")
]
Scheduler = Annotated[str | None, Option(metavar="<address>", help="Run on this Dask scheduler.")]
Details = Annotated[
    bool, Option("--details", help="Also print the figures behind the answer, and every note.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


class FlagGroup:
    """Options of the one table, as the user gave them."""

    options: ClassVar[Sequence[Any]] = ()
    # The models that the help names as this group's defaults.
    defaults: ClassVar[Mapping[str, Iterable[str]]] = {}

    def __init__(self, **given: Any) -> None:
        self.given = {flag.name: flag.default for flag in self.parameters()} | given

    @classmethod
    def parameters(cls) -> list[inspect.Parameter]:
        choices = {**catalog.CHOICES, **cls.defaults}
        return [flags.parameter(option, choices) for option in cls.options if option.flag != ""]

    def keywords(self) -> dict[str, Any]:
        """Keyword arguments, without those that were not given."""
        return flags.keywords({o.name: self.given[o.name] for o in self.options if o.name in self.given})


def extra(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


class Form(FlagGroup):
    options = ONE_MODEL


class Candidates(FlagGroup):
    options, defaults = (*CANDIDATES, *ADVICE), catalog.ADVISED


class Rivals(FlagGroup):
    options, defaults = (*CANDIDATES, OPTIONS["method"]), catalog.COMPARED


class Basis(FlagGroup):
    options = (OPTIONS["basis"],)


class InForce(FlagGroup):
    options = (OPTIONS["current"],)

    def goal(self, stock: Stock) -> CurrentGoal | None:
        given = self.given["current"]
        return None if given is None else current_goal(given, stock, "--current")


class LastReview(FlagGroup):
    options = (OPTIONS["last_review"],)


class Model(FlagGroup):
    options = (*MODEL, *SAMPLING)

    @classmethod
    def parameters(cls) -> list[inspect.Parameter]:
        text = "A prior for one parameter, such as 'log_alpha=Normal(mu=1,sigma=2)'. It may be repeated."
        prior = Annotated[list[str] | None, Option(metavar="<name=prior>", help=text, show_default=False)]
        text = (
            "For Chinook salmon, a prior on S_eq from the watershed's area in square kilometres, and the "
            "life history: stream or ocean."
        )
        habitat = Annotated[
            tuple[float, str] | None, Option(metavar="<km2> <life history>", help=text, show_default=False)
        ]
        return [*super().parameters(), extra("prior", prior), extra("habitat", habitat)]

    def keywords(self) -> dict[str, Any]:
        keywords = {"seed": 1} | super().keywords()
        for flag in ("prior", "habitat"):
            if self.given[flag] and "priors" in keywords:
                raise DataError(f"Give either --priors or --{flag}, not both.")
        priors = parse.priors(self.given["prior"] or [])
        if self.given["habitat"]:
            if "S_eq" in priors:
                raise DataError("--habitat is a prior on S_eq, so --prior cannot give another.")
            own, priors = priors, Habitat(*self.given["habitat"]).prior()
            priors.update(own)
        return keywords | ({"priors": priors} if priors else {})


class Data(FlagGroup):
    """The data, and how to read them."""

    options = READING

    @classmethod
    def parameters(cls) -> list[inspect.Parameter]:
        first = typer.Argument(
            metavar="DATA", help="A CSV, text or .xlsx file, or a data set such as simulated_sockeye."
        )
        more = typer.Argument(metavar="MORE", help="More files, to join to it by year.", show_default=False)
        return [
            extra("data", Annotated[str, first], inspect.Parameter.empty),
            extra("more", Annotated[list[str] | None, more]),
            *super().parameters(),
        ]

    def keywords(self) -> dict[str, Any]:
        if recipe := self.given.get("recipe"):
            protect_inputs(recipe)
        return super().keywords()

    def paths(self) -> list[Path]:
        """The input files; none for a data set."""
        return [] if self._is_dataset() else [Path(os.path.expanduser(name)) for name in self._names()]

    def load(self) -> Stock:
        """The one stock that was asked for."""
        if self._is_dataset():
            return load_dataset(self.given["data"], **self.keywords())
        return read_stock(self._names(), **self.keywords())

    def load_each(self) -> dict[str, Stock | DataError]:
        """Every stock, or the one that was named. One that cannot be read gives its error."""
        if "stock" in (given := self.keywords()) or self._is_dataset():
            stock = self.load()
            return {stock.name: stock}
        selection = {name: given.pop(name) for name in ("exclude", "period") if name in given}
        return read_each(self._names(), Options(**given), **selection)

    def _names(self) -> list[str]:
        return [self.given["data"], *(self.given["more"] or [])]

    def _is_dataset(self) -> bool:
        path = Path(first := self.given["data"])
        if sets := [name for name in self._names() if name in DATASETS and not Path(name).is_file()]:
            if self.given["more"]:
                raise DataError(f"{sets[0]} is a data set, and only files can be joined.")
            return True
        if not path.exists() and not path.suffix and path.name == first:
            raise DataError(f"{first!r} is neither a file nor a data set ({', '.join(DATASETS)}).")
        return False


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """The function as Typer needs it: groups spread into their flags, and bad input as one message."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, tuple[type[FlagGroup], list[str]]] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if isinstance(parameter.annotation, type) and issubclass(parameter.annotation, FlagGroup):
            own = parameter.annotation.parameters()
            groups[name] = parameter.annotation, [flag.name for flag in own]
            parameters += own
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    def command(**given: Any) -> None:
        token = flags.RUNNING.set(flags.Flags(set(given)))
        try:
            # A command states its seed, so the recipe's cannot be left for the fit to find.
            if given.get("recipe") and given.get("seed", 1) is None:
                given["seed"] = settings_in(given["recipe"]).get("seed")
            built = {
                name: group(**{key: given.pop(key) for key in keys}) for name, (group, keys) in groups.items()
            }
            function(**given, **built)
        except BrokenPipeError:
            # Typer ends quietly when a reader such as `head` has had enough.
            raise
        except (DataError, OSError, MemoryError) as error:
            print_error(error)
            raise typer.Exit(BAD_INPUT) from None
        finally:
            flags.RUNNING.reset(token)

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = function.__doc__
    return command
