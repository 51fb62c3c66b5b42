"""Observation models: how true spawners and recruits become counts."""

from bayes_sr.errors import DataError, check_choice
from bayes_sr.models.observation.age import Age
from bayes_sr.models.observation.base import Observation
from bayes_sr.models.observation.independent import Exact, Independent
from bayes_sr.models.observation.lines import Catch, Shared
from bayes_sr.notes import Note
from bayes_sr.stock import Stock

OBSERVATIONS: dict[str, Observation] = {
    model.name: model for model in (Exact(), Independent(), Shared(), Catch(), Age())
}


def obstacle_to(name: str, stock: Stock) -> str | None:
    if stock.yield_obstacle and name not in ("none", "independent"):
        return "it takes spawners to be a part of the recruits, and these are not"
    return OBSERVATIONS[name].obstacle(stock)


def choose_errors(errors: object, stock: Stock) -> tuple[str, list[str]]:
    """The observation model to use, and a note if it was chosen for the user."""
    name = check_choice("observation model (errors)", errors, ["auto", *OBSERVATIONS])
    if name != "auto":
        if obstacle := obstacle_to(name, stock):
            raise DataError(f"{stock.name} cannot be fitted with errors={name!r}: {obstacle}.")
        return name, []
    passed_over = ""
    for name, relevant in (
        ("age", stock.ages is not None),
        ("catch", bool(stock.lag)),
        ("independent", True),
    ):
        if not (obstacle := obstacle_to(name, stock)):
            break
        passed_over += f" Not {name!r}: {obstacle}." * relevant
    text = f"Using errors={name!r}, the richest observation model that this table supports.{passed_over}"
    return name, [Note("model", text)]
