"""How true spawners and recruits become counts. A new model is a file here and a line in `OBSERVATIONS`."""

from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.models.observation.age import AgeStructured
from bayes_sr.models.observation.base import Observation
from bayes_sr.models.observation.catch import Catch
from bayes_sr.models.observation.exact import Exact
from bayes_sr.models.observation.independent import Independent
from bayes_sr.models.observation.shared import Shared

# From the simplest to the richest.
OBSERVATIONS: dict[str, Observation] = {
    model.name: model for model in (Exact(), Independent(), Shared(), Catch(), AgeStructured())
}


def obstacle_to(name: str, stock: Stock) -> str | None:
    if stock.recruits_mismatch and OBSERVATIONS[name].splits_run:
        return "it takes spawners to be a part of the recruits, and these are not"
    return OBSERVATIONS[name].unsupported_reason(stock)


def choose_errors(errors: object, stock: Stock) -> tuple[str, list[str]]:
    """The observation model to use, and a note if it was chosen for the user."""
    name = check_choice("observation model (errors)", errors, ["auto", *OBSERVATIONS])
    if name != "auto":
        if obstacle := obstacle_to(name, stock):
            raise DataError(f"{stock.name} cannot be fitted with ", Setting("errors", name), f": {obstacle}.")
        return name, []
    passed_over = ""
    for name in (name for name, model in reversed(OBSERVATIONS.items()) if model.suggested_by(stock)):
        if not (obstacle := obstacle_to(name, stock)):
            break
        passed_over += f" Not {name!r}: {obstacle}."
    text = f"The observation model is {name!r}, the richest one that this table supports.{passed_over}"
    return name, [Note("model", text, Remedy("For another, give ", Setting("errors"), "."))]
