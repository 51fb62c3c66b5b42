"""How many fish should spawn, and how sure that is, in one call."""

from collections.abc import Iterable, Mapping
from typing import Any

from bayes_sr.analysis.advice.adviser import Adviser
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.candidates import as_list, check_options
from bayes_sr.core.curves import Curve, get_curve
from bayes_sr.core.errors import check_choice, check_integer
from bayes_sr.core.notes import Note
from bayes_sr.core.options import MODEL, SAMPLING, documented
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.decisions.profiles import BASES
from bayes_sr.models.catalog import ADVISED, CHOICES
from bayes_sr.models.classical.percentile import COUNTS

_CURVES, _PROCESSES = ADVISED["curves"], ADVISED["processes"]
_UNSAFE = ("power", "general", "constant", "proportional")


@follows_recipe
@documented(MODEL, SAMPLING, choices=CHOICES | ADVISED, default_priors="salmon")
def advise(
    stock: Stock,
    seed: int = 1,
    progress: bool = True,
    *,
    curves: Iterable[str | Curve] | None = None,
    processes: Iterable[str] | None = None,
    counts: str | None = None,
    basis: str = "mean",
    **options: Any,
) -> Advice:
    """An escapement goal, a range about it, and the chance that it gives a good yield.

    The goal maximises the expected share of MSY, over every draw of every model, less a penalty for lying
    under half of S_MSY. Models are weighed by posterior probability, but Ricker's curve keeps at least half
    of the weight, and more if the others would take the goal to escapements that have seldom been seen. The
    goal is for present conditions, and ``long_term`` has the one for the whole record. Each prior goes to the
    models that have its parameter.

    Parameters
    ----------
    stock
        The counts, from `read_stock` or `load_dataset`.

    Returns
    -------
    Advice
        The ``goal``, its ``range`` and ``confidence``, and any warnings. Print it to read them.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> advice = sr.advise(stock, progress=False)
    >>> advice.range[0] < advice.goal < advice.range[1]
    True
    """
    check_stock(stock)
    check_integer("seed", seed)
    check_options("advise", options)
    if counts is not None:
        check_choice("kind of counts", counts, COUNTS)
    check_choice("basis", basis, BASES)
    usual_curves, usual_processes, notes = _usual_models(options.get("priors"), curves, processes)
    notes += getattr(options.get("priors"), "notes", [])
    chosen = [get_curve(curve) for curve in as_list(curves, usual_curves)]
    if unsafe := [curve.name for curve in chosen if curve.name in _UNSAFE]:
        text = (
            f"The {unsafe[0]} curve can fit well and still put the best escapement far below or above the "
            "data. The default curves are safer for a goal."
        )
        notes.append(Note("model_dependence", text))
    listed = as_list(processes, usual_processes)
    if (
        processes is None
        and usual_processes == _PROCESSES
        and any("beta" not in c.parameters for c in chosen)
    ):
        listed = ["changing_productivity"]
    options = {"default_priors": "salmon"} | options
    return Adviser(chosen, listed, basis, counts, seed, progress, options, notes).advise(stock)


def _usual_models(
    priors: object, curves: object, processes: object
) -> tuple[tuple[str, ...], tuple[str, ...], list[str]]:
    """The default curves and processes that these priors leave, and why any are left out."""
    if isinstance(priors, str):
        text = "The reference prior cannot weigh models, so the defaults are Ricker's curve and iid errors."
        return _CURVES[:1], ("iid",), [Note("model", text)] if None in (curves, processes) else []
    if isinstance(priors, Mapping) and "beta" in priors and curves is None:
        text = (
            "Your prior on beta is taken to be about Ricker's curve, so only that was fitted: beta means "
            "something else in the others. Name the curves to use it for them too."
        )
        return _CURVES[:1], _PROCESSES, [Note("model", text)]
    if isinstance(priors, Mapping) and "S_max" in priors and curves is None:
        text = "Only Ricker's curve was fitted, since the other curves have no S_max to take your prior."
        return _CURVES[:1], _PROCESSES, [Note("model", text)]
    return _CURVES, _PROCESSES, []
